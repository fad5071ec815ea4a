"""The page of an evaluation."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from myochaos._core.progress import task
from myochaos.features.catalog import FEATURES
from myochaos.learn.evaluation import tables
from myochaos.learn.evaluation.differences import measured_trials, trial_means, window_values
from myochaos.learn.evaluation.scoring import Scoring, Subject
from myochaos.learn.evaluation.tables import Results
from myochaos.report import canvas
from myochaos.report.canvas import Picture
from myochaos.report.evaluation import figures
from myochaos.report.templating import fill

_ENTROPIES = ("fuzzyen", "sampen", "apen")


def render(found: Scoring, results: Results) -> str:
    subjects = []
    with canvas.style(), task("Drawing the page", len(found.subjects)) as advance:
        for subject, numbers in zip(found.subjects, results["subjects"], strict=True):
            parts = {
                "features": list(_features(found, subject, results, numbers)),
                "entropies": list(_entropies(found, subject, results)),
                "projections": list(_projections(subject, results)),
            }
            subjects.append(numbers | parts)
            advance(1)
    tested = [subject for subject in subjects if subject["folds"]]
    return fill(
        "evaluation.html",
        results=results,
        subjects=subjects,
        tested=tested,
        pooled={
            name: np.sum([subject["sets"][name]["confusion"] for subject in tested], axis=0).tolist()
            for name in results["sets"]
        },
        styles=[figures.label_style(code) for code in range(len(results["labels"]))],
        methods=tables.METHODS,
        percent=tables.percent,
        safety=tables.safety_rows(results),
        axes=tables.axis_rows(results),
    )


def _codes(results: Results, labels: list[str]) -> figures.Codes:
    return np.array([results["labels"].index(label) for label in labels], np.intp)


def _features(found: Scoring, subject: Subject, results: Results, numbers: Results) -> Iterator[Any]:
    trials, units = measured_trials(found, subject), set(results["units"])
    codes = _codes(results, [trial.label for trial in trials])
    for name, tests in tables.by_feature(results, numbers).items() if trials else ():
        title, amplitude = tables.TESTED_TITLES[name], FEATURES[name].is_amplitude
        unit = min(units) if amplitude and len(units) == 1 else FEATURES[name].unit
        means, axis = trial_means(found, trials, name), f"{title} ({unit})" if unit else title
        pairs = [tables.differing(test) for test in tests]
        yield {
            "title": title,
            "picture": figures.boxes(means, codes, results["channels"], axis, amplitude),
            "tests": [test | {"differ": len(each)} for test, each in zip(tests, pairs, strict=True)],
            "pairs": tables.pair_count(tests),
            "channels_by_pair": Counter(pair for each in pairs for pair in each),
        }


def _entropies(found: Scoring, subject: Subject, results: Results) -> Iterator[tuple[str, Picture]]:
    """One channel against another, as in Chen and others (2007), or a lone one against time."""
    if not (trials := measured_trials(found, subject)):
        return
    sds = np.concatenate([found.measured[trial].windows.std(axis=2) for trial in trials]).T
    log_amplitude_sd = {c: np.log(each[each > 0]).std() for c, each in enumerate(sds) if each.any()}
    # The channels whose amplitude varies most, because the largest amplitude may be only mains hum.
    chosen = sorted(sorted(log_amplitude_sd, key=lambda c: -log_amplitude_sd[c])[:2])
    titles = ["Time in the trial (s)", *(canvas.label(results["channels"][c], 30) for c in chosen)]
    starts = [found.measured[trial].start_s for trial in trials]
    codes = _codes(results, [trial.label for trial in trials])
    for name in (name for name in _ENTROPIES if name in found.features and chosen):
        values = np.concatenate([window_values(found, trial, name) for trial in trials])
        points = np.c_[np.concatenate(starts), values[:, chosen]][:, -2:]
        means = (trial_means(found, trials, name)[:, chosen], codes) if len(chosen) == 2 else None
        owners = np.repeat(codes, [len(each) for each in starts])
        yield FEATURES[name].title, figures.scatter(points, owners, (titles[-2], titles[-1]), means)


def _projections(subject: Subject, results: Results) -> Iterator[tuple[str, Picture]]:
    for name, (points, labels) in subject.projections.items():
        titles = "First discriminant (SD)", "Second discriminant (SD)"
        if points.shape[1] < 2:
            points, titles = np.c_[np.arange(len(points)), points], ("Test window", "Discriminant (SD)")
        yield results["sets"][name]["title"], figures.scatter(points, _codes(results, labels), titles)
