"""One run of a board: its frames in, events in order out, and the rows that it asks for injected."""

import struct
import time
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields

from myochaos.device.events import Event, Features, Gap, Marker, Samples, Status
from myochaos.device.playback import Playback
from myochaos.device.rows import decode_rows, encode_rows
from myochaos.device.serial_link import SerialLink
from myochaos.errors import BoardError, MyochaosWarning
from myochaos.io.own import Header
from myowire import frames, messages

_POLL_S = 0.1
_SILENCE_S = 15


class Run:
    def __init__(self, link: SerialLink, header: Header, playback: Playback | None, rows: int | None) -> None:
        self.stop_asked = False
        self._link = link
        self._header = header
        self._playback = playback
        self._rows = rows
        self._injects = playback is not None and header.settings["source"] == "injected"
        self._index = 0  # of the next row expected
        self._gap_start: int | None = None  # a gap is held back until its end is known
        self._injected = 0
        self._wanted_at_status = self._wanted = -1
        self._lead_off: tuple[int, ...] = ()
        self._ended = False
        rate = header.settings["rate"]
        self._markers = deque(
            Marker(max(0, round(t * rate)), text)
            for t, text in (playback.recording.markers if playback else ())
        )

    def events(self) -> Iterator[Event | None]:
        """Until the board ends the run. None comes when nothing else has for a moment."""
        started = self._link.ask(messages.START, messages.to_json({"rows": self._rows}))
        while self._link.receive(_SILENCE_S) not in (started, None):
            pass  # left from before the start
        stop_sent = False
        heard = time.monotonic()
        while not self._ended:
            if self.stop_asked and not stop_sent:
                self._link.send(messages.STOP)
                stop_sent = True
            frame = self._link.receive(_POLL_S)
            if frame:
                yield from self._understood(frame[0], frame[1], frame[2])
                heard = time.monotonic()
            elif time.monotonic() - heard > _SILENCE_S:
                raise BoardError(f"the board on {self._link.port} has sent nothing for {_SILENCE_S} s")
            else:
                yield None

    def abandon(self) -> None:
        """Leave no board streaming to nobody."""
        if not self._ended:
            with suppress(BoardError):  # a board that is gone needs no stopping
                self._link.send(messages.STOP)

    def _understood(self, kind: int, tag: int, payload: bytes) -> list[Event]:
        try:
            return [] if tag else list(self._handle(kind, payload))
        except (ValueError, KeyError, struct.error) as error:
            warnings.warn(
                f"a malformed message {kind} from the board is skipped ({error})",
                MyochaosWarning,
                stacklevel=1,
            )
            return []

    def _handle(self, kind: int, payload: bytes) -> Iterator[Event]:
        channels = len(self._header.channels)
        if kind == messages.SAMPLES:
            samples = decode_rows(payload)
            if samples.counts.shape[1] != channels:
                raise ValueError(f"it has {samples.counts.shape[1]} channels")
            if samples.index >= self._index and len(samples.counts):  # and not a repeat
                for part in self._playback.without_bridges(samples) if self._playback else [samples]:
                    yield from self._placed(part)
        elif kind == messages.GAP:
            yield from self._placed(Gap(*struct.unpack_from(messages.GAP_LAYOUT, payload)))
        elif kind == messages.FEATURES:
            features = Features(*struct.unpack_from(messages.FEATURES_LAYOUT, payload))
            if features.channel >= channels:
                raise ValueError(f"it is for channel {features.channel}")
            yield features
        elif kind == messages.MARKER:
            yield Marker(
                struct.unpack_from(messages.INDEX_LAYOUT, payload)[0], payload[8:].decode(errors="replace")
            )
        elif kind == messages.ROOM:
            self._inject(*struct.unpack_from(messages.ROOM_LAYOUT, payload))
        elif kind in (messages.STATUS, messages.END):
            yield from self._status(payload, kind == messages.END)
        elif kind == messages.ERROR:
            error = messages.from_json(payload)
            if error["code"] != "exception":
                raise BoardError(f"the board reports: {error['message']}")
            warnings.warn(
                f"the board met an exception and goes on:\n{error['message']}", MyochaosWarning, stacklevel=1
            )
            yield Marker(self._index, "board error: " + error["message"].rsplit("\n", 1)[-1])

    def _status(self, payload: bytes, last: bool) -> Iterator[Event]:
        given = messages.from_json(payload)
        status = Status(*(given[field.name] for field in fields(Status)))
        if last:
            self._ended = True
            yield from self._gap_before(status.index)
        elif self._wanted == self._wanted_at_status:  # an INJECT was lost, or none is needed yet
            self._injected = 0
        self._wanted_at_status = self._wanted
        yield status

    def _gap_before(self, index: int) -> Iterator[Event]:
        start = self._index if self._gap_start is None else self._gap_start
        self._gap_start = None
        if index > start:
            yield Gap(start, index - start)

    def _placed(self, part: Samples | Gap) -> Iterator[Event]:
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

    def _inject(self, wanted: int, limit: int) -> None:
        if not self._playback or not self._injects:
            return
        low, high = self._header.stream["low"], self._header.stream["high"]
        row_bytes = len(self._header.channels) * messages.value_bytes(low, high)
        step = (frames.MAX_PAYLOAD_BYTES - messages.ROWS_BYTES) // row_bytes
        self._wanted = wanted
        self._injected = max(self._injected, wanted)
        end = limit if self._rows is None else min(limit, self._rows)
        while end - self._injected >= step or self._injected < end == self._rows:
            count = min(step, end - self._injected)
            self._link.send(
                messages.INJECT,
                encode_rows(self._injected, self._playback.rows(self._injected, count), low, high),
            )
            self._injected += count
