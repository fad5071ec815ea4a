"""What every source of samples offers."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from myonode.links.link import Link


class Source:
    """A source of samples, each of which holds one value for every channel.

    The constructor takes the settings and allocates all that the source needs, or raises a
    `myowire.settings.Refusal` that says what would fit.
    """

    rates: "tuple[int, ...]" = tuple(range(1000, 9000, 1000))
    low = 0  # the lowest and highest count
    high = 4095
    scale = 1.0  # a count times this is in `unit`
    unit = "counts"
    lead_off = 0  # bit c is set if channel c lost contact during the samples last read
    is_injected = False
    can_wait = False  # True if samples are never lost, however late they are read
    shrinkable_bytes = 0  # what `shrink` frees
    cycles_per_sample = 0  # of machine code, for one value of one channel: see `costs`
    cycles_per_block = 0  # of the interpreter, beyond those of the RP2040's ADC

    def shrink(self) -> None:
        """Reduce the buffer to what steady running needs. Called before `start` if memory is short."""

    def start(self) -> None:
        """Start sampling. Called after the constructor or `stop`."""
        raise NotImplementedError

    def lost(self) -> int:
        """How many samples were lost right before the next one. Called before each `read`."""
        return 0

    def read(self, out: "array[int] | memoryview", limit: int) -> int:
        """Copy up to `limit` waiting samples to the 32-bit words of `out`, and return how many.

        Each value is the count minus `low`, so none is negative. The samples follow on from the last
        without a hole: where samples were lost, this stops short until `lost` has been called.
        It does not wait and does not allocate.
        """
        raise NotImplementedError

    def inject(self, payload: bytes, link: "Link") -> None:
        """Take the samples of an INJECT message. A converter ignores them."""

    def send_room(self, link: "Link", again: bool, min_played: int = 0) -> None:
        """Tell the host which samples it may inject. A converter sends nothing."""

    def stop(self) -> None:
        """Stop sampling. Harmless if it is not running."""

    def close(self) -> None:
        """Stop, and free the hardware for another source."""
        self.stop()
