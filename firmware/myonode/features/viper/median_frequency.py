"""The inner loops of `features.median_frequency`, which lays out the words that they read."""

import micropython
from micropython import const

from myonode.features.window import X
from myonode.features.words import SPARE_BITS

_BASE = const(0)
_SIZE = const(1)
_INSIDE = const(2)


@micropython.viper
def shuffle(w: ptr32, length: int, centre: int) -> object:
    """Pairs of samples become complex values, in bit-reversed order."""
    x = int(X)
    base = w[_BASE]
    to = 0
    at = 0
    while at < w[_SIZE]:
        w[base + to] = w[x + at] - centre if at < length else 0
        w[base + to + 1] = w[x + at + 1] - centre if at + 1 < length else 0
        bit = w[_SIZE] >> 1
        while to & bit:
            to ^= bit
            bit >>= 1
        to |= bit
        at += 2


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


@micropython.viper
def powers(w: ptr32, sines: ptr16, shift: int) -> object:
    """Split the complex FFT into the real signal's spectrum.

    The power of bin k replaces value k, for the bins between 0 and the Nyquist frequency.
    """
    spare = int(SPARE_BITS)
    quarter = w[_SIZE] >> 2
    half = (1 << shift) >> 1
    for k in range(1, quarter + 1):
        a = w[_BASE] + 2 * k
        b = w[_BASE] + w[_SIZE] - 2 * k
        a_re = (w[a] << spare) >> spare
        a_im = (w[a + 1] << spare) >> spare
        b_re = (w[b] << spare) >> spare
        b_im = (w[b + 1] << spare) >> spare
        even_re = (a_re + b_re + half) >> shift
        even_im = (a_im - b_im + half) >> shift
        odd_re = (a_im + b_im + half) >> shift
        odd_im = (b_re - a_re + half) >> shift
        re = (odd_re * sines[quarter - k] + odd_im * sines[k] + 0x2000) >> 14
        im = (odd_im * sines[quarter - k] - odd_re * sines[k] + 0x2000) >> 14
        w[b] = (even_re - re) * (even_re - re) + (even_im - im) * (even_im - im)
        w[a] = (even_re + re) * (even_re + re) + (even_im + im) * (even_im + im)


@micropython.viper
def median_bin(w: ptr32) -> int:
    """The first bin by which half of the power is reached."""
    base = w[_BASE]
    left = 0
    for k in range((w[_SIZE] >> 1) + 1):
        left += w[base + 2 * k]
    left >>= 1
    at = base
    while w[at] < left:
        left -= w[at]
        at += 2
    w[_INSIDE] = left
    return (at - base) >> 1
