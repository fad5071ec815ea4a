"""Seeded damage to a stream of bytes."""

import random
from collections import Counter

BOOT_TEXT = b'MPY: soft reboot\r\nMicroPython v1.25.0; Type "help()" for more information.\r\n>>> '


class Damage:
    """One fault in about `every_bytes`, or none if that is 0. `counts` has them by kind."""

    def __init__(self, seed: int = 0, every_bytes: int = 0) -> None:
        self.every_bytes = every_bytes
        self.counts: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._until = 1.0  # the next fault, in units of `every_bytes`

    def __call__(self, data: bytes) -> bytes:
        done, every, choose = b"", self.every_bytes, self._random
        while every and self._until * every < len(data):
            at, size = int(self._until * every), choose.randint(1, 40)
            done, data = done + data[:at], data[at:]
            kind = choose.choice(["flipped bit", "dropped bytes", "repeated bytes", "boot text"])
            if kind == "flipped bit":
                data = bytes([data[0] ^ 1 << choose.randrange(8)]) + data[1:]
            elif kind == "dropped bytes":
                data = data[size:]
            else:  # a long repeat can hold whole frames
                done += BOOT_TEXT if kind == "boot text" else data[: size * choose.choice([1, 100])]
            self.counts[kind] += 1
            self._until = choose.expovariate(1)
        self._until -= len(data) / every if every else 0
        return done + data
