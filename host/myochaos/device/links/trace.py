"""What the log tells of a link. Only what is named here is logged, so no key or sample can slip in."""

import re
import struct

from myochaos._core.log import log
from myochaos.device.links.sequencer import HOLE, Frame
from myowire import messages

_WITH_TEXT = ("HELLO", "CONFIGURE", "START", "INFO", "ERROR", "STATUS", "END")
_BY_NAME = ("STOP", "MARK", "RADIO", "AUTH_REQUEST", "AUTH_RESPONSE", "UPLOAD", "FETCH", "RELEASE", "DONE")
_NAMES = {getattr(messages, name): name for name in (*_WITH_TEXT, *_BY_NAME)}
_TRACEBACK = re.compile(rb"Traceback \(most recent call last\):\r?\n(  [ -~]*\r?\n)+[ -~]+\r?\n")
_CONSOLE_BYTES = 2048


def trace_frame(direction: str, frame: Frame) -> None:
    kind, tag, payload = frame
    if name := _NAMES.get(kind):
        text = payload.decode(errors="replace").replace("\\n", "\n") if name in _WITH_TEXT else ""
        log.info("%s %s, tag %d %s", direction, name, tag, text)
    elif kind == messages.GAP and len(payload) >= struct.calcsize(messages.GAP_LAYOUT):
        log.info("from index %d the board lost %d samples", *struct.unpack_from(messages.GAP_LAYOUT, payload))
    elif kind == messages.CREDIT and (missing := struct.unpack(messages.CREDIT_LAYOUT, payload)[2]):
        log.info("asked again for %s bytes", "all" if missing == messages.OFFSET_MASK else missing)
    elif frame is HOLE:
        log.info("some frames are lost for good")


def trace_console(heard: bytes) -> bytes:
    """Log each traceback that the board printed between its frames. Returns what may start another."""
    end = 0
    for found in _TRACEBACK.finditer(heard):
        log.error("the board printed:\n%s", found[0].decode().replace("\r", "").rstrip())
        end = found.end()
    return heard[end:][-_CONSOLE_BYTES:]
