"""A mock of `machine`, which checks types and ranges as the rp2 port does.

An input pin changes at every read, so that a wait for either level ends. The ADC gives half of its range,
every I2C address answers, and the buses read zeros. Helpers are private, for `from machine import *`.
"""

from . import state as _state
from .state import integer as _integer
from .state import refuse_on_pico as _refuse_on_pico

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PWRON_RESET, WDT_RESET = 1, 3

_PICO_PINS = 30
_PICO_ADC_PINS = range(26, 30)
_PICO_LED = 25
_LOWEST_PWM_HZ = 8
_FULL_DUTY = 65535
_SHORTEST_PERIOD_US = 1000  # A faster timer is called this often.
_LONGEST_WATCHDOG_MS = 8388

_UNCHECKED = "I2S RTC USBDevice bitstream dht_readinto"
_UNCHECKED_BEYOND_PICO = "ADCBlock Counter DAC Encoder SDCard TouchPad rng wake_reason"

for _name in _UNCHECKED.split() + ([] if _state.request["pico"] else _UNCHECKED_BEYOND_PICO.split()):
    globals()[_name] = _state.Unchecked("machine." + _name)


def _mock_input(value: "Any") -> "Any":
    _state.note("input")
    return value


def _size(buffer: "Any") -> int:
    return len(bytes(memoryview(buffer)))


def _sent(bus: str, buffer: "Any") -> int:
    data = bytes(memoryview(buffer))
    _state.output(bus, list(data), f"{bus}: {data!r}")
    return len(data)


def _fill(buffer: "Any") -> None:
    for at in range(len(buffer)):
        buffer[at] = _mock_input(0)


class _Peripheral:
    _INTEGERS: "tuple[str, ...]" = ()  # the options that take an integer
    _PINS: "tuple[str, ...]" = ()
    _OTHERS: "tuple[str, ...]" = ()

    def __getattr__(self, name: str) -> "Any":
        kind = type(self).__name__
        _refuse_on_pico(AttributeError(f"on a Pico, '{kind}' object has no attribute '{name}'"))
        return _state.Unchecked(f"{kind}.{name}")

    def _check(self, options: "dict[str, Any]") -> None:
        for name, value in options.items():
            if name in self._INTEGERS:
                _integer(value)
            elif name in self._PINS:
                if value is not None:
                    Pin(value)
            elif name not in self._OTHERS:
                _refuse_on_pico(TypeError(f"on a Pico, {type(self).__name__} takes no argument '{name}'"))

    def _check_bus(self, number: "Any") -> None:
        if number not in (0, 1):
            _refuse_on_pico(ValueError(f"a Pico has no {type(self).__name__}({number!r})"))

    def deinit(self) -> None:
        pass


class _PinNames:
    def __getattr__(self, name: str) -> "Pin":
        return Pin(name)


def _pin_number(pin: "Any") -> "Any":
    if isinstance(pin, Pin):
        return pin.number
    if pin in ("LED", "WL_GPIO0", "WL_GPIO1", "WL_GPIO2"):
        return _PICO_LED
    if isinstance(pin, str):
        for prefix in ("GPIO", "GP"):
            if pin.startswith(prefix) and pin[len(prefix) :].isdigit():
                return _pin_number(int(pin[len(prefix) :]))
    elif not isinstance(pin, int) or pin < 0:
        raise ValueError(f"invalid pin {pin!r}")
    if pin not in range(_PICO_PINS):
        _refuse_on_pico(ValueError(f"a Pico has no pin {pin!r}"))
    return pin


