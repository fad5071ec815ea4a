"""Decides whether the best label may move the hand: see `myochaos.learn.model.gate` on the host."""

from myowire import decisions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Gate:
    """Decisions are numbered by their hop. One that is never made counts as uncertain."""

    def __init__(self, model: "dict[str, Any]") -> None:
        self._moves = [full > 0 for full in model["full"]]
        self._confirmations = decisions.CONFIRM_MS // model["hop_ms"]
        self._remembered = max(1, decisions.HOLD_MS // model["hop_ms"])
        self.release()

    def release(self) -> None:
        """Forget the movement under way, and the one that waits for its confirmation."""
        self._held = self._pending = -1
        self._held_at = self._pending_at = self._pending_since = 0

    def state(self, number: int, best: int, novelty: float) -> int:
        """The state of a decision that is sure of its best label."""
        if best != self._pending or number != self._pending_at + 1:
            self._pending, self._pending_since = best, number
        self._pending_at = number
        if not self._moves[best] or (best == self._held and number - self._held_at <= self._remembered):
            if novelty > decisions.HELD_NOVELTY:
                return decisions.UNKNOWN
        elif novelty > 1:
            return decisions.UNKNOWN
        elif number - self._pending_since < self._confirmations:
            return decisions.PENDING
        self._held, self._held_at, self._pending = best, number, -1
        return decisions.ACCEPTED
