"""The rows that are compared: from a study, from a file, or from a table in memory."""

import json
import math
import os
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import counted, joined, listed, quoted
from myochaos.analysis.summary import PROBLEMS
from myochaos.errors import InputError
from myochaos.features.catalog import FEATURES, columns_of
from myochaos.features.windows import NAMES
from myochaos.io.text import cells
from myochaos.io.text.named_columns import read_columns
from myochaos.study.run import CSV_NAMES, MANIFEST, Study

SLOPE = "_slope"  # ends the name of a feature's trend, such as mf_slope

# Columns that say what a row is, and so are compared only on request.
_NO_FEATURES = {
    *("subject", "channel", "unit", "file", "label", "trial", "repetition", "rep", "session", "index", "id"),
    *("rate", "channels", "variable", "start", "end", "start_s", "duration_s", "active", "note"),
}
_NO_LABELS = {"", "NA", "<NA>", "nan", "NaN", "#N/A"}


@dataclass(frozen=True)
class Rows:
    """A table's cells, as they were given. `kind` names what a row is, and `decimal` is for cells of text."""

    columns: dict[str, list[Any]]
    kind: str = "row"
    decimal: str = "."

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def find(self, name: str) -> str | None:
        """The column's name as the table spells it."""
        alike = [own for own in self.columns if own.casefold() == name.casefold()]
        return name if name in self.columns else alike[0] if alike else None

    def labels(self, name: str) -> list[str]:
        """The cells as text, which is empty where one is missing, or if there is no such column."""
        own = self.find(name)
        return [_label(cell) for cell in self.columns[own]] if own else [""] * len(self)

    def numbers(self, name: str) -> list[float]:
        """The cells as numbers, with NaN where one is missing."""
        values = [self._number(cell) for cell in self.columns[name]]
        if None in values:
            row = values.index(None)
            raise InputError(
                f"the column {name} holds {quoted(str(self.columns[name][row]))} for subject "
                f"{self.labels('subject')[row]}, which is not a number; a missing value is an empty cell"
            )
        return [value for value in values if value is not None]

    def is_numeric(self, name: str) -> bool:
        """Whether most of the cells that are not missing are numbers."""
        values = [self._number(cell) for cell in self.columns[name]]
        return sum(value is not None and not math.isnan(value) for value in values) > values.count(None)

    def label_columns(self) -> list[str]:
        """The columns of text that could be factors."""
        known = _NO_FEATURES | {"verdict", "chaos"}
        return [name for name in self.columns if name.casefold() not in known and not self.is_numeric(name)]

    def where(self, kept: Sequence[bool]) -> "Rows":
        columns = {name: list(compress(column, kept)) for name, column in self.columns.items()}
        return Rows(columns, self.kind, self.decimal)

    def _number(self, cell: object) -> float | None:
        if isinstance(cell, Real):
            return float(cell) if math.isfinite(cell) else math.nan
        text = str(cell).strip()
        return math.nan if cells.is_missing(text) else cells.number(text, self.decimal)


def _label(cell: object) -> str:
    text = " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())
    return "" if cell is None or text in _NO_LABELS else unicodedata.normalize("NFC", text)


def load(table: Any, per: str | None) -> list[Rows]:
    """One table or, for a study, that of its contractions or windows and that of its trends."""
    if per not in (None, "contraction", "window"):
        raise InputError(f"{argument('per')} must be contraction or window; got {per!r}")
    names = f"{per or 'contraction'}s", "trends"
    path = Path(table) if isinstance(table, str | os.PathLike) else None
    if isinstance(table, Study):
        _warn_of_trials(table.failed, {"warnings": len(dict(table.warnings))}, len(table.files))
        found = [_from_memory(getattr(table, name)) for name in names]
    elif path and path.is_dir():
        _check_study(path)
        found = [_from_file(path / CSV_NAMES[name]) for name in names]
    elif per:
        raise InputError(f"{argument('per')} is for a study; the rows of a table are taken as they are")
    else:
        found = [_from_file(path) if path else _from_memory(table)]
    return [_tidied(rows) for rows in found]


def _check_study(folder: Path) -> None:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} holds no {MANIFEST}; give the folder that `analyze` wrote, or a table")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        complete, trials = manifest["complete"], manifest["trials"]
        failed = [(trial["file"], trial["error"]) for trial in trials if trial["error"]]
        flawed = Counter(kind for trial in trials for kind in trial.get("problems", ()) if kind != "gaps")
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{folder / MANIFEST} is damaged; run `analyze` again") from None
    if not complete:
        raise InputError(f"the study in {folder} was stopped before its end; run `analyze` again")
    _warn_of_trials(failed, flawed, len(trials))


def _warn_of_trials(failed: list[tuple[str, str]], flawed: Mapping[str, int], total: int) -> None:
    if failed:
        warn(f"{counted(len(failed), 'trial')} failed in the study: {listed([file for file, _ in failed])}")
    if found := [f"{PROBLEMS.get(kind, kind)} in {count}" for kind, count in flawed.items() if count]:
        warn(
            f"the study reports {joined(found)} of its {counted(total, 'trial')}; contamination that "
            "differs between groups or conditions can pass for an effect"
        )


