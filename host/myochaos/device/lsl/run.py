"""A run of the virtual board on the samples of an LSL amplifier."""

from collections.abc import Iterator

from myochaos._core.warn import warn
from myochaos.device.links.link import Link
from myochaos.device.lsl.amplifier import Amplifier
from myochaos.device.run import Run
from myochaos.errors import BoardError
from myochaos.events import Event
from myochaos.io.own import Header
from myowire import messages

_SILENT_S = 2.0
_BEHIND_S = 2.0


class LiveRun(Run):
    """Injects the samples as they come. At a gap the board is stopped and started again, as for a file."""

    poll_s = 0.004

    def __init__(
        self,
        link: Link,
        header: Header,
        amplifier: Amplifier,
        rows: int | None,
        wait_s: float,
        model: bytes | None,
    ) -> None:
        super().__init__(link, header, None, rows, 0, model)
        self._amplifier, self._wait_s = amplifier, wait_s
        self.now, self.keeps_time = amplifier.inlet.now, True
        self._first = 0  # of the stretch that the board is playing
        self._feed = self._amplifier.new_feed()
        self.timeline, self._decoder.injected = self._feed.timeline, self._feed.rows
        self._lost = self._warned_of_backlog = False

    def events(self) -> Iterator[Event | None]:
        self._amplifier.feed = feed = self._feed
        try:
            while True:
                yield from self._events_from(self._first)
                following = feed.extent(self._first)[1]
                if self.stop_requested or following is None or self._decoder.reached[0] == self._rows:
                    break
                if self._rows is not None and following >= self._rows:
                    yield from self._decoder.end(self._rows)
                    break
                self._first = following
                self._decoder.restart()
            if self._lost:
                yield from self._give_up()
        finally:
            if self._amplifier.feed is feed:
                self._amplifier.feed = None

    def _available(self) -> int:
        return self._feed.extent(self._first)[0]

    def _next(self) -> Iterator[Event | None]:
        assert self._injector
        self._amplifier.inlet.check()
        self._injector.pump()
        yield from super()._next()
        reached, (end, following) = self._decoder.reached[0], self._feed.extent(self._first)
        self._feed.forget(self._first, reached)
        reached = max(reached, self._first)
        self._lost = self._lost or (reached >= end and following is None and self._is_overdue())
        ends_here = self._lost or (reached >= end and following is not None)
        if ends_here and not self._stop_sent and not self._decoder.ended:
            self._link.ask(messages.STOP)
            self._stop_sent = True
        if end - reached > _BEHIND_S * self._rate and not self._warned_of_backlog:
            self._warned_of_backlog = True
            warn(
                f"the virtual board is over {_BEHIND_S:g} s behind {self._amplifier.origin}, so "
                "decisions are late; fewer channels or features, or a lower rate, would help"
            )

    def _silent_s(self) -> float:
        return self._amplifier.inlet.now() - self._amplifier.inlet.heard_s

    def _is_overdue(self) -> bool:
        """Whether the stream has been silent for longer than the run should wait, or than it has left."""
        left_s = float("inf") if self._rows is None else (self._rows - self._feed.end) / self._rate
        return self._silent_s() > max(_SILENT_S, min(self._wait_s, left_s))

    def _give_up(self) -> Iterator[Event]:
        silent_s = self._silent_s()
        end = self._decoder.reached[0] + round(silent_s * self._rate)
        yield from self._decoder.end(end if self._rows is None else min(end, self._rows))
        raise BoardError(f"{self._amplifier.origin} has sent nothing for {silent_s:.0f} s")
