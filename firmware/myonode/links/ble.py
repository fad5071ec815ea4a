"""Bluetooth Low Energy as a link: one central at a time, frames cut into notifications.

Until a central has proved that it holds the key, it gets few answers, little time and no buffer. What a key
holder needs is allocated only then. `radio.start_stack` sets the stack up.
"""

import errno
import time

from micropython import const

from myonode import heap
from myonode.links.handshake import Handshake
from myonode.links.link import Link
from myowire import frames, messages, radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.node import Node

_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_MTU_EXCHANGED = const(21)

_ADVERTISE_US = const(100_000)
_HANDSHAKE_MS = const(10_000)
_PAUSE_MS = const(1000)  # without advertising, after a central that did not prove itself
_HOST_WAIT_MS = const(5)  # Bluetooth events do not end a poll of USB, so the loop must wake often for a host.
_IDLE_WAIT_MS = const(200)
_MIN_MTU = const(23)
_MAX_MTU = const(247)  # A notification of more than 244 bytes makes a Pico W's stack corrupt the heap.
_MAX_UNSENT_BYTES = const(2304)  # the largest frame, and a short answer
_HANDSHAKE_RECEIVE_BYTES = const(192)
_RECEIVE_BYTES = const(1536)  # `receive_bytes`, a few frame headers, and the 3 % that escaping adds
_PLAIN_RECEIVE_BYTES = const(2400)  # Escaping can double the size of unencrypted samples.


