"""The classifier and the scorer of a model with axes: see `myochaos.learn.model.axes` on the host.

They extend the usual ones, so that a model without axes neither loads nor runs any of this.
"""

import math
from array import array

from micropython import const

from myonode.classify import classifier, scorer
from myonode.features.words import zeros
from myowire import decisions, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PRODUCTS = const(4)  # the first result of `dots`
_MAX_LEVEL = const(20 << 15)  # Beyond it, the exponential could overflow.


class Scorer(scorer.Scorer):
    """After `score`, `values` gives those of the axes."""

    def __init__(self, model: "dict[str, Any]", channels: int, gain: float, loops: "Any") -> None:
        super().__init__(model, channels, gain, loops)
        own, centre = model["regressor"], model["centre"]
        axes, count = len(own["bias"]), len(centre)
        # A row of weights for each axis, and then a copy of the window's standardised features.
        table = self._axis_table = array("H", range((axes + 1) * count))
        for axis in range(axes):
            for k in range(count):
                table[axis * count + k] = own["weights"][axis][k] & 0xFFFF
        self._copy, self._sums = memoryview(table)[axes * count :], zeros(_PRODUCTS + axes)
        self._sums[0], self._sums[1], self._sums[3] = count, axes, 1
        self._ceilings = array("i", [own["ceilings"][k] + centre[1 + channels + k] for k in range(channels)])
        self._level, self._offsets = centre[0], own["bias"]
        self._moves, self._min_efforts = own["moves"], array("f", own["min_efforts"])
        self._shape = own["rest"], own["full"] - own["rest"], own["unit"], own["dead_zone"]
        self.still = (0.0,) * axes

    def values(self, is_accepted: bool, is_moving: bool) -> "tuple[float, ...]":
        if is_accepted and not self._moves[self.best]:
            return self.still
        features, ceilings, sums = self._inputs.features, self._ceilings, self._sums
        rest, span, unit, dead_zone = self._shape
        effort = (math.exp(min(features[0] - self._level, _MAX_LEVEL) / 32768) - rest) / span
        if effort <= (0 if is_accepted else self._min_efforts[self.best] / (2 if is_moving else 1)):
            return self.still
        for channel in range(0 if is_accepted else len(ceilings)):
            if features[1 + len(ceilings) + channel] > ceilings[channel]:
                return self.still
        self._copy[:] = self._row
        sums[2] = _PRODUCTS
        self._loops.dots(sums, self._axis_table, len(self._axis_table) - len(self._copy), 0)
        gain, values = math.sqrt(effort), []
        for offset in self._offsets:
            raw = (offset + unit * sums[_PRODUCTS + len(values)]) * gain
            size = min(1.0, (abs(raw) - dead_zone) / (1 - dead_zone))
            values.append(0.0 if size <= 0 else size if raw > 0 else -size)
        return tuple(values)


class Classifier(classifier.Classifier):
    """Gives the values to the hook's `move` wherever `decide` is due, and sends them with the decision."""

    _held_start = -1  # The window that starts here follows one that moved an axis.

    def _call(self, name: str, *arguments: "Any") -> None:
        if name == "safe" or name in self._hook:  # Either of `decide` and `move` is enough.
            super()._call(name, *arguments)

    def _send(self, state: int, best: int, confidence: float, strength: float) -> None:
        is_unsafe = state in decisions.UNSAFE
        is_accepted, is_moving = state == decisions.ACCEPTED, self._start == self._held_start
        touches_rail = self.clipping.verdict(self._start + self._length) == decisions.TOUCHING
        is_barred = is_unsafe or (touches_rail and not (is_accepted or is_moving))
        values = self._scorer.still if is_barred else self._scorer.values(is_accepted, is_moving)
        self._held_start = self._start + self.hop if any(values) else -1
        if self._reason is None:
            self._call("move", values)
        if self._fit:
            self._fit.note(state, best, values)
        older = state if state <= decisions.FLAT else decisions.FLAT if is_unsafe else decisions.UNCERTAIN
        layout = messages.DECISION_LAYOUT + "B" + "f" * len(values)
        index = self._start * self._conditioner.factor
        self._outbox.packed(
            messages.DECISION, layout, index, older, best, confidence, strength, state, *values
        )
