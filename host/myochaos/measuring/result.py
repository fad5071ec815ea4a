"""The result of `check` or `bench`: as a table, as JSON, and against an earlier one."""

import json
import math
import os
from collections import Counter
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from myochaos import __version__
from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.pipes import open_input
from myochaos._core.strict_json import plain
from myochaos.errors import InputError
from myochaos.measuring.measurement import Measurement, figure, limit_in_words, own_channel, value_in_words

FORMAT, VERSION = "myochaos-measurements", 1
VERDICTS = {True: "ok", False: "FAILED", None: ""}

Pair = tuple[Measurement | None, Measurement | None]


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` or `bench` has measured. It prints as the command's table.

    Attributes:
        device: The DEVICE or the file that was measured.
        identity: What the board reports of itself, as in `Board.identity`. It is empty for another
            maker's file.
        measurements: One `Measurement` for each row. `pandas.DataFrame` takes them as they are.
        command: "check" or "bench".
        time: When the run began, in ISO 8601 with the offset from UTC.
        findings: Sentences that say what a failed row means, and how to read the others.
        baseline: The earlier result that this one is compared with, or None.
        error: Why the run did not finish, or "". Only the files of such a run hold it, as the call raises.

    Examples:
        >>> load = myochaos.Measurement("Load", None, 99.0, "%", None, 97, False, "live")
        >>> myochaos.CheckResult("COM3", {}, (load,))
        Signal  Check  Measured  Limit
        live    Load   99 %      at most 97 %  FAILED
    """

    device: str
    identity: dict[str, Any]
    measurements: tuple[Measurement, ...]
    command: str = "check"
    time: str = field(default_factory=lambda: datetime.now().astimezone().isoformat(timespec="seconds"))
    findings: tuple[str, ...] = ()
    baseline: "CheckResult | None" = None
    error: str = ""

    @property
    def passed(self) -> bool:
        """Whether the run finished and no measurement has failed."""
        return not self.error and all(each.passed is not False for each in self.measurements)

    def summary(self) -> dict[str, Any]:
        """The result as the command's JSON, which docs/reference/measurements.md describes.

        Returns:
            Plain values, with None for a figure that could not be measured.
        """
        old = self.baseline
        return plain(
            {"format": FORMAT, "version": VERSION, "myochaos": __version__, "command": self.command}
            | _origin(self)
            | {"passed": self.passed, "error": self.error, "findings": self.findings}
            | {"measurements": self.measurements, "baseline": old and _origin(old)}
            | {"changes": [_change(*pair) for pair in paired(self) if old and _differs(*pair)]}
        )

    def __repr__(self) -> str:
        rows = [("Signal", "Check", "Measured", "Limit", "", "Baseline" if self.baseline else "")]
        for old, new in paired(self):
            before = change_in_words(old, new) if self.baseline else ""
            if new:
                verdict = VERDICTS[new.passed]
                rows.append((new.signal, new.name, value_in_words(new), limit_in_words(new), verdict, before))
            elif old:
                rows.append((old.signal, old.name, "no longer measured", "", "", before))
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        widths = [max(map(len, column)) for column in columns]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
        compared = [f"The baseline is {described(self.baseline)}."] if self.baseline else []
        return "\n".join([*lines, *self.findings, *compared])


def described(result: CheckResult) -> str:
    known = [f"{name} {result.identity[name]}" for name in ("id", "firmware") if name in result.identity]
    return ", ".join([result.device, *known, result.time])


def paired(result: CheckResult) -> list[Pair]:
    """Each row after its like in the baseline, or None, and then the rows that only the baseline has."""
    before = _by_key(result.baseline) if result.baseline else {}
    pairs: list[Pair] = [(before.pop(key, None), new) for key, new in _by_key(result).items()]
    return pairs + [(old, None) for old in before.values()]


def change_in_words(old: Measurement | None, new: Measurement | None) -> str:
    if old is None:
        return "new"
    if new is None:
        return f"was {value_in_words(old)}"
    before, flipped = figure(old.value, old.unit), old.passed != new.passed
    if before == figure(new.value, new.unit) and not flipped:
        return "same"
    step = new.value - old.value if old.unit == new.unit else math.nan
    by = "" if math.isnan(step) else f" ({'+' if step > 0 else ''}{figure(step)})"
    return f"was {before}{by}" + (f", {VERDICTS[old.passed] or 'not judged'}" if flipped else "")


def _by_key(result: CheckResult) -> dict[tuple[Any, ...], Measurement]:
    rows, seen = {}, Counter()
    for each in result.measurements:
        key = each.signal, each.name, own_channel(each)
        seen[key] += 1
        rows[*key, seen[key]] = each
    return rows


def _origin(result: CheckResult) -> dict[str, Any]:
    return {"device": result.device, "identity": result.identity, "time": result.time}


def _differs(old: Measurement | None, new: Measurement | None) -> bool:
    return change_in_words(old, new) != "same"


def _change(old: Measurement | None, new: Measurement | None) -> dict[str, Any]:
    row = new or old
    assert row
    names = {"signal": row.signal, "name": row.name, "channel": row.channel, "unit": row.unit}
    values = {"before": old and old.value, "after": new and new.value}
    return names | values | {"passed_before": old and old.passed, "passed": new and new.passed}


Baseline = CheckResult | str | os.PathLike[str]


def as_baseline(given: Baseline, command: str) -> CheckResult:
    result = given if isinstance(given, CheckResult) else _load(as_path(given, "baseline"))
    if result.command != command:
        raise InputError(f"{argument('baseline')} is a result of `{result.command}`, not of `{command}`")
    if result.error:
        raise InputError(f"{argument('baseline')} is of a run that ended in an error: {result.error}")
    return result


def _load(path: Path) -> CheckResult:
    try:
        with open_input(path) as file:
            stored = json.load(file)
        if stored["format"] != FORMAT:
            raise ValueError("another format")
        if stored["version"] <= VERSION:
            rows = tuple(map(_loaded_row, stored["measurements"]))
            texts: dict[str, Any] = {name: str(stored[name]) for name in ("command", "time", "error")}
            return CheckResult(str(stored["device"]), dict(stored["identity"]), rows, **texts)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{argument('baseline')}: {path} is not the JSON that `check` or `bench` writes"
        ) from None
    raise InputError(f"{argument('baseline')}: {path} is from a newer myochaos; upgrade this one")


def _loaded_row(row: dict[str, Any]) -> Measurement:
    value = math.nan if row["value"] is None else float(row["value"])
    return replace(Measurement(*(row[each.name] for each in fields(Measurement))), value=value)
