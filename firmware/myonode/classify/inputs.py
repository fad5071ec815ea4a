"""The features of a model of version 2: see `myochaos.learn.model.inputs` on the host.

An operation on a float takes a thousand cycles, and heap, so all is in integers. A logarithm or a feature of
1 is 32768.
"""

import math
from array import array

import micropython
from micropython import const

from myonode.features.window import FLAT_COUNTS
from myonode.features.words import SPARE_BITS, zeros
from myowire.decisions import HUM_SHARE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LN_2 = const(22713)
_LN_CONSTANTS = array("i", (32749, -16100, 9431, -4395, 1028, _LN_2))  # least squares for ln(1 + x)

# A channel's notes, behind the window in `w`: four from `narrow` for each band, and then three of our own.
_SIZE = const(0)
_PEAK = const(1)
_POWER = const(2)
_SQUARES = const(3)
_HIGH = const(4)
_STEPS = const(8)
_EXPONENT = const(9)
_NORM = const(10)
_NOTES = const(11)
# Of each channel, the logarithms of: three sums of magnitudes, two sums of squares, and the mains' power.
_LOGS = const(6)
_PRODUCTS = const(3)  # the first result of `dots`


def _fixed_ln(value: float) -> int:
    return round(32768 * math.log(value))


@micropython.viper
def _store_norm(w: ptr32, at: int, square: int) -> object:
    """Store the root of `square`, shifted up to 15 bits, and that shift in the bits above it."""
    shift = 0
    square |= 1
    while not square >> 28:
        square <<= 2
        shift += 1
    square += ((square >> 14) * 10592) >> 6  # 1 / 99, which keeps each correlation under 0.99
    root = 11400 + (((square >> 14) * 21845) >> 16)  # a chord, and then two of Newton's steps
    root = (root + square // root) >> 1
    w[at] = ((root + square // root + 1) >> 1) | (shift << 16)


@micropython.viper
def _odds(w: ptr32, p: ptr32, logs: ptr32, first: int, channels: int, to: int) -> object:
    """For each pair of channels, two integers in the ratio (1 + r) / (1 - r). `first` is the first norm."""
    spare = int(SPARE_BITS)
    end = first + channels * _NOTES
    at = _PRODUCTS
    while first < end:
        second = first + _NOTES
        while second < end:
            whole = ((w[first] & 0xFFFF) * (w[second] & 0xFFFF)) >> 1
            part = (((p[at] << spare) >> spare) << ((w[first] >> 16) + (w[second] >> 16))) >> 1
            logs[to] = whole + part
            logs[to + 1] = whole - part
            at += 1
            to += 2
            second += _NOTES
        first += _NOTES


@micropython.viper
def _collect(w: ptr32, p: ptr32, logs: ptr32, at: int, channels: int) -> object:
    """Fill in each channel's values, of which the logarithms are needed. `p` holds the mains' products."""
    spare = int(SPARE_BITS)
    for channel in range(channels):
        to = _LOGS * channel
        most = 0
        for wave in range(_PRODUCTS + 4 * channel, _PRODUCTS + 4 * channel + 4, 2):
            cosine = (p[wave] << spare) >> (spare + 15)
            sine = (p[wave + 1] << spare) >> (spare + 15)
            if cosine * cosine + sine * sine > most:
                most = cosine * cosine + sine * sine
        logs[to] = w[at + _SIZE]
        logs[to + 1] = w[at + _STEPS]
        logs[to + 2] = w[at + _HIGH + _SIZE]
        logs[to + 3] = w[at + _SQUARES]
        logs[to + 4] = w[at + _HIGH + _SQUARES]
        logs[to + 5] = most
        at += _NOTES


@micropython.viper
def _features(w: ptr32, logs: ptr32, features: ptr32, limits: ptr32, at: int, channels: int, rms: int) -> int:
    """All but the level, which is not yet taken from the channels'. Returns 1 for hum, or 2 if flat.

    `limits` holds the peak of a flat window, the share of hum, and each channel's power of hum.
    """
    spare = int(SPARE_BITS)
    faults = 0
    for channel in range(channels):
        own = _LOGS * channel
        exponent = w[at + _EXPONENT]
        size = logs[own]
        steps = logs[own + 1]
        bends = logs[own + 2]
        mains = logs[own + 5]
        if w[at + _PEAK] <= limits[0] >> exponent:
            faults |= 2
        if mains - logs[own + 3] > (limits[1] << spare) >> spare:  # noqa: SIM102
            if mains + 2 * _LN_2 * (exponent - w[at + _POWER]) > (limits[2 + channel] << spare) >> spare:
                faults |= 1
        to = 1 + channel
        features[to] = steps + exponent * _LN_2
        features[to + channels] = size - steps
        features[to + 2 * channels] = bends - steps
        features[to + 3 * channels] = (logs[own + 3] >> 1) - w[at + _POWER] * _LN_2 + rms - size
        features[to + 4 * channels] = (logs[own + 4] >> 1) - w[at + _HIGH + _POWER] * _LN_2 + rms - bends
        at += _NOTES
    own = _LOGS * channels
    for to in range(1 + 5 * channels, 1 + channels * (channels + 4)):
        features[to] = (logs[own] - logs[own + 1]) >> 1
        own += 2
    return faults


class Inputs:
    """After `measure`: `flat`, `hum`, or else the `features`.

    `h` holds a row for each channel, four rows of mains waves, and from `spare` on `spare_values` that are
    the caller's. The channels' rows take the signal and then its second difference, scaled so that no sum of
    products exceeds 2^30.
    """

    def __init__(
        self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any", spare_values: int
    ) -> None:
        count = self._count = model["window_ms"] - 2
        self._channels, self._loops = channels, loops
        self._group = max(1, loops.SAMPLES_A_SLICE // (count * (9 + channels // 2)))  # channels
        self.spare = (channels + 4) * count
        h = self.h = array("H", range(self.spare + spare_values))
        levels, pairs = int(math.sqrt((1 << 30) / count)) - 1, channels * (channels - 1) // 2
        self._w = zeros(count + 4 + channels * _NOTES)
        self._w[0], self._w[1] = count + 2, levels << 15
        self._mains, self._products = zeros(_PRODUCTS + 4 * channels), zeros(_PRODUCTS + pairs)
        self._mains[0], self._mains[1], self._products[0] = count, 4, count
        self._logs, self.features = zeros(_LOGS * channels + 4 * pairs), zeros(1 + 5 * channels + 2 * pairs)
        for row in range(4):
            first = (channels + row) * count
            for k in range(min(count, 100)):
                turns = k * (5, 6)[row >> 1] / 100 + (row & 1) / 4
                h[first + k] = round(levels * math.cos(2 * math.pi * turns)) & 0xFFFF
            for k in range(first + 100, first + count):
                h[k] = h[k - 100]
        unit = gain / 16384  # of the ring, in counts
        self._level_offset, self._rms_offset = _fixed_ln(unit / count), _fixed_ln(math.sqrt(count) * 65536)
        to_power = 2.0**31 / float(levels * count) ** 2  # from the mains' power to a mean square
        limits = [int(FLAT_COUNTS / unit), _fixed_ln(HUM_SHARE / (to_power * count))]
        limits += [2 * _fixed_ln(rms / (unit * 65536)) - _fixed_ln(to_power) for rms in model["hum"]]
        self._limits = array("i", limits)

    @micropython.native
    def _fill_rows(self, rings: "list[array[int]]", start: int, band: int, first: int, end: int) -> None:
        count, loops, w, h = self._count, self._loops, self._w, self.h
        load, difference, narrow = loops.load, loops.difference, loops.narrow
        for channel in range(first, end):
            ring, at, row = rings[channel], count + 4 + channel * _NOTES, channel * count
            size = len(ring)
            w[at + _EXPONENT] = load(w, ring, start % size, size)
            if band:
                w[at + _STEPS] = difference(w)
                difference(w)
            narrow(w, h, row, at + band)
            _store_norm(w, at + _NORM, w[at + band + _SQUARES])
            if not band:
                loops.dots(self._mains, h, row, self._channels * count)

    @micropython.native
    def _multiply_rows(self, first: int, end: int) -> None:
        """Each of these rows with every later one."""
        count, products, dots, h, last = (
            self._count,
            self._products,
            self._loops.dots,
            self.h,
            self._channels - 1,
        )
        for channel in range(first, min(end, last)):
            products[1] = last - channel
            dots(products, h, channel * count, channel * count + count)

    @micropython.native
    def _finish(self) -> None:
        channels, first, logs, features = self._channels, self._count + 4, self._logs, self.features
        _collect(self._w, self._mains, logs, first, channels)
        self._loops.logarithms(logs, len(logs), _LN_CONSTANTS)
        faults = _features(self._w, logs, features, self._limits, first, channels, self._rms_offset)
        self.flat, self.hum = faults & 2, faults & 1
        level = sum(features[1 : 1 + channels]) // channels
        for number in range(1, 1 + channels):
            features[number] -= level
        features[0] = level + self._level_offset

    # This is not native, because MicroPython 1.25 miscompiled it as a native generator for the Cortex-M0+.
    def measure(self, rings: "list[array[int]]", start: int) -> "Iterator[None]":
        """Yields between slices."""
        channels, group = self._channels, self._group
        self._mains[2] = _PRODUCTS
        for band in (0, _HIGH):
            for first in range(0, channels, group):
                self._fill_rows(rings, start, band, first, min(channels, first + group))
                if group < 2 * channels:
                    yield
            self._products[2] = _PRODUCTS
            for first in range(0, channels, group):
                self._multiply_rows(first, first + group)
                if group < 2 * channels:
                    yield
            to = channels * (_LOGS + channels - 1 if band else _LOGS)
            _odds(self._w, self._products, self._logs, self._count + 4 + _NORM, channels, to)
        self._finish()
