"""Follows a board's decisions, to say when its model no longer fits the wearer."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from myochaos._core.warn import warn
from myochaos.events import STATES, Decision, Event
from myowire.fit import FitMonitor

if TYPE_CHECKING:
    from myochaos.device.connection import BoardConnection
    from myochaos.device.run import Run


def fit_follower(model: dict[str, Any], tell: Callable[[bool], object]) -> Callable[[Decision], None]:
    """A function to call with each decision of a header's `model`. `tell` learns whether the model fits."""
    monitor = FitMonitor(model, tell)

    def note(decision: Decision) -> None:
        if decision.best in model["labels"]:
            monitor.note(STATES.index(decision.state), model["labels"].index(decision.best), decision.values)

    return note


def warning_of_misfit(board: "BoardConnection") -> AbstractContextManager[None]:
    """Within the block, a model that stops fitting brings a warning."""

    def tell(fits: bool) -> None:
        if not fits:
            warn(
                "the model no longer fits: it rejects most gestures. If they are ones that it has learned, "
                "check the electrodes, and run `myochaos recalibrate MODEL DEVICE`"
            )

    def follow(_: "Run", events: Iterator[Event | None]) -> Iterator[Event | None]:
        for event in events:
            if isinstance(event, Decision):
                note(event)
            yield event

    if not board.header.model:
        return nullcontext()
    note = fit_follower(board.header.model, tell)
    return board.stage(follow)
