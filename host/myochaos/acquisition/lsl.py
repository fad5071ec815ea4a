"""Lab Streaming Layer for a board's runs: what `--lsl` and `--markers` do."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from myochaos.acquisition.lsl_markers import MarkerInlet
from myochaos.acquisition.lsl_outlets import Publisher
from myochaos.device.connection import BoardConnection
from myochaos.device.lsl.inlet import require_pylsl
from myochaos.device.run import Run
from myochaos.events import Event


@contextmanager
def lsl_streams(board: BoardConnection, publish: bool, markers: MarkerInlet | None) -> Iterator[None]:
    """Within the block, each run of the board is published, gets the markers among its events, or both."""
    if not (publish or markers):
        yield
        return
    now = require_pylsl().local_clock

    def follow(run: Run, events: Iterator[Event | None]) -> Iterator[Event | None]:
        run.now = now
        events = markers.merged(events, run.timeline, board.rate) if markers else events
        return publisher.published(events, run.timeline) if publisher else events

    with ExitStack() as stack:
        publisher = stack.enter_context(closing(Publisher(board.header))) if publish else None
        stack.enter_context(board.stage(follow))
        yield
