"""Accuracy of the default model on public gestures, and what DET, FuzzyEn and Dq add to other features."""

import warnings
from collections.abc import Iterator

import numpy as np

from myochaos.cli.trial_list import read_trials
from myochaos.errors import MyochaosWarning
from myochaos.features.catalog import FEATURES
from myochaos.io import Recording
from myochaos.learn.evaluation import Evaluation, evaluate
from myochaos.learn.feature_sets import MODEL, STANDARD_SETS, FeatureSet
from myochaos.learn.trials import Trial

from .harness import Floats, Row, data_folder, uci_grasps

_TARGETS = {0.25: 88, 1.0: 93}
_BASES: list[FeatureSet] = [("rms", "mf"), (MODEL,)]
_ADDED = ("det", "fuzzyen", "dq")
_SETS = list(dict.fromkeys([*STANDARD_SETS, *_BASES, *((*base, name) for base in _BASES for name in _ADDED)]))
_FEATURES = [name for name in FEATURES if any(name in names for names in _SETS)]
_TITLES = {name: feature.title for name, feature in FEATURES.items()} | {
    MODEL: "The default model's features"
}


def run() -> Iterator[Row]:
    forearm = read_trials(data_folder() / "3dc", None)
    grasps = [
        Trial(f"{subject} {number}", str(label), Recording(samples, 500, ("ch1", "ch2"), ("", "")), subject)
        for subject, trials, labels in uci_grasps()
        for number, (samples, label) in enumerate(zip(trials, labels, strict=True))
    ]
    for name, trials, targets in (("3DC", forearm, _TARGETS), ("UCI grasps", grasps, {})):
        for window_s in _TARGETS:
            with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
                found = evaluate(trials, window_s, _FEATURES, sets=_SETS)
            yield from _rows(found, f"{name}, {window_s:g} s", targets.get(window_s))


def _rows(found: Evaluation, case: str, target: int | None) -> Iterator[Row]:
    each = ", ".join(f"{100 * subject.default.accuracy:.1f}" for subject in found.tested)
    verdict = (f"at least {target} %", 100 * found.accuracy >= target) if target else ("", None)
    yield Row("Default model, 50 ms apart", case, f"{100 * found.accuracy:.1f} % ({each})", "", "", *verdict)
    yield Row("Default model", case, f"{_percents(found, ('default',)).mean():.1f} %")
    for names in _SETS:
        text = f"{_percents(found, names).mean():.1f} %"
        if names[:-1] in _BASES:
            gain = _percents(found, names) - _percents(found, names[:-1])
            text += f" ({gain.mean():+.1f}; subjects {gain.min():+.1f} to {gain.max():+.1f})"
        yield Row(" + ".join(_TITLES[name] for name in names), case, text)


def _percents(found: Evaluation, names: FeatureSet) -> Floats:
    return np.array([100 * subject.scores["+".join(names)].accuracy for subject in found.tested])
