"""What a model of version 2 or 3 makes of one window: see `myochaos.learn.model.gate` on the host."""

import math
from array import array
from binascii import a2b_base64

from micropython import const

from myonode.classify.gate import rules_of
from myonode.classify.inputs import Inputs
from myonode.features.words import zeros
from myowire.decisions import MAX_MARGIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SD = const(256)  # the integer that stands for one SD
_NEGLIGIBLE = const(10)  # A label this far below the best score adds nothing to the softmax.
_PRODUCTS = const(4)  # the first result of `dots`
_WHITENING = const(1024)  # the integer that stands for a weight of 1
_PIECE = const(400)  # characters of base64


def _decode(text: str, to: "array[int]", at: int) -> int:
    """Store base64 from `at` on, and return its end. Decoding it whole would need its size again."""
    for first in range(0, len(text), _PIECE):
        piece = array("H", a2b_base64(text[first : first + _PIECE]))
        to[at : at + len(piece)] = piece
        at += len(piece)
    return at


def _whitening(rules: "dict[str, Any]", count: int) -> "array[int]":
    """The `terms` of `whole_distance`. A model of version 2 has none, and takes each feature as it is."""
    if "terms" not in rules:
        return array("H", [count, 1] + [_WHITENING if k & 1 else k >> 1 for k in range(2 * count)])
    rows = rules["rows"]
    each = 3 * len(rules["terms"]) // 16 // rows
    terms = array("H", range(2 + 2 * rows * each))
    terms[0], terms[1] = rows, each
    _decode(rules["terms"], terms, 2)
    if not each or max(terms[at] for at in range(2, len(terms), 2)) >= count:
        raise ValueError("the model's parts differ in size")
    return terms


class Scorer:
    """After `score`: `flat`, `hum`, or else `best`, `confidence`, `strength`, `novelty` and `level`.

    The model's table holds rows of weights, of the projection and of label means. The window's standardised
    features follow as one more row.
    """

    def __init__(self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any") -> None:
        count, labels = self._count, self._labels = len(model["centre"]), len(model["labels"])
        self._inputs = Inputs(model, channels, gain, loops, 3 * labels * count)
        h = self._inputs.h
        at = _decode(model["table"], h, self._inputs.spare)
        if (at + count, count) != (len(h), len(self._inputs.features)):
            raise ValueError("the model's parts differ in size")
        self._h, self._loops, self._window, self._means = h, loops, at, at - labels * count
        self._row = memoryview(h)[at:]
        self._scaling = array("i", model["centre"] + model["gains"])
        self._unit, self._bias = model["unit"], model["bias"]
        rules = rules_of(model)
        terms, power = _whitening(rules, count), rules["along_power"]
        self._terms, self._powers = terms, (float(power), 1 / (power + 1), rules["margin_power"])
        # The factor by which the integers in `_rate` enlarge the novelty.
        scale = (_SD ** (power + 1) * terms[0] / 4) ** self._powers[1] / _SD ** self._powers[2]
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
        whole = self._loops.whole_distance(self._row, h, self._means + best * count, self._terms)
        along_power, root, margin_power = self._powers
        blend = (float(own + _SD) ** along_power * whole) ** root
        self.novelty = blend / (margin + _SD) ** margin_power / self._limits[best]
        self.level = self._inputs.features[0]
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
