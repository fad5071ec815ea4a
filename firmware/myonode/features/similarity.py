"""The similarity exp(-d^n / r) of fuzzy entropy, as a table."""

import math
from array import array

STEPS = 2048
ONE = 65535
_CUTOFF = 11.8  # exp(-11.8) rounds to 0 in 16 bits


def table(n: float, r: float) -> "tuple[array[int], float]":
    """The similarity at each of STEPS distances, and the step between them in standard deviations."""
    values = array("H", range(STEPS))
    for d in range(STEPS):
        values[d] = round(ONE * math.exp(-_CUTOFF * (d / STEPS) ** n))
    return values, (_CUTOFF * r) ** (1 / n) / STEPS


def entropy(short_sum: float, long_sum: float) -> float:
    return math.log(short_sum / long_sum) if short_sum > 0 and long_sum > 0 else float("nan")
