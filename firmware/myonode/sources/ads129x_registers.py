"""What tells the ADS1292, ADS1298 and ADS1299 apart, and the register values for given settings.

Each runs on its own clock and reference. The channels in use feed the bias (right-leg) drive and have
6 nA DC lead-off detection; the others are shorted and powered down. The setting `input` can switch
those in use from the electrodes to a short or to the chip's test signal.
"""

from micropython import const

from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myowire.settings import Settings

_UNUSED_CHANNEL = const(0x81)
_SHORTED = const(1)  # codes of a channel's multiplexer
_TEST = const(5)
RATES = (1000, 2000, 4000, 8000)
_ECG_GAINS = (6, 1, 2, 3, 4, 8, 12)  # in the order of their codes

# Reference in volts, gains, default gain, mask of the ID register, and the channels for each ID.
_CHIPS = {
    "ads1292": (2.42, _ECG_GAINS, 12, 0xDF, {0x52: 1, 0x53: 2}),
    "ads1298": (2.4, _ECG_GAINS, 12, 0xBF, {0x90: 4, 0x91: 6, 0x92: 8}),
    "ads1299": (4.5, (1, 2, 4, 6, 8, 12, 24), 24, 0x1F, {0x1C: 4, 0x1D: 6, 0x1E: 8}),
}


class NoAnswer(Refusal):
    """The chip may have no power or a loose wire, so a board with no host tries again."""

    is_transient = True


class Chip:
    def __init__(self, settings: "Settings") -> None:
        self.name = settings["source"].upper()
        volts, gains, gain, self._id_mask, self._sizes = _CHIPS[settings["source"]]
        self.is_small = self.name == "ADS1292"
        self._channels = settings["channels"]
        gain = settings["gain"] or gain
        self._need_channels(max(self._sizes.values()))
        if gain not in gains:
            raise Refusal(f"the {self.name} has no gain {gain}; it has {sorted(gains)}")
        if settings["rate"] not in RATES:
            raise Refusal(f"the {self.name} has no rate {settings['rate']}; it has {list(RATES)}")
        self._doublings = RATES.index(settings["rate"])
        mux = {"shorted": _SHORTED, "test": _TEST}.get(settings["input"], 0)
        self._channel_set = gains.index(gain) << 4 | mux
        self.microvolts = volts * 1e6 / gain / ((1 << 23) - 1)

    def _need_channels(self, most: int) -> None:
        if self._channels > most:
            raise Refusal(f"this {self.name} has no {self._channels} channels; channels {most} would fit")

    def registers(self, identity: int) -> list[tuple[int, int]]:
        """The address and value of each register to write, for the chip whose ID register was read."""
        size = self._sizes.get(identity & self._id_mask)
        if size is None:
            raise NoAnswer(
                f"no {self.name} answers: its ID reads {identity:#04x}; check power, CLKSEL, wires and source"
            )
        self._need_channels(size)
        inputs = [self._channel_set if k < self._channels else _UNUSED_CHANNEL for k in range(size)]
        mux = self._channel_set & 7
        sensed = 0 if mux else self._channels
        if self.is_small:
            used = (1 << 2 * sensed) - 1
            config2 = 0xE3 if mux == _TEST else 0xE0
            # CONFIG1, CONFIG2 (comparators, reference), LOFF, CH1SET, CH2SET, RLD_SENS (drive on), LOFF_SENS
            values = (
                [3 + self._doublings, config2, 0x10] + (inputs + [_UNUSED_CHANNEL])[:2] + [0x20 | used, used]
            )
            # RESP1 and RESP2: no respiration, and the drive's reference at mid-supply
            return list(enumerate(values, 1)) + [(0x09, 0x02), (0x0A, 0x07)]
        used = (1 << sensed) - 1
        is_1299 = self.name == "ADS1299"
        return (
            [
                (0x01, (0x94 if is_1299 else 0x85) - self._doublings),  # CONFIG1
                (0x03, 0xEC if is_1299 else 0xCC),  # CONFIG3: reference and drive on, at mid-supply
                (0x04, 0x00 if is_1299 else 0x03),  # LOFF: DC
                (0x17, 0x02),  # CONFIG4: comparators on
            ]
            + ([(0x02, 0xD0 if is_1299 else 0x10)] if mux == _TEST else [])  # CONFIG2: test signal on
            + list(enumerate(inputs, 0x05))
            + [(address, used) for address in range(0x0D, 0x11)]
        )

    def lead_off(self, status: int) -> int:
        """From a status word, a mask in which bit c is set if either electrode of channel c is off."""
        if self.is_small:  # IN2N, IN2P, IN1N and IN1P are bits 18 to 15
            either = status >> 15 | status >> 16
            return (either & 1 | either >> 1 & 2) & ((1 << self._channels) - 1)
        return (status >> 12 | status >> 4) & ((1 << self._channels) - 1)
