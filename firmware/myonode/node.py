"""The board as the host sees it: the main loop, and the answer to each request."""

import gc
import io
import struct
import sys
import time
from binascii import hexlify

import machine
import micropython

from myonode import sources, store
from myonode.budget import TooLittleMemory
from myonode.features import backends
from myonode.links.usb import UsbLink
from myonode.outbox import Outbox
from myonode.stream import Stream
from myowire import PROTOCOL, VERSION, frames, messages
from myowire.settings import DEFAULTS, MAX_CHANNELS, Refusal, changed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IDLE_WAIT_MS = 200
_OUT_OF_MEMORY = "the board ran out of memory; ask for fewer channels or a shorter window"
_MOST_RESTARTS = 5  # in a row, with no second of samples between


def _is_board() -> bool:
    return hasattr(machine, "unique_id")


def _identity() -> "dict[str, Any]":
    return {
        "protocol": PROTOCOL,
        "firmware": VERSION,
        "board": getattr(sys.implementation, "_machine", sys.platform) if _is_board() else "virtual board",
        "id": hexlify(machine.unique_id()).decode() if _is_board() else "virtual",
        "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
        "sources": sources.available(),
        "backends": backends.available(),
        "max_channels": MAX_CHANNELS,
    }


def _whole(request: "dict[str, Any]", name: str, default: "int | None") -> "Any":
    value = request.get(name, default)
    if value is not default and (type(value) is not int or not 0 <= value < 1 << 62):
        raise Refusal(f"{name} must be a whole number from 0")
    return value


class Node:
    def __init__(self, link: UsbLink) -> None:
        self._link = link
        self._outbox = Outbox(link)
        self._unescaper = frames.Unescaper()
        self._parser = frames.Parser()
        self._stored, self._notice = store.load(dict(DEFAULTS, source=sources.available()[0]))
        self._settings = self._stored
        self._stream: Stream | None = None
        self._restarts = self._restart_index = 0
        self._fresh = True  # nothing has been configured since the start

    def run(self) -> None:
        wait_ms = 0
        while True:
            began_us = time.ticks_us()
            called = self._link.wait(wait_ms)
            if wait_ms and self._stream and self._stream.running:
                self._stream.slept(time.ticks_diff(time.ticks_us(), began_us))
            if called:
                self._listen()
            wait_ms = self._advance()

    def close(self) -> None:
        if self._stream:
            self._stream.source.close()
        self._stream = None

    @micropython.native
    def _advance(self) -> int:
        """Send and compute what is due. Returns how long the board may then sleep."""
        stream = self._stream
        if not stream or not stream.running:
            return _IDLE_WAIT_MS
        try:
            wait_ms = stream.send()
        except Exception as error:
            self._report(error)
            self._restart(stream)
            return 0
        try:
            return 0 if stream.work() else wait_ms
        except Exception as error:  # costs that window alone
            self._report(error)
            return 0

    def _restart(self, stream: Stream) -> None:
        in_a_row = stream.index - self._restart_index < self._settings["rate"]
        self._restarts = self._restarts + 1 if in_a_row else 1
        try:
            if self._restarts <= _MOST_RESTARTS:
                stream.restart()
                self._restart_index = stream.index
                return
        except Exception as error:
            self._report(error)
        self.close()
        self._outbox.error("halted", "sampling keeps failing, so the board has stopped")

    def _report(self, error: Exception, tag: int = 0) -> None:
        gc.collect()
        text = io.StringIO()
        sys.print_exception(error, text)  # pyright: ignore[reportArgumentType]
        self._outbox.error("exception", text.getvalue().strip(), tag)  # pyright: ignore

    def _listen(self) -> None:
        for kind, tag, payload in self._parser.feed(self._unescaper.feed(self._link.read())):
            try:
                self._answer(kind, tag, payload)
            except Refusal as refusal:
                self._outbox.error("refused", str(refusal), tag)
            except Exception as error:
                self._report(error, tag)

    def _answer(self, kind: int, tag: int, payload: bytes) -> None:
        stream = self._stream if self._stream and self._stream.running else None
        if kind == messages.INJECT:
            if stream and stream.source.can_wait:
                stream.source.feed(payload)  # pyright: ignore[reportAttributeAccessIssue]
        elif kind == messages.HELLO:
            self._send_info(tag)
        elif kind == messages.CONFIGURE:
            del stream  # or its buffers would outlive it
            self._configure(self._request(payload), tag)
            self._send_info(tag)
        elif kind == messages.START:
            self._start(self._request(payload), tag)
        elif kind == messages.STOP:
            self._outbox.raw(messages.DONE, tag=tag)
            if stream:
                stream.stop()
        elif kind == messages.MARK:
            if not stream:
                raise Refusal("a marker needs a running stream")
            stream.send_now()
            index = struct.pack(messages.INDEX_LAYOUT, stream.index)
            self._outbox.raw(messages.MARKER, index + payload[: messages.MAX_MARKER_BYTES])
            self._outbox.raw(messages.DONE, tag=tag)
        elif tag:
            self._outbox.error("unknown", f"this firmware knows no message {kind}", tag)

    def _request(self, payload: bytes) -> "dict[str, Any]":
        try:
            return messages.from_json(payload)
        except ValueError:
            raise Refusal("the request is not a JSON object")

    def _send_info(self, tag: int) -> None:
        info = _identity()
        info["settings"] = self._settings
        info["running"] = bool(self._stream and self._stream.running)
        info["stream"] = self._stream.describe() if self._stream else None
        info["notice"] = self._notice
        self._outbox.json(messages.INFO, info, tag)

    def _configure(self, request: "dict[str, Any]", tag: int) -> None:
        """Changes apply to the stored settings, so one that was not saved does not outlast its run."""
        changes = request.get("settings", {})
        if not isinstance(changes, dict):
            raise Refusal("settings must be a JSON object")
        settings = changed(self._stored, changes)
        self.close()
        gc.collect()
        fresh, self._fresh = self._fresh, False
        try:
            self._stream = Stream(settings, self._outbox)
        except (MemoryError, TooLittleMemory) as error:
            if fresh or not _is_board():
                raise error if isinstance(error, Refusal) else Refusal(_OUT_OF_MEMORY)
            # Earlier settings have left the heap in pieces, and only a restart joins them.
            self._outbox.error("restarting", "the board restarts to free its memory; configure it again", tag)
            self._outbox.drain()
            machine.soft_reset()
        self._settings = settings
        if request.get("save") and (settings != self._stored or self._notice):
            try:
                store.save(settings)
                self._stored, self._notice = settings, ""
            except OSError as error:
                self._notice = f"the board could not store its settings ({error})"

    def _start(self, request: "dict[str, Any]", tag: int) -> None:
        if not self._stream:
            raise Refusal("configure the board before starting it")
        index, rows = _whole(request, "index", 0), _whole(request, "rows", None)
        self._stream.abort()
        self._stream.start(index, rows)
        self._restarts, self._restart_index = 0, index
        self._outbox.raw(messages.DONE, tag=tag)
        self._stream.send_room()


def main() -> None:
    node = Node(UsbLink())
    try:
        node.run()
    finally:
        node.close()
