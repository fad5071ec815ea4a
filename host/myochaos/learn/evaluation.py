"""How well the default model, and each set of features, labels trials that it has not seen."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.parallel import serial_blas, spread
from myochaos._core.progress import task
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError, MyochaosWarning
from myochaos.features.catalog import DEFAULTS, FEATURES, Parameters, fitting, measure_windows, min_length
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.dq import DqScale
from myochaos.learn import feature_sets
from myochaos.learn.examples import AUTO, rest_label
from myochaos.learn.feature_sets import MODEL, FeatureSet, Values
from myochaos.learn.model.inputs import model_features
from myochaos.learn.safety import Safety
from myochaos.learn.splits import Fold, Plan, plan
from myochaos.learn.training import HOP_S, choose_examples, fit
from myochaos.learn.trials import Trial, check_alike

DEFAULT = "default"
_FLOOR_OF_RESOLUTION = 1 / 64


@dataclass(frozen=True, eq=False)
class Measured:
    """A trial's windows, which do not overlap. `values` holds (windows, channels, columns) by feature."""

    start_s: Floats
    windows: Floats
    values: dict[str, Floats]


@dataclass
class Score:
    """How many windows had each (true label, given label)."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add(self, truth: Sequence[str], given: Sequence[str]) -> None:
        self.counts.update(zip(truth, given, strict=True))

    @property
    def accuracy(self) -> float:
        return (
            sum(count for (true, given), count in self.counts.items() if true == given) / self.counts.total()
        )


@dataclass
class Subject:
    """What was found for one subject. With no folds there are no scores.

    Attributes:
        default: The default model on windows that are `HOP_S` apart.
        scores: By set, as in "rms+mf", and for `DEFAULT`: all on the same windows, which do not overlap.
        projections: By set, the first fold's test windows on its discriminants, and their labels.
    """

    plan: Plan
    default: Score = field(default_factory=Score)
    safety: Safety = field(default_factory=Safety)
    scores: dict[str, Score] = field(default_factory=dict)
    projections: dict[str, tuple[Floats, list[str]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Evaluation:
    window_s: float
    notch: int
    features: tuple[str, ...]
    sets: list[FeatureSet]
    measured: dict[Trial, Measured]
    subjects: list[Subject]
    parameters: Parameters
    rest: str | None = None

    @property
    def tested(self) -> list[Subject]:
        return [subject for subject in self.subjects if subject.plan.folds]

    @property
    def accuracy(self) -> float:
        """Of the default model: the mean over the subjects."""
        return float(np.mean([subject.default.accuracy for subject in self.tested]))


def evaluate(
    trials: Sequence[Trial],
    window_s: float = 0.25,
    features: Sequence[str] | None = None,
    notch: int = 0,
    sets: Sequence[FeatureSet] | None = None,
    parameters: Parameters = DEFAULTS,
    rest: str | None = AUTO,
) -> Evaluation:
    """By default with every feature that the window is long enough for, and the usual sets of those."""
    check_alike(trials)
    longest = max(len(trial.recording.samples) / trial.recording.rate for trial in trials)
    if window_s > longest + 1 / FEATURE_RATE:
        raise InputError(f"no trial holds a window of {window_s:g} s; the longest lasts {longest:g} s")
    cuts = {trial: _cut(trial, window_s, notch) for trial in trials}
    names = _features(features, cuts[trials[0]].windows.shape[2], _rate(trials[0]), parameters)
    sets = feature_sets.sets_within(names, features is not None) if sets is None else list(sets)
    if short := [trial.name for trial in trials if not len(cuts[trial].windows)]:
        warn(f"no whole window of {window_s:g} s, so not measured or tested: {listed(short, 3)}")
    measured = {trial: cut for trial, cut in cuts.items() if len(cut.windows)}
    subjects = [Subject(each) for each in plan(trials, measured)]
    rest = rest_label(sorted({trial.label for trial in trials}), rest)
    result = Evaluation(window_s, notch, names, sets, measured, subjects, parameters, rest)
    _warn_of_flat(measured)

    def measure(trial: Trial) -> None:
        cut = measured[trial]
        cut.values[MODEL] = model_features(cut.windows)
        for name in names:
            if name != "dq":
                cut.values[name] = measure_windows(name, cut.windows, _rate(trial), parameters)

    with serial_blas():
        spread(measure, list(measured), "Measuring the features")
        with task("Training and testing", sum(len(s.plan.folds) for s in result.subjects)) as advance:
            for subject in result.subjects:
                for fold in subject.plan.folds:
                    _test_default(result, subject, fold)
                    _test_sets(result, subject, fold)
                    advance(1)
        if "dq" in names:
            _describe_untested(result)
    return result


def _rate(trial: Trial) -> float:
    return min(trial.recording.rate, FEATURE_RATE)


def _features(
    asked: Sequence[str] | None, length: int, rate: float, parameters: Parameters
) -> tuple[str, ...]:
    wanted = FEATURES if asked is None else asked
    names = fitting(wanted, length, parameters)
    for name in (name for name in wanted if name not in names):
        least = min_length([name], parameters)
        reason = (
            f"{name} needs a window of at least {least / rate:g} s ({least} samples), and this has {length}"
        )
        if asked is not None:
            raise InputError(reason)
        warn(f"{reason}, so it is left out")
    return tuple(names)


def _cut(trial: Trial, window_s: float, notch: int) -> Measured:
    """A channel that stops leaves the filter's fading tail, which is no signal: it becomes 0."""
    start_s, windows = trial.timed_windows(window_s, window_s, notch)
    steps = np.abs(np.diff(trial.recording.samples, axis=0))
    floors = _FLOOR_OF_RESOLUTION * np.min(steps, axis=0, where=steps > 0, initial=np.inf)
    return Measured(start_s, np.where((np.ptp(windows, axis=2) < floors)[..., None], 0, windows), {})


