"""The last seconds of a stream, kept for drawing."""

import threading
import time
from collections import Counter, deque
from functools import partial

import numpy as np

from myochaos._core.checks import Floats
from myochaos.device.fit import fit_follower
from myochaos.events import Decision, Event, Gap, Marker, Samples, Status
from myochaos.io.own import Header
from myochaos.live.messages import State, Update

SPAN_S = 5
_LAG_S = 0.1


class Monitor:
    """A ring buffer that one thread feeds and others read.

    Its sample index continues from run to run, so the picture never jumps.

    Attributes:
        end: The index after the newest sample.
        markers: The latest markers, as (index, text).
        heard_s: When the board last had anything new, on the monotonic clock.
        decided_s: When the last decision arrived.
        decision: The board's last classification, if it has a model.
        states: How many of its decisions had each state.
        fits: Whether, by those decisions, the model still fits the wearer.
    """

    def __init__(self, header: Header) -> None:
        self.header = header
        self.rate: int = header.settings["rate"]
        self.state = State()
        self.end = 0
        self.markers: tuple[tuple[int, str], ...] = ()
        self.lead_off: tuple[int, ...] = ()
        self.decision: Decision | None = None
        self.states: Counter[str] = Counter()
        self.fits = True
        self._note_fit = fit_follower(header.model, partial(setattr, self, "fits")) if header.model else None
        self.heard_s = self.decided_s = time.monotonic()
        self._origins: deque[tuple[int, int]] = deque([(0, 0)], maxlen=64)  # (run, its first index)
        self._ring = np.full((len(header.channels), (SPAN_S + 1) * self.rate), np.nan, np.float32)
        self._lock = threading.Lock()

    def feed(self, update: Update) -> None:
        self.state = update.state
        for run, event in update.events:
            if run != self._origins[-1][0]:
                self._origins.append((run, self.end))
            index = self._origins[-1][1] + event.index
            if not isinstance(event, Status) or index > self.end:  # A starved board still sends its status.
                self.heard_s = time.monotonic()
            self._take(event, index)

    def origin(self, run: int) -> int:
        """The index at which a run began."""
        return dict(self._origins.copy()).get(run, 0)

    def _take(self, event: Event, index: int) -> None:
        if isinstance(event, Samples):
            self.lead_off = event.lead_off
            with self._lock:
                self._advance(index + len(event.counts))
                counts = event.counts[-self._ring.shape[1] :]
                self._ring[:, np.arange(self.end - len(counts), self.end) % self._ring.shape[1]] = counts.T
        elif isinstance(event, Gap):
            with self._lock:
                self._advance(index + event.count)
        elif isinstance(event, Marker):
            self.markers = (*self.markers[-15:], (index, event.text))
        elif isinstance(event, Decision):
            self.decision, self.decided_s = event, time.monotonic()
            self.states = self.states + Counter([event.state])  # a new object, as another thread reads it
            if self._note_fit:
                self._note_fit(event)

    def _advance(self, end: int) -> None:
        size = self._ring.shape[1]
        self._ring[:, np.arange(max(self.end, end - size), end) % size] = np.nan
        self.end = end

    def latest(self, n_samples: int, step: int = 1, upto: int | None = None) -> tuple[int, Floats]:
        """An index, and the counts before it, shape (n_channels, n_samples), with NaN for missing samples.

        The index is the last multiple of `step` up to `upto`, which may lie half a second before the end.
        """
        with self._lock:
            end = self.end if upto is None else max(upto, self.end - self.rate // 2)
            end -= end % step
            first = (end - n_samples) % self._ring.shape[1]
            head = self._ring[:, first : first + n_samples]
            return end, np.concatenate(
                [head, self._ring[:, : n_samples - head.shape[1]]], axis=1, dtype=float
            )


class Playhead:
    """Moves evenly a little behind the newest sample, so that data which arrive in bursts scroll smoothly."""

    def __init__(self, rate: int) -> None:
        self._rate, self._index, self._then_s = rate, 0.0, 0.0

    def at(self, now_s: float, end: int) -> int:
        passed_s, self._then_s = min(now_s - self._then_s, 1), now_s
        lag_s = (end - self._index) / self._rate
        speed = 0.5 + 0.5 * lag_s / _LAG_S
        self._index = min(max(self._index + speed * passed_s * self._rate, end - self._rate / 2), end)
        return int(self._index)


def envelope(counts: Floats, step: int) -> Floats:
    """Min-max decimation by `step`, so that the drawn line hides no spike."""
    starts = np.arange(0, counts.shape[1], step)
    pairs = np.stack([np.minimum.reduceat(counts, starts, 1), np.maximum.reduceat(counts, starts, 1)], axis=2)
    return pairs.reshape(len(counts), -1)
