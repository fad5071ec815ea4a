"""How closely the values of a model's axes follow the prompts of the test trials."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.learn.model.axes import Axis, targets
from myochaos.learn.trials import Trial


@dataclass
class AxisTally:
    """A subject's test windows: the true label of each, and the values, a block for each trial."""

    labels: list[str] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)

    def add(self, label: str, values: Floats) -> None:
        self.labels += [label] * len(values)
        self.values.append(values)


def set_aside_combinations(
    trials: Sequence[Trial], axes: Sequence[Axis], known: Collection[str] | None = None
) -> tuple[list[Trial], list[Trial]]:
    """The trials for the classifier, and the test trials of combinations that only the axes can follow.

    `known` are the labels of a given model. Without one, the training trials say what is known.
    """
    learned = {(trial.subject, trial.label) for trial in trials if trial.split != "test"}
    tests = [trial for trial in trials if trial.split == "test"] or trials
    combined = {
        trial
        for trial in tests
        if "+" in trial.label
        and targets(axes, [trial.label]).any()
        and ((trial.subject, trial.label) not in learned if known is None else trial.label not in known)
    }
    testable = {trial.subject for trial in tests if trial not in combined}  # The others need these trials.
    aside = {trial for trial in combined if trial.subject in testable}
    return [trial for trial in trials if trial not in aside], [trial for trial in trials if trial in aside]


def axis_figures(axes: Sequence[Axis], tallies: Sequence[AxisTally], rest: str | None) -> dict[str, Any]:
    """The fields of evaluation.json for these subjects. Each figure is the mean of those that have it."""
    subjects = [(np.array(each.labels), np.vstack(each.values)) for each in tallies if each.labels]
    labels = sorted({label for tally in tallies for label in tally.labels})

    def mean_by(label: str | None, columns: Sequence[Floats]) -> float | None:
        parts = [column[own == label] for (own, _), column in zip(subjects, columns, strict=True)]
        return _mean([float(part.mean()) for part in parts if len(part)])

    scores = [_r2(targets(axes, own.tolist()), values) for own, values in subjects]
    rows = [
        axis._asdict()
        | {
            "r2": _mean([each[number] for each in scores]),
            "means": {
                label: mean_by(label, [values[:, number] for _, values in subjects]) for label in labels
            },
        }
        for number, axis in enumerate(axes)
    ]
    moving = [np.abs(np.sign(values)).max(axis=1) for _, values in subjects]
    return {
        "r2": _mean([_mean(each) for each in scores]),
        "axes_move_at_rest": mean_by(rest, moving),
        "axes": rows,
    }


def _r2(prompts: Floats, values: Floats) -> list[float | None]:
    """Each axis's coefficient of determination, or None if its prompt never changes."""
    errors, variances = np.square(prompts - values).mean(axis=0), prompts.var(axis=0)
    return [float(1 - error / each) if each else None for error, each in zip(errors, variances, strict=True)]


def _mean(figures: Sequence[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None
