"""From what a file says about time to one sampling rate and the gaps."""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos._core.wording import counted, plural
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import SECONDS
from myochaos.io.timing.dates import unix_start
from myochaos.io.timing.skips import Skips
from myochaos.io.timing.stamps import Grid, UnusableTimes, fit_grid, round_rate

_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

# A gap costs every window that touches it, so a log that skips often would give no features at all.
_SHORT_SAMPLES = 2  # a skip up to this long is always closed
_STALL_S, _STALL_SAMPLES = 0.02, 20  # so is one within both of these, if such skips are frequent
_FREQUENT_COUNT, _FREQUENT_EVERY_S = 10, 2.0
_UNEVEN_STEPS = 0.3  # jitter of more than this share of a step is reported


@dataclass(frozen=True)
class Timebase:
    """How the rows of a file become samples.

    Attributes:
        rate: Sampling rate in Hz.
        gaps: The skips that become runs of NaN.
        first_stamp: The time stamp of the first row, or None if no stamps are used.
        unit_s: The unit of the stamps, in seconds.
    """

    rate: float
    gaps: Skips = field(default_factory=Skips)
    first_stamp: float | None = None
    unit_s: float = 1.0

    @property
    def first_s(self) -> float | None:
        return None if self.first_stamp is None else self.first_stamp * self.unit_s

    def unix_start(self) -> datetime | None:
        """The time of the first row, if the stamps are Unix time."""
        # A unit that was measured against the rate is too rough for a date, so the exact one is looked up.
        unit = next((unit for unit in _UNIT_NAMES if math.isclose(unit, self.unit_s, rel_tol=0.2)), 0)
        return unix_start((self.first_stamp or 0) * unit)