class BleLink(Link):
    """The IRQ handler only sets flags, and `requests` acts on them.

    The main loop calls `requests` while `is_due` is set, and sleeps for at most `wait_ms`.
    """

    receive_bytes = 1100
    needs_credit = True
    max_payload_bytes = frames.MAX_PAYLOAD_BYTES + radio.ENCRYPTION_BYTES

    def __init__(self, node: "Node", name: str, key: bytes, encrypts: bool) -> None:
        super().__init__()
        self._node, self.name, self._key, self.encrypts = node, name, key, encrypts
        self._mtu = self._writes = self._pause_ms = 0
        self._start()
        self._reset_connection()

    def _start(self) -> None:
        from myonode.radio import start_stack

        self._central: int | None = None
        self._handshake: Handshake | None = None
        self._ble, self._in, self._out, self._advertisement = start_stack(self.name, _MAX_MTU, self._irq)
        self._token: bytes | None = None  # of the last key holder
        self._is_stalled, self._is_known, self.is_due = False, False, True

    def notice(self) -> str:
        """A warning for a host that is connected without encryption."""
        return radio.NOT_ENCRYPTED if self.is_authenticated() and not self.encrypts else ""

    def close(self) -> None:
        self._handshake = None
        self._ble.active(False)

    def _irq(self, event: int, data: "tuple[int, ...]") -> None:
        """It must not allocate: after a MemoryError, MicroPython would never call it again."""
        if event == _IRQ_GATTS_WRITE:
            if data[0] == self._central:
                self._writes += 1
            elif not self.encrypts:
                # A second central's bytes are now mixed with ours, and only a MAC could tell them apart.
                self._handshake, self._changed = None, True
        elif event == _IRQ_CENTRAL_CONNECT:
            if self._central is None:
                self._central, self._mtu, self._pause_ms = data[0], _MIN_MTU, _PAUSE_MS
                self._handshake, self._changed = None, True
            else:
                self._disconnect(data[0])
        elif event == _IRQ_CENTRAL_DISCONNECT and data[0] == self._central:
            self._central, self._handshake, self._changed = None, None, True
        elif event == _IRQ_MTU_EXCHANGED and data[0] == self._central:
            self._mtu = min(data[1], _MAX_MTU)
        else:
            return
        self.is_due = True

    def _disconnect(self, central: "int | None") -> None:
        if central is None:  # The stack has failed to start or to advertise, so try again after a pause.
            self._changed, self.is_due, self._pause_ms = True, True, _PAUSE_MS
            return
        try:
            self._ble.gap_disconnect(central)
        except OSError:  # It has disconnected already.
            pass

    def _end_connection(self) -> None:
        self._handshake = None
        self._disconnect(self._central)

    def _reset_connection(self) -> None:
        self._changed, self.wait_ms, self._changed_ms = False, _IDLE_WAIT_MS, time.ticks_ms()
        self._unsent: bytes | memoryview = b""
        self._piece, self._last_request = b"", None
        self.reset_parser()
        if self._central is not None:
            self._is_stalled = False
            self._handshake = Handshake(self._key, self.encrypts)

    def requests(self) -> list[tuple[int, int, bytes]]:
        self.is_due, accepted = False, []
        try:
            if self._changed:
                self._reset_connection()
                self._ble.gap_advertise(None)  # BTstack would advertise again at once, with no pause.
            handshake = self._handshake
            if handshake:
                self._flush()
                if self._writes:
                    self._receive(handshake, accepted)
            if not self.is_authenticated():
                waited_ms = time.ticks_diff(time.ticks_ms(), self._changed_ms)
                if self._central is None and waited_ms >= self._pause_ms:
                    self._advertise()
                elif handshake and waited_ms > _HANDSHAKE_MS:
                    self._end_connection()
                else:
                    self.is_due = True
        except (MemoryError, OSError):  # Nothing that happens on the air may stop the main loop.
            self._end_connection()
        return accepted

    def _advertise(self) -> None:
        """Wait for a central. If the last one left while it repeated a request, restart the stack first.

        The notifications of a Pico W can stop for good after a reconnection, with no error. A restart holds
        the main loop up, and a stranger can feign the symptom. So during a run it is done only for a central
        that is known to hold the key. It is never done while a host on USB has the board.
        """
        node = self._node
        if self._is_stalled and node.owner.link is not node.usb and (self._is_known or not node.is_running()):
            self.close()
            self._start()
            heap.unload_setup_code()
        self._ble.gatts_set_buffer(self._in, _HANDSHAKE_RECEIVE_BYTES, True)  # This also empties it.
        self._writes, self.is_due = 0, self._changed
        self._ble.gap_advertise(_ADVERTISE_US, self._advertisement[0], resp_data=self._advertisement[1])

    def _receive(self, handshake: Handshake, accepted: list[tuple[int, int, bytes]]) -> None:
        """Answer the handshake, and append a key holder's requests to `accepted`."""
        writes, self._writes = self._writes, 0
        data = self._ble.gatts_read(self._in)
        if not handshake.is_authenticated and not handshake.admits(data, writes):
            return self._end_connection()
        for request in self._frames(data):
            if handshake is not self._handshake:  # The connection has ended meanwhile.
                return None
            kind, tag, payload = request
            if handshake.session and kind == messages.ENCRYPTED:
                if not (request := handshake.session.decrypt(payload)):
                    continue
                accepted.append(request)
            elif handshake.session and not handshake.is_repeat(kind, payload):
                continue  # An encrypted link ignores plain frames.
            elif handshake.is_authenticated and not messages.AUTH_REQUEST <= kind <= messages.AUTH_RESPONSE:
                accepted.append(request)
            elif (reply := handshake.reply(kind, payload)) is None:
                self._end_connection()
            elif reply:
                if handshake.is_authenticated and self.wait_ms != _HOST_WAIT_MS:
                    size = _RECEIVE_BYTES if self.encrypts else _PLAIN_RECEIVE_BYTES
                    self._ble.gatts_set_buffer(self._in, size, True)
                    self.wait_ms, self._pause_ms, self._token = _HOST_WAIT_MS, 0, handshake.token
                    self.heard_ms = time.ticks_ms()
                self._notify(frames.encode(messages.DONE, reply, tag))
            if request[0] != messages.ALIVE:
                self._is_known = handshake.is_authenticated or payload == self._token
                self._is_stalled, self._last_request = request == self._last_request, request
        return None

    def drop_if_silent(self) -> None:
        """A computer stays connected when its program dies, and a connected board does not advertise."""
        if self.is_authenticated() and self.silent_ms() > messages.HOST_TIMEOUT_MS:
            self._end_connection()

    def is_authenticated(self) -> bool:
        """Whether a central has proved that it holds the key."""
        handshake = self._handshake  # The IRQ handler may clear the attribute at any moment.
        return handshake.is_authenticated if handshake else False

    def is_ready(self) -> bool:
        if self._unsent:
            self._flush()
        return not self._unsent and self.is_authenticated()

    def write(self, data: "bytes | memoryview") -> None:
        handshake = self._handshake
        try:
            if handshake and handshake.session:
                first = self._piece
                if frame := handshake.session.encrypt(first + data if first else data):
                    self._notify(frame)
                self._piece = b"" if frame or first else bytes(data)
            elif handshake and handshake.is_authenticated:
                self._notify(data)
        except (MemoryError, OSError):  # The host connects again, and gets new keys and what it has missed.
            self._end_connection()

    def _notify(self, data: "bytes | bytearray | memoryview") -> None:
        """Only an answer can find too much unsent, as the stream's frames wait until there is nothing."""
        if not self._unsent:
            self._unsent = memoryview(data)
            self._flush()
            if self._unsent:  # The caller will reuse its buffer.
                self._unsent = memoryview(bytes(self._unsent))
        elif len(self._unsent) + len(data) <= _MAX_UNSENT_BYTES:
            self._unsent = memoryview(bytes(self._unsent) + data)

    def _flush(self) -> None:
        unsent, size = self._unsent, self._mtu - 3
        try:
            while unsent and self._handshake:
                if len(unsent) <= size:
                    self._ble.gatts_notify(self._central, self._out, unsent)
                    break
                self._ble.gatts_notify(self._central, self._out, unsent[:size])
                unsent = unsent[size:]
        except (MemoryError, OSError) as error:
            if isinstance(error, MemoryError) or error.errno == errno.ENOMEM:  # The stack is full for now.
                self._unsent, self.is_due = unsent, True
                return
        self._unsent = b""
