"""Tests a model, and a classifier for each set of features, on each subject's test trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_positive
from myochaos._core.parallel import serial_blas, spread
from myochaos._core.progress import task
from myochaos._core.warn import warn, without_warnings
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.features.catalog import DEFAULTS, USUAL, Parameters, fitting, measure_windows, min_length
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.dq import DqScale
from myochaos.learn.axes import with_axes
from myochaos.learn.evaluation import feature_sets
from myochaos.learn.evaluation.axes import AxisTally, set_aside_combinations
from myochaos.learn.evaluation.feature_sets import MODEL, FeatureSet, Values
from myochaos.learn.evaluation.fit import Fit
from myochaos.learn.evaluation.safety import DecisionTally, clipping_windows
from myochaos.learn.evaluation.splits import Fold, Plan, plan, plan_for_model
from myochaos.learn.examples import Examples
from myochaos.learn.fitting import HOP_S, WINDOW_S, choose_examples, fit
from myochaos.learn.labels import folded, rest_label
from myochaos.learn.memory import check_training_memory
from myochaos.learn.model import Model
from myochaos.learn.model.axes import Axis
from myochaos.learn.model.inputs import model_features
from myochaos.learn.model.versions import pipeline_of
from myochaos.learn.polarity import aligned_sessions
from myochaos.learn.recorded import chosen_notch, majority_settings
from myochaos.learn.trials import Trial, as_played, check_alike, timed_windows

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
        return sum(n for (true, given), n in self.counts.items() if true == given) / self.counts.total()


@dataclass
class Subject:
    """What was found for one subject. With no folds there are no scores.

    Attributes:
        default: The model on windows that are a hop apart.
        scores: By set, as in "rms+mf", and for `DEFAULT`: all on the same windows, which do not overlap.
        projections: By set, the first fold's test windows on its discriminants, and their labels.
    """

    plan: Plan
    decisions: DecisionTally
    default: Score = field(default_factory=Score)
    axes: AxisTally = field(default_factory=AxisTally)
    fit: Fit = field(default_factory=Fit)
    scores: dict[str, Score] = field(default_factory=dict)
    projections: dict[str, tuple[Floats, list[str]]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """All that was measured and scored. `model` is the one that was given, if none was trained.

    `combinations` are test trials for the `axes` alone, and are in no subject's plan.
    """

    window_s: float
    hop_s: float
    notch: int
    rest: str | None
    measured: dict[Trial, Measured]
    subjects: list[Subject]
    features: Sequence[str] = ()
    sets: Sequence[FeatureSet] = ()
    parameters: Parameters = DEFAULTS
    model: Model | None = None
    axes: Sequence[Axis] = ()
    combinations: Sequence[Trial] = ()

    @property
    def tested(self) -> list[Subject]:
        return [subject for subject in self.subjects if subject.plan.folds]


def score_training(
    trials: Sequence[Trial],
    window: float | None = None,
    features: Sequence[str] | None = None,
    notch: int | None = None,
    rest: str | None = None,
    sets: Sequence[FeatureSet] | None = None,
    axes: Sequence[Axis] = (),
) -> Scoring:
    """By default with every feature that the window is long enough for, and the usual sets of those."""
    window_s = WINDOW_S if window is None else as_positive(window, argument("window"))
    notch, rate = chosen_notch(trials, notch), min(trials[0].recording.rate, FEATURE_RATE)
    for name in {trial.subject for trial in trials}:
        check_training_memory([trial for trial in trials if trial.subject == name], HOP_S)
    held = {} if features == () else majority_settings(trials, [each.name for each in fields(Parameters)])
    check_alike(trials)
    trials, combinations = set_aside_combinations(aligned_sessions(trials, notch), axes)
    measured, parameters = _cut_all(trials, window_s, notch), Parameters(**held)
    names = _features(features, round(window_s * rate), rate, parameters)
    result = Scoring(
        window_s=window_s,
        hop_s=HOP_S,
        notch=notch,
        rest=rest_label(sorted({trial.label for trial in trials}), rest),
        measured=measured,
        subjects=[Subject(each, DecisionTally(HOP_S)) for each in plan(trials, measured)],
        features=names,
        sets=feature_sets.sets_within(names, features is not None) if sets is None else sets,
        parameters=parameters,
        axes=axes,
        combinations=combinations,
    )

    def measure(cut: Measured) -> None:
        cut.values[MODEL] = model_features(cut.windows)
        for name in names:
            if name != "dq":  # Its scale is learned in each fold.
                cut.values[name] = measure_windows(name, cut.windows, rate, parameters)

    with serial_blas():
        spread(measure, list(measured.values()), "Measuring the features")
        with task("Training and testing", sum(len(s.plan.folds) for s in result.subjects)) as advance:
            for subject in result.subjects:
                for fold in subject.plan.folds:
                    rest = result.rest if any(trial.label == result.rest for trial in fold.train) else None
                    examples = choose_examples(fold.train, window_s, HOP_S, notch, rest)
                    _test_model(
                        result, subject, fold.test, with_axes(fit(examples), examples, axes), examples
                    )
                    _test_sets(result, subject, fold)
                    advance(1)
        if "dq" in names:
            _describe_untested(result)
    return result


def score_model(trials: Sequence[Trial], model: Model) -> Scoring:
    check_alike(trials, model)
    spellings = {folded(label): label for label in model.labels}
    trials = [replace(trial, label=spellings.get(folded(trial.label), trial.label)) for trial in trials]
    trials, combinations = set_aside_combinations(trials, model.axes, model.labels)
    window_s, hop_s = model.window_ms / 1000, model.hop_ms / 1000
    measured = _cut_all(trials, window_s, model.notch)
    result = Scoring(
        window_s=window_s,
        hop_s=hop_s,
        notch=model.notch,
        rest=pipeline_of(model).rest_label,
        measured=measured,
        subjects=[
            Subject(each, DecisionTally(hop_s)) for each in plan_for_model(trials, measured, model.labels)
        ],
        model=model,
        axes=model.axes,
        combinations=combinations,
    )
    for subject in result.subjects:
        _test_model(result, subject, subject.plan.folds[0].test, model, None)
    return result


def _features(asked: Sequence[str] | None, length: int, rate: float, parameters: Parameters) -> list[str]:
    wanted = (*USUAL, "dq") if asked is None else asked
    names = fitting(wanted, length, parameters)
    for name in (name for name in wanted if name not in names):
        least = min_length([name], parameters)
        reason = (
            f"{name} needs a window of at least {least / rate:g} s ({least} samples), and this has {length}"
        )
        if asked is not None:
            raise InputError(reason)
        warn(f"{reason}, so it is left out")
    return names


def _cut_all(trials: Sequence[Trial], window_s: float, notch: int) -> dict[Trial, Measured]:
    """The trials that hold a whole window."""
    longest = max(len(trial.recording.samples) / trial.recording.rate for trial in trials)
    cuts = {} if window_s > longest + 1 / FEATURE_RATE else {t: _cut(t, window_s, notch) for t in trials}
    if not (measured := {trial: cut for trial, cut in cuts.items() if len(cut.windows)}):
        raise InputError(f"no trial holds a whole window of {window_s:g} s; the longest lasts {longest:g} s")
    if short := [trial.name for trial in trials if trial not in measured]:
        warn(f"no whole window of {window_s:g} s, so not measured or tested: {listed(short, 3)}")
    for index, channel in enumerate(trials[0].recording.channels):
        if flat := [t.name for t, cut in measured.items() if not np.ptp(cut.windows[:, index], axis=1).all()]:
            warn(
                f"channel {channel} is flat in windows of {len(flat)} of {len(measured)} trials, such as "
                f"{flat[0]}; those windows still count"
            )
    return measured


def _cut(trial: Trial, window_s: float, notch: int) -> Measured:
    """A channel that stops leaves the filter's fading tail, which is no signal: it becomes 0."""
    start_s, windows = timed_windows(trial, window_s, window_s, notch)
    steps = np.abs(np.diff(trial.recording.samples, axis=0))
    floors = _FLOOR_OF_RESOLUTION * np.min(steps, axis=0, where=steps > 0, initial=np.inf)
    return Measured(start_s, np.where((np.ptp(windows, axis=2) < floors)[..., None], 0, windows), {})


