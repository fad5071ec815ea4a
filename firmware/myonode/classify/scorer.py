"""What a model of version 2 makes of one window: see `myochaos.learn.model.gate` on the host."""

import math
from array import array
from binascii import a2b_base64

from micropython import const

from myonode.classify.inputs import Inputs
from myonode.features.words import zeros
from myowire.decisions import MARGIN_POWER, MAX_MARGIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SD = const(256)  # the integer that stands for one SD
_NEGLIGIBLE = const(10)  # A label this far below the best score adds nothing to the softmax.
_PRODUCTS = const(4)  # the first result of `dots`
_THIRD = 1 / 3
_PIECE = const(400)  # characters of base64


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
        self._h, self._loops, self._window, self._means = h, loops, at, at - labels * count
        self._row = memoryview(h)[at:]
        self._scaling = array("i", model["centre"] + model["gains"])
        self._unit, self._bias = model["unit"], model["bias"]
        scale = (_SD**3 * count / 4) ** (1 / 3) / _SD**MARGIN_POWER  # of the integers in `_rate`
        self._limits = array("f", [limit * scale for limit in model["limits"]])
        self._negligible = int(_NEGLIGIBLE / self._unit)
        self._rest, self._full = model["rest"], array("f", model["full"])
        self._scores, self._distances = [0] * labels, zeros(labels)
        # The window's scores, its point on the discriminants, and each label's point.
        p = self._products = zeros(_PRODUCTS + labels + (labels + 1) * (labels - 1))
        p[0], p[1], p[2], p[3] = count, labels - 1, _PRODUCTS + 2 * labels - 1, labels
        loops.dots(p, h, self._means, self._inputs.spare + labels * count)
        p[1], p[3] = 2 * labels - 1, 1

    def _classify(self) -> None:
        scores, p, bias, unit = self._scores, self._products, self._bias, self._unit
        self._loops.standardize(self._inputs.features, self._scaling, self._row, self._count)
        p[2] = _PRODUCTS
        self._loops.dots(p, self._h, self._window, self._inputs.spare)
        for label in range(len(scores)):
            scores[label] = bias[label] + p[_PRODUCTS + label]
        top = max(scores)
        odds, least = 0.0, top - self._negligible
        for score in scores:
            if score >= least:
                odds += math.exp(unit * (score - top))
        self.best, self.confidence = scores.index(top), 1 / odds

    def _rate(self) -> None:
        best, count, h, distances = self.best, self._count, self._h, self._distances
        self._loops.distances(self._products, distances, _PRODUCTS + self._labels, self._labels)
        own, distances[best] = distances[best], 1 << 29
        margin = max(0, min((min(distances) - own) >> 1, MAX_MARGIN * _SD))
        plain = self._loops.plain_distance(self._row, h, self._means + best * count, count)
        spread = float(own + _SD)
        cube = spread * spread * plain
        self.novelty = cube**_THIRD / (margin + _SD) ** MARGIN_POWER / self._limits[best]
        span, strength = self._full[best] - self._rest, 0.0
        if span > 0:
            level = ((self._row[0] ^ 0x8000) - 0x8000) / self._scaling[count]
            strength = (math.exp(level if level < 20 else 20) - self._rest) / span
        self.strength = 0.0 if strength < 0 else 1.0 if strength > 1 else strength

    def score(self, rings: "list[array[int]]", start: int) -> "Iterator[None]":
        """Yields between slices."""
        yield from self._inputs.measure(rings, start)
        self.flat, self.hum = self._inputs.flat, self._inputs.hum
        if not (self.flat or self.hum):
            self._classify()
            self._rate()
