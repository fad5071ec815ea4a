"""Feeds a recording to a board's injected source, under the board's flow control."""

from collections.abc import Callable

from myochaos.device.links.link import Link
from myochaos.device.playback import Rows
from myochaos.device.rows import encode_rows
from myochaos.io.own import Header
from myowire import frames, messages


class Injector:
    """Sends `rows` samples per channel. The board's sample 0 is sample `origin` of the recording.

    `available` gives the index after the last sample that can be sent yet, or None if all can.
    """

    def __init__(
        self,
        link: Link,
        header: Header,
        read: Rows,
        origin: int,
        rows: int | None,
        available: Callable[[], int | None],
    ) -> None:
        self._link, self._read, self._origin, self._available = link, read, origin, available
        self._rows = header.settings["loop_rows"] or rows
        self._low, self._high = header.stream["low"], header.stream["high"]
        row_bytes = len(header.channels) * messages.value_bytes(self._low, self._high)
        self._step = (frames.MAX_PAYLOAD_BYTES - messages.SAMPLES_HEADER_BYTES) // row_bytes
        self._sent = self._wanted = self._limit = 0

    def fill(self, wanted: int, limit: int, again: int) -> None:
        """Answer a ROOM message: the board expects sample `wanted` next, and has space up to `limit`.

        With `again` it asks for a retransmission.
        """
        self._sent = wanted if again else max(self._sent, wanted)
        self._wanted, self._limit = wanted, limit
        self.pump()

    def pump(self) -> None:
        """Send what fits. A partly filled frame goes only if it is the last so far, or none is in flight."""
        last = self._rows
        if (available := self._available()) is not None:
            last = available - self._origin if last is None else min(last, available - self._origin)
        end = self._limit if last is None else min(self._limit, last)
        while self._sent < end and (
            end - self._sent >= self._step or end == last or self._sent == self._wanted
        ):
            count = min(self._step, end - self._sent)
            counts = self._read(self._origin + self._sent, count)
            self._link.send(messages.INJECT, encode_rows(self._sent, counts, self._low, self._high))
            self._sent += count