def _warn_of_flat(measured: dict[Trial, Measured]) -> None:
    peak_to_peak = {trial: np.ptp(cut.windows, axis=2) for trial, cut in measured.items()}
    for index, channel in enumerate(next(iter(measured)).recording.channels):
        if names := [trial.name for trial, each in peak_to_peak.items() if not each[:, index].all()]:
            warn(
                f"channel {channel} is flat in windows of {len(names)} of {len(measured)} trials, such as "
                f"{names[0]}; those windows still count"
            )


def _test_default(result: Evaluation, subject: Subject, fold: Fold) -> None:
    rest = result.rest if any(trial.label == result.rest for trial in fold.train) else None
    examples = choose_examples(fold.train, result.window_s, HOP_S, result.notch, rest)
    model = fit(examples)
    subject.safety.add(model, examples, fold.test)
    apart = subject.scores.setdefault(DEFAULT, Score())
    for trial in fold.test:
        for score, hop_s in ((subject.default, HOP_S), (apart, result.window_s)):
            windows = trial.windows(result.window_s, hop_s, result.notch)
            # `_warn_of_flat` has named the flat channels already.
            with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
                given = model.predict(windows)
            score.add([trial.label] * len(given), given)


def _test_sets(result: Evaluation, subject: Subject, fold: Fold) -> None:
    measured, first = result.measured, fold is subject.plan.folds[0]
    training = [trial for trial in fold.train if trial in measured]
    values = {trial: measured[trial].values for trial in (*training, *fold.test)}
    if "dq" in result.features:
        for trial, dq in _dq(measured, training, list(values)).items():
            values[trial] = values[trial] | {"dq": dq}
            if first and trial.subject == subject.plan.subject:
                measured[trial].values["dq"] = dq

    def stacked(trials: list[Trial]) -> tuple[Values, list[str]]:
        names = (MODEL, *result.features)
        rows = {name: np.concatenate([values[trial][name] for trial in trials]) for name in names}
        return rows, [trial.label for trial in trials for _ in measured[trial].start_s]

    (known, labels), (unseen, truth) = stacked(training), stacked(fold.test)
    for names in result.sets:
        name, (rows, held) = "+".join(names), feature_sets.tables(names, known, unseen)
        given = feature_sets.classify(names, rows, np.array(labels), held)
        subject.scores.setdefault(name, Score()).add(truth, given.tolist())
    for names in [(MODEL,), *result.sets] if first else []:
        if not feature_sets.uses_neighbors(names):
            rows, held = feature_sets.tables(names, known, unseen)
            if (points := feature_sets.project(rows, np.array(labels), held)) is not None:
                subject.projections[DEFAULT if names == (MODEL,) else "+".join(names)] = points, truth


def _dq(measured: dict[Trial, Measured], training: list[Trial], trials: list[Trial]) -> dict[Trial, Floats]:
    scale = DqScale.fit([window for trial in training for window in measured[trial].windows])
    return dict(zip(trials, spread(scale.measure, [measured[t].windows for t in trials]), strict=True))


def _describe_untested(result: Evaluation) -> None:
    """A subject with no folds still has plots, for which Dq takes its scale from all of the trials."""
    for subject in result.subjects:
        own = [trial for trial in subject.plan.trials if trial in result.measured]
        if own and not subject.plan.folds:
            for trial, dq in _dq(result.measured, own, own).items():
                result.measured[trial].values["dq"] = dq
