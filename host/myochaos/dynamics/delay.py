"""The delay of an embedding, from mutual information or from the autocorrelation."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_count, as_signal
from myochaos._core.jit import kernel
from myochaos._core.scaling import UNDEFINED_INT, Region, as_region, region_slice
from myochaos.dynamics.embedding import CONSTANT, mean_period, unitless
from myochaos.errors import InputError
from myochaos.estimate import Curve, Estimate

_MAX_LAGGED_PAIRS = 5e10
_MAX_BINS = 256


def mutual_information_delay(
    x: ArrayLike, max_delay: int | None = None, *, bins: int | None = None, region: Region | None = None
) -> Estimate[int]:
    """Choose the embedding delay: the first minimum of the average mutual information.

    At that delay a sample adds the most new information to the one before it. The information, in nats, comes
    from the joint histogram of x[i] and x[i + delay]. A dip counts as a minimum only if nothing is lower
    within the next quarter of its delay. For noise or a map the curve decays to chance level without a
    minimum, and the estimate is unreliable.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        max_delay: The longest delay to try, in samples. The default is two mean periods, but at least 20 and
            at most a quarter of the signal.
        bins: The number of equal histogram bins over the signal's range. The default is half the square root
            of the length, from 4 to 64.
        region: The delays (low, high), in samples, among which to take the lowest point instead.

    Returns:
        The delay in samples, with the information against the delay as its curve.

    References:
        Fraser and Swinney, Independent coordinates for strange attractors from mutual information, Physical
        Review A 33, 1986. doi:10.1103/PhysRevA.33.1134

    Examples:
        >>> myochaos.mutual_information_delay(myochaos.systems.lorenz(5000, step=0.02)).value
        8
    """
    region = as_region(region)
    z, unit, delays = _prepare(x, max_delay, region)
    bins = min(max(4, math.isqrt(len(z)) // 2), 64) if bins is None else as_count(bins, "bins", 2)
    if bins > _MAX_BINS:
        raise InputError(f"bins must be at most {_MAX_BINS}; got {bins}")
    if len(z) * len(delays) > _MAX_LAGGED_PAIRS:
        raise InputError(
            f"{len(delays)} delays of {len(z)} samples would take too long; lower max_delay or pass a window"
        )
    cells = np.minimum(z / (z.max() or 1) * bins + 1e-9, bins - 1).astype(np.uint8)
    information = np.zeros(len(delays))
    _information(cells, np.zeros((bins, bins)), np.zeros((2, bins)), information)
    # For independent samples, 2 n times the information follows a chi-squared distribution. Chance level is
    # its mean plus three standard deviations.
    degrees_of_freedom = (np.count_nonzero(np.bincount(cells)) - 1) ** 2
    chance_margin = 3 * math.sqrt(2 * degrees_of_freedom) / (2 * (len(z) - len(delays)))
    chance = degrees_of_freedom / (2 * (len(z) - len(delays))) + chance_margin

    def answer(delay: int, reliable: bool, reason: str) -> Estimate[int]:
        curve = _curve(delays, information, "Mutual information (nats)", delay, chance)
        return Estimate(value=delay, reliable=reliable, reason=reason, curve=curve)

    if not unit:
        return answer(UNDEFINED_INT, False, CONSTANT)
    if region:
        part = region_slice(delays[1:], region, 1, "delays")
        delay = 1 + part.start + int(np.argmin(information[1:][part]))
        is_minimum = delay < delays[-1] and information[delay] <= information[delay - 1 : delay + 2].min()
    elif information[1] <= chance:
        return answer(1, False, "successive samples share no more information than chance, as in white noise")
    else:
        lowest = (d for d in range(1, len(delays)) if np.argmin(information[d : d + d // 4 + 2]) == 0)
        delay = next(lowest)
        is_minimum = delay < delays[-1]
    if not is_minimum:
        return answer(delay, False, f"the information has no minimum at delay {delay}; raise max_delay")
    if information[delay : 3 * delay + 1].max() <= chance + 2 * chance_margin:
        return answer(delay, False, "the information decays to chance with no minimum; for a map, use 1")
    if delay == 1 and information[2:5].max() <= information[1] + chance_margin:
        return answer(delay, False, "the information is level from delay 1 on, so it has no true minimum")
    if len(z) < (needed := max(bins * bins, 20 * delay, 200)):
        return answer(delay, False, f"too few points: there are {len(z)}, and {needed} are needed")
    return answer(delay, True, f"the information has a minimum at delay {delay}")


def autocorrelation_delay(
    x: ArrayLike, level: float = 1 / math.e, max_delay: int | None = None, *, region: Region | None = None
) -> Estimate[int]:
    """Choose the embedding delay: the first lag at which the autocorrelation has fallen to `level`.

    The autocorrelation is sum(z[i] z[i + delay]) / sum(z[i]^2), where z is x minus its mean. It sees only
    linear dependence, so prefer `mutual_information_delay` where that is reliable.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        level: The threshold, between -1 and 1. The usual choices are 1/2, 1 - 1/e, 1/e and 0.
        max_delay: The longest delay to try, in samples. The default is two mean periods, but at least 20 and
            at most a quarter of the signal.
        region: The delays (low, high), in samples, to which the search is limited.

    Returns:
        The delay in samples, with the autocorrelation as its curve. It is unreliable if successive samples
        are uncorrelated, or if the curve does not cross the level.

    References:
        Rosenstein, Collins and De Luca, A practical method for calculating largest Lyapunov exponents from
        small data sets, Physica D 65, 1993. doi:10.1016/0167-2789(93)90009-P

    Examples:
        A cosine with a period of 60 samples falls to 0.45 after just over a sixth of it.

        >>> myochaos.autocorrelation_delay(np.cos(2 * np.pi * np.arange(6000) / 60), level=0.45).value
        11
    """
    if isinstance(level, bool) or not isinstance(level, Real) or not -1 < level < 1:
        raise InputError(f"level must be a number between -1 and 1; got {level!r}")
    region = as_region(region)
    z, unit, delays = _prepare(x, max_delay, region)
    size = 1 << (len(z) + len(delays)).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(z - z.mean(), size)) ** 2)[: len(delays)]
    correlation = products / products[0] if unit else np.full(len(delays), np.nan)

    def answer(delay: int, reliable: bool, reason: str) -> Estimate[int]:
        curve = _curve(delays, correlation, "Autocorrelation", delay, float(level))
        return Estimate(value=delay, reliable=reliable, reason=reason, curve=curve)

    if not unit:
        return answer(UNDEFINED_INT, False, CONSTANT)
    part = region_slice(delays[1:], region or (1, math.inf), 1, "delays")
    fallen = np.flatnonzero(correlation[1:][part] <= level)
    if not len(fallen):
        return answer(
            part.stop, False, f"the autocorrelation is still above {level:.3g} at delay {part.stop}"
        )
    delay = 1 + part.start + int(fallen[0])
    if np.abs(correlation[1:4]).max() < 3 / math.sqrt(len(z)):
        return answer(delay, False, "successive samples are uncorrelated, as in white noise or some maps")
    if correlation[delay - 1] <= level:
        return answer(delay, False, f"the autocorrelation is below {level:.3g} before the region starts")
    if len(z) < 20 * delay:
        return answer(delay, False, f"too few points: the signal is under 20 times the delay of {delay}")
    return answer(delay, True, f"the autocorrelation falls to {level:.3g} at delay {delay}")


def _prepare(x: ArrayLike, max_delay: int | None, region: Region | None) -> tuple[Floats, float, Floats]:
    longest = None if max_delay is None else as_count(max_delay, "max_delay", 2)
    z, unit = unitless(as_signal(x, 2 * longest if longest else 16))
    if longest is None:
        longest = int(min(max(20, 2 * mean_period(z) + 1e-6, region[1] + 1 if region else 0), len(z) // 4))
    return z, unit, np.arange(longest + 1.0)


def _curve(delays: Floats, y: Floats, label: str, delay: int, level: float) -> Curve:
    region = None if math.isnan(delay) else (float(delay), float(delay))
    return Curve(
        x=delays,
        y=y[None],
        x_label="Delay (samples)",
        y_label=label,
        names=(label,),
        region=region,
        level=level,
    )


@kernel(allocates=False)
def _information(cells: NDArray[np.uint8], joint: Floats, margins: Floats, information: Floats) -> None:
    """Add up the mutual information in nats at each delay from 0, given each sample's histogram bin.

    `joint` and `margins` are zeroed scratch space for the histogram and its row and column sums.
    """
    for delay in range(len(information)):
        pairs = len(cells) - delay
        for i in range(pairs):
            joint[cells[i], cells[np.uint64(i + delay)]] += 1
        for a in range(len(joint)):
            margins[0, a] = margins[1, a] = 0.0
            for b in range(len(joint)):
                margins[0, a] += joint[a, b]
                margins[1, a] += joint[b, a]
        for a in range(len(joint)):
            for b in range(len(joint)):
                count, joint[a, b] = joint[a, b], 0.0
                if count:
                    ratio = count * pairs / (margins[0, a] * margins[1, b])
                    information[delay] += count / pairs * math.log(ratio)
