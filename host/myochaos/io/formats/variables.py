"""Finding the EMG, its rate and its names among the variables of a MAT or NumPy file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.columns import signals_of
from myochaos.io.channels.naming import SECONDS, Role, normalize_unit, role_of, split_unit
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.header import Rate
from myochaos.io.timing.dates import parse_start
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

VERSION_KEY, VERSION = "myochaos_format_version", 1

_RATE = (
    r"(emg)?(fs|sr|rate|srate|sfreq|fsamp|fsample|freq|frequency|sampl(e|ing)(rate|freq|frequency))(hz|emg)?"
)
_NAMES = r"channels|(ch|chan|channel)?(names|labels?)|muscles|titles?|descriptions?"
_INTERVAL = r"isi|dt|(sampl(e|ing))?(interval|period)"
_LONGEST_INTERVAL_S = 0.02  # a longer one is in another unit, or the interval of something else
MIN_SAMPLES = 16


@dataclass(frozen=True)
class Numbers:
    """An array of real numbers, loaded when it is needed."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]

    @property
    def size(self) -> int:
        return prod(self.shape)


Variables = dict[str, Numbers | list[str]]
"""By path, such as "trial.emg" or "runs{2}". A list holds text."""


def contents_of(variables: Variables, kind: str, options: FormatOptions) -> Contents:
    arrays = {name: value for name, value in variables.items() if isinstance(value, Numbers)}
    if VERSION_KEY in arrays and options.variable in (None, "samples"):
        return _exported(variables, kind)
    names = _chosen(arrays, options.variable)
    tables = [_table(name, arrays[name]) for name in names]
    if len({len(table) for table in tables}) > 1:
        raise InputError(f"{listed(names)} differ in length, so they cannot be channels of one recording")
    values = tables[0] if len(tables) == 1 else np.hstack(tables)
    rows, width = values.shape
    limits.check_size(rows, width)
    labels = _texts_beside(variables, names[0], _NAMES, width) or [
        (name if name != "array" else "")
        if table.shape[1] == 1
        else (f"{name}_{column + 1}" if len(names) > 1 else "")
        for name, table in zip(names, tables, strict=True)
        for column in range(table.shape[1])
    ]
    units = _texts_beside(variables, names[0], "units?", width)
    rates = _rates(arrays, names[0], width) or _rate_from_interval(variables, names[0])
    signals = signals_of(list(values.T), labels, units or [], Rate(rates[0] if rates else None))
    if len(set(rates)) > 1 and len(signals) == width:
        for signal, rate in zip(signals, rates, strict=True):
            signal.clock = Clock(rate)
    elif signals and signals[0].clock.times is None:
        _add_times(signals[0].clock, arrays, names, rows)
    return Contents(kind, signals, is_picked=bool(options.variable) and width == len(names))


def numbers_of(variables: Variables, name: str) -> NDArray[Any]:
    """Empty if there is no such array."""
    value = variables.get(name)
    return value.load() if isinstance(value, Numbers) else np.empty(0)


def texts_of(variables: Variables, name: str) -> list[str]:
    value = variables.get(name)
    return value if isinstance(value, list) else []


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _leaf(name).replace("_", ""), re.I))


def _beside(names: list[str], name: str) -> list[str]:
    """The variables in the same structure as `name`, and then those in each structure around it."""
    parents = {other: other.removesuffix(_leaf(other)) for other in names if other != name}
    return sorted(
        (other for other in parents if name.startswith(parents[other])), key=lambda o: -len(parents[o])
    )


def _chosen(arrays: dict[str, Numbers], asked: str | None) -> list[str]:
    likely = [
        name
        for name, array in arrays.items()
        if array.size > 1 and not _is(name, _RATE) and role_of(*split_unit(_leaf(name))) is not Role.TIME
    ]
    likely = [name for name in likely if arrays[name].size >= MIN_SAMPLES] or likely
    described = listed([f"{name} ({' x '.join(map(str, arrays[name].shape))})" for name in likely], 30)
    if asked is not None:
        names = [asked] if asked in arrays else [name.strip() for name in asked.split(",")]
        if missing := [name for name in names if name not in arrays]:
            raise InputError(
                f"there is no array of real numbers called {missing[0]!r}; it has {described or 'none'}"
            )
        return names
    if not likely:
        raise InputError("it holds no array of real numbers that could be a signal")
    marked = [name for name in likely if role_of(name) is Role.EMG]
    if len(likely) > 1 and len(marked) != 1:
        raise InputError(f"it holds several arrays; pick one with {argument('variable')}: {described}")
    names = marked or likely
    if others := [name for name in likely if name not in names]:
        warn(
            f"the variable {names[0]} is read, and {listed(others)} left out; "
            f"{argument('variable')} picks another"
        )
    return names


