"""Reads a recording in pieces, so that its length does not matter."""

import json
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn, without_warnings
from myochaos._core.wording import counted
from myochaos.errors import InputError
from myochaos.events import gap_text, marker_kind
from myochaos.io.own import chunks, header
from myochaos.io.own.header import AXES, DECISIONS, EMG, FEATURES, FLAGS, MARKERS

_BLOCK_VALUES = 1 << 18
_PAGE_BYTES = 4096
_MAX_MISSING_S = 24 * 3600  # more than this lost in one recording is taken for a damaged time stamp

Counts = NDArray[np.int32]


class _Span(NamedTuple):
    """Samples with no gap, and the byte at which their chunk starts."""

    at: int
    first: int
    end: int


def is_own(path: str | os.PathLike[str]) -> bool:
    if not stat.S_ISREG(os.stat(path).st_mode):  # Opening a pipe would wait for a writer.
        raise InputError(f"{path} is not a regular file; name the file of a recording")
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


def _xml(content: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(content)
    except (ElementTree.ParseError, LookupError, ValueError):
        raise chunks.Damaged from None


def _numbers(text: str | None) -> dict[str, Any]:
    fields = dict(json.loads(text or "{}"))
    return {name: value for name, value in fields.items() if isinstance(value, int | float)}


class OwnRecording:
    """Opening goes through the file once, and keeps all but the samples.

    Behind a damaged chunk it reads on from the next whole one, and the samples between them become a gap.

    Attributes:
        n_samples: The true length in samples, gaps included.
        gaps: The first sample and the length of each gap.
        windows: The board's features by the window's first sample, each (n_channels, n_features), in counts.
        decisions: The same of its decisions: state, label, confidence and strength.
        axis_values: The same of the values of its model's axes.
        low_resolution: By the same key, which channels the board flagged; only windows with a flag are here.
        repeats: How many windows and decisions the board sent a second time.
        status: The board's last status, if the recording was closed.
        outcome: Then also whether the run was `complete`, its `altered_samples` and `absent_samples`.
        damage: What is wrong with the file, to follow its name. Empty if it is whole, or only cut off.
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
        self._spans: list[_Span] = []
        self._streams: set[int] = set()
        self._damaged: list[int] = []  # the byte at which each damaged part starts
        self._held = 0  # samples in the spans
        self._is_closed = False
        with self.path.open("rb") as file:
            self._size = size = os.fstat(file.fileno()).st_size
            self._scan(file, size)
            self.damage = self._find_gaps()
            if not self.damage and chunks.fails_checksum(file, size):
                self.damage = "has changed since it was recorded, as its checksum is wrong"
        if self.damage:
            warn(f"{self.path} {self.damage}")
        elif not self._is_closed:
            warn(f"{self.path} is cut off; its first {self.n_samples / self.rate:.3f} s are read")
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

    def _scan(self, file: BinaryIO, size: int) -> None:
        at, broken = len(chunks.MAGIC), 0
        while at < size:
            try:
                tag, stream, content, end = chunks.read_chunk(file, at, size)
                self._note(at, tag, stream, content)
            except chunks.Damaged:
                at, broken = chunks.find_chunk(file, at + 1, size), broken or at
            else:
                self._damaged += [broken] if broken else []
                at, broken = end, 0
        if not self._streams:
            raise InputError(f"{self.path} is cut off or damaged inside its header")
        if broken:
            file.seek(broken)
            unflushed = _PAGE_BYTES + round(self.rate) * (
                1 + 4 * len(self.header.channels)
            )  # over a second's
            self._damaged += [] if chunks.is_cut_off(file.read(size - broken), unflushed) else [broken]

    def _note(self, at: int, tag: int, stream: int, content: bytes) -> None:
        if tag == chunks.FILE_HEADER:
            with suppress(ValueError):
                self.start_time = datetime.fromisoformat(_xml(content).findtext("datetime") or "")
        elif (tag, stream) == (chunks.STREAM_HEADER, EMG) and not self._streams:
            self.header = header.parse(content, str(self.path))
            self._streams = {EMG, FEATURES, MARKERS, DECISIONS, FLAGS, AXES}
        elif tag == chunks.STREAM_HEADER and self._streams:  # A later version may add a stream.
            _xml(content)
            self._streams.add(stream)
        elif (tag, content) == (chunks.BOUNDARY, chunks.BOUNDARY_MARK):
            pass
        elif stream not in self._streams:
            raise chunks.Damaged
        elif tag == chunks.SAMPLES:
            self._note_samples(at, stream, content)
        elif tag == chunks.STREAM_FOOTER:
            self._note_footer(_xml(content))
        elif (tag, len(content)) != (chunks.CLOCK_OFFSET, 16):
            raise chunks.Damaged

    def _find_gaps(self) -> str:
        """List the gaps, and mark those that the recorder did not. Returns what is damaged, if anything."""
        ends, firsts = [0, *(span.end for span in self._spans)], [span.first for span in self._spans]
        edges = zip(ends, [*firsts, self.n_samples], strict=True)
        self.gaps = [(end, first - end) for end, first in edges if first > end]
        marked = {round(time_s * self.rate) for time_s, text in self._markers if marker_kind(text) == "gap"}
        lost = [(first, count) for first, count in self.gaps if first not in marked]
        self._markers += [(first / self.rate, gap_text(count)) for first, count in lost]
        if not (lost or self._damaged):
            return ""
        text = f"is damaged at byte {min(self._damaged):,}" if self._damaged else "is damaged"
        if len(self._damaged) > 1:
            text += f" and in {counted(len(self._damaged) - 1, 'other place')}"
        if lost:
            samples = counted(sum(count for _, count in lost), "sample")
            text += f"; it has lost {samples}, the first at {lost[0][0] / self.rate:.3f} s"
        return text

    def _note_samples(self, at: int, stream: int, content: bytes) -> None:
        if stream == EMG:
            for index, counts in self._runs(content, self.n_samples):
                self._reach(index)
                self._spans.append(_Span(at, index, index + len(counts)))
                self.n_samples += len(counts)
                self._held += len(counts)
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
            texts = chunks.read_texts(content)
            for time_s, _ in texts:
                self._index(time_s)
            self._markers += texts

    def _note_footer(self, footer: ElementTree.Element) -> None:
        if (length := footer.findtext("myochaos/n_samples")) is None:  # That of the EMG has it.
            return
        try:
            self._reach(int(length))
            self.status, self.outcome = (
                _numbers(footer.findtext(f"myochaos/{name}")) for name in ("status", "outcome")
            )
        except (TypeError, ValueError):
            raise chunks.Damaged from None
        self._is_closed = True

    def _reach(self, index: int) -> None:
        if index < self.n_samples and self._spans:
            at, first, end = self._spans[-1]
            if index - (end - first) >= (before := self._spans[-2].end if len(self._spans) > 1 else 0):
                # The last samples fit before `index`, so it was their time stamp that jumped ahead.
                self._spans.pop()
                self._damaged.append(at)
                self.n_samples, self._held = before, self._held - (end - first)
        if index < self.n_samples or index - self._held > _MAX_MISSING_S * self.rate:
            raise chunks.Damaged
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
            for at, group in groupby(self._spans, key=lambda span: span.at):
                spans = list(group)
                runs = self._runs(chunks.read_chunk(file, at, self._size)[2], spans[0].first)
                for _, (index, rows) in zip(spans, runs, strict=False):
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
