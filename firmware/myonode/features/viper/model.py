"""The loops of the classifier.

`w` holds four parameters, one channel's window and all channels' notes. `h` holds rows of 16-bit values in
two's complement.
"""

import micropython
from micropython import const

from myonode.features.viper import window  # noqa: F401 (for models of version 1)
from myonode.features.words import SPARE_BITS

_LENGTH = const(0)
_MOST = const(1)  # half the largest value that `narrow` may store, times 65536
_ROW = const(2)  # where in `h` the next channel's row lies
_CHANNEL = const(3)  # where its notes lie
_FIRST = const(4)
_THIRD = const(6)

# The words of `p`, for `dots`.
_COUNT = const(0)
_OTHERS = const(1)
_OUT = const(2)  # the next word of `p` to fill
_ROWS = const(3)
_PRODUCTS = const(4)

# A channel's notes: four from `narrow` for each band, and four more. Those at even indices are replaced by
# their logarithms.
_SIZE = const(0)
_PEAK = const(1)
_SQUARES = const(2)
_POWER = const(3)
_HIGH = const(4)  # the second band, which is the signal's second difference
_STEPS = const(8)  # the sum of the first difference's magnitudes
_EXPONENT = const(9)  # from `load`
_MAINS = const(10)
_NORM = const(11)
_NOTES = const(12)

# The words of `limits`. All but the first and `_FLAT` are logarithms.
_CHANNELS = const(0)
_LN_2 = const(1)
_RMS = const(2)  # from a sum of squares' root to a sum of magnitudes
_FLAT = const(3)  # the peak of a flat window
_UNIT = const(4)  # from a sum of magnitudes to a mean in counts
_HUM_SHARE = const(5)
_HUM = const(6)  # each channel's power of hum

# The words of the rails' `state`, after `_CHANNELS`.
_FACTOR = const(1)  # samples in a millisecond
_FULL = const(2)  # the highest value of a counter
_WINDOW_MS = const(3)
_VERDICTS = const(4)  # the length of their ring
_LEFT = const(5)  # samples until the millisecond ends
_AT = const(6)  # where its verdict goes
_ALARM = const(7)  # for so many milliseconds more, a window holds a full counter
_RAILS = const(8)  # Each channel has its lowest good value, its lowest that is too high, and its counter.
# These three are as in `myowire.decisions`.
_RAIL_FALL = const(2)
_TOUCHING = const(1)
_STUCK = const(2)

_MAX_SCORE = const(127 * 256)  # 127 SD
_PROJECTION_BITS = const(10)

SAMPLES_A_SLICE = const(6000)


@micropython.viper
def load(w: ptr32, ring: ptr32, at: int, size: int) -> object:
    """Copy a window from a ring, with at most 16 bits of magnitude. Its exponent is the shift."""
    spare = int(SPARE_BITS)
    fine = 0
    coarse = 0
    for to in range(_FIRST, _FIRST + w[_LENGTH]):
        word = (ring[at] << spare) >> spare
        w[to] = word
        if word & 1:
            coarse |= word ^ (word >> 31)
        else:
            fine |= word ^ (word >> 31)
        at = 0 if at + 1 == size else at + 1
    bits = coarse if coarse else fine
    shift = 1
    while bits >> (16 + shift):
        shift += 1
    fine_shift = shift + 12 if coarse else shift
    for to in range(_FIRST, _FIRST + w[_LENGTH]):
        word = (w[to] << spare) >> spare
        w[to] = word >> shift if word & 1 else word >> fine_shift
    w[w[_CHANNEL] + _EXPONENT] = fine_shift - 1


@micropython.viper
def _difference(w: ptr32) -> int:
    """Subtract from each sample the one before it. Returns the sum of the magnitudes from the third on."""
    spare = int(SPARE_BITS)
    total = 0
    for at in range(_FIRST + w[_LENGTH] - 1, _THIRD - 1, -1):
        step = ((w[at] - w[at - 1]) << spare) >> spare
        w[at] = step
        total += step if step > 0 else 0 - step
    w[_FIRST + 1] -= w[_FIRST]
    return total


@micropython.viper
def narrow(w: ptr32, h: ptr16, band: int) -> object:
    """Store a band from the third sample on in `h`, times the largest power of two that fits, over 65536.

    It notes the sum of the magnitudes, their peak, the stored values' sum of squares and that power, and
    then moves on to the next channel.
    """
    spare = int(SPARE_BITS)
    if band:
        w[w[_CHANNEL] + _STEPS] = int(_difference(w))
        _difference(w)
    to = w[_ROW]
    out = w[_CHANNEL] + band
    total = 0
    peak = 1
    for at in range(_THIRD, _FIRST + w[_LENGTH]):
        size = (w[at] << spare) >> spare
        size = size if size > 0 else 0 - size
        total += size
        if size > peak:
            peak = size
    power = 0
    while peak << power <= w[_MOST]:
        power += 1
    squares = 0
    for at in range(_THIRD, _FIRST + w[_LENGTH]):
        value = ((((w[at] << spare) >> spare) << power) + 0x8000) >> 16
        h[to] = value & 0xFFFF
        squares += value * value
        to += 1
    w[out + _SIZE] = total
    w[out + _PEAK] = peak
    w[out + _SQUARES] = squares
    w[out + _POWER] = power
    w[_ROW] = to
    w[_CHANNEL] += _NOTES


