"""An evaluation as text for a terminal, and its features as CSV."""

import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.wording import counted
from myochaos.features.catalog import FEATURES, columns_of
from myochaos.io.atomic import atomic_path
from myochaos.io.text.cells import spreadsheet_cell
from myochaos.learn.evaluation import Evaluation
from myochaos.learn.results import Results

ALPHA = 0.05
METHODS = {
    "split": "the given split",
    "held-out trials": "whole trials held out in turn",
    "other subjects": "a model of the other subjects",
    "not tested": "not tested",
}
_SAFETY = {
    "right_and_accepted": ("Right and accepted, % of windows", 100, 1),
    "moves_at_rest": ("Moves at rest, % of windows", 100, 1),
    "unknown_moves": ("Moves on an unknown gesture, % of windows", 100, 1),
    "wrong_movements_per_minute": ("Wrong movements per minute", 1, 1),
    "delay_s": ("Added delay, median in ms", 1000, 0),
}
TESTED_TITLES = {name: feature.title for name, feature in FEATURES.items()} | {"dq": "D2"}


def by_feature(results: Results, subject: Results) -> dict[str, list[Results]]:
    """A subject's tests, one for each channel."""
    count = len(results["channels"])
    return {name: subject["tests"][count * at :][:count] for at, name in enumerate(results["features"])}


def differing(test: Results) -> list[tuple[str, str]]:
    """The pairs of labels that Scheffe's test tells apart."""
    pairs = ((first, second, p) for first, row in test["scheffe"].items() for second, p in row.items())
    return [(first, second) for first, second, p in pairs if p is not None and p < ALPHA]


def pair_count(tests: Sequence[Results]) -> int:
    return max((sum(map(len, test["scheffe"].values())) for test in tests), default=0)


def percent(share: float | None) -> str:
    """A share in percent with one decimal, or a dash if there is none."""
    return "-" if share is None else f"{100 * share:.1f}"


def safety_rows(results: Results) -> list[list[str]]:
    """For each figure its title, each subject's value and the mean."""
    parts = [*(subject["safety"] for subject in results["subjects"]), results["safety"]]
    return [
        [title, *("-" if part[name] is None else f"{factor * part[name]:.{digits}f}" for part in parts)]
        for name, (title, factor, digits) in _SAFETY.items()
    ]


def summary(results: Results) -> str:
    subjects, settings = results["subjects"], results["settings"]
    tested = [subject for subject in subjects if subject["folds"]]
    methods = "; ".join(dict.fromkeys(METHODS[subject["method"]] for subject in tested))
    mean = f", the mean of {counted(len(tested), 'subject')}" if len(tested) > 1 else ""
    notch = f"notch at {settings['notch']} Hz; " if settings["notch"] else ""
    lines = [
        f"Default model: {percent(results['accuracy'])} % of held-out windows right{mean}.",
        f"Windows of {settings['window_s']:g} s, {settings['hop_s']:g} s apart; {notch}"
        f"{counted(len(results['labels']), 'label')}; {methods}.",
    ]
    names = [f"Subject {each['subject']}" if each["subject"] else "" for each in subjects]
    safety = [["As a board would decide", *names, "Mean"], *safety_rows(results)]
    lines += ["", *_aligned([row[:-1] for row in safety] if len(subjects) == 1 else safety)]
    scores = [["Accuracy in %, windows not overlapping", *names, "Mean"]]
    for name, each in results["sets"].items():
        own = (percent(subject["sets"].get(name, {}).get("accuracy")) for subject in subjects)
        title = each["title"] + (" (k-NN)" if each["classifier"] == "knn" else "")
        scores.append([title, *own, percent(each["accuracy"])])
    lines += ["", *_aligned([row[:-1] for row in scores] if len(subjects) == 1 else scores)]
    pairs = [["Pairs of labels that differ, best channel", *names]]
    for name in results["features"]:
        tests = [by_feature(results, subject)[name] for subject in subjects]
        most = (
            f"{max((len(differing(test)) for test in each), default=0)} of {pair_count(each)}"
            for each in tests
        )
        pairs.append([TESTED_TITLES[name], *most])
    return "\n".join([*lines, "", *_aligned(pairs)] if results["features"] else lines)


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()


def write_features(path: Path, found: Evaluation) -> None:
    with (
        atomic_path(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(_rows(found))


def _rows(found: Evaluation) -> Iterator[list[Any]]:
    """A row for each channel of each window. `trial` counts the trials, as one file may hold several."""
    columns = columns_of(*found.features)
    yield ["trial", "file", "subject", "label", "split", "start_s", "channel", *columns]
    for number, (trial, measured) in enumerate(found.measured.items(), 1):
        leading_cells = [
            number,
            *map(spreadsheet_cell, (trial.name, trial.subject, trial.label, trial.split)),
        ]
        parts = [np.empty((*measured.windows.shape[:2], 0)), *(measured.values[n] for n in found.features)]
        channels = [spreadsheet_cell(name) for name in trial.recording.channels]
        for start, window in zip(measured.start_s, np.concatenate(parts, axis=2).tolist(), strict=True):
            for channel, values in zip(channels, window, strict=True):
                yield [
                    *leading_cells,
                    f"{start:.9g}",
                    channel,
                    *("" if math.isnan(v) else f"{v:.7g}" for v in values),
                ]
