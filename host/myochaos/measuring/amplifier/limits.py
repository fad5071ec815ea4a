"""The limits that make an amplifier fit for EMG, and those that a user gives instead."""

import json
import math
import os
import tomllib
from collections.abc import Mapping
from numbers import Real
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.pipes import read_text
from myochaos.errors import InputError
from myochaos.measuring.amplifier.shifts import UNITS
from myochaos.measuring.measurement import Measurement, measured
from myochaos.verification.account import RATE_TOLERANCE

Limits = Mapping[str, Any] | str | os.PathLike[str]
Bounds = dict[str, dict[str, float | None]]

USUAL_LEVEL_MV = 1.0
NOISE_MV, HUM_MV, STEP_MV = 0.02, 0.01, 0.02  # at the input, so their limits follow from the gain
DEFAULTS: dict[str, dict[str, float]] = {
    "sampling_rate": {"low": 600},
    "raw_output": {"low": 1},
    "gain": {},
    "low_cutoff": {"high": 30},
    "high_cutoff": {"low": 300},
    "noise": {},
    "hum": {},
    "distortion": {"high": 2},
    "instability": {"high": 10},
    "crosstalk": {"high": -30},
    "clock_error": {"low": -1e6 * RATE_TOLERANCE, "high": 1e6 * RATE_TOLERANCE},
    "timing_jump": {"high": 2},
    **{f"{name}_shift": {} for name in UNITS},
    "rms_shift": {"low": -30},  # That is half of the power.
}

_VERSION = 1


def read_limits(given: Limits | None) -> Bounds:
    """The user's limits by name. An infinite one, or null, lifts the default."""
    if given is None or isinstance(given, Mapping):
        origin, entries = argument("limits"), dict[str, Any](given or {})
    else:
        path = as_path(given, "limits")
        origin = str(path)
        try:
            text = read_text(path)
            entries = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        except ValueError as error:
            raise InputError(f"{path} is neither TOML nor JSON: {error}") from None
    if entries.pop("version", _VERSION) != _VERSION:
        raise InputError(f"{origin}: this myochaos reads limits of version {_VERSION} only")
    return {name: _bounds(origin, name, entry) for name, entry in entries.items()}


def _bounds(origin: str, name: str, entry: Any) -> dict[str, float | None]:
    if name not in DEFAULTS:
        raise InputError(f"{origin}: there is no measurement {name!r}; there are {', '.join(DEFAULTS)}")

    def is_limit(value: Any) -> bool:
        return value is None or (isinstance(value, Real) and type(value) is not bool and value == value)

    if not (
        isinstance(entry, Mapping)
        and entry
        and set(entry) <= {"low", "high"}
        and all(map(is_limit, entry.values()))
    ):
        raise InputError(
            f"{origin}: {name} takes a number as `low`, `high` or both, as in "
            f"{name} = {{high = 5}}; got {entry!r}"
        )
    low, high = entry.get("low"), entry.get("high")
    if low == math.inf or high == -math.inf or (low is not None and high is not None and low > high):
        raise InputError(f"{origin}: no value of {name} lies within {entry!r}")
    return {
        side: None if value is None or math.isinf(value) else float(value) for side, value in entry.items()
    }


def judged(limits: Bounds, name: str, value: float, unit: str = "", **more: Any) -> Measurement:
    """A measurement within the user's limits, or else those among `more`, or else the defaults."""
    return measured(name, value, unit, **DEFAULTS[name] | more | limits.get(name, {}))
