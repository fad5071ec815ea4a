"""Decides whether the best label may move the hand: see `myochaos.learn.model.gate` on the host."""

import math

from micropython import const

from myowire import decisions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NONE = const(1 << 29)  # more than any level or age


def rules_of(model: "dict[str, Any]") -> "dict[str, Any]":
    """A model of version 1 or 2 states none, and gets those under which it decides as it always has."""
    return model.get("gate") or (decisions.VERSION_1_RULES, decisions.VERSION_2_RULES)[model["version"] - 1]


class Gate:
    """Decisions are numbered by their hop. One that is never made counts as uncertain."""

    def __init__(self, model: "dict[str, Any]") -> None:
        rules, hop_ms = rules_of(model), model["hop_ms"]
        self._moves, self._threshold = [full > 0 for full in model["full"]], model["threshold"]
        self._held_novelty, self._holds_uncertain = rules["held_novelty"], rules["holds_uncertain"]
        self._resumed_novelty, self._rise_power = rules["resumed_novelty"], rules["rise_power"] / 32768
        self._confirmations = rules["confirm_ms"] // hop_ms
        self._remembered = max(1, decisions.HOLD_MS // hop_ms)
        self._levels = [_NONE] * (1 + max(1, decisions.RISE_MS // hop_ms))  # a ring, by number
        self.release()

    def release(self) -> None:
        """Forget the movement under way, the one that waits for its confirmation, and the amplitudes."""
        self._held = self._pending = -1
        self._held_at = self._pending_at = self._pending_since = 0
        self._level_at = -_NONE

    def state(self, number: int, scorer: "Any", touches_rail: bool) -> int:
        """The state of a decision whose signal has no fault."""
        best, novelty, levels = scorer.best, scorer.novelty, self._levels
        if number != self._level_at + 1:
            for skipped in range(max(self._level_at + 1, number - len(levels)), number):
                levels[skipped % len(levels)] = _NONE
        levels[number % len(levels)], self._level_at = scorer.level, number
        age = number - self._held_at if best == self._held else _NONE
        if scorer.confidence < self._threshold:
            if not (age == 1 and self._holds_uncertain and self._moves[best]) or novelty > self._held_novelty:
                return decisions.UNCERTAIN
        elif best != self._pending or number != self._pending_at + 1:
            self._pending, self._pending_since = best, number
        self._pending_at = number
        if novelty > self._held_novelty:
            return decisions.UNKNOWN
        if (
            age > 1
            and self._moves[best]
            and not (age <= self._remembered and novelty <= self._resumed_novelty)
        ):
            if novelty > 1 and math.log(novelty) > self._rise_power * (scorer.level - min(levels)):
                return decisions.UNKNOWN
            if touches_rail or number - self._pending_since < self._confirmations:
                return decisions.PENDING
        self._held, self._held_at, self._pending = best, number, -1
        return decisions.ACCEPTED
