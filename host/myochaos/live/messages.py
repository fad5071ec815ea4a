"""What passes between the recorder and the window."""

from dataclasses import dataclass

from myochaos.events import Event, Status

# The window sends (command, text).
READY, FAILED, RECORD, STOP, MARK, QUIT = "ready", "failed", "record", "stop", "mark", "quit"


@dataclass(frozen=True)
class State:
    """The recorder's state, which is complete even if the window has missed events.

    Attributes:
        file: The recording that is being written, if any.
        n_samples, lost: The length of the current run per channel, and how many of its samples were lost.
        ended: A played file has come to its end.
        notice: The last thing that the user should know.
    """

    file: str = ""
    n_samples: int = 0
    lost: int = 0
    status: Status | None = None
    ended: bool = False
    notice: str = ""


@dataclass(frozen=True)
class Update:
    """Each event comes with the number of its run. Every run numbers its samples from 0."""

    state: State
    events: list[tuple[int, Event]]