class Pin(_Peripheral):
    IN, OUT, OPEN_DRAIN, ALT = 0, 1, 2, 3
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    ALT_SPI, ALT_UART, ALT_I2C, ALT_PWM, ALT_SIO, ALT_PIO0, ALT_PIO1, ALT_GPCK, ALT_USB = range(1, 10)
    board = cpu = _PinNames()

    _INTEGERS = ("alt",)
    _outputs: "dict[Any, int]" = {}  # noqa: RUF012  # the level by pin, shared as the real pins are
    _inputs: "dict[Any, int]" = {}  # noqa: RUF012

    def __init__(self, id: "Any", *arguments: "Any", **options: "Any") -> None:
        self.number = _pin_number(id)
        self.init(*arguments, **options)

    def init(self, mode: "Any" = None, pull: "Any" = None, *, value: "Any" = None, **options: "Any") -> None:
        _integer(*(each for each in (mode, pull) if each is not None))
        self._check(options)
        if mode == Pin.OUT:
            Pin._outputs[self.number] = 0
            self.value(value)
        elif mode is not None:
            Pin._outputs.pop(self.number, None)
            if (target := f"pin {self.number}") in _state.written:
                _state.output(target, None, f"{target}: off")

    def value(self, *level: object) -> "int | None":
        if len(level) > 1:
            raise TypeError("value takes at most one argument")
        if level:
            if self.number in Pin._outputs:
                Pin._outputs[self.number] = bit = 1 if level[0] else 0
                _state.output(f"pin {self.number}", bit, f"pin {self.number}: {bit}")
            return None
        if self.number in Pin._outputs:
            return Pin._outputs[self.number]
        Pin._inputs[self.number] = 1 - Pin._inputs.get(self.number, 0)
        return _mock_input(Pin._inputs[self.number])

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not Pin._outputs.get(self.number))

    def irq(self, handler: object = None, trigger: int = 12, hard: bool = False, **options: "Any") -> "Any":
        _integer(trigger)
        self._check(options)
        _state.note("unchecked", "Pin.irq")
        return _state.Unchecked("Pin.irq")

    __call__, high, low = value, on, off


class Signal:
    def __init__(self, pin: "Any", *arguments: "Any", invert: bool = False, **options: "Any") -> None:
        self._pin, self._invert = Pin(pin, *arguments, **options), bool(invert)

    def value(self, *level: object) -> "int | None":
        if level:
            return self._pin.value(bool(level[0]) != self._invert)
        return int(bool(self._pin.value()) != self._invert)

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    __call__ = value


class PWM(_Peripheral):
    _INTEGERS = ("freq", "duty_u16", "duty_ns")
    _OTHERS = ("invert",)

    def __init__(self, pin: "Any", *arguments: int, **options: "Any") -> None:
        self._pin = Pin(pin).number
        self._hz, self._share, self._fixed_ns = 1907, 0.0, False
        self.init(*arguments, **options)

    def init(self, *arguments: int, **options: "Any") -> None:
        for at, value in enumerate(arguments):
            options[self._INTEGERS[at]] = value
        self._check(options)
        for name in self._INTEGERS:
            if name in options:
                getattr(self, name)(options[name])

    def freq(self, *hz: int) -> "int | None":
        if not hz:
            return self._hz
        _integer(*hz)
        if int(hz[0]) < _LOWEST_PWM_HZ:
            _refuse_on_pico(ValueError("freq too small"))
        before, self._hz = self._hz, max(1, int(hz[0]))
        if self._share and self._hz != before:  # A Pico keeps the duty in the unit that it was given in.
            self._share *= self._hz / before if self._fixed_ns else 1
            self._pulse()

    def _duty(self, full: float, duty: "tuple[int, ...]") -> "int | None":
        if not duty:
            return round(self._share * full)
        _integer(*duty)
        if not 0 <= int(duty[0]) <= full:  # a Pico takes it, and puts out something else
            _state.note("duty")
        self._share, self._fixed_ns = int(duty[0]) / full, full != _FULL_DUTY
        self._pulse()

    def _pulse(self) -> None:
        pulse_us = round(1e6 * self._share / self._hz, 3)
        self._output(pulse_us, f"pulses of {pulse_us:.0f} us at {self._hz} Hz")

    def _output(self, pulse_us: float, text: str) -> None:
        _state.output(f"pin {self._pin}", pulse_us, f"pin {self._pin}: {text}")

    def deinit(self) -> None:
        self._output(0, "no pulses")

    def duty_u16(self, *duty: int) -> "int | None":
        return self._duty(_FULL_DUTY, duty)

    def duty_ns(self, *duty: int) -> "int | None":
        return self._duty(1e9 / self._hz, duty)


