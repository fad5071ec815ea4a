"""Checks a board's decisions against the host's, from the raw samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.io.own import Header, OwnRecording
from myochaos.verification.account import RunAccount
from myochaos.verification.segments import FLAT_COUNTS, SegmentWindow, windows
from myowire.decisions import (
    ACCEPTED,
    CLIPPING,
    FLAT,
    HUM,
    LEAD_OFF,
    STUCK,
    TOUCHING,
    UNCERTAIN,
    UNSAFE,
)
from myowire.messages import FAULT_RULES

if TYPE_CHECKING:
    from myochaos.learn.clipping import RailWatch
    from myochaos.learn.model.gate import History
    from myochaos.learn.model.pipeline import WindowScores

ModelWindow = tuple[Floats, int]  # the conditioned channels, and the verdict on whether the raw samples clip

TOLERANCE = 0.02  # of a confidence, a strength, an axis's value, the novelty and the measure of hum
_QUIET_COUNTS = 1  # between flat and this, the board's last bits decide
_LEAD_OFF_SLACK_MS = 3


@dataclass(frozen=True)
class DecisionCheck:
    """Counts of decisions.

    Attributes:
        checked: Compared with the host's. Those that neither agreed nor failed are near ties.
        agreed: Board and host chose the same label, and the same state.
        failed: Missing; or the confidences, strengths or values of an axis differ by more than 0.02; or the
            state is wrong.
        unchecked: At a gap, dropped by the board, made with a lead off, of a channel under one count,
            or in a state that rests on an absent decision.
        missing: Not sent, with no gap or count of the board to explain it.
    """

    checked: int
    agreed: int
    failed: int
    unchecked: int
    missing: int = 0

    @classmethod
    def of(cls, status: NDArray[np.str_]) -> Self:
        """From each decision's "agreed", "near tie", "failed", "unchecked" or "missing"."""
        agreed, failed, unchecked, missing = (
            int((status == word).sum()) for word in ("agreed", "failed", "unchecked", "missing")
        )
        return cls(len(status) - unchecked - missing, agreed, failed + missing, unchecked, missing)

    @property
    def passed(self) -> bool:
        """None failed, and some were checked if any were due."""
        return not self.failed and (self.checked > 0 or not self.unchecked)


