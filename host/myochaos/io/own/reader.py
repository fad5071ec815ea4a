"""Reads a recording in pieces, so that its length does not matter."""

import json
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn, without_warnings
from myochaos.errors import InputError
from myochaos.io.own import chunks, header
from myochaos.io.own.header import AXES, DECISIONS, EMG, FEATURES, FLAGS, MARKERS

_BLOCK_VALUES = 1 << 18
_MAX_MISSING_S = 24 * 3600  # more than this lost in one recording is taken for a damaged time stamp

Counts = NDArray[np.int32]


def is_own(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        start = file.read(1024)
    return start.startswith(chunks.MAGIC) and b"<myochaos><format_version>" in start


def describe_kept(path: Path, rows: int, lost: int, rate: float, failed: bool) -> str:
    """Sums up a run of so many rows. If it `failed`, as on a full disk, the length comes from the file."""
    kept = rows
    if failed:
        try:
            with without_warnings():
                recording = OwnRecording(path)
            kept, lost = recording.n_samples, sum(count for _, count in recording.gaps)
        except (InputError, OSError):
            kept = lost = 0
    if kept < rows:
        return (
            f"{path}: only the first {kept / rate:g} s were kept, and {rows - kept + lost} samples are lost"
        )
    return f"{path}: {rows / rate:g} s, {lost} samples lost"


def _start_time(file_header: bytes) -> datetime | None:
    try:
        return datetime.fromisoformat(ElementTree.fromstring(file_header).findtext("datetime") or "")
    except (ElementTree.ParseError, LookupError, ValueError):
        return None


def _numbers(text: str | None) -> dict[str, Any]:
    fields = dict(json.loads(text or "{}"))
    return {name: value for name, value in fields.items() if isinstance(value, int | float)}


class OwnRecording:
    """Opening goes through the file once, and keeps all but the samples.

    Attributes:
        n_samples: The true length in samples, gaps included.
        gaps: The first sample and the length of each gap.
        windows: The board's features by the window's first sample, each (n_channels, n_features), in counts.
        decisions: The same of its decisions: state, label, confidence and strength.
        axis_values: The same of the values of its model's axes.
        low_resolution: By the same key, which channels the board flagged; only windows with a flag are here.
        repeats: How many windows and decisions the board sent a second time.
        status: The board's last status, if the recording was closed.
        outcome: Then also whether the run was `complete`, and its `altered_samples`.
        start_time: When the recording began, by the host's clock.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not is_own(path):
            raise InputError(
                f"{path} is not a recording made by myochaos, so it holds no features of a board"
            )
        self.n_samples = 0
        self.gaps: list[tuple[int, int]] = []
        self.windows: dict[int, NDArray[np.generic]] = {}
        self.decisions: dict[int, NDArray[np.generic]] = {}
        self.axis_values: dict[int, NDArray[np.generic]] = {}
        self.low_resolution: dict[int, NDArray[np.generic]] = {}
        self.repeats = 0
        self.status: dict[str, Any] = {}
        self.outcome: dict[str, Any] = {}
        self.start_time: datetime | None = None
        self._markers: list[tuple[float, str]] = []
        self._chunks = self._missing = 0
        self._scan()
        self.channels, self.units = self.header.channels, self.header.units
        self.markers = tuple(sorted(self._markers, key=lambda marker: marker[0]))
        self.simulated = self.header.simulated
        self.rails = self.header.rails and tuple(
            (low * scale, high * scale)
            for (low, high), scale in zip(self.header.rails, self.header.scales, strict=True)
        )

    @property
    def settings(self) -> dict[str, Any]:
        return self.header.settings

    @property
    def rate(self) -> float:
        return float(self.settings["rate"])

    def _scan(self) -> None:
        closed = False
        with self.path.open("rb") as file:
            found = chunks.read_chunks(file)
            try:
                while (first := next(found))[:2] != (chunks.STREAM_HEADER, EMG):
                    if first[0] == chunks.FILE_HEADER:
                        self.start_time = _start_time(first[2])
            except (StopIteration, chunks.Damaged):
                raise InputError(f"{self.path} is cut off inside its header") from None
            self.header = header.parse(first[2], str(self.path))
            try:
                for tag, stream, content in found:
                    if tag == chunks.SAMPLES:
                        self._note_samples(stream, content)
                    elif (tag, stream) == (chunks.STREAM_FOOTER, EMG):
                        self._note_footer(content)
                        closed = True
            except chunks.Damaged:
                pass
        if not closed:
            warn(f"{self.path} is cut off or damaged; its first {self.n_samples / self.rate:.3f} s are read")

    def _note_samples(self, stream: int, content: bytes) -> None:
        if stream == EMG:
            for index, counts in self._runs(content, self.n_samples):
                self._reach(index)
                self.n_samples += len(counts)
            self._chunks += 1
        elif stream == FEATURES:
            width = len(self.header.feature_columns)
            stamps, rows = chunks.read_numbers(content, "<f4", width * len(self.header.channels))
            for stamp, row in zip(stamps, rows, strict=True):
                self.repeats += self._index(stamp) in self.windows
                self.windows[self._index(stamp)] = row.reshape(-1, width)
        elif stream == FLAGS:
            stamps, rows = chunks.read_numbers(content, "i1", len(self.header.channels))
            self.low_resolution.update(zip(map(self._index, stamps), rows != 0, strict=True))
        elif stream == DECISIONS:
            stamps, rows = chunks.read_numbers(content, "<f4", 4)
            if not np.isfinite(rows).all():
                raise chunks.Damaged
            for stamp, row in zip(stamps, rows, strict=True):
                self.repeats += self._index(stamp) in self.decisions
                self.decisions[self._index(stamp)] = row
        elif stream == AXES and self.header.axes:
            stamps, rows = chunks.read_numbers(content, "<f4", len(self.header.axes))
            self.axis_values.update(zip(map(self._index, stamps), rows, strict=True))
        elif stream == MARKERS:
            self._markers += chunks.read_texts(content)

    def _note_footer(self, content: bytes) -> None:
        try:
            footer = ElementTree.fromstring(content)
            self.status, self.outcome = (
                _numbers(footer.findtext(f"myochaos/{name}")) for name in ("status", "outcome")
            )
            self._reach(int(footer.findtext("myochaos/n_samples") or self.n_samples))
        except (ElementTree.ParseError, LookupError, TypeError, ValueError):
            raise chunks.Damaged from None

    def _reach(self, index: int) -> None:
        missing = index - self.n_samples
        if missing < 0 or self._missing + missing > _MAX_MISSING_S * self.rate:
            raise chunks.Damaged
        if missing:
            self.gaps.append((self.n_samples, missing))
            self._missing += missing
        self.n_samples = index

    def _index(self, stamp: float) -> int:
        if not 0 <= stamp < 1e12:
            raise chunks.Damaged
        return round(stamp * self.rate)

    def _runs(self, content: bytes, index: int) -> Iterator[tuple[int, NDArray[np.generic]]]:
        """A chunk, cut where its time stamps jump. `index` is where a first row with no stamp belongs."""
        stamps, rows = chunks.read_numbers(content, self.header.dtype, len(self.header.channels))
        first = 0
        for row in np.flatnonzero(~np.isnan(stamps)).tolist():
            stamped = self._index(stamps[row])
            if stamped != index + row - first:
                if row > first:
                    yield index, rows[first:row]
                first, index = row, stamped
        if len(rows):
            yield index, rows[first:]

    def counts(self) -> Iterator[tuple[int, Counts]]:
        """Blocks of counts, (rows, channels), each with its first row's index. No block spans a gap."""
        held: list[NDArray[np.generic]] = []
        start = end = 0
        with self.path.open("rb") as file:
            found = (
                body
                for tag, stream, body in chunks.read_chunks(file)
                if (tag, stream) == (chunks.SAMPLES, EMG)
            )
            for _, content in zip(range(self._chunks), found, strict=False):
                for index, rows in self._runs(content, end):
                    if held and (index != end or (end - start) * rows.shape[1] >= _BLOCK_VALUES):
                        yield start, np.concatenate(held, dtype=np.int32)
                        held = []
                    start = start if held else index
                    held.append(rows)
                    end = index + len(rows)
        if held:
            yield start, np.concatenate(held, dtype=np.int32)

    def blocks(self) -> Iterator[Floats]:
        """The whole length in pieces of shape (rows, channels), in the channels' units, NaN in gaps."""
        end = 0
        for index, counts in self.counts():
            yield from self._gap_blocks(index - end)
            yield counts.astype(np.float64) * self.header.scales
            end = index + len(counts)
        yield from self._gap_blocks(self.n_samples - end)

    def _gap_blocks(self, rows: int) -> Iterator[Floats]:
        step = _BLOCK_VALUES // len(self.channels)
        for first in range(0, rows, step):
            yield np.full((min(step, rows - first), len(self.channels)), np.nan)
