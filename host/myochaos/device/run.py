"""One run of a board, from its start to its end, across outages of the link and resets of the board."""

import json
import math
import secrets
import struct
import time
from collections.abc import Callable, Iterator
from typing import Any

from myochaos._core.warn import warn
from myochaos.device.clock import BoardTimeline, Timeline
from myochaos.device.decoder import Decoder
from myochaos.device.drops import Drops, warn_of_slow_link
from myochaos.device.injector import Injector
from myochaos.device.links.link import Busy, Link, LinkLost, Refused, Unconfigured
from myochaos.device.playback import Playback
from myochaos.errors import BoardError
from myochaos.events import RUN_ENDED, WAS_RESET, Event, Gap, Marker, Samples, Status
from myochaos.io.own import Header
from myowire import messages

_TIMEOUT_INTERVALS = 4  # The host polls after each quiet interval, so three polls have gone unanswered.
_DROPPING_S = 1.5


class Run:
    """Starts the board, yields its events, and reconnects for up to `reconnect_s` if the link is lost.

    `rows` limits the number of samples per channel. `model` is a model that the board has not stored, and
    that must therefore be sent again after a reset.

    At a gap in a played file the board stops, and is started again at the first sample after it. So no window
    holds a made-up sample, and the filters start afresh, as they do after an overrun.

    Attributes:
        now: The clock of `timeline`, in s. It may be replaced before the run starts.
        keeps_time: False if a file is played at full speed.
        timeline: The time of each sample.
    """

    poll_s = 0.1

    def __init__(
        self,
        link: Link,
        header: Header,
        playback: Playback | None,
        rows: int | None,
        reconnect_s: float,
        model: bytes | None,
    ) -> None:
        settings = header.settings
        self.stop_requested = False
        self.now: Callable[[], float] = time.perf_counter
        self.keeps_time = settings["source"] != "injected" or settings["paced"]
        self.timeline = (BoardTimeline if self.keeps_time else Timeline)(settings["rate"])
        self._link, self._header = link, header
        self._rows, self._reconnect_s = rows, reconnect_s
        self._rate: int = settings["rate"]
        self._model = model
        self._decoder = Decoder(header, playback)
        self._played = playback if self._decoder.injected else None
        self._injector: Injector | None = None
        self._limit = self._end = math.inf if rows is None else rows  # `_end` is where the board stops next
        self._stop_sent = False
        self._last_kind = 0
        self._last_frame_s = 0.0
        self._unsent = 0
        self._dropping_since: tuple[float, int] | None = None
        self._warned_of_bandwidth = False

    def events(self) -> Iterator[Event | None]:
        """Yield events until the board ends the run, and None after each idle poll."""
        for event in self._stretches():
            if event and self.keeps_time:
                self._time(event)
            if event and self.timeline.is_empty:
                self.timeline.extend(event.index, self.now())
            yield event

    def _time(self, event: Event) -> None:
        assert isinstance(self.timeline, BoardTimeline)
        if isinstance(event, Samples):
            self.timeline.arrived(event.index + len(event.counts) - 1, self.now())
        elif isinstance(event, Gap):
            self.timeline.arrived(event.index + event.count - 1, self.now())
        elif isinstance(event, Marker) and event.text in (WAS_RESET, RUN_ENDED):
            self.timeline.restart()

    def host_time(self, index: int) -> float:
        """When a sample that has arrived was taken, on the clock of `time.perf_counter`."""
        return float(self.timeline.times([index])[0]) - self.now() + time.perf_counter()

    def _stretches(self) -> Iterator[Event | None]:
        decoder, began_s = self._decoder, time.monotonic()
        while True:
            first = min(self._stretch(decoder.index)[0], self._limit)
            while (
                first and self.keeps_time and (left_s := began_s + first / self._rate - time.monotonic()) > 0
            ):
                yield None
                if self.stop_requested:
                    yield from decoder.end(max(decoder.index, int((time.monotonic() - began_s) * self._rate)))
                    return
                time.sleep(min(left_s, self.poll_s))
            yield from self._events_from(decoder.index)
            if self.stop_requested or decoder.index == self._limit:
                return
            if decoder.index != self._end:
                asked = "before it was told to" if math.isinf(self._end) else f"instead of {self._end:,}"
                text = f"it ended the run after {decoder.index:,} samples, {asked}"
                warn(f"the board is at fault: {text}")
                yield Marker(decoder.index, f"board error: {text}")
                return
            decoder.restart()

    def _stretch(self, index: int) -> tuple[float, float]:
        return self._played.stretch(index) if self._played else (index, math.inf)

    def _events_from(self, index: int) -> Iterator[Event | None]:
        self._decoder.ended = False
        try:
            self._start(index)
        except Unconfigured:
            self._configure_again()
            self._start(index)
        except LinkLost as loss:
            if not index:
                raise
            yield from self._recover(loss)
        while not self._decoder.ended:
            try:
                yield from self._next()
            except LinkLost as loss:
                yield from self._recover(loss)
        self._link.leave()

    def outcome(self) -> dict[str, Any]:
        """What a recording's footer keeps of how the run went."""
        decoder = self._decoder
        return {
            "complete": decoder.ended,
            "altered_samples": decoder.altered_samples,
            "absent_samples": decoder.absent_samples,
        }

    def finish(self, drops: Drops) -> None:
        """Add what the board has dropped to `drops`, and stop the board if the run has not ended."""
        drops.windows += self._decoder.totals.get("dropped_windows", 0)
        drops.decisions += self._decoder.totals.get("dropped_decisions", 0)
        drops.advice = self._decoder.advice or drops.advice
        if not self._decoder.ended:
            self._link.leave()
            self._link.send(messages.STOP)

    def _start(self, index: int) -> None:
        """Have the board run from the first sample that there is from `index` on, up to the next gap."""
        link, injected = self._link, self._decoder.injected
        first, self._end = (min(edge, self._limit) for edge in self._stretch(index))
        self._decoder.skip_to(index := int(first))
        index -= index % (self._rate // 1000)  # A gap that lasts to the end may end within a millisecond.
        rows = None if math.isinf(self._end) else int(self._end) - index
        if injected:
            self._injector = Injector(link, self._header, injected, index, rows, self._available)
        self._number, self._stop_sent = 1 + secrets.randbelow(messages.OFFSET_MASK), False
        link.follow(self._number)
        request = {
            "run": self._number,
            "index": index,
            "rows": rows,
            "pack": link.packs,
            "host": link.host_id,
        }
        link.ask(messages.START, messages.to_json(request))
        link.resume()

    def _available(self) -> int | None:
        """The index after the last sample that can be injected yet, or None if all can."""
        return None

    def _next(self) -> Iterator[Event | None]:
        link = self._link
        silence_s = _TIMEOUT_INTERVALS * link.quiet_s
        if frame := link.receive(self.poll_s):
            yield from self._handle(frame[0], frame[2])
        elif time.monotonic() - link.heard_s > silence_s:
            raise LinkLost(f"the board on {link.port} has sent nothing for {silence_s:g} s")
        elif self._last_kind == messages.ERROR and time.monotonic() - self._last_frame_s > link.quiet_s:
            yield from self._end_if_stopped()
        else:
            yield None
        if self.stop_requested and not self._stop_sent and not self._decoder.ended:
            link.ask(messages.STOP, timeout_s=silence_s)
            self._stop_sent = True

    def _end_if_stopped(self) -> Iterator[Event]:
        """An exception while the board ends a run, as in the hook's `safe`, keeps it from sending END."""
        is_running, self._last_frame_s = self._link.greet(tries=20)["running"], time.monotonic()
        if not is_running:
            yield from self._drain()
            yield from self._decoder.end(self._decoder.index)

    def _handle(self, kind: int, payload: bytes) -> Iterator[Event]:
        if kind == messages.ROOM and self._injector and len(payload) >= struct.calcsize(messages.ROOM_LAYOUT):
            self._injector.fill(*struct.unpack_from(messages.ROOM_LAYOUT, payload))
        if self._injector and kind == self._last_kind == messages.STATUS:
            # Two statuses in a row mean that the board is starved, because an INJECT or a ROOM was lost.
            # The link sees traffic and would not time out, so ask for a retransmission here.
            self._link.resume(hurry=True)
        self._last_kind, self._last_frame_s = kind, time.monotonic()
        for event in self._decoder.events(kind, payload):
            if isinstance(event, Status):
                self._watch_throughput(event)
            yield event

    def _watch_throughput(self, status: Status) -> None:
        """Warn of a link that is too slow: unlike one that is down, it drops samples while it delivers."""
        link, decoder = self._link, self._decoder
        if status.unsent_samples == self._unsent or self._warned_of_bandwidth:
            self._dropping_since = None
        elif self._dropping_since is None:
            self._dropping_since = time.monotonic(), link.carried_bytes
        elif (took_s := time.monotonic() - self._dropping_since[0]) > _DROPPING_S and decoder.raw_values:
            carried = max(1.0, (link.carried_bytes - self._dropping_since[1]) / took_s)
            size, backlog = decoder.raw_bytes / decoder.raw_values, self._header.stream.get("backlog_bytes")
            warn_of_slow_link(link.port, self._header.settings, carried, size, backlog or math.inf)
            self._warned_of_bandwidth = True
        self._unsent = status.unsent_samples

    def _recover(self, loss: BoardError) -> Iterator[Event | None]:
        began_s, last, self._dropping_since = time.monotonic(), loss, None
        if self._reconnect_s:
            warn(f"{loss} Trying to reconnect.")
        while time.monotonic() - began_s < self._reconnect_s:
            yield None
            try:
                yield from self._reconnect()
                return
            except (Refused, Busy) as error:
                last = error
                break
            except BoardError as error:
                last = error
            if self.stop_requested:
                break
            time.sleep(self.poll_s)
        yield from self._drain()
        if not self._decoder.ended:
            raise loss if last is loss else BoardError(f"{loss} Reconnecting failed: {last}")

    def _drain(self) -> Iterator[Event]:
        for kind, _, payload in self._link.leave():
            yield from self._decoder.events(kind, payload)

    def _configure_again(self) -> None:
        header = self._header
        info = self._link.configure(header.settings, False, self._model)
        if any(
            info["stream"][name] != header.stream[name] for name in ("low", "high", "scale", "arithmetic")
        ):
            raise Refused("the board came back with other firmware")
        if self._model is None:
            stored = json.loads(self._link.stored_model()) if info["classifies"] else {}
            if {name: value for name, value in stored.items() if name != "hook"} != (header.model or {}):
                raise Refused("the board came back with another model")

    def _reconnect(self) -> Iterator[Event]:
        link, settings = self._link, self._header.settings
        link.reopen()
        info = link.greet(tries=4)
        if info["id"] != self._header.board["id"]:
            raise BoardError(f"another board is on {link.port} now")
        if info["run"] == self._number:
            link.resume(hurry=True)
            return
        yield from self._drain()
        if self._decoder.ended:
            return
        cause = RUN_ENDED if self._number in info.get("earlier_runs", ()) else WAS_RESET
        self._configure_again()
        self._decoder.restart()
        # Time passed for an ADC during the outage, and only the host's clock can tell how much.
        # Injected samples have waited, so they resume where they stopped.
        reached, then_s = self._decoder.reached
        waits = self._injector and not settings["loop_rows"]
        samples_per_ms = settings["rate"] // 1000
        index = (
            reached // samples_per_ms + 1 + (0 if waits else int(1000 * (time.monotonic() - then_s)))
        ) * samples_per_ms
        if self.stop_requested or (self._rows is not None and index >= self._rows):
            yield from self._decoder.end(reached if self.stop_requested else self._rows or 0)
        else:
            self._start(index)
        yield Marker(reached, cause)
