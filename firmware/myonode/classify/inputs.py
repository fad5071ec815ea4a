"""The features of a model of version 2 or 3: see `myochaos.learn.model.inputs` on the host.

An operation on a float takes a thousand cycles, and heap, so all is in integers. A logarithm or a feature of
1 is 32768.
"""

import math
from array import array

from micropython import const

from myonode.features.window import FLAT_COUNTS
from myonode.features.words import zeros
from myowire.decisions import HUM_SHARE, mains_lags

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LN_2 = const(22713)

# Parameter words of `w` and of `dots`. `viper.model` describes them, and the notes of a channel.
_ROW = const(2)
_CHANNEL = const(3)
_FIRST = const(4)
_OTHERS = const(1)
_OUT = const(2)
_ROWS = const(3)
_PRODUCTS = const(4)
_HIGH = const(4)
_NOTES = const(12)


def _fixed_ln(value: float) -> int:
    return round(32768 * math.log(value))


class Inputs:
    """After `measure`: `flat`, `hum`, or else the `features`.

    `h` holds a row for each channel, and from `spare` on `spare_values` that are the caller's. The channels'
    rows take the signal and then its second difference, scaled so that no sum of products exceeds 2^30.
    """

    def __init__(
        self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any", spare_values: int
    ) -> None:
        count = self._count = model["window_ms"] - 2
        self._channels, self._loops = channels, loops
        self._group = max(1, loops.SAMPLES_A_SLICE // (count * (9 + channels // 2)))  # channels
        self.spare = channels * count
        self.h = array("H", range(self.spare + spare_values))
        levels, pairs = int(math.sqrt((1 << 30) / count)) - 1, channels * (channels - 1) // 2
        self._w = zeros(_FIRST + count + 2 + channels * _NOTES)
        self._w[0], self._w[1] = count + 2, levels << 15
        self._notes = memoryview(self._w)[_FIRST + count + 2 :]
        self._products = zeros(_PRODUCTS + pairs)
        self._products[0] = count
        self._odds, self.features = zeros(2 + 4 * pairs), zeros(1 + 5 * channels + 2 * pairs)
        self._odds[0] = channels
        self._lags = array("i", (channels, count))
        for lag in mains_lags(count + 2):
            self._lags.extend(array("i", (lag, 1024 * count // (count - lag))))
        unit = gain / 16384  # of the ring, in counts
        to_power = 4 / count  # from the mains' power to a mean square
        limits = [channels, _LN_2, _fixed_ln(math.sqrt(count) * 65536), int(FLAT_COUNTS / unit)]
        limits += [_fixed_ln(unit / count), _fixed_ln(HUM_SHARE / (to_power * count))]
        limits += [2 * _fixed_ln(rms / (unit * 65536)) - _fixed_ln(to_power) for rms in model["hum"]]
        self._limits = array("i", limits)

    def measure(self, rings: "list[array[int]]", start: int) -> "Iterator[None]":
        """Yields between slices."""
        channels, count, group, loops = self._channels, self._count, self._group, self._loops
        w, h, notes, products, odds = self._w, self.h, self._notes, self._products, self._odds
        load, narrow, is_sliced = loops.load, loops.narrow, group < 2 * channels
        odds[1] = 2
        for band in (0, _HIGH):
            w[_ROW], w[_CHANNEL] = 0, _FIRST + count + 2
            for ring in rings:
                size = len(ring)
                load(w, ring, start % size, size)
                narrow(w, h, band)
                if is_sliced and not w[_ROW] // count % group:
                    yield
            if not band:
                for first in range(0, channels, group):
                    self._lags[0] = min(group, channels - first)
                    loops.mains(notes, h, self._lags, first)
                    if is_sliced:
                        yield
            products[_OUT] = _PRODUCTS
            for later in range(1, channels, group):  # each row with all later ones
                products[_OTHERS], products[_ROWS] = channels - later, min(group, channels - later)
                loops.dots(products, h, (later - 1) * count, later * count)
                if is_sliced:
                    yield
            loops.odds(notes, products, odds, band)
        loops.logarithms(notes, 0, channels * _NOTES, 2)
        loops.logarithms(odds, 2, len(odds), 1)
        faults = loops.faults(notes, self._limits)
        self.flat, self.hum = faults & 2, faults & 1
        loops.features(notes, odds, self.features, self._limits)
