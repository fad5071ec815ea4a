"""Keeps out a central that does not hold the key. One gate serves one connection."""

import os
import time
from hashlib import sha256

from myowire import messages, radio

_PATIENCE_MS = 10_000


class Gate:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self._began_ms = time.ticks_ms()
        # Hashed with the time, as the RP2040's random bytes come from a plain oscillator.
        noise = os.urandom(32) + str(time.ticks_us()).encode()
        self._challenge = sha256(noise).digest()[: radio.CHALLENGE_BYTES]
        self.is_open = False

    def is_overdue(self) -> bool:
        return not self.is_open and time.ticks_diff(time.ticks_ms(), self._began_ms) > _PATIENCE_MS

    def reply(self, kind: int, payload: bytes) -> "bytes | None":
        """The payload of DONE, or None if the central is to be dropped."""
        if kind == messages.KNOCK:
            return self._challenge
        challenges = self._challenge + payload[: radio.CHALLENGE_BYTES]
        given = payload[radio.CHALLENGE_BYTES :]
        self.is_open = kind == messages.ANSWER and given == radio.proof(self._key, b"host", challenges)
        return radio.proof(self._key, b"board", challenges) if self.is_open else None
