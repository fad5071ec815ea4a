"""Accuracy of the default model on public gestures, and what DET, FuzzyEn and Dq add to other features."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from myochaos import MyochaosWarning, Recording, Trial, read_trials
from myochaos.features.catalog import FEATURES
from myochaos.learn.evaluation.feature_sets import MODEL, STANDARD_SETS, FeatureSet
from myochaos.learn.evaluation.scoring import Scoring, score_training

from .harness import Floats, Row, data_folder, uci_grasps

_TARGETS = {0.25: 92, 1.0: 95}
_BASES: list[FeatureSet] = [("rms", "mf"), (MODEL,)]
_ADDED = ("det", "fuzzyen", "dq")
_SETS = list(dict.fromkeys([*STANDARD_SETS, *_BASES, *((*base, name) for base in _BASES for name in _ADDED)]))
_FEATURES = [name for name in FEATURES if any(name in names for names in _SETS)]
_TITLES = {name: feature.title for name, feature in FEATURES.items()} | {
    MODEL: "The default model's features"
}


def run() -> Iterator[Row]:
    forearm = read_trials(data_folder() / "3dc")
    grasps = [
        Trial(f"{subject} {number}", str(label), Recording(samples, 500, ("ch1", "ch2"), ("", "")), subject)
        for subject, trials, labels in uci_grasps()
        for number, (samples, label) in enumerate(zip(trials, labels, strict=True))
    ]
    for name, trials, targets in (("3DC", forearm, _TARGETS), ("UCI grasps", grasps, {})):
        for window_s in _TARGETS:
            with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
                found = score_training(trials, window_s, _FEATURES, sets=_SETS)
            yield from _rows(found, f"{name}, {window_s:g} s", targets.get(window_s))


def _rows(found: Scoring, case: str, target: int | None) -> Iterator[Row]:
    percents = [100 * subject.default.accuracy for subject in found.tested]
    mean, each = float(np.mean(percents)), ", ".join(f"{percent:.1f}" for percent in percents)
    row = Row("Default model, 50 ms apart", case, f"{mean:.1f} % ({each})")
    yield replace(row, target=f"at least {target} %", met=mean >= target) if target else row
    yield Row("Default model", case, f"{_percents(found, ('default',)).mean():.1f} %")
    for names in _SETS:
        text = f"{_percents(found, names).mean():.1f} %"
        if names[:-1] in _BASES:
            gain = _percents(found, names) - _percents(found, names[:-1])
            text += f" ({gain.mean():+.1f}; subjects {gain.min():+.1f} to {gain.max():+.1f})"
        yield Row(" + ".join(_TITLES[name] for name in names), case, text)


def _percents(found: Scoring, names: FeatureSet) -> Floats:
    return np.array([100 * subject.scores["+".join(names)].accuracy for subject in found.tested])
