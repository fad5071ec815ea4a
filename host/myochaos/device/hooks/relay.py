"""Lets the host see the calls that the firmware makes to a hook, on the virtual board alone.

The firmware keeps injected samples from a hook, so that a played file never moves a hand. Here its files are
unchanged, but a module that is loaded first lifts that rule, for a hook that only reports its calls.
"""

import json
from typing import Any

from myochaos.device.firmware import firmware_files

HOOK = "from relay import decide, load, safe\nload()"

_PREFIX = "\x01hook "
_MODULE = f"""
import json
import struct

from myonode.sources.injected import Injected
from myonode.stream import Stream
from myowire import messages

_start, _stream, _calls = Stream.start, None, []


def _start_and_note(stream, index, samples):
    global _stream
    _start(stream, index, samples)
    _stream = stream
    _report()


def _report(*call):
    global _stream
    if call:
        _calls.append(call)
    while _stream and _calls:
        text = {_PREFIX!r} + json.dumps(_calls.pop(0))
        _stream.outbox.raw(messages.MARKER, struct.pack(messages.INDEX_LAYOUT, _stream.index) + text.encode())
    if _stream and not _stream.running:
        _stream = None


def load():
    global _stream
    _stream = None  # that of the self-test, or of earlier settings


def decide(label, strength):
    _report("decide", label, strength)


def safe(reason):
    _report("safe", reason)


Stream.start = _start_and_note
Injected.is_injected = False
"""


def firmware() -> dict[str, str]:
    """The files of a virtual board that sends each call of `HOOK` as a marker."""
    files = firmware_files()
    return files | {"relay.py": _MODULE, "main.py": "import relay\n" + files["main.py"]}


def call_in(marker: str) -> list[Any] | None:
    """The function's name and its arguments, if the marker's text reports a call."""
    return json.loads(marker.removeprefix(_PREFIX)) if marker.startswith(_PREFIX) else None