@micropython.viper
def dots(p: ptr32, h: ptr16, row: int, other: int) -> object:
    """The products of `p[_ROWS]` successive rows with `p[_OTHERS]` successive others.

    If the others follow the first row, each further row has one fewer: only those behind it.
    """
    count = p[_COUNT]
    others = p[_OTHERS]
    for _ in range(p[_ROWS]):
        for number in range(others):
            at = other + number * count
            total = 0
            for k in range(count):
                total += ((h[row + k] ^ 0x8000) - 0x8000) * ((h[at + k] ^ 0x8000) - 0x8000)
            out = p[_OUT]
            p[out] = total
            p[_OUT] = out + 1
        if other > row:
            other += count
            others -= 1
        row += count


@micropython.viper
def mains(notes: ptr32, h: ptr16, lags: ptr32, first: int) -> object:
    """Note a quarter of the sum of squares that repeats with the mains, for `lags[0]` channels from `first`.

    `lags` goes on with a row's length, and two pairs of a lag and 1024 over the share of a row that overlaps.
    """
    count = lags[1]
    for channel in range(first, first + lags[0]):
        most = 0
        for pair in range(2, 6, 2):
            lag = lags[pair]
            total = 0
            for k in range(channel * count + lag, (channel + 1) * count):
                total += ((h[k] ^ 0x8000) - 0x8000) * ((h[k - lag] ^ 0x8000) - 0x8000)
            total = (total >> 12) * lags[pair + 1]
            if total > most:
                most = total
        notes[channel * _NOTES + _MAINS] = most


