"""Places the markers of another program's LSL stream among a run's samples."""

import queue
import time
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.device.clock import Timeline
from myochaos.device.lsl.inlet import Inlet
from myochaos.errors import InputError
from myochaos.events import Event, Gap, Marker, Samples

_FOREIGN_S = 60  # A stamp so far from its arrival is on another clock.
_SETTLE_S = 1.0  # The first frames of a run are too few to tell the board's time.
_IN_FLIGHT_S = 0.1


class MarkerInlet:
    """A marker goes to the sample nearest to its time stamp, however late it arrives."""

    def __init__(self, name: str) -> None:
        self._inlet = Inlet(name)
        stream = self._inlet.description
        if stream.rate and stream.format != "string":
            self.close()
            raise InputError(f"the LSL stream {name!r} holds samples at {stream.rate:g} Hz, not markers")
        self._arrived: queue.SimpleQueue[tuple[float, str]] = queue.SimpleQueue()
        self._waiting: list[tuple[float, str]] = []
        self._inlet.listen(self._take)

    def close(self) -> None:
        self._inlet.close()

    def _take(self, values: NDArray[Any], stamps: Floats, now_s: float) -> None:
        for row, stamp in zip(values, stamps.tolist(), strict=True):
            if not abs(stamp - now_s) < _FOREIGN_S:
                text = f"the markers of {self._inlet.name!r} are not on LSL's clock, so they go by arrival"
                warn(text)
                stamp = now_s
            self._arrived.put((stamp, ", ".join(map(_text, row))))

    def merged(self, events: Iterator[Event | None], timeline: Timeline, rate: int) -> Iterator[Event | None]:
        """A run's events with the markers that fall within the run."""
        end = 0
        try:
            for event in events:
                yield event
                if isinstance(event, Samples):
                    end = event.index + len(event.counts)
                elif isinstance(event, Gap):
                    end = event.index + event.count
                self._inlet.check()
                if end >= _SETTLE_S * rate and isinstance(event, Samples):
                    yield from self._before(end, timeline)
        except OSError:  # The markers up to the loss of a board belong in its recording.
            yield from self._before(end, timeline)
            raise
        time.sleep(_IN_FLIGHT_S)
        yield from self._before(end, timeline)

    def _before(self, end: int, timeline: Timeline) -> Iterator[Marker]:
        if end:
            waiting = self._waiting + [self._arrived.get() for _ in range(self._arrived.qsize())]
            placed = [(round(timeline.index_at(stamp)), stamp, text) for stamp, text in waiting]
            self._waiting = [(stamp, text) for index, stamp, text in placed if index >= end]
            yield from (Marker(index, text) for index, _, text in placed if 0 <= index < end)


def _text(value: Any) -> str:
    """A trigger code that is sent as a float reads as a whole number."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).removesuffix(".0")
