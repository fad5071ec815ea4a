"""The board's features against the host's, window by window, by the rules of `verify`."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from myochaos._checks import Floats
from myochaos.device.events import Event, Features, Samples
from myochaos.device.replay import trusted_arithmetic
from myochaos.device.stretches import Stretch, Window
from myochaos.device.verification import _Judge
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.io.own import Header

HISTORY_S = 30
_WAITING_WINDOWS = 256  # channel-windows; the oldest go unchecked if the host cannot keep up


@dataclass
class Point:
    """One window. `board` and `host` are (channels, 4), RMS in counts, and NaN where there is no value."""

    board: Floats
    host: Floats
    sent: set[int] = field(default_factory=set)


class Comparison:
    """
    Attributes:
        points: By run and the row at which the window ends.
        newest: The latest conditioned window of each channel, at 1 kHz.
        checked, failed: Channel-windows.
    """

    def __init__(self, header: Header) -> None:
        self.points: dict[tuple[int, int], Point] = {}
        self.newest: dict[int, Floats] = {}
        self.checked = self.failed = 0
        self._settings = settings = header.settings
        self._factor = settings["rate"] // FEATURE_RATE
        self._arithmetic = trusted_arithmetic(
            header.stream.get("arithmetic"), settings["rate"], settings["notch"]
        )
        self._judge = _Judge(settings, self._arithmetic)
        self._run = -1
        self._stretch: Stretch | None = None
        self._waiting: deque[tuple[Point, Window]] = deque(maxlen=_WAITING_WINDOWS)

    def feed(self, events: list[tuple[int, Event]]) -> None:
        """Rows that follow each other are filtered together, as each call has a cost."""
        held: list[Samples] = []
        for run, event in events:
            if run != self._run:
                self._filter(held)
                self._run, self._stretch = run, None
            if isinstance(event, Samples):
                if held and event.index != held[-1].index + len(held[-1].counts):
                    self._filter(held)
                held.append(event)
            elif isinstance(event, Features):
                point = self._point(event.index)
                point.board[event.channel] = event.rms, event.mf, event.fuzzyen, event.det
                point.sent.add(event.channel)
        self._filter(held)

    def _filter(self, held: list[Samples]) -> None:
        if not held:
            return
        if self._stretch is None or self._stretch.end != held[0].index:
            self._stretch = Stretch(self._settings, self._arithmetic, held[0].index)
        for window in self._stretch.push(np.concatenate([samples.counts for samples in held])):
            self.newest[window.channel] = window.signal
            self._waiting.append(
                (self._point(window.number * self._settings["hop_ms"] * self._factor), window)
            )
        held.clear()

    def _point(self, start: int) -> Point:
        key = self._run, start + self._settings["window_ms"] * self._factor
        if key not in self.points:
            board, host = np.full((2, self._settings["channels"], 4), np.nan)
            self.points[key] = Point(board, host)
            if len(self.points) > 2 + 1000 * HISTORY_S // self._settings["hop_ms"]:
                del self.points[next(iter(self.points))]
        return self.points[key]

    def check(self, most: int) -> None:
        """Judge up to `most` of the channel-windows that the board has sent, newest first."""
        ready = [pair for pair in self._waiting if pair[1].channel in pair[0].sent][-most:]
        taken = {id(pair) for pair in ready}
        self._waiting = deque((pair for pair in self._waiting if id(pair) not in taken), _WAITING_WINDOWS)
        for point, window in ready:
            outcome, _ = self._judge(window, point.board[window.channel])
            point.host[window.channel] = outcome.host
            self.checked += 1
            self.failed += not outcome.agrees.all()
