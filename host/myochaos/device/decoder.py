"""Turns a run's frames into events, in the order of their sample indices."""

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
from myochaos.events import FRAMES_LOST, STATES, Decision, Event, Features, Gap, Marker, Samples, Status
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
    """

    def __init__(self, header: Header, playback: Playback | None) -> None:
        self.injected: Rows | None = playback.rows if playback and playback.source == "injected" else None
        self.ended, self.advice = False, ""
        self.reached = 0, time.monotonic()
        self.raw_bytes = self.raw_values = self.altered_samples = 0
        self.totals: dict[str, int] = {}
        self._earlier_totals: dict[str, int] = {}
        self._header = header
        self._playback = playback
        self._index = 0  # the index of the next sample expected
        self._gap_start: int | None = None  # a gap is held back until its end is known
        self._lead_off: tuple[int, ...] = ()
        rate = header.settings["rate"]
        self._markers = deque(
            Marker(max(0, round(t * rate)), text)
            for t, text in (playback.recording.markers if playback else ())
        )

    def _reach(self, index: int) -> None:
        if index > self.reached[0]:
            self.reached = index, time.monotonic()

    def restart(self) -> None:
        """After a reset the board's counters restart from 0, so carry the totals of `Status` over."""
        self._earlier_totals = self.totals

    def end(self, index: int) -> Iterator[Event]:
        self.ended = True
        yield from self._gap_before(index)
        self._index = max(self._index, index)

    def events(self, kind: int, payload: bytes) -> list[Event]:
        try:
            return list(self._handle(kind, payload))
        except (ValueError, LookupError, TypeError, struct.error) as error:
            warn(f"a malformed message {kind} from the board is skipped ({error})")
            return []

    def _handle(self, kind: int, payload: bytes) -> Iterator[Event]:
        channels = len(self._header.channels)
        if kind in (messages.SAMPLES, messages.PACKED):
            samples = decode_rows(payload) if kind == messages.SAMPLES else decode_packed(payload)
            self.raw_bytes += len(payload) + _FRAMING
            self.raw_values += samples.counts.size
            self._reach(samples.index + len(samples.counts))
            if samples.counts.shape[1] != channels:
                raise ValueError(f"it has {samples.counts.shape[1]} channels")
            if samples.index >= self._index and len(samples.counts):  # A repeated frame is ignored.
                self._compare_with_injected(samples)
                for part in self._playback.restore_gaps(samples) if self._playback else [samples]:
                    yield from self._in_sequence(part)
        elif kind == messages.GAP:
            yield from self._in_sequence(Gap(*struct.unpack_from(messages.GAP_LAYOUT, payload)))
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
            yield Marker(self._index, "board error: " + error["message"].rsplit("\n", 1)[-1])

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
        self.advice = str(given.get("advice") or self.advice)
        self.totals = {name: value for name, value in values.items() if name not in _NOT_TOTALS}
        self._reach(status.index)
        if last:
            yield from self.end(status.index)
        yield status

    def _gap_before(self, index: int) -> Iterator[Event]:
        start = self._index if self._gap_start is None else self._gap_start
        self._gap_start = None
        if index > start:
            yield Gap(start, index - start)

    def _in_sequence(self, part: Samples | Gap) -> Iterator[Event]:
        if isinstance(part, Gap):
            self._gap_start = self._index if self._gap_start is None else self._gap_start
            self._index = max(self._index, part.index + part.count)
            return
        yield from self._gap_before(part.index)
        self._index = part.index + len(part.counts)
        yield part
        for channel in sorted(set(part.lead_off) ^ set(self._lead_off)):
            yield Marker(
                part.index,
                f"lead {'off' if channel in part.lead_off else 'on'}: {self._header.channels[channel]}",
            )
        self._lead_off = part.lead_off
        while self._markers and self._markers[0].index < self._index:
            yield self._markers.popleft()
