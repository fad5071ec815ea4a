"""A measurement with its limits, and how it reads in a table."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Measurement:
    """One figure that `check` or `bench` measured, and the limits that it must keep.

    Attributes:
        name: What was measured.
        channel: The name of the channel, or None for a figure of all channels.
        value: The figure, in `unit`. It is NaN if it could not be measured, which fails any limit.
        unit: The unit of the value and of its limits. It is empty for a count or a ratio.
        low, high: The lowest and the highest value that pass, or None where there is no limit.
        passed: Whether it keeps its limits, or None if it is not judged.
        signal: What the board was given or was sampling, where a run has several signals.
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


def measured(
    name: str,
    value: float,
    unit: str = "",
    *,
    low: float | None = None,
    high: float | None = None,
    **more: Any,
) -> Measurement:
    """A measurement that is judged by `low` and `high`, unless `more` has `passed`."""
    within = (low is None or value >= low) and (high is None or value <= high)
    fields = {"channel": None, "passed": None if low is high is None else bool(within)} | more
    return Measurement(name, value=float(value), unit=unit, low=low, high=high, **fields)


def own_channel(each: Measurement) -> str | None:
    """The channel that tells a row from its like. That of a worst error varies from run to run."""
    return None if each.name.endswith("worst error") else each.channel


def figure(value: float, unit: str = "") -> str:
    if math.isnan(value):
        return "none"
    rounded = round(value, 1) if abs(value) >= 10 else float(f"{value:.{3 if abs(value) >= 1 else 2}g}")
    return f"{rounded + 0.0:.10g} {unit}".rstrip()


def value_in_words(each: Measurement) -> str:
    parts = figure(each.value, each.unit), each.channel and f"on {each.channel}", each.note
    return " ".join(filter(None, parts))


def limit_in_words(each: Measurement) -> str:
    low, high = each.low, each.high
    if high is None:
        return "" if low is None else f"at least {figure(low, each.unit)}"
    if high == low or (high == 0 and low is None):
        return figure(high, each.unit)
    return f"{'at most' if low is None else figure(low) + ' to'} {figure(high, each.unit)}"
