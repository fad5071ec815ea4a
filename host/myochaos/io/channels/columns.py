"""Telling the columns of a table apart, by name and by their values."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.io.channels.naming import SECONDS, Role, is_muscle, normalize_unit, role_of, split_unit
from myochaos.io.contents import Signal
from myochaos.io.header import Rate
from myochaos.io.timing.choice import choose_clock
from myochaos.io.timing.skips import counter_skips
from myochaos.io.timing.timebase import Clock

_NO_RATE = Rate()
_MIN_ROWS = 8
_PROBE_ROWS = 200_000
_MANY_LEVELS = 32
_ROW_NUMBER = re.compile(r"|unnamed: 0|index|idx|row|id|#", re.I)
_NUMBERED_EMG = re.compile(r"(s?emg|ch|chan|channel|raw|[\W\d_])*", re.I)
_TRIGGER_NAME = re.compile(r"digital|trig|sync|ttl|mark|event|stim|status|button|switch|^d[io]", re.I)


def signals_of(
    columns: Sequence[NDArray[Any]],
    labels: Sequence[str],
    units: Sequence[str] = (),
    rate: Rate = _NO_RATE,
    clocks: Collection[int] = (),
    stated_units: Sequence[str] = (),
) -> list[Signal]:
    """One signal for each column, on a clock made from the time or counter column.

    `clocks` are the columns that held clock times. A column without a label or a value is dropped.
    `stated_units` are those that a header gives without saying for which column.
    """
    clock, signals = rate.clock(), []
    for index, (label, values) in enumerate(zip(labels, columns, strict=True)):
        name, unit = split_unit(label)
        unit = (normalize_unit(units[index]) if index < len(units) else "") or unit
        role = role_of(name, unit)
        if index in clocks:
            name, unit, role = name or "clock time", "s", Role.TIME
        if role is Role.COUNTER and _counter_modulus(values) is None and oscillates(values):
            role = Role.UNKNOWN  # a column called "sample" or "count" may be the signal itself
        if role is Role.TIME and oscillates(values):
            role = Role.UNKNOWN
        if role is Role.DIGITAL and not _TRIGGER_NAME.search(name) and _has_many_levels(values):
            role = Role.UNKNOWN  # "Muscle activity" and "Trial 1" may be too; a trigger line is just noisy
        if name or np.isfinite(values).any():
            signals.append(
                Signal(name, values, clock, unit, role, always_present=role in (Role.TIME, Role.COUNTER))
            )
    _mark_results(signals)
    _classify_by_values(signals)
    _assign_units(stated_units, signals)
    _set_clock(clock, signals)
    candidates = [s for s in signals if s.role in (Role.EMG, Role.UNKNOWN, Role.BIOSIGNAL) and not s.unit]
    held = [signal.values for signal in candidates]
    if any(len(_probe(values)) for values in held) and all(map(_is_whole, held)):
        for signal in candidates:
            signal.unit = "counts"
    return signals


def _assign_units(units: Sequence[str], signals: list[Signal]) -> None:
    """A unit of time is the time column's. The others go to the channels in order, or one goes to all."""
    for is_time in (True, False):
        theirs = [unit for unit in units if (unit in SECONDS) == is_time]
        takers = [s for s in signals if (s.role is Role.TIME) == is_time and s.role is not Role.COUNTER]
        if len(theirs) != len(takers):
            takers = [signal for signal in takers if signal.role in (Role.TIME, Role.EMG, Role.UNKNOWN)]
            theirs = theirs[:1] * len(takers) if len(set(theirs)) == 1 else theirs
        if len(theirs) == len(takers):
            for signal, unit in zip(takers, theirs, strict=True):
                signal.unit = signal.unit or unit
                if signal.role is Role.UNKNOWN:
                    signal.role = role_of(signal.name, signal.unit)


def _blocks(values: Any) -> Iterator[Floats]:
    """The finite values of a column, in blocks that are not empty."""
    for first in range(0, len(values), _PROBE_ROWS):
        with np.errstate(invalid="ignore"):
            block = values[first : first + _PROBE_ROWS].astype(np.float64, copy=False)
            block = block[np.abs(block) < 1e150]
        if len(block):
            yield block


def _probe(values: Any) -> Floats:
    return next(_blocks(values), np.empty(0))


def _is_whole(values: Any) -> bool:
    return not any((block != np.rint(block)).any() for block in _blocks(values))


def oscillates(values: NDArray[Any]) -> bool:
    """Whether the values often fall, which those of a clock or a counter do not."""
    steps = np.diff(_probe(values))
    return len(steps) >= _MIN_ROWS and bool((steps < 0).mean() > 0.25)


def _has_many_levels(values: NDArray[Any]) -> bool:
    return oscillates(values) and len(np.unique(_probe(values))) > _MANY_LEVELS


