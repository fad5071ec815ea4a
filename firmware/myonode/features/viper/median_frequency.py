"""The inner loops of `features.median_frequency`, which lays out the words that they read."""

import micropython
from micropython import const

from myonode.features.words import SPARE_BITS

_BASE = const(0)
_SIZE = const(1)


@micropython.viper
def stage(w: ptr32, sines: ptr16, reach: int, turn: int) -> object:
    """One pass of butterflies `reach` words apart, whose angle grows by `turn` entries of the sines."""
    spare = int(SPARE_BITS)
    base = w[_BASE]
    quarter = w[_SIZE] >> 2
    end = base + w[_SIZE]
    angle = 0
    first = base
    while first < base + reach:
        if angle <= quarter:
            sin = sines[angle]
            cos = sines[quarter - angle]
        else:
            sin = sines[2 * quarter - angle]
            cos = 0 - sines[angle - quarter]
        a = first
        while a < end:
            b = a + reach
            re = (w[b] << spare) >> spare
            im = (w[b + 1] << spare) >> spare
            if angle:
                re_upper = re >> 14
                im_upper = im >> 14
                re_lower = re & 0x3FFF
                im &= 0x3FFF
                re = re_upper * cos + im_upper * sin + ((re_lower * cos + im * sin + 0x2000) >> 14)
                im = im_upper * cos - re_upper * sin + ((im * cos - re_lower * sin + 0x2000) >> 14)
            value = (w[a] << spare) >> spare
            w[a] = value + re
            w[b] = value - re
            value = (w[a + 1] << spare) >> spare
            w[a + 1] = value + im
            w[b + 1] = value - im
            a = b + reach
        angle += turn
        first += 2
