"""Recordings for the tests of the analysis."""

import csv

import numpy as np
from scipy import signal

from myochaos.analysis.pipeline import run
from myochaos.analysis.request import AnalysisRequest

AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", 'a,"b"', '$x_1$ d="&amp;']


def emg(n, rate=1000, seed=0):
    band = signal.butter(2, (30, min(200, 0.4 * rate)), "bandpass", fs=rate, output="sos")
    return 100 * signal.sosfilt(band, np.random.default_rng(seed).normal(size=n))


def troubled():
    """12 s at 1 kHz: a contraction from 3 s with a gap from 5 to 6.5 s, a dead channel, hum, and clipping."""
    t = np.arange(12_000) / 1000
    contraction = np.where((t >= 5) & (t < 6.5), np.nan, emg(len(t)) * np.where(t < 3, 1, 5))
    hum = emg(len(t), seed=1) + 900 * np.sin(2 * np.pi * 50 * t)
    return np.c_[contraction, 0 * t, hum, emg(len(t), seed=2).clip(-80, 80)]


def write(path, samples, names=None):
    with open(path, "w", newline="") as file:
        rows = np.reshape(samples, (len(samples), -1)).tolist()
        csv.writer(file).writerows([names, *rows] if names else rows)
    return path


def analysed(folder, samples, names=None, rate=1000, deep=1, **options):
    options = {"assessed": deep} | options
    request = AnalysisRequest(write(folder / "trial.csv", samples, names), rate, deep=deep, **options)
    return run(request)
