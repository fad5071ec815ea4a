"""An ADS1292, ADS1298 or ADS1299 on an RP2040 or RP2350: set up over SPI, then read by PIO and DMA."""

import time
from array import array

import micropython
import rp2
from machine import Pin, SoftSPI
from micropython import const

from myonode.sources import ads129x_pio
from myonode.sources.ads129x_registers import RATES, Chip, NoAnswer
from myonode.sources.dma_ring import DmaRing
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings

_DEFAULT_PINS = (18, 19, 16, 17, 20)  # SCLK, DIN, DOUT, CS, DRDY
_COMMAND_HZ = const(100_000)  # so slow that the chip needs no pause between bytes
_REFERENCE_START_MS = const(150)
_SILENCE_MS = const(100)
_DREQ_PIO0_RX0 = const(4)
_DREQS_PER_PIO = const(8)

_RESET = const(0x06)
_START = const(0x08)
_STOP = const(0x0A)
_RDATAC = const(0x10)
_SDATAC = const(0x11)
_RREG = const(0x20)
_WREG = const(0x40)
_STATUS_MARK = const(0b1100)  # the top bits of every status word
_SIGN = const(1 << 23)


@micropython.viper
def _unpack(ring: ptr32, out: ptr32, item: int, size: int, samples: int, channels: int, seen: ptr32) -> int:
    """Copy samples up to the first with a bad status word, and return how many. Their flags go to `seen`."""
    to = 0
    seen[0] = 0
    for sample in range(samples):
        if ring[item] >> 20 != _STATUS_MARK:
            return sample
        seen[0] = seen[0] | ring[item]
        end = to + channels
        while to < end:
            item += 1
            out[to] = ring[item] ^ _SIGN
            to += 1
        item += 1
        if item == size:
            item = 0
    return samples


@micropython.viper
def _count_bad(ring: ptr32, item: int, size: int, samples: int, sample_items: int) -> int:
    bad = 0
    while bad < samples and ring[item] >> 20 != _STATUS_MARK:
        bad += 1
        item = (item + sample_items) % size
    return bad


def _pins(settings: "Settings") -> list[int]:
    pins: list[int] = list(settings["pins"] or _DEFAULT_PINS)
    if len(pins) != 5 or len(set(pins)) != 5 or not all(type(pin) is int and 0 <= pin < 30 for pin in pins):
        raise Refusal(f"pins must be five GPIO numbers, for SCLK, DIN, DOUT, CS and DRDY; got {pins}")
    return pins


def _free_state_machine() -> int:
    for number in range(8):
        try:
            if not rp2.StateMachine(number).active():
                return number
        except ValueError:  # The radio of a Pico W has claimed it.
            pass
    raise Refusal("this source needs a free PIO state machine; reset the board")


class Ads129x(DmaRing):
    """A frame whose status word is wrong counts as a lost sample."""

    rates = RATES
    low = -_SIGN
    high = _SIGN - 1
    unit = "uV"
    cycles_per_sample = 90
    cycles_per_block = 90_000

    def __init__(self, settings: "Settings") -> None:
        self._chip = Chip(settings)
        self.scale = self._chip.microvolts
        channels = settings["channels"]
        sclk, din, dout, cs, drdy = _pins(settings)
        self._select = Pin(cs, Pin.OUT, value=1)
        Pin(drdy, Pin.IN, Pin.PULL_UP)
        self._sclk, self._dout = Pin(sclk), Pin(dout, Pin.IN, Pin.PULL_DOWN)
        self._spi = SoftSPI(_COMMAND_HZ, polarity=0, phase=1, sck=self._sclk, mosi=Pin(din), miso=self._dout)
        self._seen = array("i", [0])
        self._number = _free_state_machine()
        self._machine = rp2.StateMachine(self._number)
        self._program = ads129x_pio.reader(drdy, channels)
        self._loaded = self._running = False
        self.lead_off = 0  # A new attribute could allocate, which `read` must not.
        self._configure()
        super().__init__(settings["rate"], channels, channels + 1, 4)

    def _send(self, *message: int) -> int:
        """One command, and the last byte of the reply."""
        data = bytearray(message)
        self._select(0)
        self._spi.write_readinto(data, data)
        time.sleep_us(10)  # four cycles of the slowest chip
        self._select(1)
        time.sleep_us(10)
        return data[-1]

    def _wrong_register(self) -> "int | None":
        for address, value in self._registers:
            # The last bit of CONFIG3 is a status.
            mask = 0xFE if address == 3 else 0xFF
            if (self._send(_RREG | address, 0, 0) ^ value) & mask:
                return address
        return None

    def _configure(self) -> None:
        self._send(_SDATAC)
        self._send(_STOP)
        self._send(_RESET)
        time.sleep_ms(2)
        self._send(_SDATAC)
        self._registers = self._chip.registers(self._send(_RREG, 0, 0))
        for address, value in self._registers:
            self._send(_WREG | address, 0, value)
        wrong = self._wrong_register()
        if wrong is not None:
            raise NoAnswer(
                f"register {wrong} of the {self._chip.name} does not keep its value; check the wires"
            )
        time.sleep_ms(_REFERENCE_START_MS)

    def start(self) -> None:
        self.stop()
        self._send(_SDATAC)
        if self._wrong_register() is not None:  # The chip has lost power.
            self._configure()
        block = self._number // 4
        if not self._loaded:
            rp2.PIO(block).add_program(self._program)
            self._loaded = True
        self._running = True
        # Twice the chip's clock, which is always safe.
        bit_hz = 1_000_000 if self._chip.is_small else 4_000_000
        machine: Any = self._machine  # the stubs take no frequency here
        machine.init(
            self._program, ads129x_pio.CYCLES_PER_BIT * bit_hz, in_base=self._dout, sideset_base=self._sclk
        )
        self._arm(machine, _DREQ_PIO0_RX0 + _DREQS_PER_PIO * block + self._number % 4)
        self._sclk.init(Pin.OUT, value=0)  # Take the pin back from the PIO, to send commands.
        self._send(_RDATAC)
        self._send(_START)
        self._sclk.init(Pin.ALT, alt=Pin.ALT_PIO1 if block else Pin.ALT_PIO0)
        self._select(0)
        machine.active(1)
        self._heard_ms = time.ticks_ms()

    def stop(self) -> None:
        if not self._running:
            return
        self._machine.active(0)
        self._disarm()
        self._select(1)  # This ends a frame that may be half read.
        self._sclk.init(Pin.OUT, value=0)
        self._send(_SDATAC)
        self._send(_STOP)
        self._running = False

    def close(self) -> None:
        super().close()
        if self._loaded:
            rp2.PIO(self._number // 4).remove_program(self._program)
            self._loaded = False

    def lost(self) -> int:
        lost = super().lost()
        waiting = self._waiting()
        if waiting:
            self._heard_ms = time.ticks_ms()
        elif time.ticks_diff(time.ticks_ms(), self._heard_ms) > _SILENCE_MS:
            raise OSError(f"the {self._chip.name} sends no samples; check its power and DRDY")
        return lost + self._skip(
            _count_bad(self._ring, self._position(), self._items, waiting, self._sample_items)
        )

    def _copy(self, out: "array[int] | memoryview", item: int, samples: int) -> int:
        samples = _unpack(self._ring, out, item, self._items, samples, self._channels, self._seen)
        if samples:
            self.lead_off = self._chip.lead_off(self._seen[0])
        return samples
