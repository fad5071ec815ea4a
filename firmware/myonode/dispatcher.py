"""Carries out each request of a host, and answers it. docs/reference/protocol.md specifies both."""

import gc
import io
import struct
import sys
import time
from binascii import hexlify

import machine
from micropython import const

from myonode import heap, sources
from myonode.outbox import error_payload
from myowire import PROTOCOL, VERSION, frames, messages
from myowire.settings import MAX_CHANNELS, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.link import Link
    from myonode.node import Node

_REQUEST_GARBAGE_BYTES = const(800)
_RUNS_REMEMBERED = const(8)


class _Unconfigured(Refusal):
    """The board no longer has the settings of the host that asks."""


def traceback_payload(error: Exception) -> bytes:
    gc.collect()  # The error may be a MemoryError.
    text = io.StringIO()
    sys.print_exception(error, text)  # pyright: ignore[reportArgumentType]
    return error_payload("exception", text.getvalue().strip())  # pyright: ignore


def _refusal_payload(refusal: Refusal) -> bytes:
    return error_payload("unconfigured" if isinstance(refusal, _Unconfigured) else "refused", str(refusal))


def _fields(payload: bytes) -> "dict[str, Any]":
    try:
        return frames.from_json(payload)
    except ValueError:
        raise Refusal("the request is not a JSON object")


def _integer(request: "dict[str, Any]", name: str, default: "int | None") -> "Any":
    value = request.get(name, default)
    if value is not default and (type(value) is not int or not 0 <= value < 1 << 62):
        raise Refusal(f"{name} must be a whole number from 0")
    return value


