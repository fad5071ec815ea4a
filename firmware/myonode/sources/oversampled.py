"""A converter that runs at a multiple of 1 kHz, low-passed and decimated to whole counts at 1 kHz."""

import micropython
from micropython import const

from myonode.features.words import SPARE_BITS, zeros
from myonode.sources.base import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from myowire.settings import Settings

_MAX_SAMPLES = const(40)
_FILTER_SAMPLES = const(13)

# The decimator's parameter words: see `features.viper.conditioning`.
_FIRST = const(0)
_OUTPUTS = const(1)
_STRIDE = const(2)
_VALUES = const(6)


@micropython.viper
def _round(w: ptr32, out: ptr32, to: int, limit: int) -> object:
    """Round the decimator's outputs, which are whole counts and a 14-bit fraction."""
    spare = int(SPARE_BITS)
    at = w[_VALUES]
    for _ in range(w[_OUTPUTS]):
        value = ((w[at] << spare) >> spare) + (w[at + 1] >> 13)
        out[to] = 0 if value < 0 else limit if value > limit else value
        to += w[_STRIDE]
        at += 2


class Oversampled(Source):
    """After a loss, the outputs whose filter window spans the gap count as lost too."""

    rates = (1000,)

    def __init__(self, inner: Source, settings: "Settings") -> None:
        from myonode.features import backends, design  # setup code: see `heap`

        self._inner = inner
        self.low, self.high, self.scale, self.unit = inner.low, inner.high, inner.scale, inner.unit
        self.shrinkable_bytes = inner.shrinkable_bytes
        self._factor = factor = settings["oversample"]
        self._channels = channels = settings["channels"]
        self.cycles_per_sample = factor * (inner.cycles_per_sample + 200) + 600
        self.cycles_per_block = inner.cycles_per_block + 60_000
        taps = design.half_taps(factor)
        self._history = 2 * (len(taps) - 1) * channels
        self._parameters = design.decimator_words(taps, factor, channels, _MAX_SAMPLES * factor)
        self._loops = backends.loops("conditioning", settings)
        self._raw = zeros(self._history + _MAX_SAMPLES * factor * channels)
        self._input = memoryview(self._raw)[self._history :]

    def shrink(self) -> None:
        self._inner.shrink()

    def start(self) -> None:
        # The run begins once the filter has settled, so the first outputs are discarded but not counted.
        self._phase, self._unsettled, self._lost = 0, _FILTER_SAMPLES, -_FILTER_SAMPLES
        self._inner.start()

    def stop(self) -> None:
        self._inner.stop()

    def close(self) -> None:
        self._inner.close()

    def lost(self) -> int:
        lost = self._inner.lost()
        if lost:
            samples, self._phase = divmod(self._phase + lost, self._factor)
            self._lost += samples
            self._unsettled = _FILTER_SAMPLES
        if self._unsettled:
            samples = self._filter(None, self._unsettled)
            self._unsettled -= samples
            self._lost += samples
        if self._unsettled:
            return 0
        lost, self._lost = self._lost, 0
        return lost

    def read(self, out: "array[int] | memoryview", limit: int) -> int:
        return 0 if self._unsettled else self._filter(out, min(limit, _MAX_SAMPLES))

    def _filter(self, out: "array[int] | memoryview | None", limit: int) -> int:
        factor, channels, parameters = self._factor, self._channels, self._parameters
        taken = self._inner.read(self._input, limit * factor - self._phase)
        self.lead_off = self._inner.lead_off
        parameters[_OUTPUTS] = samples = (self._phase + taken) // factor
        if out is not None and samples:
            parameters[_FIRST] = (factor - 1 - self._phase) * channels
            for channel in range(channels):
                self._loops.decimate(parameters, self._raw, channel)
                _round(parameters, out, channel, self.high - self.low)
        self._loops.move(self._raw, taken * channels, 0, self._history)
        self._phase = (self._phase + taken) % factor
        return samples
