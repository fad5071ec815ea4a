"""Compare the features between the parts of a recording that its markers label."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos import learn
from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.events import TimedMarker
from myochaos.features.windows import NAMES
from myochaos.learn.labels import folded, one_spelling

_MIN_WINDOWS = 3
_MAX_LABELS = 12
_MAX_CHANNELS = 4
_MAX_WINDOWS = 2000
_MAX_FOLDS = 10
_NEIGHBORS = 7
_SLACK_S = 1e-6


def compare(
    results: dict[str, Any], markers: Sequence[TimedMarker], strongest: list[int]
) -> dict[str, Any] | None:
    """ANOVA, Scheffe's test and the classifiers on the strongest channels, or None without two labels.

    A user's marker labels the windows up to the next, or up to a join of two blocks. Only whole windows that
    do not overlap count.
    """
    indices = sorted(strongest[:_MAX_CHANNELS])
    series = [results["features"]["channels"][index] for index in indices]
    markers = sorted((m for m in markers if m.kind in ("user", "join")), key=lambda m: (m.time_s, m.kind))
    if not series or len(markers) < 2:
        return None
    table = np.array([channel[name] for channel in series for name in NAMES], np.float64).T
    rows, labels, runs = _labelled(results, markers, np.isfinite(table.sum(axis=1)))
    names = list(dict.fromkeys(labels.tolist()))
    if not 2 <= len(names) <= _MAX_LABELS:
        return None
    table = table[rows]
    tests = [
        {
            "channel": series[column // len(NAMES)]["name"],
            "feature": NAMES[column % len(NAMES)],
            "anova": learn.anova(values, labels),
            "scheffe": learn.scheffe_test(values, labels),
        }
        for column, values in enumerate(table.T)
        if np.ptp(values)
    ]
    if not tests:
        return None
    table[:, :: len(NAMES)] = np.log(table[:, :: len(NAMES)])  # RMS scatters in proportion to its size
    return {
        "labels": names,
        "window_start_s": np.array(results["features"]["start_s"])[rows],
        "window_label": labels,
        "tests": tests,
        **_classified(table[:, np.ptp(table, axis=0) > 0], labels, runs),
    }


def _labelled(
    results: dict[str, Any], markers: list[TimedMarker], usable: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.str_], NDArray[np.intp]]:
    """The windows that count, their labels, and the number of the marker that each follows."""
    starts, length = np.array(results["features"]["start_s"]), results["settings"]["window_s"] - _SLACK_S
    times_s = [results["recording"]["start_s"] + marker.time_s for marker in markers]
    rows, runs = [], []
    for run, (first, stop) in enumerate(pairwise([*times_s, np.inf])):
        free_from = first - _SLACK_S
        for row in range(*np.searchsorted(starts, (free_from, stop - length))):
            if markers[run].kind == "user" and usable[row] and starts[row] >= free_from:
                rows.append(row)
                runs.append(run)
                free_from = starts[row] + length
    step = 1 + len(rows) // _MAX_WINDOWS
    rows, runs = np.array(rows[::step], np.intp), np.array(runs[::step], np.intp)
    spelling = one_spelling((markers[run].text for run in runs), "label")
    labels = np.array([spelling[folded(markers[run].text)] for run in runs], str)
    _, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    kept = counts[codes] >= _MIN_WINDOWS
    return rows[kept], labels[kept], runs[kept]


def _classified(table: Floats, labels: NDArray[np.str_], runs: NDArray[np.intp]) -> dict[str, Any]:
    """An accuracy needs each label to come back: each of its runs is held out whole, in turn."""
    folds = np.zeros(len(runs), np.intp)
    for label in np.unique(labels):
        folds[labels == label] = np.unique(runs[labels == label], return_inverse=True)[1] % _MAX_FOLDS
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    fits = {"lda": learn.lda, "knn": lambda x, y: learn.dudani_knn(x, y, min(_NEIGHBORS, len(x)))}
    found: dict[str, Any] = {"projection": None, "accuracy": None, "reason": ""}
    try:
        found["projection"] = learn.lda(table, labels).project(table)
        if any(not folds[labels == label].any() for label in np.unique(labels)):
            return found | {"reason": "an accuracy needs every label to be marked at least twice"}
        found["accuracy"] = {
            name: np.mean(learn.held_out_predictions(fit, table, labels, folds) == labels)
            for name, fit in fits.items()
        }
    except InputError:
        found["reason"] = "too few different windows are left to train a classifier on"
    return found
