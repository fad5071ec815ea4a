"""Tells from a model's decisions whether it still fits its wearer. Board and host follow the same rule."""

from myowire.decisions import ACCEPTED, PENDING, UNSAFE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

LIMIT_MS = 6000


class FitMonitor:
    """A cumulative sum (CUSUM) of the time of rejected decisions, less 2/3 of that of accepted movements.

    It rises while over 40 % are rejected, and stays between 0 and `LIMIT_MS`. At the limit the model no
    longer fits, and back at 0 it fits again. `tell` gets each change. `model` is as a board takes it.
    """

    def __init__(self, model: "dict[str, Any]", tell: "Callable[[bool], object]") -> None:
        self._moves, self._hop_ms = [full > 0 for full in model["full"]], model["hop_ms"]
        self._tell, self._sum_ms, self._fits = tell, 0, True

    def note(self, state: int, best: int, values: "Sequence[float]" = ()) -> None:
        """Accepted rest and a faulty signal say nothing, nor does a combination that moves the axes."""
        if state == ACCEPTED:
            if self._moves[best]:
                self._sum_ms = max(0, self._sum_ms - self._hop_ms * 2 // 3)
        elif state != PENDING and state not in UNSAFE and not any(values):
            self._sum_ms = min(LIMIT_MS, self._sum_ms + self._hop_ms)
        if self._sum_ms == (LIMIT_MS if self._fits else 0):
            self._fits = not self._fits
            self._tell(self._fits)
