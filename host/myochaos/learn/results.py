"""An evaluation as the contents of its JSON file."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from myochaos import __version__
from myochaos._core.strict_json import plain
from myochaos.features.catalog import FEATURES
from myochaos.learn.differences import Difference, differences
from myochaos.learn.evaluation import DEFAULT, Evaluation, Score, Subject
from myochaos.learn.feature_sets import uses_neighbors
from myochaos.learn.safety import mean_figures
from myochaos.learn.training import HOP_S

Results = dict[str, Any]

_VERSION = 1


def results(found: Evaluation, source: str, warnings: Iterable[str]) -> Results:
    """The JSON document of an evaluation. `source` names its trial list."""
    trials = [trial for subject in found.subjects for trial in subject.plan.trials]
    labels, first = sorted({trial.label for trial in trials}), trials[0].recording
    sets = {DEFAULT: ("Default model", "lda")} | {
        "+".join(names): (
            " + ".join(FEATURES[n].title for n in names),
            "knn" if uses_neighbors(names) else "lda",
        )
        for names in found.sets
    }
    return plain(
        {
            "format": "myochaos evaluation",
            "version": _VERSION,
            "myochaos": __version__,
            "accuracy": found.accuracy,
            "safety": mean_figures([subject.safety for subject in found.tested]),
            "rest": found.rest,
            "source": source,
            "simulated": any(trial.recording.simulated for trial in trials),
            "settings": {
                "window_s": found.window_s,
                "hop_s": HOP_S,
                "notch": found.notch,
                "parameters": found.parameters,
            },
            "features": found.features,
            "labels": labels,
            "channels": first.channels,
            "units": first.units,
            "rate": first.rate,
            "warnings": list(dict.fromkeys(warnings)),
            "sets": {
                name: {
                    "title": title,
                    "classifier": classifier,
                    "accuracy": np.mean([subject.scores[name].accuracy for subject in found.tested]),
                }
                for name, (title, classifier) in sets.items()
            },
            "subjects": [_subject(found, subject, labels, first.channels) for subject in found.subjects],
        }
    )


def _subject(found: Evaluation, subject: Subject, labels: list[str], channels: tuple[str, ...]) -> Results:
    plan = subject.plan
    return {
        "subject": plan.subject,
        "method": plan.method,
        "trials": len(plan.trials),
        "test_trials": sum(len(fold.test) for fold in plan.folds),
        "folds": len(plan.folds),
        **_score(subject.default, labels),
        "safety": subject.safety.figures(),
        "sets": {name: _score(score, labels) for name, score in subject.scores.items()},
        "tests": [_test(each, channels) for each in differences(found, subject)],
    }


def _score(score: Score, labels: list[str]) -> Results:
    return {
        "accuracy": score.accuracy if score.counts else None,
        "windows": score.counts.total(),
        "confusion": [[score.counts[true, given] for given in labels] for true in labels],
    }


def _test(found: Difference, channels: tuple[str, ...]) -> Results:
    scheffe: dict[str, dict[str, float]] = {}
    for pair in found.pairs:
        scheffe.setdefault(pair.first, {})[pair.second] = pair.p_value
    return {
        "feature": "d2" if found.feature == "dq" else found.feature,
        "channel": channels[found.channel],
        "anova": found.anova,
        "scheffe": scheffe,
        "reason": found.reason,
    }
