"""The ADC of the RP2040 and RP2350. It runs freely, in round-robin mode, and DMA carries the counts."""

import sys
from array import array

import micropython
from machine import mem32
from micropython import const
from uctypes import addressof

from myonode.sources.dma_ring import DmaRing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myowire.settings import Settings

_CLOCK_HZ = const(48_000_000)

CHIPS = {"RP2040": (0x4004C000, 36), "RP2350": (0x400A0000, 48)}  # the ADC's address and DMA request
_CHIP_ID = const(0x40000000)  # the top four bits are the revision
_E11_COUNTS = const(9)  # erratum RP2040-E11, of revisions 1 and 2; see docs/reference/sources.md
_CS = const(0x00)
_FCS = const(0x08)
_FIFO = const(0x0C)
_DIV = const(0x10)
_CS_EN = const(1 << 0)
_CS_TS_EN = const(1 << 1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_CS_AINSEL_LSB = const(12)
_CS_RROBIN_LSB = const(16)
_FCS_EN = const(1 << 0)
_FCS_DREQ_EN = const(1 << 3)
_FCS_EMPTY = const(1 << 8)
_FCS_UNDER = const(1 << 10)
_FCS_OVER = const(1 << 11)
_FCS_THRESH_LSB = const(24)

# The words of `_layout`.
_ADC_ADDRESS = const(0)
_COUNT_ADDRESS = const(1)
_CHANNELS = const(2)
_INPUTS = const(3)  # one for each channel


@micropython.viper
def _widen(at: int, to: int, end: int, excess: int) -> object:
    """Copy halfwords to words. The arguments are addresses, as viper keeps only three variables in registers.

    The codes 511, 1535, 2559 and 3583 are too wide by `excess` counts. Each code becomes the middle of its
    inputs, counted from mid-scale.
    """
    while to != end:
        code = ptr16(at)[0]
        if uint(code - 1536) > uint(2558 - 1536):
            code += excess * (((code + 512) >> 10) + ((code + 513) >> 10) - 4) >> 1
            if uint(code) > uint(4095):
                code = 0 if code < 0 else 4095
        ptr32(to)[0] = code
        at += 2
        to += 4


@micropython.viper
def _is_in_sync(layout: ptr32, items: int) -> bool:
    """Whether no count was dropped, and the ADC's next input is the channel that the ring expects."""
    adc = ptr32(layout[_ADC_ADDRESS])
    left = ptr32(layout[_COUNT_ADDRESS])
    channels = layout[_CHANNELS]
    if adc[_FCS >> 2] & (_FCS_UNDER | _FCS_OVER) or not adc[_CS >> 2] & _CS_START_MANY:
        return False
    agreed = 0
    for _ in range(8):  # A reading just as a conversion ends can be wrong either way, so two must agree.
        channel = (items - left[0]) % channels
        if (adc[_CS >> 2] >> _CS_AINSEL_LSB) & 15 == layout[_INPUTS + channel]:
            agreed += 1
            if agreed == 2:
                return True
    return False


class Rp2Adc(DmaRing):
    cycles_per_sample = 40

    def __init__(self, settings: "Settings") -> None:
        from myonode.sources.rp2_adc_pins import claim_inputs  # setup code: see `heap`

        inputs = claim_inputs(settings)
        name = getattr(sys.implementation, "_machine", "")
        self._adc, self._request = CHIPS["RP2350" if "RP2350" in name else "RP2040"]
        has_e11 = "RP2350" not in name and mem32[_CHIP_ID] >> 28 in (1, 2)
        self._excess = _E11_COUNTS if has_e11 else 0
        self._layout = array("I", [self._adc, 0, len(inputs)] + inputs)
        self._round_robin = sum(1 << (_CS_RROBIN_LSB + k) for k in inputs) | inputs[0] << _CS_AINSEL_LSB
        conversions = settings["rate"] * len(inputs)
        self._divider = (256 * _CLOCK_HZ + conversions // 2) // conversions - 256  # 8 bits of fraction
        super().__init__(settings["rate"], len(inputs), len(inputs), 2)

    def _control(self, bits: int) -> None:
        mem32[self._adc + _CS] = mem32[self._adc + _CS] & _CS_TS_EN | _CS_EN | bits

    def start(self) -> None:
        self.stop()
        adc = self._adc
        mem32[adc + _DIV] = self._divider
        mem32[adc + _FCS] = _FCS_EN | _FCS_DREQ_EN | 1 << _FCS_THRESH_LSB | _FCS_UNDER | _FCS_OVER
        self._layout[_COUNT_ADDRESS] = self._arm(adc + _FIFO, self._request)
        self._control(self._round_robin)
        self._control(self._round_robin | _CS_START_MANY)

    def stop(self) -> None:
        """Leaves the ADC as `machine.ADC` expects it."""
        adc = self._adc
        self._control(0)
        while not mem32[adc + _CS] & _CS_READY:
            pass
        self._disarm()
        mem32[adc + _FCS] = mem32[adc + _DIV] = 0
        while not mem32[adc + _FCS] & _FCS_EMPTY:
            mem32[adc + _FIFO]

    def _copy(self, out: "array[int] | memoryview", item: int, samples: int) -> int:
        ring, to, size = addressof(self._ring), addressof(out), self._items
        count = samples * self._channels
        first = min(count, size - item)
        _widen(ring + 2 * item, to, to + 4 * first, self._excess)
        if count > first:
            _widen(ring, to + 4 * first, to + 4 * count, self._excess)
        if not _is_in_sync(self._layout, size):
            raise OSError("the ADC's channels are out of step; was it read by other code?")
        return samples