def _counter_modulus(values: NDArray[Any]) -> float | None:
    """Where a counter wraps; 0 if it never does; None if the column is no counter."""
    values = _probe(values)
    steps = np.diff(values)
    if len(steps) < _MIN_ROWS or (values % 1).any() or (steps == 1).mean() < 0.85:
        return None
    return float(np.ptp(values) + 1) if (steps < 0).any() else 0.0


def _role_from_values(signal: Signal) -> Role:
    values = _probe(signal.values)
    steps = np.diff(values)
    if len(steps) < _MIN_ROWS:
        return Role.UNKNOWN
    if _counter_modulus(values) is not None:
        return Role.COUNTER if values[0] < 1e9 else Role.TIME
    rising = steps > 0
    if (steps < 0).mean() < 0.002 and rising.sum() >= _MIN_ROWS and (rising.mean() > 0.1 or values[0] > 1e9):
        return Role.TIME
    if _is_digital(signal.values):
        return Role.DIGITAL
    # A slow reading, such as a battery's, is repeated until the next. Even clipped EMG changes in runs.
    changes = np.flatnonzero(steps)
    is_held = 1 < len(changes) < len(steps) / 20 and np.diff(changes).min() > 4
    return Role.AUXILIARY if is_held else Role.UNKNOWN


def _is_digital(values: Any) -> bool:
    """Whether the values are small whole numbers that change seldom, or only between zero and one level."""
    if not all(block.min() >= 0 and block.max() < 256 for block in _blocks(values)) or not _is_whole(values):
        return False
    codes = np.concatenate([block.astype(np.uint8) for block in _blocks(values)])
    changes = np.count_nonzero(codes[1:] != codes[:-1])
    two_levels = codes.min() == 0 and ((codes == 0) | (codes == codes.max())).all()
    return bool(changes and (two_levels or changes < len(codes) / 100))


def _mark_results(signals: list[Signal]) -> None:
    """Flags and occasional scores are no channels, even with "EMG" in their names, beside one that is."""
    likely = [signal for signal in signals if signal.role in (Role.EMG, Role.UNKNOWN)]
    if len(likely) < 2:
        return
    counts = [sum(map(len, _blocks(signal.values))) for signal in likely]
    roles: dict[Signal, Role] = {}
    for signal, count in zip(likely, counts, strict=True):
        if _NUMBERED_EMG.fullmatch(signal.name[:40]) or is_muscle(signal.name):
            continue
        if count < max(counts) / 4:
            roles[signal] = Role.SPARSE
        elif count and signal.role is Role.EMG and not signal.unit and _is_digital(signal.values):
            roles[signal] = Role.DIGITAL
    if any(oscillates(np.asarray(signal.values)) for signal in likely if roles and signal not in roles):
        for signal, role in roles.items():
            signal.role = role


def _classify_by_values(signals: list[Signal]) -> None:
    """Give columns with no telling name or unit a role from their values, unless no EMG would be left."""
    unknown = [signal for signal in signals if signal.role is Role.UNKNOWN and not signal.unit]
    roles = [_role_from_values(signal) for signal in unknown]
    others = any(s.role in (Role.EMG, Role.UNKNOWN) and s not in unknown for s in signals)
    if others or Role.UNKNOWN in roles:
        for signal, role in zip(unknown, roles, strict=True):
            signal.role = role


def _resolution(times: Floats) -> float:
    """The share of the rows at which the stamp changes, to one decimal."""
    return round(np.count_nonzero(np.diff(times)) / len(times), 1)


def _set_clock(clock: Clock, signals: list[Signal]) -> None:
    """The finest time column that agrees with the others gives the stamps; the first counter, the skips."""
    times = [signal for signal in signals if signal.role is Role.TIME and len(_probe(signal.values))]
    if times:
        times.sort(key=lambda s: (_resolution(_probe(s.values)), s.always_present), reverse=True)
        index, clock.unit_s = choose_clock(
            [signal.name or f"column {signals.index(signal) + 1}" for signal in times],
            [np.asarray(signal.values)[:_PROBE_ROWS].astype(np.float64) for signal in times],
            [SECONDS.get(signal.unit) or SECONDS.get(normalize_unit(signal.name)) for signal in times],
        )
        best = times[index]
        clock.times = np.asarray(best.values, np.float64)
        clock.name = best.name if best.always_present else ""
    for signal in signals:
        values = np.asarray(signal.values)
        if signal.role is Role.COUNTER and (modulus := _counter_modulus(values)) is not None:
            if not modulus or np.log2(modulus) % 1 == 0:  # other periods are trials that start again
                clock.skips = counter_skips(values, modulus)
                lost = float(values[-1]) - float(values[0]) - (len(values) - 1)
                # A program that saves a table may number its rows, whatever was lost before.
                numbers_rows = not modulus and values[0] in (0, 1) and _ROW_NUMBER.fullmatch(signal.name)
                clock.is_consecutive = not (clock.skips or numbers_rows or lost % (modulus or np.inf))
            break
    for number, signal in enumerate(signals, 1):
        if not signal.name and signal.role is not Role.UNKNOWN:
            signal.name = f"column {number}"
