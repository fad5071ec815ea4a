"""Mutual challenge-response authentication with the shared key. Each connection has its own `Handshake`."""

import os
import time
from hashlib import sha256

from micropython import const

from myowire import frames, messages, radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.links.cipher import Session

# A Pico W's controller holds 8 notifications. More would queue on the heap, and stay there if the central
# left. At the smallest MTU, a challenge takes two.
_MAX_CHALLENGES = const(3)
_MAX_ANSWERS = const(8)
# What a central may send before it has proved itself. Each write and each sync counts as further bytes,
# because they cost time whatever their size. Four tries of each request at the smallest MTU take 1,232.
_ALLOWANCE_BYTES = const(1280)
_OVERHEAD_BYTES = const(32)


class Handshake:
    def __init__(self, key: bytes, encrypts: bool) -> None:
        self._key, self.encrypts = key, encrypts
        # Hashed with the time, as the RP2040's random bytes come from a plain oscillator.
        noise = os.urandom(32) + str(time.ticks_us()).encode()
        self._challenge = sha256(noise).digest()[: radio.CHALLENGE_BYTES]
        self._allowance, self._answers, self._response = _ALLOWANCE_BYTES, 0, b""
        self.is_authenticated = False
        self.session: Session | None = None

    def admits(self, data: bytes, writes: int) -> bool:
        """Whether a central that has not proved itself is still within its allowance."""
        self._allowance -= len(data) + _OVERHEAD_BYTES * (writes + data.count(frames.SYNC))
        return self._allowance >= 0

    def is_repeat(self, kind: int, payload: bytes) -> bool:
        """Whether the central sends the accepted AUTH_RESPONSE again, as it does if our DONE was lost."""
        is_unused = bool(self.session and not self.session.received.count) and self._answers < _MAX_ANSWERS
        return is_unused and kind == messages.AUTH_RESPONSE and payload == self._response

    def reply(self, kind: int, payload: bytes) -> "bytes | None":
        """The payload of DONE. It is empty for no answer, and None if the central is to be dropped."""
        self._answers += 1
        if kind == messages.AUTH_REQUEST:
            return self._challenge if self.is_authenticated or self._answers <= _MAX_CHALLENGES else b""
        if kind != messages.AUTH_RESPONSE:
            return None
        challenges = self._challenge + payload[: radio.CHALLENGE_BYTES]
        # The time that this comparison takes is of no use to a stranger, who has one try for each challenge.
        if payload[radio.CHALLENGE_BYTES :] != radio.proof(self._key, b"host", challenges):
            return None
        if self.encrypts and not self.session:  # A second session would reuse nonces.
            from myonode.links.cipher import Session

            self.session, self._response = Session(self._key, challenges), payload
        self.token = radio.proof(self._key, b"again", challenges)[: radio.TOKEN_BYTES]
        self.is_authenticated = True
        return radio.proof(self._key, b"board", challenges)
