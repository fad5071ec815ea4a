"""Every feature of a window, by the name that settings, columns and arguments use.

The window functions, the commands, the transformer and the reports know features only from `FEATURES`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_count, as_positive
from myochaos._core.standardize import is_constant, standardized
from myochaos.errors import InputError
from myochaos.features import entropy, spectrum, time_domain
from myochaos.features._shared import warn_if
from myochaos.features.amplitude import rms
from myochaos.features.dq import DQ_ORDERS, own_scale_dq
from myochaos.features.recurrence import determinism, line_measures
from myochaos.fractal.fluctuation import WIDTH_SCALES, fixed_scale_width

_ENTROPY_M, _ENTROPY_R = 2, 0.2  # The defaults of `sample_entropy` and `approximate_entropy`.


@dataclass(frozen=True)
class Parameters:
    """The parameters of fuzzy entropy and determinism. The defaults are the published ones, for 1 kHz.

    Attributes:
        fuzzy_m: The template length of `fuzzy_entropy`, in samples.
        fuzzy_r: Its tolerance, for the standardised window.
        fuzzy_n: The steepness of its similarity function.
        det_m: The embedding dimension of `determinism`.
        det_delay: Its embedding delay, in samples.
        det_neighbors: Its number of nearest neighbours.

    Examples:
        >>> myochaos.features.Parameters(det_m=5).det_delay
        4
    """

    fuzzy_m: int = 2
    fuzzy_r: float = 0.3
    fuzzy_n: float = 2.0
    det_m: int = 9
    det_delay: int = 4
    det_neighbors: int = 50

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            check = as_positive if name in ("fuzzy_r", "fuzzy_n") else as_count
            object.__setattr__(self, name, check(value, name))


DEFAULTS = Parameters()


Compute = Callable[[Floats, float, Parameters], ArrayLike]


@dataclass(frozen=True)
class Feature:
    """How one feature is computed and shown.

    Attributes:
        title, full_title: For an axis and for a heading.
        unit: None for an amplitude. That is in the signal's own unit, and is defined for a flat window too.
        compute: Takes conditioned windows of shape (..., n_samples), their rate in Hz and the parameters.
            It gives NaN where the feature is undefined, and no warning.
        min_length: The fewest samples that `compute` takes, with these parameters.
        doubt: Takes a value, the rate, the window's length and the parameters. It gives a warning's text if
            the value means little, and otherwise "".
        is_total: The value is a sum over the window, so it grows with the window's length.
        parts: The names of its columns, if it has several.
        tolerance: How far a board's value may lie from the host's: as a share for an amplitude, otherwise in
            `unit`. Only a feature that the firmware computes needs one.
    """

    title: str
    full_title: str
    unit: str | None
    compute: Compute
    min_length: Callable[[Parameters], int] = lambda _: 2
    doubt: Callable[[float, float, int, Parameters], str] = lambda *_: ""
    is_total: bool = False
    parts: tuple[str, ...] = ()
    tolerance: float = 0.0

    @property
    def is_amplitude(self) -> bool:
        return self.unit is None

    @property
    def error_unit(self) -> tuple[int, str]:
        """The factor and the suffix with which the difference between board and host is shown."""
        return (100, " %") if self.unit is None else (1, f" {self.unit}".rstrip())

    def label(self, signal_unit: str, full: bool = False) -> str:
        """The title, with the unit in brackets if there is one."""
        title = self.full_title if full else self.title
        unit = signal_unit if self.unit is None else self.unit
        return f"{title} ({unit})" if unit else title


def _each(function: Compute, width: int = 1) -> Compute:
    """Apply a function of one window to each of many. A constant window gives NaN."""

    def compute(windows: Floats, rate: float, parameters: Parameters) -> Floats:
        values = np.full((*windows.shape[:-1], width), np.nan)
        for index in np.ndindex(windows.shape[:-1]):
            if not is_constant(x := np.require(windows[index], np.float64, ["C", "A", "W"])):
                values[index] = function(x, rate, parameters)
        return values

    return compute


def _fuzzy_entropy(x: Floats, _: float, p: Parameters) -> float:
    return entropy.standard_fuzzy_entropy(standardized(x), p.fuzzy_m, p.fuzzy_r, p.fuzzy_n)


def _fuzzy_doubt(value: float, _: float, length: int, p: Parameters) -> str:
    value = math.inf if math.isnan(value) else value  # NaN means that every similarity underflowed.
    return entropy.range_warning("fuzzy entropy", value, length - p.fuzzy_m)


def _recurrence_length(p: Parameters) -> int:
    return (p.det_m - 1) * p.det_delay + p.det_neighbors + 1


FEATURES = {
    "rms": Feature(
        "RMS",
        "RMS",
        None,
        lambda x, *_: [rms(row) for row in x.reshape(-1, x.shape[-1])],
        min_length=lambda _: 1,
        tolerance=0.002,
    ),
    "mf": Feature(
        "MF",
        "Median frequency",
        "Hz",
        _each(lambda x, rate, _: spectrum.half_power_frequency(x, as_positive(rate, "rate"))),
        doubt=lambda hz, rate, length, _: spectrum.edge_warning(hz, rate, length),
        tolerance=0.5,
    ),
    "fuzzyen": Feature(
        "FuzzyEn",
        "Fuzzy entropy",
        "",
        _each(_fuzzy_entropy),
        min_length=lambda p: p.fuzzy_m + 2,
        doubt=_fuzzy_doubt,
        tolerance=0.005,
    ),
    "det": Feature(
        "DET",
        "Determinism",
        "",
        _each(lambda x, _, p: determinism(x, p.det_m, p.det_delay, p.det_neighbors)),
        min_length=_recurrence_length,
        tolerance=0.005,
    ),
    "mnf": Feature("MNF", "Mean frequency", "Hz", _each(lambda x, rate, _: spectrum.mean_frequency(x, rate))),
    "mav": Feature(
        "MAV",
        "Mean absolute value",
        None,
        lambda x, *_: time_domain.mean_absolute_values(x),
        min_length=lambda _: 1,
        tolerance=0.002,
    ),
    "wl": Feature(
        "WL", "Waveform length", None, lambda x, *_: time_domain.waveform_lengths(x), is_total=True
    ),
    "zc": Feature("ZC", "Zero crossings", "", lambda x, *_: time_domain.count_crossings(x), is_total=True),
    "ssc": Feature(
        "SSC",
        "Slope sign changes",
        "",
        lambda x, *_: time_domain.count_turns(x),
        min_length=lambda _: 3,
        is_total=True,
    ),
    "sampen": Feature(
        "SampEn",
        "Sample entropy",
        "",
        _each(lambda x, *_: entropy.standard_sample_entropy(standardized(x), _ENTROPY_M, _ENTROPY_R)),
        min_length=lambda _: _ENTROPY_M + 2,
    ),
    "apen": Feature(
        "ApEn",
        "Approximate entropy",
        "",
        _each(lambda x, *_: entropy.standard_approximate_entropy(standardized(x), _ENTROPY_M, _ENTROPY_R)),
        min_length=lambda _: _ENTROPY_M + 2,
        doubt=lambda value, _, n, __: entropy.range_warning("approximate entropy", value, n - _ENTROPY_M),
    ),
    "dq": Feature(
        "D1 to D20",
        "Generalised dimensions",
        "",
        _each(lambda x, *_: own_scale_dq(x), len(DQ_ORDERS)),
        min_length=lambda _: 64,
        parts=tuple(f"d{q}" for q in DQ_ORDERS),
    ),
    "lam": Feature(
        "LAM",
        "Laminarity",
        "",
        _each(lambda x, _, p: line_measures(x, p.det_m, p.det_delay, p.det_neighbors)[0]),
        min_length=_recurrence_length,
    ),
    "entr": Feature(
        "ENTR",
        "Line entropy",
        "",
        _each(lambda x, _, p: line_measures(x, p.det_m, p.det_delay, p.det_neighbors)[1]),
        min_length=_recurrence_length,
    ),
    "width": Feature(
        "Multifractal width",
        "Multifractal width",
        "",
        _each(lambda x, *_: fixed_scale_width(x)),
        min_length=lambda _: WIDTH_SCALES[-1],
    ),
}
# An analysis gives these for every contraction, and the others only on request.
USUAL = tuple(name for name in FEATURES if name not in ("dq", "lam", "entr", "width"))


def as_names(features: str | Sequence[str]) -> tuple[str, ...]:
    """The distinct feature names in a list, or in a text with commas. "all" stands for every feature."""
    if isinstance(features, str):
        given = features.replace("+", " ").replace(",", " ").split()
    else:
        given = features if isinstance(features, Iterable) else [features]
    names = tuple(dict.fromkeys(str(name).strip().lower() for name in given))
    if names == ("all",):
        return tuple(FEATURES)
    if not names or not set(names) <= set(FEATURES):
        allowed = ", ".join(FEATURES)
        raise InputError(f"{argument('features')} must be all, or any of {allowed}; got {features!r}")
    return names


def columns_of(*names: str) -> list[str]:
    """The columns that these features fill. Most fill one, which has the feature's name."""
    return [column for name in names for column in FEATURES[name].parts or [name]]


