"""What a model of version 2 makes of one window: see `myochaos.learn.model.gate` on the host."""

import math
from array import array
from binascii import a2b_base64

import micropython
from micropython import const

from myonode.classify.inputs import Inputs
from myonode.features.words import SPARE_BITS, zeros
from myowire.decisions import MARGIN_POWER, MAX_MARGIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SD = const(256)  # the integer that stands for one SD
_MAX_SCORE = const(127 * _SD)
_PROJECTION_BITS = const(10)
_NEGLIGIBLE = const(10)  # A label this far below the best score adds nothing to the softmax.
_PRODUCTS = const(3)  # the first result of `dots`
_PIECE = const(400)  # characters of base64


@micropython.viper
def _standardize(features: ptr32, scaling: ptr32, h: ptr16, count: int, to: int) -> object:
    """`scaling` holds the centres and then the gains. A product would overflow, so it has two parts."""
    spare = int(SPARE_BITS)
    for k in range(count):
        offset = ((features[k] - scaling[k]) << spare) >> spare
        gain = scaling[count + k]
        score = ((offset >> 7) * gain + (((offset & 127) * gain) >> 7) + 128) >> 8
        if score > _MAX_SCORE:
            score = _MAX_SCORE
        if score < -_MAX_SCORE:
            score = -_MAX_SCORE
        h[to + k] = score & 0xFFFF


@micropython.viper
def _plain_distance(h: ptr16, a: int, b: int, count: int) -> int:
    """The squared distance between two rows, times _SD / 4."""
    total = 0
    for k in range(count):
        apart = ((h[a + k] ^ 0x8000) - (h[b + k] ^ 0x8000)) >> 1
        total += (apart * apart + 128) >> 8
    return total


@micropython.viper
def _distances(points: ptr32, out: ptr32, window: int, labels: int) -> object:
    """The squared distance from the window's point to each label's, times _SD.

    The labels' points follow the window's. No coordinate counts for more than 127 SD.
    """
    spare = int(SPARE_BITS)
    at = window + labels - 1
    for label in range(labels):
        total = 0
        for own in range(window, window + labels - 1):
            apart = ((points[at] << spare) >> (spare + _PROJECTION_BITS)) - (
                (points[own] << spare) >> (spare + _PROJECTION_BITS)
            )
            if apart > _MAX_SCORE or apart < -_MAX_SCORE:
                apart = _MAX_SCORE
            total += (apart * apart + 128) >> 8
            at += 1
        out[label] = total


class Scorer:
    """After `score`: `flat`, `hum`, or else `best`, `confidence`, `strength` and `novelty`.

    The model's table holds rows of weights, of the projection and of label means. The window's standardised
    features follow as one more row.
    """

    def __init__(self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any") -> None:
        count, labels = self._count, self._labels = len(model["centre"]), len(model["labels"])
        self._inputs = Inputs(model, channels, gain, loops, 3 * labels * count)
        h, at, table = self._inputs.h, self._inputs.spare, model["table"]
        for first in range(0, len(table), _PIECE):  # Decoding it whole would need its size again.
            piece = array("H", a2b_base64(table[first : first + _PIECE]))
            h[at : at + len(piece)] = piece
            at += len(piece)
        if (at + count, count) != (len(h), len(self._inputs.features)):
            raise ValueError("the model's parts differ in size")
        self._h, self._dots, self._window, self._means = h, loops.dots, at, at - labels * count
        self._scaling = array("i", model["centre"] + model["gains"])
        self._unit, self._bias, self._limits = model["unit"], model["bias"], array("f", model["limits"])
        self._negligible = int(_NEGLIGIBLE / self._unit)
        self._rest, self._full = model["rest"], array("f", model["full"])
        self._scores, self._distances = [0] * labels, zeros(labels)
        # The window's scores, its point on the discriminants, and each label's point.
        p = self._products = zeros(_PRODUCTS + labels + (labels + 1) * (labels - 1))
        p[0], p[1], p[2] = count, labels - 1, _PRODUCTS + 2 * labels - 1
        for label in range(labels):
            loops.dots(p, h, self._means + label * count, self._inputs.spare + labels * count)
        p[1] = 2 * labels - 1

    @micropython.native
    def _classify(self) -> None:
        scores, p, bias, unit = self._scores, self._products, self._bias, self._unit
        _standardize(self._inputs.features, self._scaling, self._h, self._count, self._window)
        p[2] = _PRODUCTS
        self._dots(p, self._h, self._window, self._inputs.spare)
        for label in range(len(scores)):
            scores[label] = bias[label] + p[_PRODUCTS + label]
        top = max(scores)
        odds, least = 0.0, top - self._negligible
        for score in scores:
            if score >= least:
                odds += math.exp(unit * (score - top))
        self.best, self.confidence = scores.index(top), 1 / odds

    @micropython.native
    def _rate(self) -> None:
        best, count, h, distances = self.best, self._count, self._h, self._distances
        _distances(self._products, distances, _PRODUCTS + self._labels, self._labels)
        own, distances[best] = distances[best], 1 << 29
        margin = max(0, min((min(distances) - own) >> 1, MAX_MARGIN * _SD))
        plain = _plain_distance(h, self._window, self._means + best * count, count)
        cube = ((own + _SD) / _SD) ** 2 * plain / (count * _SD // 4)
        self.novelty = cube ** (1 / 3) / ((margin + _SD) / _SD) ** MARGIN_POWER / self._limits[best]
        level = ((h[self._window] ^ 0x8000) - 0x8000) / self._scaling[count]
        span = self._full[best] - self._rest
        self.strength = (
            max(0.0, min(1.0, (math.exp(min(level, 20)) - self._rest) / span)) if span > 0 else 0.0
        )

    def score(self, rings: "list[array[int]]", start: int) -> "Iterator[None]":
        """Yields between slices."""
        yield from self._inputs.measure(rings, start)
        self.flat, self.hum = self._inputs.flat, self._inputs.hum
        if not (self.flat or self.hum):
            self._classify()
            self._rate()