class ADC(_Peripheral):
    CORE_TEMP = 4

    def __init__(self, source: "Any", **options: "Any") -> None:
        self._check(options)
        if source not in range(ADC.CORE_TEMP + 1) and _pin_number(source) not in _PICO_ADC_PINS:
            _refuse_on_pico(ValueError("on a Pico, only the pins 26 to 29 have an ADC"))

    def read_u16(self) -> int:
        return _mock_input(32768)


class I2C(_Peripheral):
    _INTEGERS = ("freq", "timeout")
    _PINS = ("scl", "sda")

    def __init__(self, id: int = 0, **options: "Any") -> None:
        self._check_bus(id)
        self._check(options)

    def scan(self) -> list[int]:
        return _mock_input(list(range(0x08, 0x78)))

    def writeto(self, address: int, buffer: "Any", stop: bool = True) -> int:
        _integer(address)
        return _sent(f"I2C {address}", buffer)

    def writevto(self, address: int, buffers: "Any", stop: bool = True) -> int:
        return sum(self.writeto(address, buffer) for buffer in buffers)

    def writeto_mem(self, addr: int, memaddr: int, buffer: "Any", *, addrsize: int = 8) -> None:
        _integer(memaddr, addrsize)
        self.writeto(addr, buffer)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        _integer(address, count)
        return _mock_input(bytes(count))

    def readfrom_into(self, address: int, buffer: "Any", stop: bool = True) -> None:
        _integer(address)
        _fill(buffer)

    def readfrom_mem(self, addr: int, memaddr: int, count: int, *, addrsize: int = 8) -> bytes:
        _integer(memaddr, addrsize)
        return self.readfrom(addr, count)

    def readfrom_mem_into(self, addr: int, memaddr: int, buffer: "Any", *, addrsize: int = 8) -> None:
        _integer(memaddr, addrsize)
        self.readfrom_into(addr, buffer)


class SoftI2C(I2C):
    def __init__(self, scl: "Any", sda: "Any", **options: "Any") -> None:
        self.init(scl, sda, **options)

    def init(self, scl: "Any", sda: "Any", **options: "Any") -> None:
        self._check(dict(options, scl=scl, sda=sda))

    def write(self, buffer: "Any") -> int:
        return _sent("I2C", buffer)

    def readinto(self, buffer: "Any", nack: bool = True) -> None:
        _fill(buffer)

    start = stop = _Peripheral.deinit


class SoftSPI(_Peripheral):
    LSB, MSB = 0, 1

    _INTEGERS = ("polarity", "phase", "bits", "firstbit")
    _PINS = ("sck", "mosi", "miso")

    def init(self, baudrate: int = 1_000_000, **options: "Any") -> None:
        _integer(baudrate)
        self._check(options)

    def write(self, buffer: "Any") -> None:
        _sent("SPI", buffer)

    def read(self, count: int, write: int = 0) -> bytes:
        _integer(count, write)
        return _mock_input(bytes(count))

    def readinto(self, buffer: "Any", write: int = 0) -> None:
        _integer(write)
        _fill(buffer)

    def write_readinto(self, written: "Any", read: "Any") -> None:
        if _sent("SPI", written) != _size(read):
            raise ValueError("buffers must be the same length")
        _fill(read)

    __init__ = init


class SPI(SoftSPI):
    def __init__(self, id: int = 0, *arguments: int, **options: "Any") -> None:
        self._check_bus(id)
        self.init(*arguments, **options)


