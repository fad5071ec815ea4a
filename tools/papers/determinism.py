"""The experiments of Ouyang, Ju and Liu on the determinism of EMG in hand grasps.

Their recordings (rest, lifting a can, lifting a dumbbell) are not public. Rest, chuck grip and power grip of the
3DC subjects stand in, at the paper's 1 kHz and on four of the ten channels; the six UCI grasps, at 500 Hz on two
channels, are a second trial of the classifier. Each trial gives one epoch of 1000 samples.
"""

import csv
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats
from scipy.io import loadmat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneOut, cross_val_score

from myochaos import MyochaosWarning
from myochaos.dynamics import cao_dimension, mutual_information_delay
from myochaos.features import condition, measure
from tools.benchmarks.harness import Floats, data_folder

Line = tuple[str, str, str]

STATES = ("neutral", "chuck_grip", "power_grip")
CHANNELS = [0, 2, 5, 7]  # evenly round the forearm
UCI_GRASPS = ("cyl", "hook", "tip", "palm", "spher", "lat")
RMS, MF, DET = 0, 1, 3


def _forearm() -> tuple[Floats, np.ndarray, np.ndarray]:
    """Epochs (trial, channel, sample) from each trial's third second, with their states and subjects."""
    folder = data_folder() / "3dc"
    epochs, states, subjects = [], [], []
    with open(folder / "trials.csv", newline="") as index:
        for trial in csv.DictReader(index):
            if trial["label"] in STATES:
                signal = condition(np.loadtxt(folder / trial["file"], delimiter=",")[:, CHANNELS], 1000)[0]
                if len(signal) >= 3000:
                    epochs.append(signal[2000:3000].T)
                    states.append(trial["label"])
                    subjects.append(trial["subject"])
    return np.array(epochs), np.array(states), np.array(subjects)


def _features(epochs: Floats, rate: float) -> Floats:
    return np.apply_along_axis(measure, -1, epochs, rate, names=["rms", "mf", "det"])


def _spread(values: Floats, digits: int) -> str:
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1):.{digits}f}"


def _embedding(epochs: Floats) -> Iterator[Line]:
    signals = epochs.reshape(-1, epochs.shape[-1])
    for what, published, estimates in (
        ("Delay by mutual information", "3.36 ± 1.66", [mutual_information_delay(x) for x in signals]),
        ("Dimension by Cao's method", "8.81 ± 0.98", [cao_dimension(x, 4, max_m=16) for x in signals]),
    ):
        values = np.array([estimate.value for estimate in estimates], dtype=float)
        values = values[np.isfinite(values)]
        reliable = sum(estimate.reliable for estimate in estimates)
        found = _spread(values, 2) if len(values) > 1 else "none"
        yield (
            what,
            published,
            f"{found} in {len(values)} of {len(signals)} epochs; {reliable} called reliable",
        )


def _groups(values: Floats, states: np.ndarray) -> Iterator[Line]:
    groups = [values[states == state] for state in STATES]
    yield (
        "DET of channel 1: rest, lighter grasp, stronger grasp",
        "0.372 ± 0.107, 0.412 ± 0.093, 0.588 ± 0.066",
        ", ".join(_spread(group[:, 0, DET], 3) for group in groups),
    )
    for name, k, published, digits in (
        ("DET", DET, "rises", 3),
        ("RMS", RMS, "rises", 0),
        ("MF", MF, "falls", 0),
    ):
        means = ", ".join(f"{group[..., k].mean():.{digits}f}" for group in groups)
        yield f"Mean {name} of all channels, from rest to the stronger grasp", published, means

    dets = [group[..., DET] for group in groups]
    anova: Any = stats.f_oneway(*dets)
    yield (
        "ANOVA of DET over the three states: F of each channel",
        "117.8, 115.5, 72.0, 121.5 (240 epochs)",
        f"{', '.join(f'{f:.1f}' for f in anova.statistic)} ({len(values)} epochs)",
    )
    freedom = len(values) - len(groups)
    within = sum(det.var(axis=0) * len(det) for det in dets) / freedom
    limit = (len(groups) - 1) * stats.f.ppf(0.95, len(groups) - 1, freedom) * within
    differing = sum(
        int(((a.mean(axis=0) - b.mean(axis=0)) ** 2 > limit * (1 / len(a) + 1 / len(b))).sum())
        for a, b in itertools.combinations(dets, 2)
    )
    yield (
        "Scheffé's test at 5 %: pairs of states that differ, over four channels",
        "11 of 12",
        f"{differing} of 12",
    )


def _accuracies(values: Floats, labels: np.ndarray) -> Floats:
    """Leave-one-trial-out accuracy of LDA in per cent, on RMS and MF, then with DET as well."""
    tables = [values[..., kept].reshape(len(values), -1) for kept in ([RMS, MF], [RMS, MF, DET])]
    model = LinearDiscriminantAnalysis()
    return np.array(
        [100 * cross_val_score(model, table, labels, cv=LeaveOneOut()).mean() for table in tables]
    )


def _uci_accuracies() -> Floats:
    scores = []
    for path in sorted((data_folder() / "uci-grasps").glob("*.mat")):
        file = loadmat(path)
        trials = np.concatenate([np.stack([file[f"{g}_ch1"], file[f"{g}_ch2"]], axis=-1) for g in UCI_GRASPS])
        epochs = np.array([condition(trial, 500)[0][1000:2000].T for trial in trials])
        scores.append(
            _accuracies(_features(epochs, 500), np.repeat(UCI_GRASPS, len(trials) // len(UCI_GRASPS)))
        )
    return np.mean(scores, axis=0)


def run() -> list[Line]:
    """(experiment, published, ours) for each experiment."""
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", MyochaosWarning
        )  # the UCI rate, and estimates that are counted instead
        epochs, states, subjects = _forearm()
        values = _features(epochs, 1000)
        lines = [*_embedding(epochs), *_groups(values, states)]
        each = [_accuracies(values[subjects == s], states[subjects == s]) for s in np.unique(subjects)]
        for what, (without, with_det) in {
            "3DC, subjects pooled": _accuracies(values, states),
            "3DC, within subjects": np.mean(each, axis=0),
            "six UCI grasps, within subjects": _uci_accuracies(),
        }.items():
            ours = f"{without:.1f} %, {with_det:.1f} % (held-out trials)"
            lines.append((f"LDA on RMS and MF, then with DET: {what}", "89.6 %, 96.7 %", ours))
    return lines
