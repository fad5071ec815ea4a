"""Frames to and from a board. Threads read and write, so a busy program loses nothing."""

import itertools
import math
import queue
import secrets
import struct
import threading
import time
from contextlib import suppress
from typing import Any, Protocol

from myochaos._core.log import log
from myochaos.device.links.sequencer import Frame, Sequencer
from myochaos.device.links.trace import trace_console, trace_frame
from myochaos.errors import BoardError
from myowire import PROTOCOL, frames, messages

_HELLO_TRIES = 16
_HELLO_WAIT_S = 0.5
_ANSWER_WAIT_S = 60  # a board may compile its kernels before it answers
_FLUSH_S = 1
_ALIVE_EVERY_S = 0.5
_BUSY_POLL_S = 0.2


class Refused(BoardError):
    """The board understood the request and said no."""


class Restarting(BoardError):
    """The board must start afresh before it can meet the request."""


class Busy(BoardError):
    """Another host is using the board. It last heard that host `silent_ms` ago."""

    silent_ms = 0


class Unconfigured(BoardError):
    """The board has dropped our settings, as after a reset."""


class LinkLost(BoardError):
    """The link is down or silent, or the board no longer knows the run."""


def _refusal(error: dict[str, Any]) -> BoardError:
    kinds = {"restarting": Restarting, "busy": Busy, "unconfigured": Unconfigured}
    refusal = kinds.get(str(error.get("code")), Refused)(f"the board refuses: {error.get('message')}")
    if isinstance(refusal, Busy) and isinstance(error.get("silent_ms"), int):
        refusal.silent_ms = error["silent_ms"]
    return refusal


def _check_taken(changes: dict[str, Any], settings: dict[str, Any]) -> None:
    """A board that ran other settings would agree with a host that believed it."""
    for name, asked in changes.items():
        taken: Any = settings.get(name)
        if name == "features":
            same = set(asked) == set(taken)
        elif isinstance(asked, float):  # a board's floats have 24 bits
            same = math.isclose(asked, taken, rel_tol=1e-5)
        else:
            same = taken == (list(asked) if name == "pins" else asked)
        if not same:
            raise BoardError(f"the board was set to {name} {asked}, but reports {taken}; install it again")


class Pipe(Protocol):
    """Bytes both ways. `read` waits for about 50 ms; it and `write` raise OSError once the pipe is broken."""

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def interrupt(self) -> None: ...
    def close(self) -> None: ...


