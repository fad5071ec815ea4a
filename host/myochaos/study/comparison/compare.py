"""`compare`: do groups or conditions differ, with the subject as the unit?"""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

from myochaos import __version__
from myochaos._core import strict_json
from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.table import Table, from_rows, rows_of
from myochaos._core.warn import on_warning, warn
from myochaos.analysis.output import check_folder, write_texts
from myochaos.errors import InputError
from myochaos.io.text.cells import spreadsheet_cell
from myochaos.study.comparison import design, effects, rows, sentences

FORMAT_VERSION = 1
_PAGE, _FIGURE, _RESULTS, _MEANS = (f"comparison.{suffix}" for suffix in ("html", "svg", "json", "csv"))
_TEST_COLUMNS = ("feature", "channel", "effect", "subjects", "f", "p_value", "p_adjusted", "effect_size")

Names = str | Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison:
    """What `compare` found. It prints as the results in sentences.

    Attributes:
        results: All that comparison.json holds.
        tests: A row for each feature, channel and effect, with `p_value`, `p_adjusted`, and partial eta
            squared as `effect_size`, whose 95 % confidence interval runs from `low` to `high`.
        means: A row for each subject, condition and channel, with the means that were tested.
        report: The path of comparison.html, or None if nothing was written.

    Examples:
        >>> table = {"subject": range(6), "group": list("aaabbb"), "mf": [71, 72, 73, 75, 76, 77]}
        >>> print(myochaos.compare(table, between="group"))
        MF showed an effect of group: F(1, 4) = 24.0, p = 0.0080, ... higher in b than in a by 4.00 Hz ...
    """

    results: dict[str, Any]
    tests: Table
    means: Table
    report: Path | None

    def __repr__(self) -> str:
        return "\n".join(self.results["summary"])


