"""Tests whether a subject's labels differ in each feature.

Each trial gives one value, because the windows of one trial are not independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats
from myochaos.features.dq import DQ_ORDERS
from myochaos.learn.evaluation import Evaluation, Subject
from myochaos.learn.groups import Anova, Comparison, anova, scheffe_test
from myochaos.learn.trials import Trial


@dataclass(frozen=True)
class Difference:
    """The tests of one feature on one channel, or the `reason` why there are none."""

    feature: str
    channel: int
    anova: Anova | None
    pairs: list[Comparison]
    reason: str = ""


def measured_trials(result: Evaluation, subject: Subject) -> list[Trial]:
    """The trials of either split that hold a window."""
    return [trial for trial in subject.plan.trials if trial in result.measured]


def window_values(result: Evaluation, trial: Trial, feature: str) -> Floats:
    """One feature of a trial, shape (windows, channels). D2 stands for Dq."""
    return result.measured[trial].values[feature][..., DQ_ORDERS.index(2) if feature == "dq" else 0]


def trial_means(result: Evaluation, trials: list[Trial], feature: str) -> Floats:
    """Each trial's mean over the windows in which the feature is defined, shape (trials, channels)."""
    each = (np.ma.masked_invalid(window_values(result, trial, feature)) for trial in trials)
    return np.array([np.ma.filled(values.mean(axis=0), np.nan) for values in each])


def differences(result: Evaluation, subject: Subject) -> Iterator[Difference]:
    """ANOVA and Scheffe's test for every feature on every channel."""
    trials = measured_trials(result, subject)
    labels = np.array([trial.label for trial in trials])
    for feature in result.features:
        for channel, means in enumerate(trial_means(result, trials, feature).T):
            values, groups = means[np.isfinite(means)], labels[np.isfinite(means)]
            if not 2 <= len(set(groups)) < len(groups):
                yield Difference(feature, channel, None, [], "too few trials have a value")
            elif not np.ptp(values):
                yield Difference(feature, channel, None, [], "all trials have the same value")
            elif not any(np.ptp(values[groups == label]) for label in set(groups)):
                yield Difference(feature, channel, None, [], "each label's trials all have the same value")
            else:
                yield Difference(feature, channel, anova(values, groups), scheffe_test(values, groups))
