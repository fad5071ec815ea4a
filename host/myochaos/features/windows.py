"""The window features over a whole recording or a stream."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_positive, as_signal, check_orientation, to_float, to_samples
from myochaos._core.jit import kernel
from myochaos._core.parallel import spread
from myochaos.errors import InputError
from myochaos.features._shared import in_slices, warn_if
from myochaos.features.catalog import DEFAULTS, FEATURES, Parameters, columns_of, min_length
from myochaos.features.conditioning import (
    BOARD_BAND,
    FEATURE_RATE,
    Conditioner,
    as_block,
    as_recording,
    pieces,
)
from myochaos.features.filters import Band
from myochaos.features.resample import inputs_for, outputs_from

NAMES = ("rms", "mf", "fuzzyen", "det")  # Every result has these columns first.

_FLOOR_OF_RESOLUTION = 1 / 64
_FLOOR_OF_MAGNITUDE = 1e-12
_MAX_USUAL_CHANNELS = 64
_WINDOW_S = 1.5e-3  # The rough CPU time of one window of one channel, to decide whether to show progress.


@dataclass(frozen=True, eq=False)
class WindowFeatures:
    """The features of successive windows, as `window_features` returns them.

    Attributes:
        start_s: When each window starts, in seconds from the first sample, shape (n_windows,).
        values: RMS in the unit of the samples, MF in Hz, FuzzyEn and DET, shape (n_windows, n_channels, 4).
            Any further features that were asked for follow those four, in the order of `names`.
        notes: Shape (n_windows, n_channels): "gap" where all features are NaN, "flat" where only the
            amplitudes are numbers, and otherwise "".

    Examples:
        >>> myochaos.window_features(np.zeros(2000), rate=1000).notes.tolist()
        [['flat'], ['flat']]
    """

    start_s: Floats
    values: Floats
    notes: NDArray[np.str_]


def measure(
    window: ArrayLike,
    rate: float,
    parameters: Parameters = DEFAULTS,
    floor: float = 0.0,
    names: Sequence[str] = NAMES,
) -> Floats:
    """The features of one window that is already conditioned. It gives no warnings.

    Args:
        window: One channel, shape (n_samples,), in any unit.
        rate: The sampling rate in Hz.
        parameters: The parameters of fuzzy entropy and determinism.
        floor: A window whose peak-to-peak amplitude is 0 or under this, in its own unit, is flat.
        names: Which features to compute, as in `window_features`.

    Returns:
        RMS, MF, FuzzyEn and DET, shape (4,). Those not in `names` are NaN, and any further features
        in `names` follow. If the window is flat, all but RMS, MAV and WL are NaN.

    Examples:
        >>> myochaos.features.measure([3, -3, 3, -3], rate=1000, names=["rms"]).tolist()
        [3.0, nan, nan, nan]
    """
    x = as_signal(window, min_length(_checked(names), parameters), "window")
    is_flat = _is_flat(x, floor)
    values = []
    for name in dict.fromkeys((*NAMES, *names)):
        feature = FEATURES[name]
        if name in names and (feature.is_amplitude or not is_flat):
            values += np.ravel(feature.compute(x, rate, parameters)).tolist()
        else:
            values += [np.nan] * len(columns_of(name))
    return np.array(values, np.float64)


def window_features(
    samples: ArrayLike,
    rate: float,
    window: float = 1.0,
    hop: float | None = None,
    notch: int = 0,
    parameters: Parameters = DEFAULTS,
    names: Sequence[str] = NAMES,
    *,
    band: Band = BOARD_BAND,
) -> WindowFeatures:
    """RMS, median frequency, fuzzy entropy and determinism of each window of a raw recording.

    The samples are conditioned as on the board (see `condition`), and the windows are measured on all
    cores. Windows that touch a gap, or the filters' settling after one, are skipped. An MF at the edge of
    the spectrum, or a FuzzyEn outside the range of an entropy, gets a warning that names the first such
    window.

    Args:
        samples: Shape (n_samples,) or (n_samples, n_channels), in any unit. NaN marks a gap. A single row
            is one channel too.
        rate: The sampling rate in Hz.
        window: The length of a window, in seconds. A last, short window is dropped.
        hop: The time from the start of one window to the next, in seconds. By default, `window`.
        notch: The mains frequency to remove, in Hz: 50, 60, or 0 for none.
        parameters: The parameters of fuzzy entropy and determinism.
        names: Which features to compute. Of "rms", "mf", "fuzzyen" and "det", those left out are NaN. "mnf"
            (mean frequency), "mav", "wl", "zc", "ssc", "sampen", "apen", "lam", "entr" and "width" each add
            a column. "dq" adds D1 to D20, with each window's own delay and radii.
        band: The edges of the band-pass in Hz, as in `condition`.

    Returns:
        The start, the features and a note for each window.

    Raises:
        InputError: The recording is shorter than one window.

    Examples:
        >>> samples = np.random.default_rng(0).normal(size=(5000, 3))
        >>> myochaos.window_features(samples, rate=2000).values.shape
        (2, 3, 4)
    """
    block = as_recording(samples)
    windower = _Windower(rate, block.shape[1], window, hop, notch, parameters, names, band=band)
    needed = inputs_for(windower.length, windower.ratio)
    if len(block) < needed:
        raise InputError(
            f"a window of {window:g} s needs at least {needed} samples at {rate:g} Hz; got {len(block)}"
        )
    count = len(block) / (windower.hop * windower.ratio) * block.shape[1]
    seconds = count * _WINDOW_S * windower.length / FEATURE_RATE
    step = math.ceil(len(block) / (1 + 4 * seconds))
    slices = in_slices("Window features", len(block), step, seconds)
    return concatenated([part for start, stop in slices for part in windower.push(block[start:stop])])


def concatenated(parts: Sequence[WindowFeatures]) -> WindowFeatures:
    columns = zip(*((part.start_s, part.values, part.notes) for part in parts), strict=True)
    return WindowFeatures(*map(np.concatenate, columns))


def iter_window_features(
    blocks: Iterable[ArrayLike],
    rate: float,
    window: float = 1.0,
    hop: float | None = None,
    notch: int = 0,
    parameters: Parameters = DEFAULTS,
    names: Sequence[str] = NAMES,
    *,
    band: Band = BOARD_BAND,
) -> Iterator[WindowFeatures]:
    """`window_features` for a stream, in bounded memory.

    Args:
        blocks: Successive raw samples, each of shape (n_samples, n_channels), in any unit. The results do
            not depend on the sizes of the blocks.
        rate, window, hop, notch, parameters, names, band: As in `window_features`.

    Yields:
        One or more windows, as soon as they are complete. A stream with no whole window yields nothing.

    Examples:
        >>> blocks = np.random.default_rng(0).normal(size=(4, 500, 1))
        >>> [part.start_s.tolist() for part in myochaos.features.iter_window_features(blocks, rate=1000)]
        [[0.0], [1.0]]
    """
    windower = None
    for samples in blocks:
        block = as_block(samples, windower.channels if windower else None)
        if not windower:
            # A stream may come one row at a time, so only a very wide block looks transposed.
            if block.shape[1] > _MAX_USUAL_CHANNELS:
                check_orientation("the first block", len(block), block.shape[1], "(n, channels)")
            windower = _Windower(rate, block.shape[1], window, hop, notch, parameters, names, band=band)
        yield from windower.push(block)


class _Windower:
    """Conditions a stream and cuts it into windows, keeping only the samples that later windows need."""

    def __init__(
        self,
        rate: float,
        channels: int,
        window: float,
        hop: float | None,
        notch: int,
        parameters: Parameters,
        names: Sequence[str],
        band: Band,
    ) -> None:
        window = as_positive(window, "window")
        hop = window if hop is None else as_positive(hop, "hop")
        self._conditioner = Conditioner(rate, channels, notch, band=band)
        self.channels, self.ratio, self._rate = channels, self._conditioner.ratio, self._conditioner.rate
        self.length, self.hop = to_samples(window, self._rate), to_samples(hop, self._rate)
        least = min_length(_checked(names), parameters)
        if self.length < least:
            raise InputError(
                f"window must be at least {least / self._rate:g} s ({least} samples at {self._rate:g} Hz) "
                f"with these settings; got {window:g}"
            )
        if self.hop < 1:
            raise InputError(f"hop must be at least one sample, {1 / self._rate:g} s; got {hop:g}")
        self._parameters, self._names = parameters, names
        self._settling = self._conditioner.settling_s * self._rate
        self._signal = np.empty((0, channels))
        self._taken = self._next_start = 0
        self._tracking_state = np.tile([np.nan, np.inf, 0.0, -np.inf], (channels, 1))
        self._warned: set[str] = set()

    def push(self, block: NDArray[np.generic]) -> Iterator[WindowFeatures]:
        for piece in pieces(block):
            raw = np.require(piece, np.float64, ["C", "A", "W"])
            signal = np.concatenate([self._signal, self._conditioner.push(raw)])
            made = outputs_from(self._taken + len(raw), self.ratio)
            origin = made - len(signal)
            starts = range(self._next_start, made - self.length + 1, self.hop)
            ends = np.array([inputs_for(start + self.length, self.ratio) for start in starts], np.int64)
            floors, gap_ends = np.empty((2, len(ends), len(self._tracking_state)))
            _track_floors_and_gaps(raw, self._taken, ends, self._tracking_state, floors, gap_ends)
            self._taken += len(raw)
            self._next_start += len(starts) * self.hop
            self._signal = signal[self._next_start - origin :].copy()
            if starts:
                windows = [signal[start - origin :][: self.length] for start in starts]
                gaps = gap_ends / self.ratio + self._settling > np.array(starts)[:, None]
                found = WindowFeatures(np.array(starts) / self._rate, *self._measure(windows, floors, gaps))
                self._warn_of_range(found)
                yield found

    def _warn_of_range(self, found: WindowFeatures) -> None:
        """Give each kind of warning once, at the first window that has it."""
        for window, channel in np.argwhere(found.notes == "").tolist():
            values = dict(zip(columns(self._names), found.values[window, channel].tolist(), strict=True))
            for name in (name for name in self._names if name in values):
                problem = FEATURES[name].doubt(values[name], self._rate, self.length, self._parameters)
                if problem and problem not in self._warned:
                    self._warned.add(problem)
                    place = f"column {channel + 1} of {self.channels}, {found.start_s[window]:g} s in"
                    warn_if(f"{problem} (first in {place})")

    def _measure(
        self, windows: list[Floats], floors: Floats, gaps: NDArray[np.bool_]
    ) -> tuple[Floats, NDArray[np.str_]]:
        values = np.full((*gaps.shape, len(columns(self._names))), np.nan)
        notes = np.where(gaps, "gap", "").astype("U4")

        def fill(place: tuple[int, int]) -> None:
            x = np.ascontiguousarray(windows[place[0]][:, place[1]])
            values[place] = measure(x, self._rate, self._parameters, floors[place], self._names)
            if _is_flat(x, floors[place]):
                notes[place] = "flat"

        spread(fill, [(int(window), int(channel)) for window, channel in np.argwhere(~gaps)])
        return values, notes


def _is_flat(x: Floats, floor: float) -> bool:
    swing = x.max() - x.min()
    return bool(swing == 0 or swing < to_float(floor))


def columns(names: Sequence[str]) -> list[str]:
    """The columns along the last axis of a result for `names`: the board's four, and then the others."""
    return columns_of(*dict.fromkeys((*NAMES, *names)))


