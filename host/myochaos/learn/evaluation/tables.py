"""An evaluation as text for a terminal, and its features as CSV."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from myochaos._core.wording import counted
from myochaos.features.catalog import FEATURES
from myochaos.io.text.cells import spreadsheet_cell

Results = dict[str, Any]  # the contents of evaluation.json, or a part of them

ALPHA = 0.05
METHODS = {
    "split": "the given split",
    "held-out trials": "whole trials held out in turn",
    "held-out sessions": "whole sessions held out in turn",
    "other subjects": "a model of the other subjects",
    "given model": "a model that was trained before",
    "not tested": "not tested",
}
_SAFETY = {
    "right_and_accepted": ("Right and accepted, % of windows", 100, 1),
    "moves_at_rest": ("Moves at rest, % of windows", 100, 1),
    "unknown_moves": ("Moves on an unknown gesture, % of windows", 100, 1),
    "wrong_movements_per_minute": ("Wrong movements per minute", 1, 1),
    "delay_s": ("Added delay, median in ms", 1000, 0),
    "never_accepted": ("Gestures never accepted, % of trials", 100, 1),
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


def axis_rows(results: Results) -> list[list[str]]:
    """For each figure of the axes its title, each subject's value and the mean."""
    parts = [*results["subjects"], results]
    scores = [
        (f"R² of {axis['name']}", [part["axes"][number] for part in parts])
        for number, axis in enumerate(results["axes"])
    ]
    return [
        *(
            [title, *("-" if each["r2"] is None else f"{each['r2']:.2f}" for each in cells)]
            for title, cells in [*scores, ("R², mean of the axes", parts)]
        ),
        ["An axis moves at rest, % of windows", *(percent(part["axes_move_at_rest"]) for part in parts)],
    ]


def as_text(results: Results) -> str:
    subjects, settings = results["subjects"], results["settings"]
    tested = [subject for subject in subjects if subject["folds"]]
    methods = "; ".join(dict.fromkeys(METHODS[subject["method"]] for subject in tested))
    mean = f", the mean of {counted(len(tested), 'subject')}" if len(tested) > 1 else ""
    notch = f"notch at {settings['notch']} Hz; " if settings["notch"] else ""
    model = results["sets"]["default"]["title"]
    which = "the" if tested[0]["method"] == "given model" else "held-out"  # It may have learnt from them.
    lines = [
        f"{model}: {percent(results['accuracy'])} % of {which} windows right{mean}.",
        f"Windows of {settings['window_s']:g} s, {settings['hop_s']:g} s apart; {notch}"
        f"{counted(len(results['labels']), 'label')}; {methods}.",
    ]
    if results["fits"] is not None:
        lines.append("The model fits." if results["fits"] else "The model no longer fits: recalibrate it.")
    names = [f"Subject {each['subject']}" if each["subject"] else "" for each in subjects]
    safety = [["As a board would decide", *names, "Mean"], *safety_rows(results)]
    lines += ["", *_aligned([row[:-1] for row in safety] if len(subjects) == 1 else safety)]
    if results["axes"]:
        axes = [["Axes against the prompts, not measured angles", *names, "Mean"], *axis_rows(results)]
        lines += ["", *_aligned([row[:-1] for row in axes] if len(subjects) == 1 else axes)]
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


def features_csv(columns: dict[str, NDArray[Any]]) -> str:
    def cells(name: str, column: NDArray[Any]) -> Iterator[str]:
        if column.dtype.kind != "f":
            return map(spreadsheet_cell, map(str, column))
        return ("" if math.isnan(x) else f"{x:.{9 if name == 'start_s' else 7}g}" for x in column)

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(cells(*each) for each in columns.items()), strict=True))
    return text.getvalue()