def _table(name: str, array: Numbers) -> NDArray[Any]:
    """The array as (samples, channels). The longer axis is taken as time."""
    shape = [length for length in array.shape if length != 1]
    if len(shape) > 2:
        raise InputError(f"{name} has shape {array.shape}; save it as samples by channels")
    if not array.size:
        raise InputError(f"{name} holds no samples")
    limits.check_size(max(shape, default=1), array.size // max(shape, default=1))
    values = np.squeeze(array.load())
    if values.ndim < 2:
        return values.reshape(-1, 1)
    if len(shape) == 2 and shape[0] < shape[1]:
        warn(f"{name} has {shape[0]} rows of {shape[1]} values, so each row is read as a channel")
        return values.T
    return values


def _texts_beside(variables: Variables, name: str, pattern: str, count: int) -> list[str] | None:
    for other in _beside(list(variables), name):
        texts = variables[other]
        lengths = (count,) if pattern == _NAMES else (count, 1)  # one unit may serve all channels
        if isinstance(texts, list) and _is(other, pattern) and len(texts) in lengths:
            return texts * (count // len(texts))
    return None


def _rates(arrays: dict[str, Numbers], name: str, channels: int) -> list[float]:
    """The stated sampling rates in Hz: one for all channels, one for each, or none."""
    found = [o for o in _beside(list(arrays), name) if _is(o, _RATE) and arrays[o].size in (1, channels)]
    found = [o for o in found if "emg" in _leaf(o).lower()] or found
    # A bare "frequency" may be that of a stimulus.
    found.sort(key=lambda other: _is(other, "freq|frequency"))
    return [float(rate) for rate in arrays[found[0]].load().ravel()] if found else []


def _rate_from_interval(variables: Variables, name: str) -> list[float]:
    """Spike2 exports `interval` in seconds, and AcqKnowledge `isi` with `isi_units`."""
    unit = "".join(_texts_beside(variables, name, "isiunits", 1) or ["s"])
    for other in _beside(list(variables), name):
        value = variables[other]
        if isinstance(value, Numbers) and value.size == 1 and _is(other, _INTERVAL):
            seconds = float(value.load().item()) * SECONDS.get(normalize_unit(unit), 0)
            if 0 < seconds <= _LONGEST_INTERVAL_S:
                return [round_rate(1 / max(seconds, 1e-12), 1e-7)]
    return []


def _add_times(clock: Clock, arrays: dict[str, Numbers], names: list[str], rows: int) -> None:
    for other in _beside(list(arrays), names[0]):
        label, unit = split_unit(_leaf(other))
        if other not in names and arrays[other].size == rows and role_of(label, unit) is Role.TIME:
            clock.times, clock.name = arrays[other].load().ravel().astype(np.float64), other
            clock.unit_s = SECONDS.get(unit)
            return


def _exported(variables: Variables, kind: str) -> Contents:
    """A file from `myochaos convert`, in which nothing needs to be guessed."""
    numbers, texts = partial(numbers_of, variables), partial(texts_of, variables)
    if numbers(VERSION_KEY).ravel().tolist() != [VERSION]:
        raise InputError("a newer myochaos wrote this file; upgrade to read it")
    names, units, samples, rate = texts("channels"), texts("units"), numbers("samples"), numbers("rate")
    if rate.size != 1 or samples.ndim != 2 or not samples.shape[1] == len(names) == len(units):
        raise InputError("its samples, rate, channels and units do not fit one another")
    clock, rails = Clock(float(rate.item())), numbers("rails")
    signals = [
        Signal(name, column, clock, unit, Role.EMG)
        for name, column, unit in zip(names, samples.T, units, strict=True)
    ]
    if rails.shape == (len(signals), 2):
        for signal, (low, high) in zip(signals, rails.tolist(), strict=True):
            signal.rails = low, high
    markers = list(zip(numbers("marker_times").ravel().tolist(), texts("marker_texts"), strict=False))
    times, confidences, strengths = (
        numbers(f"decision_{name}").ravel().tolist() for name in ("times", "confidences", "strengths")
    )
    axes, axis_times, values = texts("axes"), numbers("axis_times").reshape(-1, 1), numbers("axis_values")
    if values.size != len(axis_times) * len(axes):
        raise InputError("its axes, axis_times and axis_values do not fit one another")
    return Contents(
        kind,
        signals,
        markers,
        keeps_unmarked=True,
        axes=tuple(axes),
        axis_values=np.c_[axis_times, values.reshape(len(axis_times), len(axes))].tolist(),
        simulated=bool(numbers("simulated").any()),
        device="".join(texts("device")),
        notch=next((hz for hz in (50, 60) if hz in numbers("notch")), None),
        decisions=list(zip(times, texts("decision_texts"), confidences, strengths, strict=False)),
        start_time=parse_start("".join(texts("start_time"))),
    )
