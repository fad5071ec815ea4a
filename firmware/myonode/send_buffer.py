"""The latest frames of a run in a ring buffer, for flow control and retransmission, much as in TCP.

A frame's stream offset is the run's id plus the bytes of all frames before it. Offsets wrap at `OFFSET_MASK`,
so this module avoids them: it names a position by its distance `back` from the end of the newest frame.

    oldest                                              newest
    |<----------------------- _retained -------------------->|
                  |<------------- _unacknowledged ---------->|
                                        |<----- unsent ----->|
"""

from myowire import frames, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.links.link import Link

_FRAMING = frames.HEADER_BYTES + frames.CRC_BYTES


class SendBuffer:
    def __init__(self, size: int) -> None:
        self._ring = memoryview(bytearray(size))
        self._size = size
        self.backlog_bytes = size * 3 // 4  # The last quarter is reserved for features and decisions.
        self._head = 0  # where the next frame goes

    def begin(self, link: "Link", offset: int, window: int) -> None:
        """Discard all frames. With a `window`, about that many bytes go out ahead of the host's credit."""
        self.link, self.offset, self._window = link, offset, window
        self._retained = self.unsent = self._unacknowledged = 0
        self._resend = self._resend_end = 0  # the range that the host has asked for again

    def oldest_offset(self) -> int:
        return (self.offset - self._retained) & messages.OFFSET_MASK

    def has_room(self) -> bool:
        """Whether raw samples may be added."""
        return (self._unacknowledged if self._window else self.unsent) < self.backlog_bytes

    def _length(self, back: int) -> int:
        """The size of the frame that starts here, from the length in its header."""
        ring, size = self._ring, self._size
        at = self._head - back + 4
        return _FRAMING + ring[at % size] + 256 * ring[(at + 1) % size]

    def add(self, frame: memoryview) -> None:
        """Append a frame, and send what may be sent. The oldest frames are overwritten, sent or not."""
        length, ring, size, at = len(frame), self._ring, self._size, self._head
        retained = self._retained
        while retained + length > size:
            retained -= self._length(retained)
        if at + length <= size:
            # Assigning to `ring[at : at + length]` would make MicroPython move all bytes behind the slice.
            ring[at : at + length][:] = frame
        else:
            ring[at:] = frame[: size - at]
            ring[: at + length - size][:] = frame[size - at :]
        self._head, self._retained = (at + length) % size, retained + length
        self.offset = (self.offset + length) & messages.OFFSET_MASK
        if not (self._window or self.unsent or self._resend) and self.link.is_ready():
            return self.link.write(frame)
        self.unsent += length
        if self._window:
            self._unacknowledged = min(self._unacknowledged + length, messages.OFFSET_MASK)
        if self._resend:
            self._resend += length
            self._resend_end += length
        self.flush()

    def _starts_frame(self, back: int, offset: int) -> bool:
        at = self._head - back + frames.HEADER_BYTES
        return all(self._ring[(at + k) % self._size] == offset >> 8 * k & 255 for k in range(4))

    def _seal_all(self) -> None:
        """Add the sync bytes and the CRC, which were not computed for an encrypted link."""
        ring, size, back = self._ring, self._size, self._retained
        while back:
            length, at = self._length(back), (self._head - back) % size
            first = min(length, size - at)
            frame = memoryview(bytearray(length))
            frame[:first], frame[first:] = ring[at : at + first], ring[: length - first]
            frames.seal(frame, frame[2], 0, length - _FRAMING)
            ring[at : at + first][:], ring[: length - first][:] = frame[:first], frame[first:]
            back -= length

    def credit(self, link: "Link", offset: int, missing: int, window: int) -> None:
        """The host acknowledges all bytes before `offset`, and lacks the `missing` bytes from there."""
        back = (self.offset - offset) & messages.OFFSET_MASK
        if 0 < back <= self._retained and not self._starts_frame(back, offset):
            return
        if self.link.encrypts and not link.encrypts:
            self._seal_all()
        self.link, self._window = link, window
        self._unacknowledged = min(back, self._retained)
        self.unsent = min(self.unsent, self._unacknowledged)
        if missing:
            self._resend, self._resend_end = self._unacknowledged, max(back - missing, self.unsent)
            if window:  # Retransmission must keep to the window too.
                self._resend_end = max(self._resend_end, self._resend - window)
                if back - missing < self.unsent:  # All that was in flight is lost, so it counts as unsent.
                    self._resend, self.unsent = 0, self._unacknowledged

    def _send(self, back: int) -> int:
        """Write the frame that starts here. Returns where the next one starts."""
        length, size = self._length(back), self._size
        at = (self._head - back) % size
        self.link.write(self._ring[at : min(at + length, size)])
        if at + length > size:
            self.link.write(self._ring[: at + length - size])
        return back - length

    def flush(self) -> None:
        """Retransmit what was asked for, and then send the new frames, as far as link and credit allow."""
        while self._resend and self.link.is_ready():
            back = min(self._resend, self._retained)
            self._resend = self._send(back) if back > self._resend_end else 0
        while self.unsent and self.link.is_ready():
            if self._window and self._unacknowledged - self.unsent >= self._window:
                return
            self.unsent = self._send(min(self.unsent, self._retained))
