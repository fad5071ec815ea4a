"""A simulated central without the key, which makes as much work for the board as it can."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

from hil.ble.air import Air
from myowire import frames, messages


def _request(kind: int, payload: bytes = b"") -> bytes:
    return frames.escape(frames.encode(kind, payload, 9))


@dataclass(frozen=True)
class Visit:
    """What the central does in one connection.

    Attributes:
        writes: What it writes in each connection event.
        read_packets: How many notifications it takes in each.
        events: After so many it leaves, unless the board has dropped it.
        obeys: Whether it lets the board drop it.
    """

    writes: tuple[bytes, ...] = ()
    read_packets: float = math.inf
    events: int = 400
    obeys: bool = True


INTERVAL_S = 0.025  # With it, five writes in each event are 200 a second, and one packet is 40.
KNOCK = _request(messages.AUTH_REQUEST)
VISITS = {
    "asks 200 times a second and reads 40 answers": Visit((KNOCK,) * 5, read_packets=1),
    "never reads": Visit((KNOCK * 15,), read_packets=0),
    "feigns that notifications have stopped": Visit((KNOCK,), events=3),
    "guesses the key": Visit((_request(messages.AUTH_RESPONSE, bytes(48)) * 2,) * 2),
    "writes false headers": Visit((b"\xf7\xa5\x40\x00" * 61,) * 4),
    "writes nothing many times": Visit((b"",) * 5),
    "connects and leaves at once": Visit(events=0),
    "does not let itself be dropped": Visit((KNOCK,) * 2, read_packets=0, events=30, obeys=False),
}


class Stranger:
    """Connects whenever the board advertises, and makes these visits in turn. `made` counts them by name."""

    def __init__(self, air: Air, visits: dict[str, Visit] = VISITS) -> None:
        self.made: Counter[str] = Counter()
        self._air, self._visits = air, itertools.cycle(visits.items())
        self._visit, self._events, self._is_leaving = Visit(), 0, False
        air.on_interval = self._act

    def leave(self) -> None:
        self._is_leaving = True

    def _act(self) -> None:
        air = self._air
        if self._is_leaving:
            air.disconnect()
            air.on_interval, air.read_packets, air.obeys = lambda: None, math.inf, True
            return
        if air.advertised:
            name, self._visit = next(self._visits)
            self.made[name] += 1
            self._events, air.read_packets, air.obeys = 0, self._visit.read_packets, self._visit.obeys
            air.connect()
        if self._events >= self._visit.events:
            air.disconnect()
        self._events += 1
        for data in self._visit.writes:
            air.write_now(data)
