"""The board's results against the host's, window by window, by the rules of `verify`."""

from collections import deque
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from myochaos._core.checks import Floats
from myochaos.events import STATES, Decision, Event, Features, Marker, Samples, Status
from myochaos.io.own import Header
from myochaos.verification.account import RunAccount, Schedule
from myochaos.verification.decisions import DecisionComparer, ModelWindow, by_window
from myochaos.verification.segments import Segment, SegmentWindow
from myochaos.verification.windows import WindowComparer

HISTORY_S = 30
_WAITING_WINDOWS = 256  # channel-windows; the oldest go unchecked if the host cannot keep up


@dataclass
class Point:
    """One window. `board` and `host` are (n_channels, n_features), in counts, NaN where there is no value.

    `sent` tells for each channel that has arrived whether the board flagged it.
    """

    board: Floats
    host: Floats
    sent: dict[int, bool] = field(default_factory=dict)


@dataclass
class Tally:
    """Counts of channel-windows, over all runs.

    Attributes:
        due: Those whose results should have come by now.
        missing, stray: Features and decisions that did not arrive, or arrived twice or off schedule.
        faults: A sentence on each fault of the run, such as an exception or a wrong rate.
    """

    checked: int = 0
    failed: int = 0
    imprecise: int = 0
    due: int = 0
    missing: int = 0
    stray: int = 0
    failed_decisions: int = 0
    faults: tuple[str, ...] = ()


