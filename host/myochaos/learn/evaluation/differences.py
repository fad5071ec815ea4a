"""Tests whether a subject's labels differ in each feature.

Each trial gives one value, because the windows of one trial are not independent.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.features.dq import DQ_ORDERS
from myochaos.learn.evaluation.scoring import Scoring, Subject
from myochaos.learn.groups import anova, scheffe_test
from myochaos.learn.trials import Trial


def measured_trials(result: Scoring, subject: Subject) -> list[Trial]:
    """The trials of either split that hold a window."""
    return [trial for trial in subject.plan.trials if trial in result.measured]


def window_values(result: Scoring, trial: Trial, feature: str) -> Floats:
    """One feature of a trial, shape (windows, channels). D2 stands for Dq."""
    return result.measured[trial].values[feature][..., DQ_ORDERS.index(2) if feature == "dq" else 0]


def trial_means(result: Scoring, trials: list[Trial], feature: str) -> Floats:
    """Each trial's mean over the windows in which the feature is defined, shape (trials, channels)."""
    each = (np.ma.masked_invalid(window_values(result, trial, feature)) for trial in trials)
    return np.array([np.ma.filled(values.mean(axis=0), np.nan) for values in each])


def differences(result: Scoring, subject: Subject) -> Iterator[dict[str, Any]]:
    """ANOVA and Scheffe's test for every feature on every channel, or the reason why there are none."""
    trials, channels = measured_trials(result, subject), subject.plan.trials[0].recording.channels
    labels = np.array([trial.label for trial in trials])
    for feature in result.features if trials else ():
        for channel, means in zip(channels, trial_means(result, trials, feature).T, strict=True):
            values, groups = means[np.isfinite(means)], labels[np.isfinite(means)]
            test: dict[str, Any] = {"anova": None, "scheffe": {}, "reason": ""}
            if not 2 <= len(set(groups)) < len(groups):
                test["reason"] = "too few trials have a value"
            elif not np.ptp(values):
                test["reason"] = "all trials have the same value"
            elif not any(np.ptp(values[groups == label]) for label in set(groups)):
                test["reason"] = "each label's trials all have the same value"
            else:
                test["anova"] = anova(values, groups)
                for pair in scheffe_test(values, groups):
                    test["scheffe"].setdefault(pair.first, {})[pair.second] = pair.p_value
            yield {"feature": "d2" if feature == "dq" else feature, "channel": channel, **test}