@dataclass(eq=False)
class Clock:
    """What a file says about when its rows were sampled.

    Attributes:
        rate: The sampling rate that it states, in Hz.
        times: A stamp for each row, in units of `unit_s` seconds. `unit_s` is None if the file gives no unit.
        name: The time column's name; empty if it was recognised by its values alone.
        skips: The samples that are missing by the file's own count.
        exact: Whether a device did that counting, so that even a short skip is a gap. In a plain table,
            what looks like a counter may be a clock in milliseconds.
        is_consecutive: Whether a sample counter runs through all the rows without a skip.
        stream: Signals of different streams are never put side by side.
        start_time: The date and time of the first row, where the file gives one for these rows.
        rate_is_hint: Whether `rate` gives way to time stamps that disagree with it.
        clue: A line of the header that may state the rate, for the message that asks for it.
    """

    rate: float | None = None
    times: Floats | None = None
    unit_s: float | None = 1.0
    name: str = "time"
    skips: Skips = field(default_factory=Skips)
    exact: bool = True
    is_consecutive: bool = False
    stream: str = ""
    start_time: datetime | None = None
    rate_is_hint: bool = False
    clue: str = ""

    def timebase(self, given: float | None, rows: int = 0, evenly_spaced: bool = False) -> Timebase:
        """Settle the rate and the gaps. A `given` rate overrides the header's, and that the time stamps."""
        rate = given or self.rate
        if given and self.rate and not math.isclose(given, self.rate, rel_tol=1e-3):
            warn(f"the file says {self.rate:g} Hz; {given:g} Hz is used, as asked")
        timebase = None
        if self.times is not None:
            try:
                timebase = self._from_times(self.times, given, evenly_spaced)
            except UnusableTimes as cause:
                if not rate:
                    raise InputError(f"{self._label} {cause}; {self._ask}") from None
                if not evenly_spaced:
                    warn(f"{self._label} {cause}; it is ignored, and the rows are taken as evenly spaced")
        if timebase is None:
            if not rate:
                raise InputError(f"no sampling rate was recognised in the file; {self._ask}")
            timebase = Timebase(limits.check_rate(rate))
        if self.skips and not timebase.gaps:
            timebase = replace(timebase, gaps=self._counted_gaps(timebase.rate, rows, evenly_spaced))
        if evenly_spaced and timebase.gaps:
            lost_s = timebase.gaps.counts.sum() / timebase.rate
            warn(f"the rows are taken as evenly spaced, as asked, which closes {lost_s:.3g} s of gaps")
            return replace(timebase, gaps=Skips())
        if _are_frequent(len(timebase.gaps), rows, timebase.rate):
            warn(
                f"there are {len(timebase.gaps):,} gaps, and a window that touches one has no features; "
                f"{argument('evenly_spaced', True)} takes the rows as evenly spaced"
            )
        return timebase

    @property
    def _label(self) -> str:
        return f"the time column {self.name!r}" if self.name else "the unnamed time column"

    @property
    def _ask(self) -> str:
        clue = f". The line '{self.clue}' may state it" if self.clue else ""
        return f"give the sampling rate in Hz with {argument('rate')}{clue}"

    def _counted_gaps(self, rate: float, rows: int, quiet: bool) -> Skips:
        if self.exact:
            return self.skips
        short = _short(self.skips, rows, rate)
        if short.any() and not quiet:
            _warn_of_closed("the sample counter", self.skips, short, f"{rate:g} Hz")
        return self.skips.where(~short)

    def _from_times(self, times: Floats, given: float | None, quiet: bool) -> Timebase:
        known = given or self.rate
        grid = fit_grid(times, (self.unit_s or 1e-3) * known if known else None)
        if self.is_consecutive and grid.on_arrival and grid.skips:
            warn(
                f"{self._label} has {counted(len(grid.skips), 'pause')}, but the sample counter shows that "
                "no sample was lost, so the rows are taken as consecutive"
            )
            grid = replace(grid, skips=Skips(), skip_times=np.empty(0))
        if self.rate_is_hint and not given and self._contradicts_hint(grid):
            known = None
        unit_s = self.unit_s or self._unit(grid.step, grid.first, known)
        usual = average = round_rate(1 / (grid.step * unit_s), grid.uncertainty)
        short = _short(grid.skips, len(times), usual)
        gaps = grid.skips.where(~short)
        if short.any():
            average = _average_rate(grid, ~short, len(times), unit_s)
            if not known:  # a gap keeps its length in seconds
                gaps = Skips(gaps.rows, np.round(gaps.counts * (average / usual)).astype(np.int64))
        tolerance = 0.01 + grid.uncertainty
        if (
            known
            and self.unit_s
            and not min(usual, average) / (1 + tolerance) <= known <= usual * (1 + tolerance)
        ):
            source = "as asked" if given else "as the header says"
            warn(f"{self._label} gives {average:g} Hz; {known:g} Hz is used, {source}")
        used = (
            f"{known:g} Hz"
            if known
            else f"their average rate of {average:g} Hz ({argument('rate')} sets another)"
        )
        if short.any() and not quiet:
            span = f", though they come at {average:g} Hz on average" if known and known != average else ""
            _warn_of_closed(self._label, grid.skips, short, used + span)
        elif grid.jitter > _UNEVEN_STEPS * grid.step and not self.rate and not quiet:
            warn(f"{self._label} is uneven, so the rows are taken as evenly spaced at {used}")
        return Timebase(limits.check_rate(known or average), gaps, grid.first, unit_s)

    def _contradicts_hint(self, grid: Grid) -> bool:
        if not self.unit_s and math.isclose(grid.step, 1, rel_tol=1e-3):
            return False  # it may count the samples
        units = [self.unit_s] if self.unit_s else SECONDS.values()
        ratios = [grid.step * unit * (self.rate or 0) for unit in units]
        return all(abs(ratio - 1) > 1e-6 + grid.uncertainty for ratio in ratios)

    def _unit(self, step: float, first: float, known: float | None) -> float:
        """The one unit that makes the step an EMG rate."""
        if known:
            return 1 / (step * limits.check_rate(known))
        if step <= 0.0201:
            return 1.0
        counts_rows = math.isclose(step, 1, rel_tol=1e-6) and first in (0, 1)
        fitting = [unit for unit in _UNIT_NAMES if 99 <= 1 / (step * unit) <= 20_001]
        if counts_rows or not self.name or not fitting or step < 0.09:
            raise UnusableTimes(
                f"has no unit, and its step of {step:g} could be seconds, milliseconds or samples"
            )
        warn(
            f"{self._label} has no unit; it is taken as {_UNIT_NAMES[fitting[0]]}, which gives "
            f"{1 / (step * fitting[0]):g} Hz; {argument('rate')} sets another"
        )
        return fitting[0]


def _are_frequent(count: int, rows: int, rate: float) -> bool:
    return count >= max(_FREQUENT_COUNT, rows / rate / _FREQUENT_EVERY_S)


def _short(skips: Skips, rows: int, rate: float) -> NDArray[np.bool_]:
    """Which skips are closed, and do not become gaps."""
    stalls = skips.counts <= max(_SHORT_SAMPLES, min(_STALL_SAMPLES, _STALL_S * rate))
    return stalls if _are_frequent(int(stalls.sum()), rows, rate) else skips.counts <= _SHORT_SAMPLES


def _average_rate(grid: Grid, pauses: NDArray[np.bool_], rows: int, unit_s: float) -> float:
    """The rate of the rows outside the `pauses`, in Hz. A skip more or less would change its last digits."""
    steps = rows - 1 - int(pauses.sum())
    seconds = (grid.last - grid.first - float(grid.skip_times[pauses].sum())) * unit_s
    if seconds <= 0:
        raise UnusableTimes("does not advance evenly")
    return round_rate(steps / seconds, min(0.02, _SHORT_SAMPLES / steps))


def _warn_of_closed(column: str, skips: Skips, short: NDArray[np.bool_], rate: str) -> None:
    count, longest, pauses = int(short.sum()), int(skips.counts[short].max()), int((~short).sum())
    text = (
        f"{column} is uneven, with {counted(count, 'skip')} of up to {longest} "
        f"{plural('sample', longest)}; the rows are taken as evenly spaced at {rate}"
    )
    if pauses:
        text += f". Longer pauses ({pauses:,}) stay gaps, unless {argument('evenly_spaced', True)} is given"
    warn(text)
