"""Appends to a recording as data arrives, so that a crash keeps what came before it."""

import json
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos.errors import InputError
from myochaos.events import gap_text
from myochaos.io.own import chunks
from myochaos.io.own.header import (
    AXES,
    DECISIONS,
    EMG,
    FEATURES,
    FLAGS,
    MARKERS,
    Header,
    document,
    flags_header,
    stream_headers,
)
from myochaos.io.own.spool import Spool

_HOLD_S = 0.25  # Samples are gathered into chunks for this long.
_HOLD_ROWS = 8192
_FIRST_OFFSET_S = 1  # of signal; the board's clock is hardly known before
_OFFSET_EVERY_S = 5


def refuse_existing(path: Path) -> InputError:
    return InputError(f"{path} exists; choose another name, or pass {argument('overwrite', True)}")


class Writer:
    """Samples and windows are placed by their sample index, and must come in its order.

    `host_time` gives the time of the newest sample, from its index, on the clock of `time.perf_counter`.
    Without it, the file's clock offset is 0.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        overwrite: bool = False,
        host_time: Callable[[int], float] | None = None,
    ) -> None:
        try:
            self._file = Spool(path, overwrite)
        except FileExistsError:
            raise refuse_existing(path) from None
        self.n_samples = 0
        self.status: dict[str, Any] = {}
        self.outcome: dict[str, Any] = {}
        self._header, self._host_time = header, host_time
        self._offset = b"" if host_time else bytes(16)  # the content of the latest chunk of a clock offset
        self._offset_index = 0
        self._streams: list[int] = []
        self._rate = header.settings["rate"]
        self._held: list[NDArray[np.integer]] = []
        self._held_index = self._held_rows = 0
        self._window_index: int | None = None
        self._window = np.full((len(header.channels), len(header.feature_columns)), np.nan, "<f4")
        self._flags = np.zeros(len(header.channels), "i1")
        self._last_channel = -1
        self._spans: dict[int, tuple[float, float, int]] = {}  # first time, last time, count
        started = datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z")  # as LabRecorder writes it
        self._file.write(chunks.MAGIC)
        about: dict[str, Any] = {"version": "1.0", "datetime": started}
        if host_time:
            about["clock_epoch"] = f"{time.time() - time.perf_counter():.6f}"
        self._file.write(chunks.chunk(chunks.FILE_HEADER, None, document(about)))
        for stream, content in stream_headers(header).items():
            self._declare(stream, content)
        self._flush()

    def _declare(self, stream: int, content: bytes) -> None:
        self._streams.append(stream)
        self._file.write(chunks.chunk(chunks.STREAM_HEADER, stream, content))
        if self._offset:
            self._file.write(chunks.chunk(chunks.CLOCK_OFFSET, stream, self._offset))

    def _write_offset(self, due_s: float) -> None:
        """Note the board's clock against the host's, if the last note is more than `due_s` of signal old."""
        index = self.n_samples - 1
        if self._host_time and index - self._offset_index >= due_s * self._rate:
            time_s, self._offset_index = index / self._rate, index
            self._offset = struct.pack("<dd", time_s, self._host_time(index) - time_s)
            # Other readers of XDF resume at a boundary after damage.
            self._file.write(chunks.chunk(chunks.BOUNDARY, None, chunks.BOUNDARY_MARK))
            for stream in self._streams:
                self._file.write(chunks.chunk(chunks.CLOCK_OFFSET, stream, self._offset))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def samples(self, index: int, counts: NDArray[np.integer]) -> None:
        if index != self._held_index + self._held_rows or self._held_rows >= _HOLD_ROWS:
            self._write_rows()
            self._held_index = index
        self._held.append(counts)
        self._held_rows += len(counts)
        self.n_samples = index + len(counts)
        self._write_offset(_OFFSET_EVERY_S if self._offset else _FIRST_OFFSET_S)

    def gap(self, index: int, count: int) -> None:
        self.marker(index, gap_text(count))
        self.n_samples = index + count

    def features(
        self, index: int, channel: int, values: Sequence[float], low_resolution: bool = False
    ) -> None:
        """The values of the window that starts at `index`, in the order of the header's `feature_columns`."""
        if index != self._window_index or channel <= self._last_channel:  # a repeat must not hide the first
            self._write_window()
        self._window_index, self._last_channel = index, channel
        self._window[channel], self._flags[channel] = values, low_resolution
        if channel == len(self._window) - 1:
            self._write_window()

    def decision(self, index: int, values: Sequence[float]) -> None:
        """State, label, confidence, strength and any axes' values, of the window that starts at `index`."""
        # The axes come first, so that a file that is cut off keeps no decision without them.
        for stream, row in ((AXES, values[4:]), (DECISIONS, values[:4])):
            if len(row):
                self._write(
                    stream, index, 1, chunks.numbers(stream, index / self._rate, np.array([row], "<f4"))
                )

    def marker(self, index: int, text: str) -> None:
        self._write(MARKERS, index, 1, chunks.text(MARKERS, index / self._rate, text))

    def tick(self) -> None:
        """Call often. Puts on the disk whatever has waited for long enough."""
        if time.monotonic() - self._flushed >= _HOLD_S:
            self._flush()

    def close(self) -> None:
        with closing(self._file):
            self._write_window()
            self._write_rows()
            self._write_offset(_FIRST_OFFSET_S if self._offset else 0)
            for stream in self._streams:
                first, last, count = self._spans.get(stream, (0, 0, 0))
                footer: dict[str, Any] = {
                    "first_timestamp": first,
                    "last_timestamp": last,
                    "sample_count": count,
                }
                if stream == EMG:
                    footer["myochaos"] = {
                        "n_samples": self.n_samples,
                        "status": json.dumps(self.status),
                        "outcome": json.dumps(self.outcome),
                    }
                is_last = stream == self._streams[-1]
                if is_last:
                    footer["myochaos"] = {"crc32": "0" * 8}
                chunk = chunks.chunk(chunks.STREAM_FOOTER, stream, document(footer))
                self._file.write(chunks.with_checksum(chunk, self._file.crc) if is_last else chunk)

    def _write(self, stream: int, index: int, count: int, chunk: bytes) -> None:
        first, _, before = self._spans.get(stream, (index / self._rate, 0, 0))
        self._spans[stream] = first, (index + count - 1) / self._rate, before + count
        self._file.write(chunk)

    def _write_rows(self) -> None:
        if self._held:
            rows = np.concatenate(self._held).astype(self._header.dtype)
            index = self._held_index
            self._held, self._held_index, self._held_rows = [], index + len(rows), 0
            self._write(EMG, index, len(rows), chunks.numbers(EMG, index / self._rate, rows))

    def _write_window(self) -> None:
        index, self._window_index = self._window_index, None
        if index is not None:
            if self._flags.any():  # first, so that a file that is cut off keeps no window without its flags
                if FLAGS not in self._streams:
                    self._declare(FLAGS, flags_header(self._header))
                self._write(FLAGS, index, 1, chunks.numbers(FLAGS, index / self._rate, self._flags[None]))
            self._write(
                FEATURES, index, 1, chunks.numbers(FEATURES, index / self._rate, self._window.reshape(1, -1))
            )
            self._window[:], self._flags[:] = np.nan, 0

    def _flush(self) -> None:
        self._write_rows()
        self._file.flush()
        self._flushed = time.monotonic()
