"""The tables of an analysis: one row for each window, each contraction and each trend."""

from collections.abc import Iterator, Sequence
from typing import Any

from myochaos._core.table import Table, from_rows
from myochaos.analysis.request import AnalysisRequest
from myochaos.features.catalog import USUAL
from myochaos.features.windows import columns
from myochaos.io.trial_lists import ListedTrial

_DEEP = ("deep_start_s", "verdict", "sampen", "d2", "lyapunov")
_TREND = ("over", "count", "per_minute", "low", "high", "p_value", "direction", "p_adjusted", "finding")

Results = dict[str, Any]


def label_columns(trials: Sequence[ListedTrial[AnalysisRequest]]) -> list[str]:
    """The columns that the trial lists bring."""
    return list(dict.fromkeys(name for trial in trials for name in trial.columns))


def header(labels: Sequence[str], own: Sequence[str]) -> list[str]:
    """A label that has the name of one of the table's `own` columns gets a prefix."""
    return ["file", *(f"trial_{name}" if name in {"file", *own} else name for name in labels), *own]


def tables_of(results: Results) -> dict[str, Table]:
    """One recording's tables, by name."""
    own = own_columns(results["settings"]["features"])
    return {name: from_rows(own[name], rows(results)) for name, rows in ROWS.items()}


def own_columns(features: Sequence[str]) -> dict[str, list[str]]:
    """Each table's columns, given the further `features`. Those take their names from the deep analysis."""
    of_window = columns(features)
    deep = [f"deep_{name}" if name in of_window else name for name in _DEEP]
    return {
        "windows": ["channel", "unit", "start_s", *of_window, "active", "note", *deep],
        "contractions": ["channel", "unit", *_contraction_columns(features), "verdict", "chaos"],
        "trends": ["channel", "unit", "feature", *_TREND],
    }


def _contraction_columns(features: Sequence[str]) -> list[str]:
    return ["start_s", "duration_s", *columns([*USUAL, *features]), "rms_mvc"]


def _window_rows(results: Results) -> Iterator[list[Any]]:
    """A file too short for a window still has a row for each channel, so that no trial vanishes."""
    starts, names = results["features"]["start_s"], columns(results["settings"]["features"])
    for index, channel in enumerate(results["features"]["channels"]):
        deep = _deep_cells(results, index)
        series = starts, *(channel[name] for name in names), map(int, channel["active"]), channel["note"]
        measured = zip(*series, strict=True) if starts else [(None,) * (2 + len(names)) + ("short",)]
        for number, cells in enumerate(measured):
            yield [channel["name"], channel["unit"], *cells, *deep.get(number, [None] * len(_DEEP))]


def _contraction_rows(results: Results) -> Iterator[list[Any]]:
    names = _contraction_columns(results["settings"]["features"])
    for index, channel in enumerate(results["features"]["channels"]):
        table = channel["contractions"]
        assessed = [each for each in results["deep"]["assessed"] if each["channel_index"] == index]
        for row, (start_s, duration_s) in enumerate(zip(table["start_s"], table["duration_s"], strict=True)):
            inside = (each for each in assessed if 0 <= each["end_s"] - start_s <= duration_s + 1e-6)
            answer = next((each["assessment"] for each in inside), {})
            cells = [table[name][row] if name in table else None for name in names]
            yield [channel["name"], channel["unit"], *cells, answer.get("verdict"), answer.get("chaos")]


def _trend_rows(results: Results) -> Iterator[list[Any]]:
    for channel in results["features"]["channels"]:
        for name, line in channel["trends"].items():
            if line:
                fit = line["count"], line["per_minute"], *line["interval"], *map(line.get, _TREND[-4:])
                yield [channel["name"], channel["unit"], name, channel["trends_over"], *fit]


def _deep_cells(results: dict[str, Any], channel: int) -> dict[int, list[Any]]:
    """Each segment goes on the row of the nearest window that has none yet. Unreliable values stay out."""
    middles = [start + results["settings"]["window_s"] / 2 for start in results["features"]["start_s"]] or [0]
    cells: dict[int, list[Any]] = {}
    for window in results["deep"]["windows"]:
        if window["channel_index"] == channel and len(cells) < len(middles):
            middle = (window["start_s"] + window["end_s"]) / 2
            _, row = min((abs(time - middle), row) for row, time in enumerate(middles) if row not in cells)
            estimates = [window["estimates"][name] for name in ("correlation_dimension", "largest_lyapunov")]
            cells[row] = [window["start_s"], window["assessment"]["verdict"], window["entropy"]["sample"][0]]
            cells[row] += [estimate["value"] if estimate["reliable"] else None for estimate in estimates]
    return cells


# What makes each table's rows from one trial's results.
ROWS = {"windows": _window_rows, "contractions": _contraction_rows, "trends": _trend_rows}