def compare(
    table: Any,
    between: Names | None = None,
    within: Names | None = None,
    *,
    features: Names | None = None,
    channels: Names | None = None,
    channel_map: Mapping[str, str] | None = None,
    exclude: Mapping[str, Names] | None = None,
    per: Literal["contraction", "window"] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> GroupComparison:
    """Test whether features differ between groups or conditions, with the subject as the unit.

    The rows of one subject are not independent, so they are averaged in each condition. Each feature of each
    channel then gets an analysis of variance, and Holm's method adjusts the p-values of all tests together.
    A subject who lacks a condition is left out of that feature and channel, with a warning.

    Args:
        table: A `Study` or its folder. Or any table with the columns `subject`, `channel` if there are
            several, the factors and the features: a CSV or xlsx file, a DataFrame, or a dict of columns.
        between: The column or columns that divide the subjects into groups, such as "group".
        within: The column or columns of the conditions that every subject was measured in, such as "task".
        features: The columns to test, or "all". In a study, "mf_slope" is the trend of "mf", and so on. By
            default a study's rms, mf, fuzzyen and det, and every numeric column of another table.
        channels: The channels to test, by their names after `channel_map`. By default, all.
        channel_map: New names for channels, such as {"Recto Femoral": "RF"}.
        exclude: Rows to leave out, by column and value, such as {"subject": ["N2"], "task": "sit"}.
        per: Whether a study's values come from each "contraction", the default, or each active "window".
        out: A folder for comparison.html, .svg, .json and .csv. By default nothing is written.

    Returns:
        The tests, each subject's means, and sentences for a paper.

    References:
        Greenhouse and Geisser, "On methods in the analysis of profile data", Psychometrika, 1959.
        Holm, "A simple sequentially rejective multiple test procedure", Scand. J. Statistics, 1979.

    Examples:
        >>> table = {
        ...     "subject": [1, 1, 2, 2, 3, 3, 4, 4],
        ...     "group": ["healthy"] * 4 + ["injured"] * 4,
        ...     "task": ["sit", "walk"] * 4,
        ...     "mf": [80, 61, 95, 74, 83, 65, 90, 68],
        ... }
        >>> tests = myochaos.compare(table, between="group", within="task").tests
        >>> tests["effect"].tolist(), (tests["p_adjusted"] < 0.05).tolist()
        (['group', 'task', 'group:task'], [False, True, False])
    """
    if not isinstance(exclude or {}, Mapping):
        raise InputError(f"{argument('exclude')} must map columns to values; got {exclude!r}")
    choices = design.Choices(
        between=_names(between),
        within=_names(within),
        channels=_names(channels),
        channel_map=channel_map or {},
        exclude={column: _names(values) for column, values in (exclude or {}).items()},
    )
    if not choices.between and not choices.within:
        raise InputError(
            f"name a factor: {argument('between')} for a column that divides the subjects into groups, or "
            f"{argument('within')} for one whose conditions every subject was measured in"
        )
    path = Path(table) if isinstance(table, str | os.PathLike) else None
    folder = None if out is None else as_path(out, "out")
    if folder:
        check_folder(folder)
        if path and path.resolve() == (folder / _MEANS).resolve():
            raise InputError(f"{path} would be overwritten; choose another {argument('out')}")
    noted: list[str] = []
    try:
        with on_warning(noted.append):
            results = _results(rows.load(table, per), _names(features), choices)
    finally:
        for text in dict.fromkeys(noted):
            warn(text)
    results |= {"source": path and path.resolve().name, "warnings": list(dict.fromkeys(noted))}
    tests = [[*map(test.get, _TEST_COLUMNS), *test["effect_size_interval"]] for test in results["tests"]]
    found = GroupComparison(
        results, from_rows([*_TEST_COLUMNS, "low", "high"], tests), _means(results), folder and folder / _PAGE
    )
    if folder:
        _write(found, folder)
    return found


def _names(given: object) -> list[str]:
    """A list, or a text with commas, as distinct names."""
    items = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    return list(dict.fromkeys(name for item in items if item is not None and (name := str(item).strip())))


def _results(tables: list[rows.Rows], asked: list[str], choices: design.Choices) -> dict[str, Any]:
    features = rows.choose_features(tables, asked, [*choices.between, *choices.within])
    plan, kinds = (
        design.build(features, choices),
        list(dict.fromkeys(each.kind for each in features.values())),
    )
    hint = f"{argument('per', 'window')} needs no contractions" if "contraction" in kinds else ""
    results = strict_json.plain(
        {
            "format": "myochaos comparison",
            "format_version": FORMAT_VERSION,
            "myochaos_version": __version__,
            "source": None,
            "summary": [],
            "methods": [],
            "warnings": [],
            "between": plan.between,
            "within": plan.within,
            "channel_map": dict(choices.channel_map),
            "excluded": choices.exclude,
            "subjects": [
                {"name": name, "group": plan.groups[place]}
                for name, place in zip(plan.subjects, plan.membership, strict=True)
            ],
            **effects.run_tests(plan, hint),
        }
    )
    return results | {"summary": sentences.findings(results), "methods": sentences.methods(results, kinds)}


def _means(results: dict[str, Any]) -> Table:
    features = list(dict.fromkeys(outcome["feature"] for outcome in results["outcomes"]))
    conditions = list(product(*results["within"].values()))
    factors = [*results["between"], *results["within"]]
    named = ["channel"] if any(outcome["channel"] for outcome in results["outcomes"]) else []
    cells: dict[tuple[str, ...], dict[str, float]] = {}
    for outcome in results["outcomes"]:
        channel = [outcome["channel"]] if named else []
        for subject, values in zip(results["subjects"], outcome["values"], strict=True):
            for condition, value in zip(conditions, values, strict=True):
                if value is not None:
                    key = subject["name"], *subject["group"], *condition, *channel
                    cells.setdefault(key, {})[outcome["feature"]] = value
    body = [[*key, *map(values.get, features)] for key, values in cells.items()]
    return from_rows(["subject", *factors, *named, *features], body)


def _write(found: GroupComparison, folder: Path) -> None:
    from myochaos.report import comparison  # It loads Matplotlib.

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [spreadsheet_cell(cell) if isinstance(cell, str) else cell if cell == cell else "" for cell in row]
        for row in (list(found.means), *rows_of(found.means))
    )
    files = {
        _PAGE: comparison.page(found.results),
        _FIGURE: comparison.figure(found.results),
        _MEANS: text.getvalue(),
        _RESULTS: strict_json.dumps(found.results) + "\n",
    }
    write_texts(folder, files)
