"""One channel's window, quantised to the integer levels that the features work on.

The features run one after another, so they share one preallocated array of words, the arena:

    0            X        free(length)
    | parameters | window | scratch of the feature that is running |
"""

import math

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

X = const(48)
FLAT_COUNTS = 1 / 64  # a window that spans less is constant

# A window has a low resolution if 1 in 32 of its blocks are quiet: they span too few levels, or too little of
# a count for the filters' last bits not to matter.
_BLOCK = const(16)
_QUIET_LEVELS = const(32)
_QUIET_COUNTS = 1 / 16
# It also has a low resolution if steps between raw samples exceed its span this many times. It is then what
# the filters left of a far stronger tone, and the rounding of their coefficients shows in it.
_MAX_REMOVED = const(8)

# Parameter words. The inner loops read the first, and return their results in the others.
_LENGTH = const(0)
_LOW = const(1)
_HIGH = const(2)
_SQUARES_UPPER = const(3)
_SQUARES_LOWER = const(4)


def levels(det_m: int) -> int:
    """How many levels a window spans, so that a squared distance in `det_m` dimensions fits 31 bits."""
    return 15400 if det_m <= 9 else 11500


def free(length: int) -> int:
    """The index of the arena's first scratch word, behind a window of this length."""
    return X + length


class Window:
    """After `load`, sample k in counts is `origin + step * arena[X + k]`. `loops` is the back end's."""

    def __init__(self, arena: "array[int]", length: int, span: int, gain: float, loops: "Any") -> None:
        self.arena = arena
        self.length = length
        self.span = span
        self._gain, self._loops = gain, loops
        self.flat = True
        self._counts = 0.0  # from the least value to the greatest
        self.origin = self.step = 0.0
        self.mean = self.deviation = 0.0  # of the integers
        self.centre = 0  # the mean, rounded

    def load(self, ring: "array[int]", start: int, span: int = 0) -> None:
        """Copy the window from a ring, and scale it so that its extremes are `span` levels apart."""
        w, loops = self.arena, self._loops
        w[_LENGTH] = self.length
        is_coarse = loops.load(w, ring, start % len(ring), len(ring))
        low, spread = w[_LOW], w[_HIGH] - w[_LOW]
        unit = self._gain / (4 if is_coarse else 16384)
        shift = 0
        while spread >> shift > 0xFFFF:
            shift += 1
        factor = ((span or self.span) << 16) // max(1, spread >> shift)
        self.mean = loops.scale(w, shift, factor) / self.length
        self._counts = spread * unit
        self.flat = self._counts < FLAT_COUNTS
        self.origin = low * unit
        self.step = unit * (1 << shift) * 65536 / factor
        self.centre = round(self.mean)
        loops.squares(w, self.centre)
        squares = w[_SQUARES_UPPER] * 16384.0 + w[_SQUARES_LOWER]
        self.deviation = math.sqrt(max(0, squares / self.length - (self.mean - self.centre) ** 2))

    def has_low_resolution(self, raw_step: int) -> bool:
        """Whether rounding may have moved the features beyond their tolerances. Call `load` first."""
        if raw_step > _MAX_REMOVED * self._counts:
            return True
        if self._counts < FLAT_COUNTS / 2:  # flat beyond doubt
            return False
        least = max(_QUIET_LEVELS, int(_QUIET_COUNTS / self.step))
        return 32 * self._loops.quiet_blocks(self.arena, least) >= self.length // _BLOCK