class Dispatcher:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self._last_request = self._refusal = None
        self._earlier_runs: list[int] = []

    def serve(self, link: "Link", request: tuple[int, int, bytes]) -> None:
        node = self._node
        kind, tag, payload = request
        try:
            if kind == messages.ALIVE:
                self._keep_alive(link, *struct.unpack_from(messages.ALIVE_LAYOUT, payload))
            elif kind == messages.CREDIT:
                self._credit(link, *struct.unpack_from(messages.CREDIT_LAYOUT, payload))
            elif node.owner.excludes(link, node.is_running()) and kind not in (
                messages.HELLO,
                messages.FETCH,
            ):
                if tag:
                    link.send(messages.ERROR, self._busy_payload(), tag)
            elif kind == messages.INJECT:
                if node.stream and node.stream.running:
                    node.stream.source.inject(payload, node.stream.outbox.buffer.link)
            else:
                # A host repeats a request whose answer was lost. It is answered again, but carried out once.
                if not tag or request != self._last_request:
                    self._last_request = self._refusal = None
                    try:
                        self._execute(link, kind, tag, payload)
                    except Refusal as refusal:
                        self._refusal = _refusal_payload(refusal)
                    self._last_request = request
                if self._refusal:
                    link.send(messages.ERROR, self._refusal, tag)
                else:
                    self._answer(link, kind, tag, payload)
        except Refusal as refusal:
            link.send(messages.ERROR, _refusal_payload(refusal), tag)
        except Exception as error:
            link.send(messages.ERROR, traceback_payload(error), tag)
        link.heard_ms = time.ticks_ms()  # Set last, so that a slow request does not count as silence.

    def _keep_alive(self, link: "Link", host_id: int) -> None:
        node = self._node
        if host_id == node.owner.host_id and not node.owner.link:
            node.claim(link)
        if node.stream and node.stream.running:
            node.stream.collector.garbage += _REQUEST_GARBAGE_BYTES

    def _busy_payload(self) -> bytes:
        link: Any = self._node.owner.link
        way = "USB" if link is self._node.usb else "Bluetooth"
        text = f"it is busy with a host on {way}; end that program, or reset the board"
        return frames.to_json({"code": "busy", "message": text, "silent_ms": link.silent_ms()})

    def _credit(self, link: "Link", run_id: int, offset: int, missing: int, window: int) -> None:
        node = self._node
        buffer = node.buffer if run_id == node.run_id else None
        if buffer:
            node.claim(link)
            buffer.credit(link, offset, missing, link.credit_window(window))
        if missing or not buffer:
            oldest = buffer.oldest_offset() if buffer else 0
            link.send(messages.OLDEST_OFFSET, struct.pack(messages.OLDEST_OFFSET_LAYOUT, node.run_id, oldest))
        if buffer and missing == messages.OFFSET_MASK and node.stream and node.stream.running:
            node.stream.source.send_room(link, True)

    def _execute(self, link: "Link", kind: int, tag: int, payload: bytes) -> None:
        node = self._node
        if kind == messages.CONFIGURE:
            node.configure(link, _fields(payload), tag)
        elif kind == messages.START:
            self._start(link, _fields(payload))
        elif kind == messages.STOP:
            if node.stream and node.stream.running:
                node.stream.stop()
        elif kind == messages.MARK:
            if not node.stream or not node.stream.running:
                raise Refusal("a marker needs a running stream")
            node.stream.send_now()
            index = struct.pack(messages.INDEX_LAYOUT, node.stream.index)
            node.stream.outbox.raw(messages.MARKER, index + payload[: messages.MAX_MARKER_BYTES])
        elif kind == messages.UPLOAD:
            try:
                node.load_models().receive(payload)
            except MemoryError:  # The stream is about to be replaced, so its buffers can go now.
                node.close_stream()
                node.load_models().receive(payload)
        elif kind == messages.RELEASE:
            if link is node.owner.link:
                node.owner.host_id = None
            node.release()
        elif kind == messages.RADIO:
            if link is not node.usb:
                raise Refusal("the radio is switched only over USB")
            node.claim(link)
            node.close_stream()
            try:
                from myonode import radio

                radio.switch(node, _fields(payload))
            finally:
                heap.unload_setup_code()
                node.release()

    def _start(self, link: "Link", request: "dict[str, Any]") -> None:
        node, host_id = self._node, request.get("host")
        if host_id and (host_id != node.owner.host_id or not node.stream):
            raise _Unconfigured("it has been configured anew, or reset")
        if not node.stream:
            raise Refusal("configure the board before starting it")
        index, samples = _integer(request, "index", 0), _integer(request, "rows", None)
        run_id = _integer(request, "run", 1) & messages.OFFSET_MASK
        node.claim(link)
        node.owner.host_id = host_id
        if host_id:
            self._earlier_runs = self._earlier_runs[1 - _RUNS_REMEMBERED :] + [run_id]
        node.start(link, run_id, index, samples, bool(request.get("pack")))

    def _answer(self, link: "Link", kind: int, tag: int, payload: bytes) -> None:
        node = self._node
        if kind in (messages.HELLO, messages.CONFIGURE, messages.RADIO):
            link.send(messages.INFO, frames.to_json(self._info()), tag)
        elif kind in (messages.START, messages.STOP, messages.MARK, messages.UPLOAD):
            link.send(messages.DONE, b"", tag)
            if kind == messages.START and node.stream:
                node.stream.source.send_room(link, True)
        elif kind == messages.FETCH:
            link.send(messages.DONE, node.load_models().fetch(payload), tag)
        elif tag:
            link.send(messages.ERROR, error_payload("unknown", f"this firmware knows no message {kind}"), tag)

    def _info(self) -> "dict[str, Any]":
        node, is_board = self._node, hasattr(machine, "unique_id")
        info = {
            "protocol": PROTOCOL,
            "firmware": VERSION,
            "board": getattr(sys.implementation, "_machine", sys.platform) if is_board else "virtual board",
            "id": hexlify(machine.unique_id()).decode() if is_board else "virtual",
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "sources": sources.available(),
            "max_channels": MAX_CHANNELS,
            "host_timeout_ms": messages.HOST_TIMEOUT_MS,
            "backends": node.backends,
            "model_versions": messages.MODEL_VERSIONS,
            "settings": node.settings,
            "running": node.is_running(),
            "earlier_runs": self._earlier_runs,
            "run": node.run_id,
            "stream": node.stream.describe() if node.stream else None,
            "radio": node.radio.name if node.radio else None,
            "notice": node.notice or (node.radio and node.radio.notice()) or node.radio_notice,
            "model_notice": node.models.notice if node.models else "",
            "classifies": bool(node.stream and node.stream.classifier),
        }
        if node.standalone:
            node.standalone.add_notices(info)
        return info