class UART(_Peripheral):
    """Nothing is ever received."""

    INV_TX, INV_RX, CTS, RTS = 1, 2, 1, 2
    IRQ_TXIDLE, IRQ_RXIDLE, IRQ_BREAK = 32, 64, 512

    _INTEGERS = ("timeout", "timeout_char", "invert", "flow", "txbuf", "rxbuf")
    _PINS = ("tx", "rx", "cts", "rts")

    def __init__(self, id: int = 0, *arguments: "Any", **options: "Any") -> None:
        self._check_bus(id)
        self.init(*arguments, **options)

    def init(
        self, baudrate: int = 115200, bits: int = 8, parity: object = None, stop: int = 1, **options: "Any"
    ) -> None:
        _integer(baudrate, bits, stop)
        self._check(options)

    def write(self, buffer: "Any") -> int:
        return _sent("UART", buffer)

    def any(self) -> int:
        return _mock_input(0)

    def read(self, *_: object) -> None:
        return _mock_input(None)

    def txdone(self) -> bool:
        return True

    readinto = readline = read
    flush = sendbreak = _Peripheral.deinit
    irq = _state.Unchecked("UART.irq")


class Timer(_Peripheral):
    """The callback is called at its time, between the calls of the firmware."""

    ONE_SHOT, PERIODIC = 0, 1

    _OTHERS = ("hard",)

    def __init__(self, id: int = -1, **options: "Any") -> None:
        if id != -1:
            _refuse_on_pico(ValueError("a Pico's timers have no id; call Timer()"))
        if options:
            self.init(**options)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        period: int = 1000,
        tick_hz: int = 1000,
        freq: "float | None" = None,
        callback: "Any" = None,
        **options: "Any",
    ) -> None:
        _integer(mode, period, tick_hz)
        self._check(options)
        self.deinit()
        self._mode, self._callback = mode, callback
        self._period_us = max(_SHORTEST_PERIOD_US, 1e6 / freq if freq else 1e6 * period / tick_hz)
        self.due_us = _state.now_us + self._period_us
        if callback:
            _state.timers.append(self)

    def deinit(self) -> None:
        if self in _state.timers:
            _state.timers.remove(self)

    def fire(self) -> None:
        self.due_us = _state.now_us + self._period_us
        if self._mode == Timer.ONE_SHOT:
            self.deinit()
        self._callback(self)


class WDT:
    """It runs only while the hook is watched, as a dry run's calls do not come at their true times."""

    _timer = Timer()

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        _integer(id, timeout)
        if timeout > _LONGEST_WATCHDOG_MS:
            _refuse_on_pico(ValueError(f"timeout exceeds {_LONGEST_WATCHDOG_MS}"))
        self._timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        if _state.is_watched:
            self._timer.init(period=self._timeout_ms, callback=self._expire)

    def _expire(self, _: Timer) -> None:
        at_s = _state.now_us / 1e6
        raise _state.Fault(f"its watchdog is not fed in time, and resets the board at {at_s:.3f} s")


class _Memory:
    """It must never be the Unix port's own, which addresses this process."""

    def __init__(self) -> None:
        self._words: dict[int, int] = {}

    def __getitem__(self, address: int) -> int:
        _integer(address)
        return _mock_input(self._words.get(address, 0))

    def __setitem__(self, address: int, value: int) -> None:
        _integer(address, value)
        self._words[address] = value


mem8, mem16, mem32 = _Memory(), _Memory(), _Memory()


def reset(*_: object) -> None:
    raise _state.Fault("it resets or halts the board, which ends the firmware")


soft_reset = bootloader = deepsleep = reset


def lightsleep(duration_ms: int = 1 << 30) -> None:
    _integer(duration_ms)
    _state.wait_us(1000 * duration_ms)


def idle() -> None:
    _state.wait_us(1000)


def time_pulse_us(pin: Pin, level: int, timeout_us: int = 1_000_000) -> int:
    _integer(level, timeout_us)
    return _mock_input(1000)


def freq(*hz: int) -> "int | None":
    _integer(*hz)
    return None if hz else 125_000_000


def unique_id() -> bytes:
    return _mock_input(bytes(8))


def reset_cause() -> int:
    return PWRON_RESET


def disable_irq() -> int:
    return 0


def enable_irq(state: int) -> None:
    _integer(state)