@micropython.viper
def odds(notes: ptr32, p: ptr32, out: ptr32, band: int) -> object:
    """For each pair of channels, two integers in the ratio (1 + r) / (1 - r), where r is their correlation.

    `out[0]` is the number of channels, and `out[1]` counts the next word to fill. A channel's norm is the
    root of its sum of squares, shifted up to 15 bits, with that shift in the bits above it.
    """
    spare = int(SPARE_BITS)
    end = out[0] * _NOTES
    for own in range(0, end, _NOTES):
        square = notes[own + band + _SQUARES] | 1
        shift = 0
        while not square >> 28:
            square <<= 2
            shift += 1
        square += ((square >> 14) * 10592) >> 6  # 1 / 99, which keeps each correlation under 0.99
        root = 11400 + (((square >> 14) * 21845) >> 16)  # a chord, and then two of Newton's steps
        root = (root + square // root) >> 1
        notes[own + _NORM] = ((root + square // root + 1) >> 1) | (shift << 16)
    at = _PRODUCTS
    to = out[1]
    for first in range(_NORM, end, _NOTES):
        for second in range(first + _NOTES, end, _NOTES):
            whole = ((notes[first] & 0xFFFF) * (notes[second] & 0xFFFF)) >> 1
            part = (((p[at] << spare) >> spare) << ((notes[first] >> 16) + (notes[second] >> 16))) >> 1
            out[to] = whole + part
            out[to + 1] = whole - part
            at += 1
            to += 2
    out[1] = to


@micropython.viper
def logarithms(values: ptr32, at: int, end: int, stride: int) -> object:
    """Replace each value by 32768 times its ln; 0 counts as 1. The polynomial is a least-squares fit."""
    while at < end:
        value = values[at] if values[at] else 1
        power = 30
        while not value >> 30:
            value <<= 1
            power -= 1
        x = (((value >> 14) & 0xFFFF) + 1) >> 1
        y = (1028 * x + 0x4000) >> 15
        y = ((y - 4395) * x + 0x4000) >> 15
        y = ((y + 9431) * x + 0x4000) >> 15
        y = ((y - 16100) * x + 0x4000) >> 15
        y = ((y + 32749) * x + 0x4000) >> 15
        values[at] = y + power * 22713
        at += stride


@micropython.viper
def faults(notes: ptr32, limits: ptr32) -> int:
    """1 if a channel has hum, plus 2 if one is flat."""
    spare = int(SPARE_BITS)
    found = 0
    for channel in range(limits[_CHANNELS]):
        at = channel * _NOTES
        if notes[at + _PEAK] <= limits[_FLAT] >> notes[at + _EXPONENT]:
            found |= 2
        power = notes[at + _MAINS]
        if power - notes[at + _SQUARES] > (limits[_HUM_SHARE] << spare) >> spare:
            power += 2 * limits[_LN_2] * (notes[at + _EXPONENT] - notes[at + _POWER])
            if power > (limits[_HUM + channel] << spare) >> spare:
                found |= 1
    return found


@micropython.viper
def features(notes: ptr32, logs: ptr32, out: ptr32, limits: ptr32) -> object:
    """Write the features, from the notes and the logarithms of `odds`."""
    channels = limits[_CHANNELS]
    total = 0
    for channel in range(channels):
        at = channel * _NOTES
        steps = notes[at + _STEPS]
        level = steps + notes[at + _EXPONENT] * limits[_LN_2]
        total += level
        out[1 + channel] = level
        for band in range(2):
            to = 1 + channel + (1 + band) * channels
            out[to] = notes[at + _SIZE] - steps
            rms = (notes[at + _SQUARES] >> 1) - notes[at + _POWER] * limits[_LN_2] + limits[_RMS]
            out[to + 2 * channels] = rms - notes[at + _SIZE]
            at += _HIGH
    to = 1 + 5 * channels
    for at in range(2, logs[1], 2):
        out[to] = (logs[at] - logs[at + 1]) >> 1
        to += 1
    level = total // channels
    for to in range(1, 1 + channels):
        out[to] -= level
    out[0] = level + limits[_UNIT]


@micropython.viper
def standardize(values: ptr32, scaling: ptr32, row: ptr16, count: int) -> object:
    """`scaling` holds the centres and then the gains. A product would overflow, so it has two parts."""
    spare = int(SPARE_BITS)
    for k in range(count):
        offset = ((values[k] - scaling[k]) << spare) >> spare
        gain = scaling[count + k]
        score = ((offset >> 7) * gain + (((offset & 127) * gain) >> 7) + 128) >> 8
        if score > _MAX_SCORE:
            score = _MAX_SCORE
        if score < -_MAX_SCORE:
            score = -_MAX_SCORE
        row[k] = score & 0xFFFF


@micropython.viper
def whole_distance(row: ptr16, h: ptr16, other: int, terms: ptr16) -> int:
    """The squared distance in SD between two rows once they are whitened, times 64.

    `terms` holds the number of whitened features and of terms in each. Each term is a feature's number, and
    its weight times 1024.
    """
    total = 0
    at = 2
    for _ in range(terms[0]):
        apart = 0
        for _term in range(terms[1]):
            k = terms[at]
            apart += ((row[k] ^ 0x8000) - (h[other + k] ^ 0x8000)) * ((terms[at + 1] ^ 0x8000) - 0x8000)
            at += 2
        apart >>= 11
        if apart >= 0x8000 or apart <= -0x8000:
            apart = 0x8000
        total += (apart * apart + 128) >> 8
    return total


@micropython.viper
def distances(points: ptr32, out: ptr32, first: int, labels: int) -> object:
    """The squared distance in SD from the window's point, at `first`, to each label's, times 256.

    The labels' points follow the window's. No coordinate counts for more than 127 SD.
    """
    spare = int(SPARE_BITS)
    at = first + labels - 1
    for label in range(labels):
        total = 0
        for own in range(first, first + labels - 1):
            apart = ((points[at] << spare) >> (spare + _PROJECTION_BITS)) - (
                (points[own] << spare) >> (spare + _PROJECTION_BITS)
            )
            if apart > _MAX_SCORE or apart < -_MAX_SCORE:
                apart = _MAX_SCORE
            total += (apart * apart + 128) >> 8
            at += 1
        out[label] = total


@micropython.viper
def watch_rails(raw: ptr32, samples: int, state: ptr32, verdicts: ptr8) -> object:
    """Move each channel's counter with its samples, and store a verdict as each millisecond ends."""
    at = 0
    for _ in range(samples):
        highest = 0
        for own in range(_RAILS, _RAILS + 3 * state[_CHANNELS], 3):
            counter = state[own + 2]
            if raw[at] < state[own] or raw[at] >= state[own + 1]:
                counter = counter + 1 if counter < state[_FULL] else counter
            else:
                counter = counter - _RAIL_FALL if counter > _RAIL_FALL else 0
            state[own + 2] = counter
            if counter > highest:
                highest = counter
            at += 1
        if highest == state[_FULL]:
            state[_ALARM] = state[_WINDOW_MS]
        state[_LEFT] -= 1
        if not state[_LEFT]:
            verdict = _TOUCHING if highest else 0
            if state[_ALARM]:
                verdict = _STUCK
                state[_ALARM] -= 1
            to = state[_AT]
            verdicts[to] = verdict
            state[_AT] = 0 if to + 1 == state[_VERDICTS] else to + 1
            state[_LEFT] = state[_FACTOR]
