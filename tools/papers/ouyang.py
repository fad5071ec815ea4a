"""Ouyang, Ju and Liu (2012): the determinism of EMG in hand grasps."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

import myochaos
from myochaos.features import measure
from tools.benchmarks.harness import Floats, uci_grasps
from tools.papers.common import Line, Reproduction, forearm, listed, panels, reliable, share, spread

STATES = ("neutral", "chuck_grip", "power_grip")
STATE_NAMES = ("Rest", "Chuck grip", "Power grip")
CHANNELS = [0, 2, 5, 7]  # evenly round the forearm
RMS, MF, DET = 0, 1, 3
FEATURE_SETS = [RMS, MF], [RMS, MF, DET]

Labels = NDArray[np.str_]


def run() -> Reproduction:
    trials = forearm(STATES)
    epochs = np.array([trial.seconds(CHANNELS)[1] for trial in trials])
    states, subjects = np.array([(trial.label, trial.subject) for trial in trials]).T
    values = _features(epochs, 1000)
    lines = [*_embedding(epochs), *_groups(values, states)]
    each = [_accuracies(values[subjects == s], states[subjects == s]) for s in np.unique(subjects)]
    for what, scores in {
        "3DC, subjects pooled": _accuracies(values, states),
        "3DC, within subjects": np.mean(each, axis=0),
        "six UCI grasps, within subjects": _uci_accuracies(),
    }.items():
        lines.append((f"LDA on RMS and MF, then with DET, in %: {what}", "89.6, 96.7", listed(scores, 1)))

    discriminants = "First discriminant", "Second discriminant"
    figure, (boxes, *planes) = panels(
        ("DET of channel 1", "", "DET"), ("RMS and MF", *discriminants), ("With DET", *discriminants)
    )
    boxes.boxplot([values[states == state, 0, DET] for state in STATES])
    boxes.set_xticks((1, 2, 3), STATE_NAMES)
    for axes, table in zip(planes, _tables(values), strict=True):
        _draw_projection(axes, table, states)
    planes[0].legend()
    return Reproduction(lines, figure)


def _features(epochs: Floats, rate: float) -> Floats:
    return np.apply_along_axis(measure, -1, epochs, rate, names=["rms", "mf", "det"])


def _embedding(epochs: Floats) -> Iterator[Line]:
    signals = epochs.reshape(-1, epochs.shape[-1])
    for what, published, estimates in (
        (
            "Delay by mutual information",
            "3.36 ± 1.66",
            [myochaos.mutual_information_delay(x) for x in signals],
        ),
        ("Dimension by Cao's method", "8.81 ± 0.98", [myochaos.cao_dimension(x, 4, 16) for x in signals]),
    ):
        values = np.array([estimate.value for estimate in estimates], dtype=float)
        yield what, published, f"{spread(values[np.isfinite(values)])}; {reliable(estimates)}"


def _groups(values: Floats, states: Labels) -> Iterator[Line]:
    groups = [values[states == state] for state in STATES]
    yield (
        "DET of channel 1: rest, lighter grasp, stronger grasp",
        "0.372 ± 0.107, 0.412 ± 0.093, 0.588 ± 0.066",
        ", ".join(spread(group[:, 0, DET], 3) for group in groups),
    )
    for name, k, published, digits in (
        ("DET", DET, "rises", 3),
        ("RMS", RMS, "rises", 0),
        ("MF", MF, "falls", 0),
    ):
        means = listed((group[..., k].mean() for group in groups), digits)
        yield f"Mean {name} of all channels, in the same order", published, means
    dets = values[..., DET].T
    yield (
        "ANOVA of DET over the three states: F of each channel",
        "117.8, 115.5, 72.0, 121.5 (240 epochs)",
        f"{listed((myochaos.anova(det, states).f for det in dets), 1)} ({len(values)} epochs)",
    )
    yield (
        "Scheffé's test at 5 %: pairs of states that differ, over four channels",
        "11 of 12",
        share(pair.significant for det in dets for pair in myochaos.scheffe_test(det, states)),
    )


def _tables(values: Floats) -> list[Floats]:
    return [values[..., kept].reshape(len(values), -1) for kept in FEATURE_SETS]


def _accuracies(values: Floats, labels: Labels) -> Floats:
    """In per cent, with each trial held out in turn: on RMS and MF, then with DET as well."""
    trials = np.arange(len(labels))
    guesses = [
        myochaos.held_out_predictions(myochaos.lda, table, labels, trials) for table in _tables(values)
    ]
    return 100 * np.mean(np.array(guesses) == labels, axis=1)


def _uci_accuracies() -> Floats:
    scores = []
    for _, trials, labels in uci_grasps():
        epochs = np.array([myochaos.condition(trial, 500)[0][1000:2000].T for trial in trials])
        scores.append(_accuracies(_features(epochs, 500), labels))
    return np.mean(scores, axis=0)


def _draw_projection(axes: Axes, table: Floats, states: Labels) -> None:
    points = myochaos.lda(table, states).project(table)
    for state, name in zip(STATES, STATE_NAMES, strict=True):
        axes.plot(*points[states == state].T, "o", ms=4, mew=0, alpha=0.8, label=name)
