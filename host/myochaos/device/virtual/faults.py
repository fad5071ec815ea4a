"""Faults that the virtual board suffers at a chosen time in the signal. `harness.py` carries them out."""

from dataclasses import dataclass
from typing import Literal, get_args

from myochaos._core.checks import as_count, as_positive
from myochaos.errors import InputError
from myowire.settings import MAX_CHANNELS

Kind = Literal["lead off", "lost samples", "lost link", "reset"]


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong on the virtual board, in each run.

    Attributes:
        kind: `lead off`: the converter flags an electrode, as an ADS129x does. `lost samples`: the converter
            overruns. `lost link`: nothing reaches the host, while the board samples and decides; afterwards
            it sends what its buffer has kept. `reset`: the firmware and the hook start afresh.
        at: When it begins, in s of signal, rounded to a millisecond.
        seconds: How long it lasts. After a reset, it is the time until the board samples again.
        channel: The channel whose lead is off, from 0.

    Examples:
        >>> faults = [myochaos.testing.Fault("lost samples", at=1, seconds=0.25)]
        >>> with myochaos.testing.VirtualBoard(faults=faults) as virtual:
        ...     with myochaos.open_board(virtual, fast=True) as board:
        ...         [event for event in board.stream(2) if isinstance(event, myochaos.Gap)]
        [Gap(index=1000, count=250)]
    """

    kind: Kind
    at: float
    seconds: float = 1.0
    channel: int = 0

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise InputError(f"`kind` must be one of {', '.join(get_args(Kind))}; got {self.kind!r}")
        for name in ("at", "seconds"):
            if not 0.001 <= as_positive(getattr(self, name), f"`{name}`") <= 1e6:
                raise InputError(f"`{name}` must be from 0.001 to 1e6 s; got {getattr(self, name)!r}")
        if as_count(self.channel, "`channel`", 0) >= MAX_CHANNELS:
            raise InputError(f"`channel` must be below {MAX_CHANNELS}; got {self.channel!r}")


def checked_faults(faults: object) -> tuple[Fault, ...]:
    if not isinstance(faults, list | tuple) or not all(isinstance(each, Fault) for each in faults):
        raise InputError(f"`faults` must be a list of `Fault`; got {faults!r}")
    return tuple(faults)


def check_within(faults: object, seconds: float, channels: int) -> None:
    """A fault that never happens would let a test pass."""
    for fault in checked_faults(faults):
        if fault.at >= seconds or fault.channel >= channels:
            raise InputError(f"{fault} lies outside the {seconds:g} s or the channels played")