class Link:
    """A subclass opens the pipe."""

    window_bytes = 0  # how far the board may send ahead of our credit; 0 for no limit
    packs = False
    max_payload_bytes = frames.MAX_PAYLOAD_BYTES
    quiet_s = 2.0  # The timeout of an answer or a stream. A running board sends something each second.

    def __init__(self, port: str) -> None:
        self.port = port
        self._tags = itertools.cycle(range(0x20, 0x7D))
        self.host_id = 1 + secrets.randbelow(messages.OFFSET_MASK)
        self._asking = threading.Lock()
        self._ordering = threading.Lock()
        self._sequencer: Sequencer | None = None
        self._frames: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._is_open = False
        self.carried_bytes = 0
        self.reopen()

    def _open(self) -> Pipe:
        raise NotImplementedError

    def _no_answer(self) -> str:
        raise NotImplementedError

    def _outgoing_bytes(self, frame: bytes) -> bytes:
        """What stands for this frame on the link, before escaping. Only the writer calls it."""
        return frame

    def _admitted(self, frame: Frame) -> Frame | None:
        """What a frame on the link stands for, or None to ignore it. Only the reader calls it."""
        return frame

    def reopen(self) -> None:
        """Frames of the run that were not taken yet are kept. Ask for the rest with `resume`."""
        self.close()
        log.info("opening %s", self.port)
        self._pipe = self._open()
        self._answers: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._heard, self.heard_s = b"", time.monotonic()
        self._is_open, self._is_lost, self._credits = True, False, False
        self._alive_due_s: float | None = None  # None until the board has said that it takes ALIVE
        self._writer = threading.Thread(target=self._write, name=f"myochaos to {self.port}", daemon=True)
        self._reader = threading.Thread(target=self._read, name=f"myochaos from {self.port}", daemon=True)
        self._writer.start()
        self._reader.start()

    def close(self) -> None:
        if self._is_open:
            self._outgoing.put(None)
            self._writer.join(_FLUSH_S)
            self._is_open = False
            self._pipe.interrupt()
            self._writer.join()
            self._reader.join()
            with suppress(OSError):
                self._pipe.close()
            log.info("closed %s, having received %d bytes", self.port, self.carried_bytes)

    def follow(self, run: int) -> None:
        """From now on `receive` gives the frames of this run. No CREDIT is sent until `resume`."""
        with self._ordering:
            self._credits = False
            self._sequencer = Sequencer(run, self.window_bytes, self.quiet_s, time.monotonic())
            self._frames = queue.SimpleQueue()

    def resume(self, hurry: bool = False) -> None:
        """Start sending CREDIT. With `hurry`, ask at once for all that was missed."""
        with self._ordering:
            self._credits = True
            if hurry and self._sequencer:
                self._sequencer.hurry()

    def leave(self) -> list[Frame]:
        """Stop following the run. Returns its frames that were not received yet, even behind a hole."""
        with self._ordering:
            left = [self._frames.get() for _ in range(self._frames.qsize())]
            held = self._sequencer.flush() if self._sequencer else []
            self._sequencer = None
        return [frame for frame in left + held if frame]

    def _write(self) -> None:
        with suppress(OSError):  # the reader finds the pipe broken too
            while (frame := self._outgoing.get()) and self._is_open:
                self._pipe.write(frames.escape(self._outgoing_bytes(frame)))

    def _read(self) -> None:
        parser, console = frames.Parser(self.max_payload_bytes), b""
        try:
            while self._is_open and not self._is_lost:
                data = self._pipe.read()
                self._heard = (self._heard + data)[-200:]
                self.carried_bytes += len(data)
                console = trace_console(console + data)
                with self._ordering:
                    for frame in filter(None, map(self._admitted, parser.feed(data))):
                        self.heard_s = time.monotonic()
                        self._route(frame)
                    if (
                        self._sequencer
                        and self._credits
                        and (credit := self._sequencer.credit(time.monotonic()))
                    ):
                        self.send(messages.CREDIT, credit)
                        if self.window_bytes and self._alive_due_s is not None:  # CREDIT replaces ALIVE.
                            self._alive_due_s = time.monotonic() + _ALIVE_EVERY_S
                self._keep_alive()
        except OSError as error:  # Whoever waits for a frame reports it.
            log.warning("the link to %s broke: %s", self.port, error)
        finally:
            self._is_lost = True
            self._frames.put(None)
            self._answers.put(None)

    def _keep_alive(self) -> None:
        if self._alive_due_s is not None and time.monotonic() >= self._alive_due_s:
            self._alive_due_s = time.monotonic() + _ALIVE_EVERY_S
            self.send(messages.ALIVE, struct.pack(messages.ALIVE_LAYOUT, self.host_id))

    def _route(self, frame: Frame) -> None:
        kind, tag, payload = frame
        sequencer, due = self._sequencer, []
        if tag:
            trace_frame("got", frame)
            self._answers.put(frame)
        elif sequencer and kind == messages.SEQUENCED:
            due = sequencer.take(payload, self.heard_s)
        elif sequencer and kind == messages.OLDEST_OFFSET and len(payload) >= 8 and self._credits:
            run, first = struct.unpack_from(messages.OLDEST_OFFSET_LAYOUT, payload)
            self._is_lost = run != sequencer.run
            due = [] if self._is_lost else sequencer.skip_to(first, self.heard_s)
        elif sequencer and kind != messages.OLDEST_OFFSET:
            due = [frame]
        for found in due:
            trace_frame("got", found)
            self._frames.put(found)
            # A status marks a second of the board's time, which can pass quicker than ours in an emulator.
            if found[0] == messages.STATUS and self._alive_due_s is not None and not self.window_bytes:
                self._alive_due_s = 0

    def _lost(self) -> LinkLost:
        return LinkLost(f"the link to {self.port} is lost; was the board unplugged or reset?")

    def _take(self, waiting: "queue.SimpleQueue[Frame | None]", timeout_s: float) -> Frame | None:
        deadline = time.monotonic() + timeout_s
        while not (self._is_lost and waiting.empty()):
            with suppress(queue.Empty):
                if frame := waiting.get(timeout=max(0, deadline - time.monotonic())):
                    return frame
            if not self._is_lost and time.monotonic() >= deadline:
                return None
        raise self._lost()

    def receive(self, timeout_s: float) -> Frame | None:
        """The run's next frame, in the order that the board sent them."""
        return self._take(self._frames, timeout_s)

    def send(self, kind: int, payload: bytes = b"", tag: int = 0) -> None:
        trace_frame("sent", (kind, tag, payload))
        self._outgoing.put(frames.encode(kind, payload, tag))

    def _answer(self, tag: int, timeout_s: float) -> Frame | None:
        deadline = time.monotonic() + timeout_s
        while frame := self._take(self._answers, deadline - time.monotonic()):
            if frame[1] == tag and frame[0] == messages.ERROR:
                raise _refusal(messages.from_json(frame[2]))
            if frame[1] == tag and frame[0] >= messages.INFO:  # and not our own bytes, echoed
                return frame
        return None

    def _repeat(self, kind: int, payload: bytes, tries: int, wait_s: float) -> Frame | None:
        """A board acts once on a request that it gets several times in a row."""
        with self._asking:
            tag = next(self._tags)
            for _ in range(tries):
                self.send(kind, payload, tag)
                if frame := self._answer(tag, wait_s):
                    return frame
        return None

    def ask(self, kind: int, payload: bytes = b"", timeout_s: float = _ANSWER_WAIT_S) -> Frame:
        """Send a request and wait for its answer.

        A busy board is asked again for as long as its other host stays silent, since it then lets go.
        """
        silent_ms, deadline = -1, time.monotonic() + 2 * messages.HOST_TIMEOUT_MS / 1000
        while True:
            try:
                frame = self._repeat(kind, payload, max(1, round(timeout_s / self.quiet_s)), self.quiet_s)
                break
            except Busy as busy:
                if busy.silent_ms <= silent_ms or time.monotonic() > deadline:
                    raise
                silent_ms = busy.silent_ms
                time.sleep(_BUSY_POLL_S)
        if frame is None:
            raise LinkLost(f"the board on {self.port} has stopped answering; reset it")
        return frame

    def greet(self, tries: int = _HELLO_TRIES) -> dict[str, Any]:
        """The handshake. It is repeated, as the board may still be starting."""
        frame = self._repeat(messages.HELLO, messages.to_json({"protocol": PROTOCOL}), tries, _HELLO_WAIT_S)
        if frame is None or frame[0] != messages.INFO:
            raise LinkLost(self._no_answer())
        info = messages.from_json(frame[2])
        if info.get("protocol") != PROTOCOL:
            raise BoardError(
                f"the board on {self.port} speaks protocol {info.get('protocol')}, and this myochaos "
                f"speaks {PROTOCOL}; upgrade myochaos, or run `myochaos install {self.port}`"
            )
        if info.get("host_timeout_ms"):
            self._alive_due_s = time.monotonic() + _ALIVE_EVERY_S
        return info

    def configure(self, changes: dict[str, Any], save: bool, model: bytes | None = None) -> dict[str, Any]:
        """With no `model`, the board uses the one that it has stored. An empty one is none."""
        choice = "stored" if model is None else "uploaded" if model else "none"

        def attempt() -> dict[str, Any]:
            for at in range(0, len(model or b""), messages.MODEL_PART_BYTES):
                self.ask(
                    messages.UPLOAD, struct.pack("<I", at) + (model or b"")[at:][: messages.MODEL_PART_BYTES]
                )
            request = {"settings": changes, "save": save, "model": choice, "host": self.host_id}
            info = messages.from_json(self.ask(messages.CONFIGURE, messages.to_json(request))[2])
            _check_taken(changes, info["settings"])
            return info

        try:
            return attempt()
        except Restarting:
            time.sleep(_HELLO_WAIT_S)
            self._greet_after_restart()
            return attempt()

    def _greet_after_restart(self, tries: int = 60) -> None:
        self.reopen()
        self.greet(tries)

    def stored_model(self) -> bytes:
        data = b""
        while len(data) <= messages.MAX_MODEL_BYTES:
            data += (part := self.ask(messages.FETCH, struct.pack("<I", len(data)))[2])
            if len(part) < messages.MODEL_PART_BYTES:
                break
        return data