def _checked(names: Sequence[str]) -> Sequence[str]:
    if isinstance(names, str) or any(name not in list(FEATURES) for name in names):
        raise InputError(f"names must be a list of any of {', '.join(FEATURES)}; got {names!r}")
    return names


@kernel(allocates=False)
def _track_floors_and_gaps(
    raw: Floats, origin: int, ends: NDArray[np.int64], state: Floats, floors: Floats, gap_ends: Floats
) -> None:
    """For each window end in `ends` and each channel, write the amplitude under which the window is flat to
    `floors`, and the sample index at which the last gap ended to `gap_ends`.

    The floor follows the smallest step seen so far, which estimates the converter's resolution. `state`
    carries over between blocks: for each channel, the last valid sample, the smallest step, the largest
    magnitude and the end of the last gap.
    """
    for c in range(len(state)):
        last, step, peak, gap_end = state[c, 0], state[c, 1], state[c, 2], state[c, 3]
        done = 0
        for i in range(len(raw)):
            value = raw[i, c]
            if math.isfinite(value):
                if 0 < abs(value - last) < step:
                    step = abs(value - last)
                last, peak = value, max(peak, abs(value))
            else:
                gap_end = origin + i + 1.0
            if done < len(ends) and ends[done] == origin + i + 1:
                floors[done, c] = max(step * _FLOOR_OF_RESOLUTION, peak * _FLOOR_OF_MAGNITUDE)
                gap_ends[done, c] = gap_end
                done += 1
        state[c, 0], state[c, 1], state[c, 2], state[c, 3] = last, step, peak, gap_end
