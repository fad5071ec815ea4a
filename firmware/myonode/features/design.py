"""The conditioning filters as integers. The board reports them, and a recording stores them.

This is setup code: see `heap`.
"""

import math
from array import array

from myowire.settings import FEATURE_RATE_HZ

TAP_ONE = 1 << 17
COEFFICIENT_ONE = 1 << 18

_CUTOFF_HZ = 490
_KAISER_BETA = 4
_HIGH_PASS_HZ = 20
_NOTCH_Q = 30
# 4 sin^2(pi f / 1000) in units of 2^-32, which sets the notch's frequency f. A board's floats are too short
# to compute it.
_NOTCH_GAMMA = {0: 0, 50: 420421324, 60: 603215393}


def _bessel_i0(x: float) -> float:
    total = term = 1.0
    for k in range(1, 14):
        term *= (x / (2 * k)) ** 2
        total += term
    return total


def half_taps(factor: int) -> list[int]:
    """The decimator's taps from its edge to its middle. The middle one is halved, as it is used twice."""
    if factor == 1:
        return [TAP_ONE // 2]
    half = 6 * factor
    taps = []
    for distance in range(half, 0, -1):
        angle = 2 * math.pi * _CUTOFF_HZ * distance / (FEATURE_RATE_HZ * factor)
        taps.append(
            math.sin(angle) / angle * _bessel_i0(_KAISER_BETA * math.sqrt(1 - (distance / half) ** 2))
        )
    total = 2 * sum(taps) + _bessel_i0(_KAISER_BETA)
    whole = [round(tap * TAP_ONE / total) for tap in taps]
    whole.append(TAP_ONE // 2 - sum(whole))
    return whole


def decimator_words(
    taps: list[int], factor: int, channels: int, samples: int, biquad_words: int = 0
) -> "array[int]":
    """The `w` of `viper.conditioning`: parameters, taps, and room for the outputs of so many `samples`."""
    words = [0, 0, channels, factor * channels, 2 * (len(taps) - 1) * channels, biquad_words]
    words += [len(words) + 1 + len(taps)] + taps
    return array("i", words + [0, 0] * (samples // factor + 1))


def gamma_fraction(notch_hz: int) -> int:
    """The rounding error of the notch's gamma, in units of 2^-32.

    Without it the notch is 0.5 mHz off, which changes the hum that is left by 1 % or more.
    """
    return (_NOTCH_GAMMA[notch_hz] + 0x2000) % 0x4000 - 0x2000


def sections(notch_hz: int) -> tuple[list[list[int]], float]:
    """Each biquad as [alpha, beta, gamma], and the gain that they leave out.

    With a denominator of 1 + a1/z + a2/z^2, alpha is 1 + a1 + a2 and beta is 1 - a2. The numerator is
    1 + (gamma - 2)/z + 1/z^2. All three are small, so 16 bits hold them to one part in 2^18.
    """
    rows = []
    gain = 1.0
    k = math.tan(math.pi * _HIGH_PASS_HZ / FEATURE_RATE_HZ)
    for angle in (math.pi / 8, 3 * math.pi / 8):
        damping = 2 * math.cos(angle) * k
        norm = 1 / (1 + damping + k * k)
        rows.append((4 * k * k * norm, 2 * damping * norm, 0))
        gain *= norm
    if notch_hz:
        half_angle = math.pi * notch_hz / FEATURE_RATE_HZ
        norm = 1 / (1 + math.tan(half_angle / _NOTCH_Q))
        gamma = (_NOTCH_GAMMA[notch_hz] + 0x2000 >> 14) / COEFFICIENT_ONE
        rows.append((gamma * norm, 2 - 2 * norm, gamma))
        gain *= norm
    return [[round(value * COEFFICIENT_ONE) for value in row] for row in rows], gain