def column_label(column: str, signal_unit: str, full: bool = False) -> str:
    """The title and unit of a table's column. One that is no feature of ours keeps its name."""
    if column in FEATURES:
        return FEATURES[column].label(signal_unit, full)
    if column in FEATURES["dq"].parts:
        return column.upper()
    return "RMS (% MVC)" if column == "rms_mvc" else column


def min_length(names: Iterable[str], parameters: Parameters = DEFAULTS) -> int:
    """The fewest samples that a window needs for all of these features."""
    return max((FEATURES[name].min_length(parameters) for name in names), default=1)


def fitting(names: Iterable[str], length: int, parameters: Parameters = DEFAULTS) -> list[str]:
    """Those of the features that a window of `length` samples is long enough for."""
    return [name for name in names if length >= min_length([name], parameters)]


def measure_windows(name: str, windows: Floats, rate: float, parameters: Parameters = DEFAULTS) -> Floats:
    """One feature of conditioned windows, from shape (..., n_samples) to (..., n_columns).

    An undefined value is NaN, in silence. Each kind of doubtful value gets one warning.
    """
    feature, length = FEATURES[name], windows.shape[-1]
    values = np.asarray(feature.compute(windows, rate, parameters) if windows.size else [], np.float64)
    if len(defined := values[np.isfinite(values)]):
        for text in dict.fromkeys(
            feature.doubt(x, rate, length, parameters) for x in (defined.min(), defined.max())
        ):
            warn_if(text)
    return values.reshape(*windows.shape[:-1], len(columns_of(name)))


def units(names: tuple[str, ...], signal_unit: str) -> list[str]:
    """The unit of each of these features, for a channel in `signal_unit`."""
    return [signal_unit if FEATURES[name].is_amplitude else FEATURES[name].unit or "" for name in names]


def gains(names: tuple[str, ...], scale: float) -> list[float]:
    """What turns each of these features from counts into a channel's unit, where a count is `scale` of it."""
    return [scale if FEATURES[name].is_amplitude else 1.0 for name in names]
