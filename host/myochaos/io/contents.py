"""What a reader hands back: every signal of a file, before the EMG is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos.errors import InputError
from myochaos.io.channels.naming import Role
from myochaos.io.recording import DecisionRow
from myochaos.io.timing.timebase import Clock

Marker = tuple[float, str]


@dataclass(frozen=True)
class FormatOptions:
    """The options of `read` that a format's reader needs."""

    variable: str | None = None
    decimal: str | None = None

    def refuse_variable(self) -> None:
        """For a file that holds only one table or set of channels."""
        if self.variable is not None:
            raise InputError(
                f"this format has no variables for {argument('variable')} to pick; "
                f"{argument('channels')} picks channels"
            )


@dataclass(eq=False)
class Signal:
    """One column or channel. `values` may be a function, so that only what is chosen gets loaded.

    A signal that the format always has is `always_present`, and leaving it out needs no warning.
    """

    name: str
    values: NDArray[Any] | Callable[[], NDArray[Any]]
    clock: Clock
    unit: str = ""
    role: Role = Role.UNKNOWN
    rails: tuple[float, float] | None = None
    always_present: bool = False


@dataclass(eq=False)
class Contents:
    """All that a reader found in a file.

    `markers` are in seconds on the signals' clock, and `row_markers` are at rows of the signals.
    `start_time` is that of the first sample, unless the clock of the selected signals has its own.
    With `keeps_unmarked`, signals that are marked as EMG do not push out those that are marked as nothing.
    With `is_picked`, the user named these signals, so all are read.
    """

    format: str
    signals: list[Signal]
    markers: list[Marker] = field(default_factory=list)
    row_markers: list[tuple[int, str]] = field(default_factory=list)
    simulated: bool = False
    device: str = ""
    notch: float | None = None
    decisions: list[DecisionRow] = field(default_factory=list)
    start_time: datetime | None = None
    keeps_unmarked: bool = False
    is_picked: bool = False
    axes: tuple[str, ...] = ()
    axis_values: list[list[float]] = field(default_factory=list)
