"""A measurement with its limits, and a set of them as a table and as JUnit XML."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from myochaos.io.atomic import atomic_path


@dataclass(frozen=True)
class Measurement:
    """One figure that was measured on a board, and the limits that it must keep.

    Attributes:
        name: What was measured.
        channel: The name of the channel, or None for a figure of all channels.
        value: The figure, in `unit`. It is NaN if it could not be measured, which fails.
        unit: The unit of the value and of its limits. It is empty for a count or a ratio.
        low, high: The lowest and the highest value that pass, or None where there is no limit.
        passed: Whether it keeps its limits, or None if it is not judged.
        signal: What the board was given or was sampling.
        note: Anything more that was found, in words.

    Examples:
        >>> myochaos.Measurement("Load", None, 41.0, "%", None, 97, True).passed
        True
    """

    name: str
    channel: str | None
    value: float
    unit: str
    low: float | None
    high: float | None
    passed: bool | None
    signal: str = ""
    note: str = ""


def measured(name: str, value: float, unit: str = "", *, signal: str, **more: Any) -> Measurement:
    """A measurement that is judged by the `low` and `high` among `more`, unless that has `passed` too."""
    low, high = more.get("low", -math.inf), more.get("high", math.inf)
    passed = bool(low <= value <= high) if more.keys() & {"low", "high"} else None
    fields = {"channel": None, "low": None, "high": None, "passed": passed} | more
    return Measurement(name, value=float(value), unit=unit, signal=signal, **fields)


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` has measured. It prints as the command's table.

    Attributes:
        device: The DEVICE that was checked.
        identity: What the board reports of itself, as in `Board.identity`.
        measurements: One `Measurement` for each row. `pandas.DataFrame` takes them as they are.

    Examples:
        >>> load = myochaos.Measurement("Load", None, 99.0, "%", None, 97, False, "live")
        >>> myochaos.CheckResult("COM3", {}, (load,))
        Signal  Check  Measured  Limit
        live    Load   99 %      at most 97 %  FAILED
    """

    device: str
    identity: dict[str, Any]
    measurements: tuple[Measurement, ...]

    @property
    def passed(self) -> bool:
        """Whether no measurement has failed."""
        return all(each.passed is not False for each in self.measurements)

    def __repr__(self) -> str:
        verdicts = {True: "ok", False: "FAILED", None: ""}
        rows = [("Signal", "Check", "Measured", "Limit", "")]
        rows += [(m.signal, m.name, _value(m), _limit(m), verdicts[m.passed]) for m in self.measurements]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def write_junit(result: CheckResult, path: Path) -> None:
    failures = sum(each.passed is False for each in result.measurements)
    counts = {"tests": str(len(result.measurements)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=f"myochaos check {result.device}")
    for each in result.measurements:
        case = ElementTree.SubElement(suite, "testcase", classname=each.signal, name=each.name)
        if each.passed is False:
            ElementTree.SubElement(case, "failure", message=f"{_value(each)}; the limit is {_limit(each)}")
        ElementTree.SubElement(case, "system-out").text = _value(each)
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, "utf-8", xml_declaration=True)


def _figure(value: float, unit: str = "") -> str:
    return f"{round(value, 1) if value >= 1 else float(f'{value:.2g}'):.10g} {unit}".rstrip()


def _value(each: Measurement) -> str:
    value = "none" if math.isnan(each.value) else _figure(each.value, each.unit)
    return " ".join(filter(None, [value, each.channel and f"on {each.channel}", each.note]))


def _limit(each: Measurement) -> str:
    low, high = each.low, each.high
    if high is None:
        return "" if low is None else f"at least {_figure(low, each.unit)}"
    if high in (low, 0):
        return _figure(high, each.unit)
    return f"{'at most' if low is None else _figure(low) + ' to'} {_figure(high, each.unit)}"
