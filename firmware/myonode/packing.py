"""Lossless compression of samples: a first or second difference for each channel, in Rice codes."""

from array import array

import micropython
from micropython import const

_ESCAPE = const(15)  # A quotient of this size or more is replaced by the whole value in 26 bits.
_LARGE = const(1 << 20)  # Differences are clipped to this, so that their sum over a block cannot overflow.

_sums = array("i", [0, 0])


@micropython.viper
def _differences(values: ptr32, at: int, end: int, stride: int, sums: ptr32) -> object:
    """Sum the absolute first and second differences of every third sample, to choose the cheaper order."""
    first = 0
    second = 0
    at += stride
    while at + stride < end:
        step = values[at + stride] - values[at]
        bend = step - values[at] + values[at - stride]
        if step < 0:
            step = 0 - step
        if bend < 0:
            bend = 0 - bend
        first += step if step < _LARGE else _LARGE
        second += bend if bend < _LARGE else _LARGE
        at += 3 * stride
    sums[0] = first
    sums[1] = second


@micropython.viper
def _encode(
    values: ptr32, out: ptr8, bits: int, at: int, end: int, stride: int, to: int, limit: int, code: int
) -> int:
    """Rice-code one channel. Returns where its bytes end, or 0 if that is past `limit`.

    `code` holds the Rice parameter k, plus 32 for second differences. `bits` is the bit accumulator, of which
    `held` bits are valid. It is an argument because viper keeps only the first three variables in registers.
    """
    k = code & 31
    last = values[at]
    slope = 0
    held = 0
    at += stride
    while at < end:
        if to > limit:
            return 0
        value = values[at] - last - slope
        if code > 31:
            slope += value
        last = values[at]
        value = value + value if value >= 0 else -1 - value - value  # zigzag encoding
        low = k
        if value >> k < _ESCAPE:
            bits = bits << ((value >> k) + 1) | 1
            held += (value >> k) + 1
        else:
            bits = bits << (_ESCAPE + 3) | 4 | value >> 24
            held += _ESCAPE + 3
            low = 24
        while held > 7:
            held -= 8
            out[to] = (bits >> held) & 255
            to += 1
        bits = ((bits & 127) << low) | (value & ((1 << low) - 1))
        held += low
        while held > 7:
            held -= 8
            out[to] = (bits >> held) & 255
            to += 1
        bits &= 127
        at += stride
    if held:
        out[to] = (bits << (8 - held)) & 255
        to += 1
    return to


def pack(values: memoryview, samples: int, channels: int, width: int, out: memoryview, to: int) -> int:
    """Write the channels from byte `to` on. Returns their end, or 0 if that would save next to nothing."""
    end = samples * channels
    limit = to + end * width - 12
    for channel in range(channels):
        if not 0 < to < limit:
            return 0
        _differences(values, channel, end, channels, _sums)
        mean = 3 * min(_sums[0], _sums[1]) // samples
        code = 0
        while mean * 4 > 5 << code:  # The best Rice parameter is about log2 of the mean difference.
            code += 1
        code = code + 32 if _sums[1] < _sums[0] else code
        out[to] = code
        for byte in range(width):
            out[to + 1 + byte] = values[channel] >> 8 * byte & 255
        to = _encode(values, out, 0, channel, end, channels, to + 1 + width, limit, code)
    return to