class _Arrivals:
    """Which results of one kind have come in one run."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.settled = 0  # windows before this are accounted for
        self._came: set[tuple[int, int]] = set()
        self._lost = self._absent = self._missing = 0

    def note(self, index: int, channel: int) -> bool:
        """False if this result is not due, or has come before."""
        number, rest = divmod(index, self.schedule.hop)
        if rest or (number, channel) in self._came:
            return False
        self._came.add((number, channel))
        return True

    def settle(self, row: int, account: RunAccount) -> int:
        """Account for the windows due by this sample. Returns the change in the count of missing results."""
        schedule = self.schedule
        numbers = range(self.settled, max(self.settled, schedule.count(row - 2 * schedule.delay)))
        for number, lost in zip(
            numbers, account.lost(schedule, np.array(numbers) * schedule.hop), strict=True
        ):
            absent = sum((number, channel) not in self._came for channel in range(schedule.per_window))
            self._lost += absent if lost else 0
            self._absent += 0 if lost else absent
        self.settled = numbers.stop
        self._came = {pair for pair in self._came if pair[0] >= self.settled}
        before = self._missing
        self._missing = max(0, self._absent - account.explained_by_count(schedule, self._lost))
        return self._missing - before


class LiveComparison:
    """Recomputes the board's results from its raw samples, as they arrive.

    Attributes:
        points: The windows, by run number and the sample index at which each ends.
        newest: The latest conditioned window of each channel, at 1 kHz.
    """

    def __init__(self, header: Header) -> None:
        self.points: dict[tuple[int, int], Point] = {}
        self.newest: dict[int, Floats] = {}
        self._tally = Tally()
        self._header, self._settings = header, header.settings
        self._comparer = WindowComparer(header)
        self._decider = DecisionComparer(header) if header.model else None
        self._waiting: deque[tuple[Point, SegmentWindow]] = deque(maxlen=_WAITING_WINDOWS)
        self._begin(-1)

    @property
    def tally(self) -> Tally:
        return replace(self._tally)

    def _begin(self, run: int) -> None:
        self._run, self._end = run, 0
        self._segments: list[Segment] = []  # for the features, and with a model for the decisions
        self._account = account = RunAccount(self._header)
        self._features = _Arrivals(account.features)
        self._decisions = account.decisions and _Arrivals(account.decisions)
        self._model_windows: dict[int, ModelWindow] = {}
        self._history: dict[int, tuple[int, int]] = {}
        self._decided: deque[Decision] = deque(maxlen=_WAITING_WINDOWS)

    def feed(self, events: list[tuple[int, Event]]) -> None:
        """Take (run number, event) pairs. Consecutive blocks are filtered together, to save call overhead."""
        held: list[Samples] = []
        for run, event in events:
            if run != self._run:
                self._filter(held)
                self._begin(run)
            if isinstance(event, Samples):
                if event.index != self._end:  # lost, or missed by a window that fell behind
                    self._filter(held)
                    self._account.note_gap(self._end, event.index)
                held.append(event)
                self._end = event.index + len(event.counts)
            else:
                self._note(event)
        self._filter(held)

    def _note(self, event: Event) -> None:
        if isinstance(event, Features):
            values = event.values
            if np.isnan(values).all():
                return
            self._tally.stray += not self._features.note(event.index, event.channel)
            point = self._point(event.index)
            point.board[event.channel], point.sent[event.channel] = values, event.low_resolution
        elif isinstance(event, Decision) and self._decisions:
            self._tally.stray += not self._decisions.note(event.index, 0)
            self._decided.append(event)
        elif isinstance(event, Marker):
            self._account.note_marker(event.index, event.text)
        elif isinstance(event, Status):
            self._settle(event)

    def _settle(self, status: Status) -> None:
        account, tally, features = self._account, self._tally, self._features
        account.status = asdict(status)
        if status.index > self._end:
            account.note_gap(self._end, status.index)
        if self._settings["features"]:
            before = features.settled
            tally.missing += features.settle(status.index, account)
            tally.due += (features.settled - before) * features.schedule.per_window
        if self._decisions:
            tally.missing += self._decisions.settle(status.index, account)
        tally.faults = tuple(account.faults()) or tally.faults

    def _filter(self, held: list[Samples]) -> None:
        if not held:
            return
        index, counts = held[0].index, np.concatenate([samples.counts for samples in held])
        held.clear()
        if not self._segments or self._segments[0].end != index:
            self._segments = [Segment(self._settings, self._comparer.arithmetic, index)]
            if decider := self._decider:
                self._segments.append(Segment(decider.settings, None, index, decider.new_rails()))
        for window in self._segments[0].push(counts):
            self.newest[window.channel] = window.signal
            self._waiting.append((self._point(window.number * self._features.schedule.hop), window))
        for segment in self._segments[1:]:
            self._model_windows.update(by_window(segment.push(counts)))
            self._model_windows = dict(list(self._model_windows.items())[-_WAITING_WINDOWS:])

    def _point(self, start: int) -> Point:
        key = self._run, start + self._features.schedule.length
        if key not in self.points:
            board, host = np.full((2, self._settings["channels"], len(self._header.feature_columns)), np.nan)
            self.points[key] = Point(board, host)
            if len(self.points) > 2 + 1000 * HISTORY_S // self._settings["hop_ms"]:
                del self.points[next(iter(self.points))]
        return self.points[key]

    def check(self, most: int) -> None:
        """Compare the board's decisions, and up to `most` of its channel-windows, newest first."""
        ready = [pair for pair in self._waiting if pair[1].channel in pair[0].sent][-most:]
        taken = {id(pair) for pair in ready}
        self._waiting = deque((pair for pair in self._waiting if id(pair) not in taken), _WAITING_WINDOWS)
        for point, window in ready:
            result = self._comparer.compare(window, point.board[window.channel], point.sent[window.channel])
            point.host[window.channel] = result.host
            self._tally.checked += 1
            self._tally.failed += result.status == "failed"
            self._tally.imprecise += result.status == "imprecise"
        while self._decided:
            self._check_decision(self._decided.popleft())

    def _check_decision(self, decision: Decision) -> None:
        assert self._decider and self._decisions and self._header.model
        number = decision.index // self._decisions.schedule.hop
        best = -1 if decision.best is None else self._header.model["labels"].index(decision.best)
        sent = STATES.index(decision.state), best, decision.confidence, decision.strength, *decision.values
        if (window := self._model_windows.pop(number, None)) is not None:
            outcome = self._decider.compare(number, window, sent, self._history, self._account)
            self._tally.failed_decisions += outcome == "failed"
        self._history[number] = sent[:2]
        if len(self._history) > _WAITING_WINDOWS:
            del self._history[next(iter(self._history))]
