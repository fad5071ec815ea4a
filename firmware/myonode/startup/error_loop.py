"""All that a board does when it cannot run the firmware: it answers every request over USB with the cause."""

import io
import sys

from myonode.links.usb import UsbLink
from myowire import frames, messages
from myowire.settings import Refusal

_RESET_AFTER_MS = 2000


def _cause(error: Exception) -> str:
    if isinstance(error, Refusal):
        return str(error)
    if isinstance(error, MemoryError) and __file__.endswith(".py"):
        return (
            "it ran out of memory, as it has to compile the firmware's source files itself; "
            + "run `myochaos install`, which compiles them on the computer"
        )
    if isinstance(error, MemoryError):
        return "it has too little memory for the firmware; free what boot.py takes, or use a larger board"
    text = io.StringIO()
    sys.print_exception(error, text)  # pyright: ignore[reportArgumentType]
    last_lines = text.getvalue().strip()[-400:]  # pyright: ignore
    return f"its firmware has stopped; reset the board, or run `myochaos install`. The cause:\n{last_lines}"


def refuse_all(error: Exception, then_reset: bool) -> None:
    """Ends only by Ctrl-C or, with `then_reset`, by the watchdog."""
    from myonode import watchdog

    payload = frames.to_json({"code": "refused", "message": _cause(error)})
    link = UsbLink()
    try:
        if then_reset:
            watchdog.arm(_RESET_AFTER_MS)
        while True:
            if link.wait(1000):
                for _, tag, _ in link.requests():
                    if tag:
                        link.send(messages.ERROR, payload, tag)
    finally:
        watchdog.stop(ours=True, hooks=False)
