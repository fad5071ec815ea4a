"""Turns a run's frames into events, in the order of their sample indices."""

import re
import struct
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from myochaos._core.warn import warn
from myochaos.device.playback import Playback, Rows
from myochaos.device.rows import decode_packed, decode_rows
from myochaos.errors import BoardError
from myochaos.events import (
    FRAMES_LOST,
    STATES,
    Decision,
    Event,
    Features,
    Gap,
    Marker,
    Samples,
    Status,
    marker_kind,
)
from myochaos.io.own import Header
from myowire import frames, messages
from myowire.decisions import UNSAFE
from myowire.settings import FEATURE_NAMES

_FRAMING = frames.HEADER_BYTES + messages.SEQUENCED_BYTES + frames.CRC_BYTES
_FEATURES_BYTES = struct.calcsize(messages.FEATURES_LAYOUT)
_NOT_TOTALS = ("index", "load", "free_heap")


class Decoder:
    """Decodes the frames of one run, and finds the gaps between them.

    Attributes:
        reached: The highest sample index that the board is known to have reached, and the time on the
            monotonic clock at which the host learnt of it.
        injected: The samples that the board was given, if it has no ADC to sample.
        totals: The counters of the last status.
        advice: What would fit, from a board that has dropped windows or decisions.
        altered_samples: How many injected samples came back with another value.
        absent_samples: How many samples were never put to the board, as in the gaps of a played file.
        index: That of the next sample expected.
    """

    def __init__(self, header: Header, playback: Playback | None) -> None:
        self.injected: Rows | None = playback.rows if playback and playback.source == "injected" else None
        self.ended, self.advice = False, ""
        self.reached = 0, time.monotonic()
        self.raw_bytes = self.raw_values = self.altered_samples = self.absent_samples = 0
        self.totals: dict[str, int] = {}
        self._earlier_totals: dict[str, int] = {}
        self._header = header
        self._playback = playback
        self.index = 0
        self._gap_start: int | None = None  # a gap is held back until its end is known
        self._lead_off: tuple[int, ...] = ()
        rate = header.settings["rate"]
        self._markers = deque(
            Marker(max(0, round(t * rate)), text)
            for t, text in (playback.recording.markers if playback else ())
            if marker_kind(text) not in ("gap", "link", "error")  # Those were of the earlier run.
        )

    def _reach(self, index: int) -> None:
        if index > self.reached[0]:
            self.reached = index, time.monotonic()

    def restart(self) -> None:
        """After a reset the board's counters restart from 0, so carry the totals of `Status` over."""
        self._earlier_totals = self.totals

    def skip_to(self, index: int) -> None:
        """The board is not asked for the samples before `index`."""
        self.absent_samples += max(0, index - self.index)
        self._hold_gap(index)

    def end(self, index: int) -> Iterator[Event]:
        """End the run at `index`, without the board."""
        self.skip_to(index)
        return self._close(index)

    def _close(self, index: int) -> Iterator[Event]:
        self.ended = True
        yield from self._gap_before(index)
        self.index = max(self.index, index)

    def events(self, kind: int, payload: bytes) -> list[Event]:
        try:
            return list(self._handle(kind, payload))
        except (ValueError, LookupError, TypeError, struct.error) as error:
            warn(f"a malformed message {kind} from the board is skipped ({error})")
            marker = Marker(self.index, f"board error: its message {kind} was malformed ({error})")
            return [marker, *(self._close(self.index) if kind == messages.END else ())]

    def _check_order(self, index: int) -> None:
        """The link delivers each frame once, so only faulty firmware goes back to earlier samples."""
        if index < self.index and self._gap_start is None:
            raise ValueError("its sample index goes back")

    def _handle(self, kind: int, payload: bytes) -> Iterator[Event]:
        channels = len(self._header.channels)
        if kind in (messages.SAMPLES, messages.PACKED):
            samples = decode_rows(payload) if kind == messages.SAMPLES else decode_packed(payload)
            self.raw_bytes += len(payload) + _FRAMING
            self.raw_values += samples.counts.size
            self._reach(samples.index + len(samples.counts))
            if samples.counts.shape[1] != channels:
                raise ValueError(f"it has {samples.counts.shape[1]} channels")
            self._check_order(samples.index)
            if samples.index >= self.index and len(samples.counts):
                self._compare_with_injected(samples)
                for part in self._playback.restore_gaps(samples) if self._playback else [samples]:
                    self.absent_samples += part.count if isinstance(part, Gap) else 0
                    yield from self._in_sequence(part)
        elif kind == messages.GAP:
            gap = Gap(*struct.unpack_from(messages.GAP_LAYOUT, payload))
            self._check_order(gap.index)
            yield from self._in_sequence(gap)
        elif kind == messages.FEATURES:
            flags = int.from_bytes(payload[_FEATURES_BYTES : _FEATURES_BYTES + 1])
            values = struct.unpack_from(messages.FEATURES_LAYOUT, payload)
            names = self._header.feature_columns[len(FEATURE_NAMES) :]
            more = struct.unpack_from(f"<{len(names)}f", payload[_FEATURES_BYTES + 1 :])
            optional = dict(zip(names, more, strict=True))
            features = Features(
                *values, low_resolution=bool(flags & messages.LOW_RESOLUTION), optional=optional
            )
            if features.channel >= channels:
                raise ValueError(f"it is for channel {features.channel}")
            settings = self._header.settings
            self._reach(features.index + settings["window_ms"] * settings["rate"] // 1000)
            yield features
        elif kind == messages.DECISION and (model := self._header.model):
            index, state, best, *rest = struct.unpack_from(messages.DECISION_LAYOUT, payload)
            self._reach(index + model["window_ms"] * self._header.settings["rate"] // 1000)
            newer = payload[struct.calcsize(messages.DECISION_LAYOUT) :]
            state = newer[0] if newer and newer[0] < len(STATES) else state
            label = None if state in UNSAFE else model["labels"][best]
            values = struct.unpack_from(f"<{len(self._header.axes)}f", newer[1:])
            if not np.isfinite(rest).all():
                raise ValueError("its confidence or strength is no number")
            yield Decision(index, STATES[state], label, *rest, values=values)
        elif kind == messages.OLDEST_OFFSET:
            yield Marker(self.reached[0], FRAMES_LOST)
        elif kind == messages.MARKER:
            yield Marker(
                struct.unpack_from(messages.INDEX_LAYOUT, payload)[0], payload[8:].decode(errors="replace")
            )
        elif kind in (messages.STATUS, messages.END):
            yield from self._status(payload, kind == messages.END)
        elif kind == messages.ERROR:
            error = messages.from_json(payload)
            error["message"] = str(error["message"])
            if error["code"] != "exception":
                raise BoardError(f"the board reports: {error['message']}")
            warn(f"the board caught an exception and continues:\n{error['message']}")
            text = re.split(r"(?m)^  File .*\n", error["message"])[-1]  # what follows the traceback
            yield Marker(self.index, f"board error: {' '.join(text.split())}")

    def _compare_with_injected(self, samples: Samples) -> None:
        if self.injected:
            played = self.injected(samples.index, len(samples.counts))
            if altered := int(np.count_nonzero(played != samples.counts)):
                if not self.altered_samples:
                    warn("the samples that the board returns differ from those that were injected")
                self.altered_samples += altered

    def _status(self, payload: bytes, last: bool) -> Iterator[Event]:
        given = messages.from_json(payload)
        values = {
            field.name: field.type(given[field.name]) + self._earlier_totals.get(field.name, 0)  # pyright: ignore
            for field in fields(Status)
            if field.name in given  # an earlier firmware lacks some
        }
        status = Status(**values)
        self._check_order(status.index)
        self.advice = str(given.get("advice") or self.advice)
        self.totals = {name: value for name, value in values.items() if name not in _NOT_TOTALS}
        self._reach(status.index)
        if last:
            yield from self._close(status.index)
        yield status

    def _gap_before(self, index: int) -> Iterator[Event]:
        start = self.index if self._gap_start is None else self._gap_start
        self._gap_start = None
        if index > start:
            yield Gap(start, index - start)

    def _hold_gap(self, end: int) -> None:
        self._gap_start = self.index if self._gap_start is None else self._gap_start
        self.index = max(self.index, end)

    def _in_sequence(self, part: Samples | Gap) -> Iterator[Event]:
        if isinstance(part, Gap):
            self._hold_gap(part.index + part.count)
            return
        yield from self._gap_before(part.index)
        self.index = part.index + len(part.counts)
        yield part
        for channel in sorted(set(part.lead_off) ^ set(self._lead_off)):
            yield Marker(
                part.index,
                f"lead {'off' if channel in part.lead_off else 'on'}: {self._header.channels[channel]}",
            )
        self._lead_off = part.lead_off
        while self._markers and self._markers[0].index < self.index:
            yield self._markers.popleft()
