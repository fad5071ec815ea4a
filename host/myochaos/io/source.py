"""Opening any file, whole or in pieces."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_positive, to_float
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.events import TimedMarker
from myochaos.io import detect, limits
from myochaos.io.channels.selection import Channels, LeftOut, Selection, only_channels, pick, select
from myochaos.io.contents import FormatOptions
from myochaos.io.decisions import decisions_of
from myochaos.io.recording import DecisionRow, Recording, checked_recording
from myochaos.io.timing.dates import shifted
from myochaos.io.timing.timebase import Clock

_BLOCK_VALUES = 1 << 20
_SHARED_FIELDS = [each.name for each in fields(Recording) if each.name != "samples"]


@dataclass(frozen=True, eq=False)
class Source:
    """The selected channels and time range of a file, as `open_recording` returns them.

    Attributes:
        path: The file.
        format, rate, channels, units, simulated, rails, device, notch, decisions: As in `Recording`.
        axes, axis_values: As in `Recording`.
        n_samples: The number of samples in each channel, gaps included.
        markers: (seconds from the first selected sample, text), in order of time. Each has a `kind`.
        numbers: Each channel's number in the file, from 1.
        left_out: The `number`, `name` and `reason` of each signal of the file that was not selected.
        first_sample: The index, in the file, of the first selected sample.
        own: Whether myochaos recorded the file. Only then is it never held in memory whole.
        start_time: The date and time of the first selected sample, or None.
        doubts: For each channel, why it may not be EMG, or "". It is empty for a recording by myochaos.

    Examples:
        >>> from myochaos.io import open_recording
        >>> made = myochaos.Recording(np.zeros((3000, 2)), 1000, ("Biceps", "Triceps"), ("mV", "mV"))
        >>> path = myochaos.write(made, "trial.npz", overwrite=True)
        >>> source = open_recording(path, channels="Triceps", start=1)
        >>> source.numbers, source.first_sample, source.n_samples
        ((2,), 1000, 2000)
    """

    path: Path
    format: str
    rate: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    n_samples: int
    markers: tuple[TimedMarker, ...]
    simulated: bool
    rails: tuple[tuple[float, float], ...] | None
    numbers: tuple[int, ...]
    left_out: tuple[LeftOut, ...]
    _uncropped: Callable[[], Iterator[Floats]] = field(repr=False)
    _loaded: Floats | None = field(default=None, repr=False)
    first_sample: int = 0
    own: bool = False
    notch: float | None = None
    device: str = ""
    decisions: tuple[DecisionRow, ...] = field(default=(), repr=False)
    start_time: datetime | None = None
    doubts: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    axis_values: tuple[tuple[float, ...], ...] = field(default=(), repr=False)

    def blocks(self) -> Iterator[Floats]:
        """Go through the samples in order. Each call starts again from the first.

        Yields:
            Blocks of float64, shape (n, n_channels), in `units`. NaN marks a gap.
        """
        position, stop = 0, self.first_sample + self.n_samples
        for block in self._uncropped():
            piece = block[max(0, self.first_sample - position) : stop - position]
            if len(piece):
                yield piece
            position += len(block)
            if position >= stop:
                return

    def load(self) -> Recording:
        """Load all the selected samples into memory.

        Returns:
            The recording, as `read` gives it.
        """
        if self._loaded is not None and len(self._loaded) == self.n_samples:
            samples = self._loaded
        else:
            limits.check_size(self.n_samples, len(self.channels))
            samples, filled = np.full((self.n_samples, len(self.channels)), np.nan), 0
            for block in self.blocks():
                samples[filled : filled + len(block)] = block
                filled += len(block)
        return Recording(samples, **{name: getattr(self, name) for name in _SHARED_FIELDS})


def read(
    path: str | os.PathLike[str],
    rate: float | None = None,
    *,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    decimal: str | None = None,
    evenly_spaced: bool = False,
) -> Recording:
    """Read the EMG channels of a file. The format is detected from the content, not from the name.

    Nothing is filtered or resampled. Whatever was left out or guessed is reported as a `MyochaosWarning`.

    Args:
        path: The file. For EMG-BIDS it may also be a folder that holds one recording.
        rate: Sampling rate in Hz. It is needed where the file states none, and overrides a stated one.
        channels: Names, or numbers from 1, as a list or as text such as "biceps,3-5". By default the
            EMG channels are read, and a warning names the others.
        variable: The array in a MAT or NumPy file, the sheet of a workbook, the stream of an XDF file,
            the group of a TDMS file, or the number of a block in a LabChart or LabVIEW export.
        start: Where to begin, in seconds from the first sample. The times of markers and decisions then
            count from here, and `start_time` moves here.
        end: Where to stop, in seconds from the first sample of the file.
        decimal: "." or ",", for text in which the decimal mark is ambiguous.
        evenly_spaced: Take the rows as consecutive samples, so that no jump in a time column or counter
            becomes a gap. Without it, only short skips are closed.

    Returns:
        The recording, with samples of shape (n_samples, n_channels) in the file's own units.

    Raises:
        InputError: The file cannot be read as it is. The message names the cause.
        OSError: The file is missing, or may not be read.

    Examples:
        >>> made = myochaos.Recording(np.zeros((3000, 2)), 1000, ("Biceps", "Triceps"), ("mV", "mV"))
        >>> path = myochaos.write(made, "trial.npz", overwrite=True)
        >>> part = myochaos.read(path, channels="Triceps", start=1)
        >>> part.samples.shape, part.rate, part.units
        ((2000, 1), 1000.0, ('mV',))
    """
    crop: dict[str, Any] = {"start": start, "end": end}
    source = open_recording(
        path, rate, channels=channels, variable=variable, decimal=decimal, evenly_spaced=evenly_spaced, **crop
    )
    for doubt in dict.fromkeys(filter(None, source.doubts if channels is None else ())):
        names = [name for name, own in zip(source.channels, source.doubts, strict=True) if own == doubt]
        warn(f"{listed(names)} may not be EMG: {doubt}")
    return source.load()


def open_recording(
    path: str | os.PathLike[str],
    rate: float | None = None,
    *,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    decimal: str | None = None,
    evenly_spaced: bool = False,
) -> Source:
    """Open a file as `read` does, with the same errors, to go through its samples block by block.

    A recording made by myochaos is then never held in memory whole, so it may be of any length.

    Args:
        path, rate, channels, variable, start, end, decimal, evenly_spaced: As in `read`.

    Returns:
        The open file. Its `blocks()` yields the samples, and its `load()` gives a `Recording`.

    Examples:
        >>> from myochaos.io import open_recording
        >>> made = myochaos.Recording(np.zeros((3000, 2)), 1000, ("Biceps", "Triceps"), ("mV", "mV"))
        >>> path = myochaos.write(made, "trial.npz", overwrite=True)
        >>> sum(len(block) for block in open_recording(path, end=2).blocks())
        2000
    """
    path = Path(path)
    rate = None if rate is None else limits.check_rate(as_positive(rate, argument("rate")))
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}")
    _check_times(start, end)
    try:
        if detect.is_own(path):
            FormatOptions(variable).refuse_variable()
            if evenly_spaced:
                warn(
                    f"{argument('evenly_spaced', True)} is ignored: in a recording by myochaos, "
                    "each sample has its exact index"
                )
            return _open_own(path, rate, channels, start, end)
        contents = detect.read_contents(path, FormatOptions(variable, decimal))
        return _cropped(_in_memory(path, select(contents, rate, channels, evenly_spaced)), start, end)
    except MemoryError:
        raise InputError(f"{path}: {limits.TOO_LITTLE_MEMORY}") from None
    except InputError as error:
        if str(path) in str(error)[: len(str(path))]:
            raise
        raise InputError(f"{path}: {error}") from error.__cause__


def open_in_memory(
    recording: Recording,
    name: Path,
    rate: float | None,
    channels: Channels | None,
    start: float | None,
    end: float | None,
) -> Source:
    """A recording as a `Source`, for what goes through a file in blocks."""
    recording = checked_recording(recording)
    if not len(recording.samples):
        raise InputError("the recording holds no samples")
    if rate is not None and not math.isclose(as_positive(rate, "rate"), recording.rate):
        warn(f"{argument('rate')} is ignored, as the Recording has its own, {recording.rate:g} Hz")
    _check_times(start, end)
    picked = list(range(len(recording.channels))) if channels is None else pick(recording.channels, channels)
    recording = recording if channels is None else only_channels(recording, picked)
    selection = Selection(recording, numbers=tuple(index + 1 for index in picked), left_out=(), doubts=())
    return _cropped(_in_memory(name, selection), start, end)


def _check_times(start: float | None, end: float | None) -> None:
    for name, value in (("start", start), ("end", end)):
        if value is not None and not 0 <= to_float(value) < math.inf:
            raise InputError(f"{argument(name)} must be a number of seconds, 0 or more; got {value!r}")


def _in_memory(path: Path, selection: Selection) -> Source:
    whole = selection.recording
    step = max(1, _BLOCK_VALUES // len(whole.channels))
    markers = tuple(TimedMarker(time, text) for time, text in whole.markers)
    shared: dict[str, Any] = {name: getattr(whole, name) for name in _SHARED_FIELDS}
    return Source(
        **shared | {"channels": tuple(whole.channels), "units": tuple(whole.units), "markers": markers},
        path=path,
        n_samples=len(whole.samples),
        numbers=selection.numbers,
        left_out=selection.left_out,
        _uncropped=lambda: (whole.samples[at : at + step] for at in range(0, len(whole.samples), step)),
        _loaded=whole.samples,
        doubts=selection.doubts,
    )


def _open_own(
    path: Path, rate: float | None, channels: Channels | None, start: float | None, end: float | None
) -> Source:
    from myochaos.io.own import OwnRecording

    own = OwnRecording(path)
    if not own.n_samples:
        raise InputError("it holds no samples")
    everything = list(range(len(own.channels)))
    picked = everything if channels is None else pick(own.channels, channels)
    left_out = [index for index in everything if index not in picked]
    rate = Clock(own.rate).timebase(rate).rate
    whole = Source(
        path=path,
        format="myochaos XDF",
        rate=rate,
        channels=tuple(own.channels[index] for index in picked),
        units=tuple(own.units[index] for index in picked),
        n_samples=own.n_samples,
        markers=tuple(TimedMarker(time * (own.rate / rate), text) for time, text in own.markers),
        simulated=own.simulated,
        rails=tuple(own.rails[index] for index in picked) if own.rails else None,
        numbers=tuple(index + 1 for index in picked),
        left_out=tuple(LeftOut(i + 1, own.channels[i], "not asked for") for i in left_out),
        _uncropped=lambda: (block[:, picked] if picked != everything else block for block in own.blocks()),
        own=True,
        notch=own.settings.get("notch") or None,
        device=str(own.header.board.get("board", "")),
        decisions=decisions_of(own, rate),
        axes=own.header.axes,
        axis_values=tuple((index / rate, *row.tolist()) for index, row in sorted(own.axis_values.items())),
        start_time=own.start_time,
    )
    source, held = _cropped(whole, start, end), own.n_samples - sum(rows for _, rows in own.gaps)
    if limits.is_implausible(source.n_samples, held):
        raise InputError(
            f"it claims {own.n_samples:,} samples, but holds {held:,}; "
            f"choose a part with {argument('start')} and {argument('end')}"
        )
    return source


def _cropped(source: Source, start: float | None, end: float | None) -> Source:
    """The samples at `start` <= time < `end`."""
    if start is None and end is None:
        return source
    length_s = source.n_samples / source.rate
    first, stop = (
        math.ceil(min(seconds, length_s) * source.rate - 1e-6)
        for seconds in (start or 0, length_s if end is None else end)
    )
    if first >= source.n_samples:
        raise InputError(f"{argument('start')} is {start:g} s, but the recording ends at {length_s:g} s")
    if stop <= first:
        raise InputError(
            f"no sample lies between {argument('start')}, {start or 0:g} s, and {argument('end')}, {end:g} s"
        )
    if end is not None and end > length_s + 1 / source.rate:
        warn(f"{argument('end')} is {end:g} s, but the recording ends at {length_s:g} s")
    from_s, to_s = first / source.rate, math.inf if stop == source.n_samples else stop / source.rate
    markers = tuple(TimedMarker(t - from_s, text) for t, text in source.markers if from_s <= t < to_s)
    return replace(
        source,
        n_samples=stop - first,
        markers=markers,
        first_sample=first,
        decisions=tuple((row[0] - from_s, *row[1:]) for row in source.decisions if from_s <= row[0] < to_s),
        axis_values=tuple((t - from_s, *values) for t, *values in source.axis_values if from_s <= t < to_s),
        start_time=shifted(source.start_time, from_s),
    )