def _test_model(
    result: Scoring, subject: Subject, trials: list[Trial], model: Model, examples: Examples | None
) -> None:
    """Given the `examples` that `model` was fitted to, each gesture also tests a model that lacks it."""
    pipeline, lacking = pipeline_of(model), {}
    rest, apart = pipeline.rest_label, subject.scores.setdefault(DEFAULT, Score())
    if examples and len(model.labels) > 2:
        with without_warnings():
            gestures = {trial.label for trial in trials} & set(model.labels) - {rest}
            lacking = {label: pipeline_of(fit(examples.without(label))) for label in gestures}
    combinations = [trial for trial in result.combinations if trial.subject == subject.plan.subject]
    for trial in (as_played(each, model) for each in trials + combinations):
        start_s, windows = timed_windows(trial, result.window_s, result.hop_s, result.notch)
        clipping = clipping_windows(trial.recording, start_s, result.window_s)
        features = pipeline.inputs.measure(windows)
        scores = pipeline.score_windows(windows, features)
        if model.regressor:
            states = pipeline.states(scores, clipping)
            subject.axes.add(
                trial.label, model.regressor.values(scores.centred, states, scores.best, clipping)
            )
        if any(trial.label == each.label for each in combinations):
            continue
        best = [model.labels[int(number)] for number in scores.best]
        given = pipeline.accepted(scores, clipping)
        subject.default.add([trial.label] * len(best), best)
        if trial.label in model.labels:
            subject.decisions.add_known(given, best, trial.label, rest)
            subject.fit.add(trial, pipeline.states(scores, clipping), best, rest)
        else:
            subject.decisions.add_unknown(given, rest)
        if other := lacking.get(trial.label):
            subject.decisions.add_unknown(
                other.accepted(other.score_windows(windows, features), clipping), rest
            )
        numbers = pipeline.score_windows(trial.windows(result.window_s, result.window_s, result.notch)).best
        apart.add([trial.label] * len(numbers), [model.labels[int(number)] for number in numbers])
    learned = {trial.session for trial in subject.plan.folds[0].train}
    if result.model or (subject.plan.method == "split" and any(t.session not in learned for t in trials)):
        subject.fit.judge(
            model, trials, f"subject {subject.plan.subject}: " if len(result.subjects) > 1 else ""
        )


def _test_sets(result: Scoring, subject: Subject, fold: Fold) -> None:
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


def _describe_untested(result: Scoring) -> None:
    """A subject with no folds still has plots, for which Dq takes its scale from all of the trials."""
    for subject in result.subjects:
        own = [trial for trial in subject.plan.trials if trial in result.measured]
        if own and not subject.plan.folds:
            for trial, dq in _dq(result.measured, own, own).items():
                result.measured[trial].values["dq"] = dq
