"""The inner loops of `features.conditioning`, which lays out the words that they read."""

import micropython
from micropython import const

from myonode.features.words import SPARE_BITS

_MASK = const(0x3FFF)
_FIRST = const(0)  # the oldest raw word of the first output, in channel 0
_OUTPUTS = const(1)
_STRIDE = const(2)  # words from one sample to the next
_HOP = const(3)  # words from one output to the next
_SPAN = const(4)  # words from the oldest to the newest of one output
_BIQUAD_WORDS = const(5)  # of all biquads of a channel
_VALUES = const(6)  # where the outputs lie, each as whole counts and a fraction
_TAPS = const(7)
_STATE_WORDS = const(13)
_RING_WORDS = const(2)


@micropython.viper
def decimate(w: ptr32, raw: ptr32, channel: int) -> object:
    """A symmetric FIR. An output would overflow, so the inputs' lower 12 bits are summed apart."""
    spare = int(SPARE_BITS)
    stride = w[_STRIDE]
    for k in range(w[_OUTPUTS]):
        old = w[_FIRST] + channel + k * w[_HOP]
        new = old + w[_SPAN]
        at = _TAPS
        upper = 0
        lower = 0
        while old <= new:
            pair = raw[old] + raw[new]
            tap = (w[at] << spare) >> spare
            upper += (pair >> 12) * tap
            lower += (pair & 0xFFF) * tap
            at += 1
            old += stride
            new -= stride
        upper += lower >> 12
        to = w[_VALUES] + 2 * k
        w[to] = upper >> 5
        w[to + 1] = ((upper & 31) << 9) | ((lower & 0xFFF) >> 3)


@micropython.viper
def _biquad(values: ptr32, state: ptr32, base: int) -> object:
    """One biquad in delta form, which keeps its precision with poles close to z = 1:

        slope += x - 2 x1 + x2 + gamma x1 - alpha y - beta slope
        y += slope

    Each `_part` is a value's 14-bit fraction, and `low`, `mid` and `top` are 14-bit limbs of the products'
    sum. Their rounding error, `rest`, is fed back into the next sample, so silence decays without a limit
    cycle.
    """
    spare = int(SPARE_BITS)
    alpha = state[base]
    beta = state[base + 1]
    gamma = state[base + 2]
    rest = state[base + 3]
    x1 = (state[base + 4] << spare) >> spare
    x1_part = state[base + 5]
    x2 = (state[base + 6] << spare) >> spare
    x2_part = state[base + 7]
    y = (state[base + 8] << spare) >> spare
    y_part = state[base + 9]
    slope = (state[base + 10] << spare) >> spare
    slope_part = state[base + 11]
    gamma_fraction = (state[base + 12] << spare) >> spare
    at = values[_VALUES]
    end = at + 2 * values[_OUTPUTS]
    while at < end:
        x = (values[at] << spare) >> spare
        x_part = values[at + 1]
        low = alpha * y_part + beta * slope_part + rest
        mid = alpha * (y & _MASK) + beta * (slope & _MASK)
        top = alpha * (y >> 14) + beta * (slope >> 14)
        if gamma:
            low -= gamma * x1_part + gamma_fraction * (x1 & _MASK)
            mid -= gamma * (x1 & _MASK) + gamma_fraction * (x1 >> 14)
            top -= gamma * (x1 >> 14)
        mid += low >> 14
        top += mid >> 14
        rest = ((mid & 15) << 14) | (low & _MASK)
        slope_part += x_part - x1_part - x1_part + x2_part - (((top & 15) << 10) | ((mid & _MASK) >> 4))
        slope += x - x1 - x1 + x2 - (top >> 4) + (slope_part >> 14)
        slope_part &= _MASK
        y_part += slope_part
        y += slope + (y_part >> 14)
        y_part &= _MASK
        values[at] = y
        values[at + 1] = y_part
        x2 = x1
        x2_part = x1_part
        x1 = x
        x1_part = x_part
        at += 2
    state[base + 3] = rest
    state[base + 4] = x1
    state[base + 5] = x1_part
    state[base + 6] = x2
    state[base + 7] = x2_part
    state[base + 8] = y
    state[base + 9] = y_part
    state[base + 10] = slope
    state[base + 11] = slope_part


@micropython.viper
def filter_into(w: ptr32, state: ptr32, channel: int, ring: ptr32) -> object:
    """Run the outputs through the channel's biquads, and store each in one word of its ring.

    Bit 0 of that word is a one-bit exponent. If it is clear, the other bits are in units of 2^-14 counts.
    From 2^15 counts on it is set, and they are in quarter counts.
    """
    spare = int(SPARE_BITS)
    base = channel * (w[_BIQUAD_WORDS] + _RING_WORDS)
    end = base + w[_BIQUAD_WORDS]
    while base < end:
        _biquad(w, state, base)
        base += _STATE_WORDS
    to = state[end]
    at = w[_VALUES]
    for _ in range(w[_OUTPUTS]):
        whole = (w[at] << spare) >> spare
        if (whole + 0x8000) >> 16:
            ring[to] = (whole << 3) | ((w[at + 1] >> 12) << 1) | 1
        else:
            ring[to] = (whole << 15) | (w[at + 1] << 1)
        to = 0 if to + 1 == state[end + 1] else to + 1
        at += 2
    state[end] = to


@micropython.viper
def move(words: ptr32, source: int, to: int, end: int) -> object:
    """Copy upwards, word by word. If the target overlaps the source's end, the words repeat."""
    while to < end:
        words[to] = words[source]
        to += 1
        source += 1


@micropython.viper
def largest_step(raw: ptr32, at: int, end: int, stride: int) -> int:
    largest = 0
    while at + stride < end:
        step = raw[at + stride] - raw[at]
        if step < 0:
            step = 0 - step
        if step > largest:
            largest = step
        at += stride
    return largest
