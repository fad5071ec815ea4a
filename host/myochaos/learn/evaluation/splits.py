"""Splits each subject's trials into training and test folds."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.learn.trials import Trial, fold_numbers


@dataclass(frozen=True)
class Fold:
    train: list[Trial]
    test: list[Trial]


@dataclass(frozen=True)
class Plan:
    """`method` is a key of `tables.METHODS`."""

    subject: str
    trials: list[Trial]
    method: str
    folds: list[Fold]


class _Untestable(Exception):
    """Its message says why a subject has no folds."""


def plan(trials: Sequence[Trial], usable: Collection[Trial]) -> list[Plan]:
    """The folds of each subject. Only `usable` trials, which hold a whole window, are tested."""
    plans, reasons = [], []
    for subject in dict.fromkeys(trial.subject for trial in trials):
        own = [trial for trial in trials if trial.subject == subject]
        prefix = f"subject {subject}: " if subject else ""
        try:
            method, folds = _folds(own, trials, usable)
            _check(folds, usable, prefix)
        except _Untestable as reason:
            method, folds = "not tested", []
            reasons.append(f"{prefix}{reason}")
        plans.append(Plan(subject, own, method, folds))
    if len(reasons) == len(plans):
        raise InputError(f"nothing can be tested; {'; '.join(reasons[:3])}")
    for reason in reasons:
        warn(f"{reason}; this subject is not tested, and is not in the mean")
    return plans


def plan_for_model(trials: Sequence[Trial], usable: Collection[Trial], labels: Sequence[str]) -> list[Plan]:
    """For a model with these `labels`. It is tested on the test trials, or on all if there are none."""
    tests: dict[str, list[Trial]] = {}
    for trial in [trial for trial in trials if trial.split == "test"] or trials:
        if trial in usable:
            tests.setdefault(trial.subject, []).append(trial)
    if not tests:
        raise InputError("nothing can be tested; no test trial holds a whole window")
    if unknown := sorted({trial.label for own in tests.values() for trial in own} - set(labels)):
        warn(f"the model has no label {listed(unknown)}, so that counts as wrong and as an unknown gesture")
    return [Plan(subject, own, "given model", [Fold([], own)]) for subject, own in tests.items()]


def _folds(own: list[Trial], trials: Sequence[Trial], usable: Collection[Trial]) -> tuple[str, list[Fold]]:
    if any(trial.split == "test" for trial in own):
        test = [trial for trial in own if trial.split == "test" and trial in usable]
        if not test:
            raise _Untestable("no test trial holds a whole window")
        if train := [trial for trial in own if trial.split != "test"]:
            return "split", [Fold(train, test)]
        if train := [trial for trial in trials if trial.split != "test"]:
            return "other subjects", [Fold(train, test)]
        raise _Untestable("the split of every trial is test, so there is none to learn from")
    if any(trial.split for trial in own) and any(trial.split == "test" for trial in trials):
        raise _Untestable("the split names no test trial")
    counts = Counter(trial.label for trial in own if trial in usable)
    repeated = [trial for trial in own if trial in usable and counts[trial.label] > 1]
    if not repeated:
        raise _Untestable("no label has two trials with a whole window, one to learn from and one to test")
    numbers = dict(zip(repeated, fold_numbers(repeated), strict=True))
    by_session = len({(t.session, numbers[t]) for t in repeated}) == len({t.session for t in repeated})
    return "held-out sessions" if by_session else "held-out trials", [
        Fold([t for t in own if numbers.get(t) != number], [t for t in own if numbers.get(t) == number])
        for number in sorted(set(numbers.values()))
    ]


def _check(folds: list[Fold], usable: Collection[Trial], prefix: str) -> None:
    learned = [{trial.label for trial in fold.train if trial in usable} for fold in folds]
    if min(map(len, learned)) < 2:
        raise _Untestable("it takes training trials of at least 2 labels that hold a whole window")
    tested = {trial.label for fold in folds for trial in fold.test}
    if unknown := sorted(tested - learned[0]):
        warn(f"{prefix}no training trial of {listed(unknown)} holds a whole window, so expect errors there")
    if untested := sorted(learned[0] - tested):
        warn(f"{prefix}no trial of {listed(untested)} is left to test, so that is only learned")
