"""The confidence of every label. A board sends only the best one's, so the host runs the same model."""

from collections import deque

import numpy as np

from myochaos._core.checks import Floats
from myochaos.events import Decision, Event, Samples
from myochaos.features.conditioning import FEATURE_RATE, Conditioner
from myochaos.io.own import Header
from myochaos.learn.board_model import unpackaged

PERIOD_S = 0.04

_BACKLOG_EVENTS = 2000
_SLACK_MS = 2000  # how long after its window's end a decision may come


class Confidences:
    """Put events into `inbox`, and call `step`.

    Attributes:
        latest: The newest decision, and the confidence of each label in its window. The latter are
            None if the board scored no label there, or if samples of the window were not sent.
    """

    def __init__(self, header: Header) -> None:
        self.latest: tuple[Decision, Floats | None] | None = None
        self.inbox: deque[tuple[int, Event]] = deque(maxlen=_BACKLOG_EVENTS)
        self._header, self._model = header, unpackaged(header.model or {}, header)
        self._factor = header.settings["rate"] // FEATURE_RATE
        self._next = -1, 0  # the run and the index of the next sample expected
        self._signal, self._end_ms = np.empty((0, len(header.channels))), 0

    def step(self) -> None:
        decision = None
        for run, event in [self.inbox.popleft() for _ in range(len(self.inbox))]:
            if isinstance(event, Samples):
                self._condition(run, event)
            elif isinstance(event, Decision):
                decision = event
        if decision:
            first = decision.index // self._factor - self._end_ms + len(self._signal)
            window = self._signal[max(0, first) : max(0, first + self._model.window_ms)]
            is_scored = decision.best is not None and len(window) == self._model.window_ms
            self.latest = decision, self._model.confidences(window.T[None])[0] if is_scored else None

    def _condition(self, run: int, samples: Samples) -> None:
        settings = self._header.settings
        if (run, samples.index) != self._next:
            self._conditioner = Conditioner(settings["rate"], settings["channels"], settings["notch"])
            self._signal, self._end_ms = self._signal[:0], samples.index // self._factor
        self._next = run, samples.index + len(samples.counts)
        signal = self._conditioner.push(samples.counts)
        self._signal = np.concatenate([self._signal[-self._model.window_ms - _SLACK_MS :], signal])
        self._end_ms += len(signal)
