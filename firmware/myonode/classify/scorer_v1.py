"""The features and scores of a model of version 1, for one window of all channels."""

import math
from array import array
from binascii import a2b_base64

import micropython
from micropython import const

from myonode.features import window
from myonode.features.words import SPARE_BITS, zeros
from myowire.decisions import HUM_SHARE, OLD_MODEL_HUM, mains_lags

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SIZE = const(8)  # this and the next three are parameter words, clear of the window's own
_STEPS = const(9)
_BENDS = const(10)
_LARGEST = const(11)
_ZERO = const(16384)  # added to a stored step
_FEATURE_ONE = const(1 << 13)
_FEATURE_MOST = const((1 << 17) - 1)
_PAIRS_A_SLICE = const(12000)  # of samples
_HUM_LEVEL = round(_FEATURE_ONE * math.log(OLD_MODEL_HUM))


@micropython.viper
def _sizes(w: ptr32, at: int, end: int, centre: int) -> object:
    size = w[at] - centre if w[at] > centre else centre - w[at]
    steps = 0
    bends = 0
    largest = 0
    last = w[at + 1] - w[at]  # so that the first step has no bend
    at += 1
    while at < end:
        size += w[at] - centre if w[at] > centre else centre - w[at]
        step = w[at] - w[at - 1]
        bends += step - last if step > last else last - step
        last = step
        if step < 0:
            step = 0 - step
        steps += step
        if step > largest:
            largest = step
        at += 1
    w[_SIZE] = size
    w[_STEPS] = steps
    w[_BENDS] = bends
    w[_LARGEST] = largest


@micropython.viper
def _keep_steps(w: ptr32, steps: ptr16, at: int, to: int, end: int, factor: int) -> object:
    while to < end:
        steps[to] = (((w[at + 1] - w[at]) * factor + 0x8000) >> 16) + _ZERO
        at += 1
        to += 1


@micropython.viper
def _product(steps: ptr16, at: int, total: int, apart: int, end: int) -> int:
    while at < end:
        total += (steps[at] - _ZERO) * (steps[at + apart] - _ZERO)
        at += 1
    return total


@micropython.viper
def _score(weights: ptr32, features: ptr32, at: int, count: int) -> int:
    """Weights have 24 bits and features 18, so each product is formed in two parts. The sum is over 2^18."""
    spare = int(SPARE_BITS)
    total = 0
    for k in range(count):
        weight = (weights[at + k] << spare) >> spare
        feature = (features[k] << spare) >> spare
        total += ((weight >> 10) * feature + (((weight & 1023) * feature) >> 10)) >> 8
    return total


class Scorer:
    """After `score`: `flat`, `hum`, or else `best`, `confidence` and `strength`."""

    novelty = level = 0

    def __init__(self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any") -> None:
        length = self._length = model["window_ms"]
        self._channels = channels
        self._window = window.Window(zeros(window.free(length)), length, window.levels(1), gain, loops.window)
        self._steps = array("H", range(channels * (length - 1)))
        self._step_levels = min(
            _ZERO - 1, int(math.sqrt((1 << 30) / length)) - 1
        )  # keeps a product in 30 bits
        self._centre, self._bias = array("f", model["centre"]), array("f", model["bias"])
        self._weights = array("i", a2b_base64(model["weights"]))
        self._unit, self._rest, self._full = model["unit"], model["rest"], array("f", model["full"])
        self._features = zeros(3 * channels + channels * (channels - 1) // 2)
        count, labels = len(self._features), len(model["labels"])
        if (len(self._centre), len(self._weights)) != (count, count * labels):
            raise ValueError("the model's parts differ in size")
        self._norms, self._scores = array("f", range(channels)), array("f", range(labels))

    @micropython.native
    def _put(self, number: int, value: float) -> None:
        whole = round((value - self._centre[number]) * _FEATURE_ONE)
        self._features[number] = max(-_FEATURE_MOST, min(_FEATURE_MOST, whole))

    @micropython.native
    def _measure(self, channel: int) -> None:
        found, length, channels = self._window, self._length, self._channels
        w, first = found.arena, channel * (length - 1)
        _sizes(w, window.X, window.X + length, found.centre)
        for kind in range(3):
            self._put(
                kind * channels + channel, math.log(max(1, w[_SIZE + kind]) * found.step / (length - kind))
            )
        end = first + length - 1
        _keep_steps(w, self._steps, window.X, first, end, (self._step_levels << 16) // w[_LARGEST])
        steps, count = self._steps, length - 2
        squares = _product(steps, first + 1, 0, 0, end)
        self._norms[channel] = math.sqrt(_product(steps, first, squares, 0, first + 1))
        if self._features[channels + channel] > _HUM_LEVEL:
            for lag in mains_lags(length):
                if (
                    _product(steps, first + 1, 0, lag, end - lag)
                    > HUM_SHARE * squares * (count - lag) / count
                ):
                    self.hum = True

    @micropython.native
    def _correlate(self, number: int, a: int, b: int) -> None:
        count = self._length - 1
        total = _product(self._steps, a * count, 0, (b - a) * count, (a + 1) * count)
        r = 0.99 * total / (self._norms[a] * self._norms[b])
        self._put(number, math.log((1 + r) / (1 - r)) / 2)

    @micropython.native
    def _decide(self) -> None:
        scores, count, best = self._scores, len(self._features), 0
        for label in range(len(scores)):
            total = _score(self._weights, self._features, label * count, count)
            scores[label] = self._bias[label] + self._unit * total
            best = label if scores[label] > scores[best] else best
        odds = 0.0
        for score in scores:
            odds += math.exp(score - scores[best])
        level = 0
        for channel in range(self._channels):
            level += self._features[channel]
        amplitude, span = math.exp(level / (self._channels * _FEATURE_ONE)), self._full[best] - self._rest
        self.best, self.confidence = best, 1 / odds
        self.strength = max(0.0, min(1.0, (amplitude - self._rest) / span)) if span > 0 else 0.0

    def score(self, rings: "list[array[int]]", start: int) -> "Iterator[None]":
        """Yields between slices."""
        channels, work, self.hum = self._channels, 0, False
        for channel in range(channels):
            self._window.load(rings[channel], start)
            self.flat = self._window.flat
            if self.flat:
                return
            self._measure(channel)
            work += 14 * self._length + 1500
            if work > _PAIRS_A_SLICE and channel < channels - 1:
                work = 0
                yield
        number = 3 * channels
        for a in range(channels):
            for b in range(a + 1, channels):
                self._correlate(number, a, b)
                number += 1
                work += self._length + 200
                if work > 2 * _PAIRS_A_SLICE:
                    work = 0
                    yield
        self._decide()