def _from_file(path: Path) -> Rows:
    columns, decimal = read_columns(path, "subject")
    return Rows(columns, decimal=decimal)


def _from_memory(table: Any) -> Rows:
    try:
        if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
            names = dict.fromkeys(name for row in table for name in row)
            table = {name: [row.get(name) for row in table] for name in names}
        by_name: Any = table
        if hasattr(by_name, "reset_index"):  # After a groupby, a DataFrame has its labels in the index.
            by_name = by_name.reset_index(
                [name for name in by_name.index.names if name and name not in by_name]
            )
        # "Unnamed: 0" is what pandas calls the row numbers that it has saved.
        columns = {str(name): list(column) for name, column in by_name.items() if name != "Unnamed: 0"}
    except (AttributeError, TypeError):
        raise InputError(
            "`table` must be a study, a path, a DataFrame, a dict of columns or a list of rows as dicts; "
            f"got {type(table).__name__}"
        ) from None
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"the columns differ in length, from {min(lengths)} to {max(lengths)}")
    if not Rows(columns).find("subject"):
        raise InputError(
            f"the table has no column called subject; it has {listed(list(columns), 20) or 'none'}"
        )
    return Rows(columns)


def _tidied(rows: Rows) -> Rows:
    """A study's trends get a column for each feature, and its windows at rest are left out."""
    columns = rows.columns
    if {"feature", "over", "per_minute"} <= columns.keys():
        labels = {name: columns[name] for name in list(columns)[: list(columns).index("feature")]}
        pairs = list(zip(columns["feature"], columns["per_minute"], strict=True))
        slopes = {
            f"{feature}{SLOPE}": [slope if own == feature else None for own, slope in pairs]
            for feature in dict.fromkeys(columns["feature"])
        }
        return Rows(labels | slopes, "trial", rows.decimal)
    if {"active", "note", "deep_start_s"} <= columns.keys():  # What follows `note` is the deep analysis.
        kept = {name: columns[name] for name in list(columns)[: list(columns).index("note")]}
        return Rows(kept, "active window", rows.decimal).where([flag == 1 for flag in rows.numbers("active")])
    is_of_study = {"file", "duration_s", "verdict", "chaos"} <= columns.keys()
    return Rows(columns, "contraction", rows.decimal) if is_of_study else rows


def choose_features(tables: list[Rows], asked: Sequence[str], factors: Sequence[str]) -> dict[str, Rows]:
    """Each feature's column, with the table that has it."""
    first, taken = tables[0], _NO_FEATURES | {factor.casefold() for factor in factors}
    offered = {
        name: rows
        for rows in tables
        for name in rows.columns
        if name.casefold() not in taken and rows.is_numeric(name)
    }
    if first.kind != "row":  # What a trial list brought, such as an age, stands before the channel.
        brought = list(first.columns)[: list(first.columns).index("channel")]
        offered = {name: rows for name, rows in offered.items() if name not in brought}
    if not asked or list(asked) == ["all"]:
        usual = (*NAMES, "rms_mvc")
        chosen = {
            name: rows
            for name, rows in offered.items()
            if rows is first and (asked or first.kind == "row" or name.removesuffix(SLOPE) in usual)
        }
        if not chosen:
            raise InputError(_why_no_features(first))
        return chosen
    chosen = {}
    for name in asked:
        for column in columns_of(name.lower()) if name.lower() == "dq" and not first.find(name) else [name]:
            holders = [(own, rows) for rows in tables if (own := rows.find(column))]
            if not holders and first.kind == "trial" and (own := first.find(column + SLOPE)):
                holders = [(own, first)]
            if not holders:
                raise InputError(_why_absent(name, list(offered), first))
            own, rows = holders[0]
            if len(rows) and all(math.isnan(value) for value in rows.numbers(own)):
                raise InputError(f"the column {own} holds no value")
            chosen[own] = rows
    return chosen


def _why_no_features(rows: Rows) -> str:
    if rows.kind == "contraction":
        return f"the study has no contractions; compare its windows with {argument('per', 'window')}"
    if not len(rows):
        return f"the table has no {rows.kind}s"
    if rows.find("file"):
        return "this is a trial list, with no features; run `analyze` on it, and compare that study"
    return f"no column holds a feature's numbers; the table has {listed(list(rows.columns), 20)}"


def _why_absent(name: str, offered: list[str], rows: Rows) -> str:
    slopes = Counter(each.endswith(SLOPE) for each in offered)
    names = [each for each in offered if not (slopes[False] and each.endswith(SLOPE))]
    have = joined([listed(names, 40) or "none", *[f"their trends, such as mf{SLOPE}"] * (len(slopes) > 1)])
    text = f"there is no feature {quoted(name)}; the table has {have}"
    feature = name.lower().removesuffix(SLOPE)
    feature = "dq" if feature in FEATURES["dq"].parts else feature
    if rows.kind != "row" and feature in FEATURES:
        if name.lower().endswith(SLOPE) and feature in offered:
            return f"no trial has a trend of {feature}, which needs 5 contractions or 8 active windows"
        text += f". To add it, run `analyze` again with {argument('features', feature)}"
    return text