class DecisionComparer:
    """Compares the decisions of the model that one header holds, in the order of their numbers.

    A state depends on the earlier ones. Those are taken from the board, so that one near tie does not make
    every later decision differ.

    Attributes:
        settings: The board's, with the model's window and hop.
    """

    def __init__(self, header: Header) -> None:
        from myochaos.learn.board_model import board_clip_levels, unpackaged
        from myochaos.learn.model.versions import pipeline_of

        model = self._model = unpackaged(header.model or {}, header)
        self._pipeline, self._regressor, self._axes = pipeline_of(model), model.regressor, len(model.axes)
        if min(model.window_ms, model.hop_ms) < 1:
            raise ValueError("its window or hop is not positive")
        self.settings = header.settings | {"window_ms": model.window_ms, "hop_ms": model.hop_ms}
        self._clip_levels = board_clip_levels(header)
        rules = header.stream.get("fault_rules", 1)
        if rules > FAULT_RULES:
            raise InputError(
                "the board's rules for hum and clipping are newer than this myochaos; upgrade it"
            )
        self._has_first_rules = rules == 1
        self._moved = self._moves = -1, False  # for the last two decisions: the number, and if an axis moved
        self._levels: dict[int, float] = {}  # the log of the amplitude of the latest windows, by number

    def new_rails(self) -> "RailWatch | None":
        """What watches the raw samples of a `Segment`. Firmware 0.1.0 saw no clipping."""
        from myochaos.learn.clipping import RailWatch
        from myochaos.verification.first_rules import FirstRailWatch

        watch = FirstRailWatch if self._has_first_rules else RailWatch
        return None if self._clip_levels is None else watch(self._clip_levels, self.settings["rate"])

    def compare(
        self, number: int, window: ModelWindow, sent: Sequence[float], history: "History", account: RunAccount
    ) -> str:
        """`sent` has state, label, confidence, strength and the axes' values; `history` the first two."""
        from myochaos.verification.first_rules import first_hum_size

        self._moved, self._moves = self._moves, (number, any(sent[4:]))
        if len(sent) != 4 + self._axes or (sent[0] in UNSAFE and any(sent[4:])):
            return "failed"
        schedule, state, (signals, clipping) = account.decisions, int(sent[0]), window
        assert schedule
        first, slack = number * schedule.hop, _LEAD_OFF_SLACK_MS * self.settings["rate"] // 1000
        end = first + schedule.length
        if state == LEAD_OFF:  # the board also heeds a lead that came off after the window's end
            around = first - slack, end + schedule.delay
            return "unchecked" if account.lead_was_off(*around) or account.near_gap(*around) else "failed"
        if account.lead_was_off(first + slack, end - slack):
            return "failed"
        span = np.ptp(signals, axis=1).min()
        if FLAT_COUNTS / 2 <= span < _QUIET_COUNTS:
            return "unchecked"
        for fault, present in ((FLAT, span < FLAT_COUNTS), (CLIPPING, clipping == STUCK)):
            if state == fault or present:
                return "agreed" if state == fault and present else "failed"
        own = self._pipeline.score_windows(signals[None])
        recent = range(number - self._pipeline.gate.memory, number)
        self._levels = {each: self._levels[each] for each in recent if each in self._levels}
        self._levels[number] = own.centred[0, 0]
        hum = first_hum_size(self._model, signals) if self._has_first_rules else own.hum[0]
        if (state == HUM) != (hum > 1) and abs(hum - 1) > TOLERANCE:
            return "failed"
        outcome = "agreed" if state == HUM else self._compare_scores(number, own, clipping, sent, history)
        return "near tie" if outcome == "agreed" and (state == HUM) != (hum > 1) else outcome

    def _compare_scores(
        self, number: int, own: "WindowScores", clipping: int, sent: Sequence[float], history: "History"
    ) -> str:
        from myochaos.learn.model.gate import Candidate

        state, best, (confidence, strength) = int(sent[0]), int(sent[1]), sent[2:4]
        gate, confidences = self._pipeline.gate, own.confidences[0]
        if not 0 <= best < len(confidences):
            return "failed"
        errors = (
            confidences[best] - confidence,
            confidences.max() - confidence,
            own.strengths[0, best] - strength,
        )
        if not all(abs(error) <= TOLERANCE for error in errors):
            return "failed"
        if regressor := self._regressor:  # On a limit of a clear contraction, either side is right.
            moved = [self._moved[1]] if self._moved[0] == number - 1 else [False, True]
            sides = (
                regressor.values(own.centred, [state], [best], [clipping], each, side * TOLERANCE)
                for side in (-1, 1)
                for each in moved
            )
            if not any((np.abs(values - sent[4:]) <= TOLERANCE).all() for values in sides):
                return "failed"

        def expected(is_confident: bool, factor: float = 1.0) -> int:
            novelty, rise = factor * own.novelties[0, best], gate.rise(number, self._levels, history)
            return gate.state(
                number, Candidate(best, is_confident, novelty, rise, clipping == TOUCHING), history
            )

        # The board compares in float32, so at the threshold either answer is right.
        confident = {confidence + offset >= gate.threshold for offset in (-1e-5, 1e-5)}
        if state not in {expected(each, 1 + sign * TOLERANCE) for each in confident for sign in (-1, 1)}:
            recent = range(max(0, number - gate.memory), number)
            lacks_history = any(not self._knows(each, history) for each in recent)
            could_differ = (any(confident) and state != UNCERTAIN) or (
                gate.rules.holds_uncertain and not all(confident) and state in (ACCEPTED, UNCERTAIN)
            )
            return "unchecked" if lacks_history and could_differ else "failed"
        alike = best == own.best[0] and state == expected(confidences.max() >= gate.threshold)
        return "agreed" if alike else "near tie"

    def _knows(self, number: int, history: "History") -> bool:
        """Whether the host has all that the gate keeps of this decision."""
        needs_level = self._pipeline.gate.rules.rise_power and number not in self._levels
        return number in history and (history[number][0] in UNSAFE or not needs_level)


def by_window(batch: list[SegmentWindow]) -> Iterator[tuple[int, ModelWindow]]:
    """Each window's number, and its channels together."""
    for number, group in groupby(batch, key=lambda window: window.number):
        channels = list(group)
        yield number, (np.array([window.signal for window in channels]), channels[0].clipping)


def decision_comparer(recording: OwnRecording) -> DecisionComparer | None:
    """The comparer for a recording, or None if the board ran no model."""
    try:
        return DecisionComparer(recording.header) if recording.header.model else None
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{recording.path} has a damaged model ({error!r})") from None


def check_decisions(
    recording: OwnRecording, comparer: DecisionComparer, account: RunAccount
) -> NDArray[np.str_]:
    """The status of each decision that was due, as `DecisionCheck.of` takes it."""
    schedule = account.decisions
    assert schedule
    sent = [recording.decisions.get(k * schedule.hop) for k in range(schedule.count(recording.n_samples))]
    status = np.full(len(sent), "unchecked")
    history = {number: (int(row[0]), int(row[1])) for number, row in enumerate(sent) if row is not None}
    for batch in windows(recording, comparer.settings, None, comparer.new_rails):
        for number, window in by_window(batch):
            if (values := sent[number]) is not None:
                row = np.r_[values, recording.axis_values.get(number * schedule.hop, ())].tolist()
                status[number] = comparer.compare(number, window, row, history, account)
    absent = np.array([values is None for values in sent], bool).reshape(-1, 1)
    status[account.missing(schedule, absent)[:, 0]] = "missing"
    return status
