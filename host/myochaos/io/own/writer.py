"""Appends to a recording as data arrives, so that a crash keeps what came before it."""

import json
import time
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos.errors import InputError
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


def refuse_existing(path: Path) -> InputError:
    return InputError(f"{path} exists; choose another name, or pass {argument('overwrite', True)}")


class Writer:
    """Samples and windows are placed by their sample index, and must come in its order."""

    def __init__(self, path: Path, header: Header, overwrite: bool = False) -> None:
        try:
            self._file = Spool(path, overwrite)
        except FileExistsError:
            raise refuse_existing(path) from None
        self.n_samples = 0
        self.status: dict[str, Any] = {}
        self.outcome: dict[str, Any] = {}
        self._header = header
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
        self._file.write(
            chunks.chunk(chunks.FILE_HEADER, None, document({"version": "1.0", "datetime": started}))
        )
        for stream, content in stream_headers(header).items():
            self._declare(stream, content)
        self._flush()

    def _declare(self, stream: int, content: bytes) -> None:
        self._streams.append(stream)
        self._file.write(chunks.chunk(chunks.STREAM_HEADER, stream, content))
        self._file.write(chunks.chunk(chunks.CLOCK_OFFSET, stream, bytes(16)))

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

    def gap(self, index: int, count: int) -> None:
        self.marker(index, f"gap: {count} samples lost")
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
                self._file.write(chunks.chunk(chunks.STREAM_FOOTER, stream, document(footer)))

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
