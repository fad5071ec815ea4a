"""Real EMG as a Pico's ADC would see it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from myochaos.device.playback import Playback, prepare
from myochaos.io import Recording, read
from myochaos.learn.model import Model
from myochaos.learn.training import train
from myochaos.learn.trials import Trial


def real_emg(data: Path, channels: int, seconds: int, rate: int = 8000, bits: int = 12) -> Playback:
    """PLUX's biceps recording, of 12 bits at 1 kHz, resampled to `rate`.

    Channels start 25 s apart, or 12 s if there are more than four. With 24 `bits`, the counts are those of
    an ADS1299: 100 times as large, about zero.
    """
    whole = read(data / "plux" / "emg_fatigue.h5").samples[:, 0]
    starts = 5 + (25 if channels <= 4 else 12) * np.arange(channels)
    stretches = np.stack([whole[start * 1000 :][: seconds * 1000] for start in starts])
    signal = resample_poly(stretches.T - whole.mean(), rate // 1000, 1)
    counts = np.rint(100 * signal) if bits == 24 else np.rint(2048 + signal).clip(0, 4095)
    names = tuple(f"ch{channel + 1}" for channel in range(channels))
    return prepare(Recording(counts, rate, names, ("counts",) * channels), "emg_fatigue.h5")


def real_grasps(
    data: Path, seconds: float, rate: int = 1000, subject: int = 2, ads1299: bool = False, axes: bool = False
) -> tuple[Model, Playback]:
    """A model of a 3DC subject, and a part of a test trial of each gesture.

    There are three channels in 12 bits, or with `ads1299` eight in that chip's counts. With `axes`
    the model has two, for the wrist's flexion and rotation.
    """

    def trial(split: str, repetition: int, gesture: int) -> Trial:
        path = data / f"3dc/Participant{subject}/{split}/3dc_EMG_gesture_{repetition}_{gesture}.txt"
        kept = slice(8) if ads1299 else slice(0, None, 4)
        samples = resample_poly(read(path, 1000).samples[:, kept], rate // 1000, 1, padtype="mean")
        if ads1299:
            counts = np.rint(40 * samples)
            return Trial(path.name, f"g{gesture}", Recording(counts, rate, tuple("abcdefgh"), ("uV",) * 8))
        counts = np.rint(2048 + (samples - samples.mean(axis=0)) / 4).clip(0, 4095)
        return Trial(path.name, f"g{gesture}", Recording(counts, rate, ("a", "b", "c"), ("counts",) * 3))

    trials = [trial("train", repetition, gesture) for repetition in range(4) for gesture in range(11)]
    model = train(trials, rest="g0", axis=["flexion=g2:g4", "rotation=g6:g5"]) if axes else train(trials)
    tests = [trial("test", 0, gesture).recording for gesture in range(11)]
    counts = np.vstack([each.samples[rate // 2 :][: round(seconds * rate / 11)] for each in tests])
    return model, prepare(replace(tests[0], samples=counts), "3DC")
