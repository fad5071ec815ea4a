"""Lab Streaming Layer for a board's runs: what `--lsl` and `--markers` do."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from myochaos.acquisition.lsl_markers import MarkerInlet
from myochaos.acquisition.lsl_outlets import Publisher
from myochaos.device.clock import BoardTimeline, Timeline
from myochaos.device.connection import BoardConnection
from myochaos.device.lsl.inlet import require_pylsl
from myochaos.device.run import Run
from myochaos.events import RUN_ENDED, WAS_RESET, Event, Marker, Samples


@contextmanager
def lsl_streams(board: BoardConnection, publish: bool, markers: MarkerInlet | None) -> Iterator[None]:
    """Within the block, each run of the board is published, gets the markers among its events, or both."""
    if not (publish or markers):
        yield
        return
    now = require_pylsl().local_clock
    is_unpaced = board.settings["source"] == "injected" and not board.settings["paced"]

    def follow(run: Run, events: Iterator[Event | None]) -> Iterator[Event | None]:
        timeline = run.timeline or (Timeline if is_unpaced else BoardTimeline)(board.rate)
        events = _timed(events, timeline, now) if timeline is not run.timeline else events
        events = markers.merged(events, timeline, board.rate) if markers else events
        return publisher.published(events, timeline) if publisher else events

    with ExitStack() as stack:
        publisher = stack.enter_context(closing(Publisher(board.header))) if publish else None
        stack.enter_context(board.stage(follow))
        yield


def _timed(
    events: Iterator[Event | None], timeline: Timeline, now: Callable[[], float]
) -> Iterator[Event | None]:
    """Note when the samples arrive. A file that is played at full speed keeps its own time."""
    for event in events:
        if isinstance(timeline, BoardTimeline):
            if isinstance(event, Samples):
                timeline.arrived(event.index + len(event.counts) - 1, now())
            elif isinstance(event, Marker) and event.text in (WAS_RESET, RUN_ENDED):
                timeline.restart()
        if event and timeline.is_empty:
            timeline.extend(event.index, now())
        yield event
