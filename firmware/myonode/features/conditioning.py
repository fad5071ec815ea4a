"""Decimates raw samples to 1 kHz, applies the high-pass and notch, and fills each channel's ring buffer.

The filters must pass both a 24-bit step and a signal of two counts, which takes 41 bits. A Cortex-M0+ has
only a 32-bit product. So a value is two words, whole counts and a 14-bit fraction, and products are formed 14
bits at a time.
"""

from micropython import const

from myonode.features.words import clear, zeros
from myowire.settings import FEATURE_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myowire.settings import Settings

# A biquad's state: alpha, beta and gamma (see `design.sections`), the rounding remainder, then the last two
# inputs, the output and the output's slope as two words each, and last gamma's fraction.
_STATE_WORDS = const(13)
_RING_WORDS = const(2)  # Behind a channel's biquads lie the position in its ring and the ring's size.
_STEP_SAMPLES = const(16)  # how many samples of each block are searched for the largest raw step
_CELL_BITS = const(6)  # one such step is kept for each 64 ms

# Parameter words. `viper.conditioning` lists them all.
_FIRST = const(0)
_OUTPUTS = const(1)


class Conditioner:
    """The source writes raw samples to `input`, right behind the history that the decimator still needs.

    Output k of the 1 kHz stream lies at k modulo its ring's size, and `produced` is the next k.
    """

    def __init__(self, settings: "Settings", block_samples: int, ring_sizes: list[int]) -> None:
        from myonode.features import backends, design  # setup code: see `heap`

        channels = settings["channels"]
        self.factor = settings["rate"] // FEATURE_RATE_HZ
        self.taps = design.half_taps(self.factor)
        self.sections, self.gain = design.sections(settings["notch"])
        self.gamma_fraction = design.gamma_fraction(settings["notch"])
        self._raw_steps = zeros(channels * ((ring_sizes[-1] >> _CELL_BITS) + 2))
        self.rings = [zeros(size) for size in ring_sizes]
        loops = backends.loops("conditioning", settings)
        self._decimate, self._filter, self._move = loops.decimate, loops.filter_into, loops.move
        self._largest_step = loops.largest_step
        self._channels = channels
        self._history = history = 2 * (len(self.taps) - 1) * channels  # raw words
        biquads = len(self.sections) * _STATE_WORDS
        self._w = design.decimator_words(self.taps, self.factor, channels, block_samples, biquads)
        self._raw = zeros(history + block_samples * channels)
        self._state = zeros(channels * (biquads + _RING_WORDS))
        self.input = memoryview(self._raw)[history:]
        self.restart(0)

    def restart(self, index: int) -> None:
        """Reset the filters, at the start or after a gap. The next raw sample has this `index`."""
        self.produced, self._phase = divmod(index, self.factor)
        self._fresh = True
        self._last_cell = -1

    def _cell(self, position: int) -> int:
        return (position >> _CELL_BITS) * self._channels % len(self._raw_steps)

    def raw_step(self, channel: int, position: int) -> int:
        """The largest step between raw samples, in counts, among a few near this position of the ring."""
        return self._raw_steps[self._cell(position) + channel]

    def _store_raw_steps(self, samples: int) -> None:
        self._last_cell = self.produced >> _CELL_BITS
        channels, cell = self._channels, self._cell(self.produced)
        for channel in range(channels):
            self._raw_steps[cell + channel] = self._largest_step(
                self.input, channel, samples * channels, channels
            )

    def _prime(self) -> None:
        """Set the filters as if the first sample had always been there, so the offset causes no transient."""
        channels, state, raw, history = self._channels, self._state, self._raw, self._history
        self._move(raw, history, 0, channels)
        self._move(raw, 0, channels, history)
        clear(state, 0, len(state))
        base = 0
        for channel, ring in enumerate(self.rings):
            state[base + 4] = state[base + 6] = raw[channel]
            for section in self.sections:
                state[base], state[base + 1], state[base + 2] = section
                state[base + 12] = self.gamma_fraction
                base += _STATE_WORDS
            state[base], state[base + 1] = self.produced % len(ring), len(ring)
            base += _RING_WORDS
        self._fresh = False

    def push(self, samples: int) -> None:
        """Filter the first so many `samples` of `input`."""
        if self._fresh:
            self._prime()
        channels, factor, w, raw, state = self._channels, self.factor, self._w, self._raw, self._state
        decimate, filter_into, phase = self._decimate, self._filter, self._phase
        outputs = w[_OUTPUTS] = (phase + samples) // factor
        if outputs:
            w[_FIRST], channel = (factor - 1 - phase) * channels, 0
            for ring in self.rings:
                decimate(w, raw, channel)
                filter_into(w, state, channel, ring)
                channel += 1  # noqa: SIM113 (`enumerate` would allocate)
        if self.produced >> _CELL_BITS != self._last_cell and samples >= _STEP_SAMPLES // 2:
            self._store_raw_steps(min(samples, _STEP_SAMPLES))
        self._move(raw, samples * channels, 0, self._history)
        self._phase = (phase + samples) % factor
        self.produced += outputs
