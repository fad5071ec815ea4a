"""The result of `evaluate`, and the contents of its JSON file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos import __version__
from myochaos._core.strict_json import plain
from myochaos.features.catalog import FEATURES, columns_of
from myochaos.learn.evaluation.axes import axis_figures
from myochaos.learn.evaluation.differences import differences
from myochaos.learn.evaluation.feature_sets import uses_neighbors
from myochaos.learn.evaluation.safety import Safety, mean_safety
from myochaos.learn.evaluation.scoring import DEFAULT, Score, Scoring, Subject
from myochaos.learn.evaluation.tables import Results, as_text
from myochaos.learn.trials import Trial

_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` found. `subjects`, `sets` and `features` go into `pandas.DataFrame` as they are.

    Attributes:
        accuracy: The share of test windows whose best label is right, accepted or not; the subjects' mean.
        safety: How a board would decide: `right_and_accepted`, `moves_at_rest`, `unknown_moves` and
            `never_accepted` as shares, `wrong_movements_per_minute`, and `delay_s`. Each is the subjects'
            mean, or None if the trials cannot give it.
        labels: The labels, in the order of `confusion`.
        confusion: How many test windows of each true label (row) got each best label (column).
        subjects: A row for each subject, with the `method` of testing, `accuracy` and the safety figures.
        sets: A row for each subject and set of features, with its `accuracy` on windows that do not overlap.
        features: The columns of evaluation.csv, which has a row for each channel of each such window.
        trials: The trials that were used.
        r2: How closely the values of the axes follow the prompts: the coefficient of determination, as the
            mean over axes and subjects. It is None without axes. `summary` has each axis's figures.
        fits: False if the model no longer fits a subject, who should then recalibrate. It is None unless a
            model was given, or the split tests sessions that it does not train on.
        swapped: In those cases, the channels whose two leads have changed places since the training.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(2, 2, 1000))
        >>> trials = [pair for x, y in noise for pair in ((x, "rest"), (9 * y, "grip"))]
        >>> myochaos.evaluate(trials, rate=1000, features="rms").sets[-1]
        {'subject': '', 'set': 'rms', 'accuracy': 1.0}
    """

    accuracy: float
    safety: Safety
    labels: tuple[str, ...]
    confusion: NDArray[np.int64]
    subjects: list[dict[str, Any]]
    sets: list[dict[str, Any]]
    features: dict[str, NDArray[Any]]
    trials: list[Trial]
    _results: Results
    r2: float | None = None
    fits: bool | None = None
    swapped: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The whole result as plain numbers and text, with the tests of which labels differ in each feature.

        Returns:
            What `myochaos evaluate --json` prints.
        """
        return plain(self._results)

    def __repr__(self) -> str:
        return as_text(self._results)


def evaluation_of(found: Scoring, source: str, warnings: Iterable[str]) -> Evaluation:
    """`source` names the trial list."""
    trials = [trial for subject in found.subjects for trial in subject.plan.trials]
    labels = sorted({trial.label for trial in trials}.union(found.model.labels if found.model else ()))
    subjects, first = [plain(_subject(found, each, labels)) for each in found.subjects], trials[0].recording
    sets = {DEFAULT: {"title": "Given model" if found.model else "Default model", "classifier": "lda"}}
    for names in found.sets:
        title = " + ".join(FEATURES[name].title for name in names)
        sets["+".join(names)] = {"title": title, "classifier": "knn" if uses_neighbors(names) else "lda"}
    results = {
        "format": "myochaos evaluation",
        "version": _VERSION,
        "myochaos": __version__,
        "accuracy": float(np.mean([subject.default.accuracy for subject in found.tested])),
        "safety": mean_safety([subject.decisions.safety() for subject in found.tested]),
        **axis_figures(found.axes, [subject.axes for subject in found.tested], found.rest),
        "fits": min((each["fits"] for each in subjects if each["fits"] is not None), default=None),
        "swapped": list(dict.fromkeys(name for each in subjects for name in each["swapped"])),
        "rest": found.rest,
        "source": source,
        "simulated": any(trial.recording.simulated for trial in trials),
        "settings": {name: getattr(found, name) for name in ("window_s", "hop_s", "notch", "parameters")},
        "features": found.features,
        "labels": labels,
        "channels": first.channels,
        "units": first.units,
        "rate": first.rate,
        "warnings": list(dict.fromkeys(warnings)),
        "sets": {
            name: each | {"accuracy": np.mean([subject.scores[name].accuracy for subject in found.tested])}
            for name, each in sets.items()
        },
        "subjects": subjects,
    }
    return Evaluation(
        accuracy=results["accuracy"],
        safety=results["safety"],
        labels=tuple(labels),
        confusion=np.sum([each["confusion"] for each in subjects], axis=0),
        subjects=[
            {n: each[n] for n in ("subject", "method", "accuracy")} | each["safety"] for each in subjects
        ],
        sets=[
            {"subject": each["subject"], "set": name, "accuracy": score["accuracy"]}
            for each in subjects
            for name, score in each["sets"].items()
        ],
        features=_feature_columns(found),
        trials=[*trials, *found.combinations],
        r2=results["r2"],
        fits=results["fits"],
        swapped=tuple(results["swapped"]),
        _results=plain(results),
    )


def _subject(found: Scoring, subject: Subject, labels: list[str]) -> Results:
    def scored(score: Score) -> Results:
        return {
            "accuracy": score.accuracy if score.counts else None,
            "windows": score.counts.total(),
            "confusion": [[score.counts[true, given] for given in labels] for true in labels],
        }

    plan = subject.plan
    return {
        "subject": plan.subject,
        "method": plan.method,
        "trials": len(plan.trials),
        "test_trials": sum(len(fold.test) for fold in plan.folds),
        "folds": len(plan.folds),
        **scored(subject.default),
        "safety": subject.decisions.safety(),
        "fits": subject.fit.fits,
        "swapped": subject.fit.swapped,
        **axis_figures(found.axes, [subject.axes], found.rest),
        "sets": {name: scored(score) for name, score in subject.scores.items()},
        "tests": list(differences(found, subject)),
    }


def _feature_columns(found: Scoring) -> dict[str, NDArray[Any]]:
    """`trial` counts the trials, as one file may hold several."""
    parts = []
    for number, (trial, cut) in enumerate(found.measured.items(), 1):
        cells = {"trial": number, "file": trial.name, "subject": trial.subject, "label": trial.label}
        cells |= {"split": trial.split, "start_s": cut.start_s[:, None], "channel": trial.recording.channels}
        for name in found.features:
            cells |= zip(columns_of(name), np.moveaxis(cut.values[name], 2, 0), strict=True)
        parts.append({name: np.broadcast_to(x, cut.windows.shape[:2]).ravel() for name, x in cells.items()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
