"""Median frequency, from a real FFT done as a complex one of half the length.

The stages do not scale their results, which would lose the weak bins. Values therefore grow to 26 bits, and
each product with a 14-bit sine is formed in two parts so that it fits a word.
"""

import math
from array import array

from micropython import const

from myonode.features.feature import Feature
from myonode.features.window import free
from myowire.settings import FEATURE_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from myonode.features.window import Window
    from myowire.settings import Settings

_ONE = const(1 << 14)

# Parameter words. The inner loops read the same ones.
_BASE = const(0)  # where the transform lies
_SIZE = const(1)
_INSIDE = const(2)  # the power from the start of the median's bin to the median


class MedianFrequency(Feature):
    def __init__(self, settings: "Settings") -> None:
        from myonode.features import backends  # setup code: see `heap`

        size = 4
        while size < settings["window_ms"]:
            size *= 2
        self._size = size
        self._loops = backends.loops("median_frequency", settings)
        self._slices = size > 2048 or not backends.uses_thumb(settings)
        self._sines = array(
            "H", (round(_ONE * math.sin(2 * math.pi * k / size)) for k in range(size // 4 + 1))
        )
        self.arena_words = size + 1

    def compute(self, window: "Window") -> "Iterator[None]":
        w, base, size, loops = window.arena, free(window.length), self._size, self._loops
        w[_BASE], w[_SIZE] = base, size
        loops.shuffle(w, window.length, window.centre)
        reach = 2
        while reach < size:
            if self._slices:
                yield
            loops.stage(w, self._sines, reach, size // reach)
            reach *= 2
        yield
        # By Parseval's theorem the total is known beforehand, and this shift keeps it under 2^30.
        power = 2 * size * window.length * (window.deviation**2 + 0.25)
        shift = max(0, math.ceil(math.log(power / 1e9) / math.log(4)))
        nyquist = (2 * (w[base] - w[base + 1]) + (1 << shift >> 1)) >> shift
        w[base], w[base + size] = 0, nyquist * nyquist >> 1
        loops.powers(w, self._sines, shift)
        k = loops.median_bin(w)
        share = w[_INSIDE] / w[base + 2 * k]
        self.value = (k - 0.5 + (share / 2 if 2 * k == size else share)) * FEATURE_RATE_HZ / size
