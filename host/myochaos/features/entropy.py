"""Fuzzy, sample and approximate entropy, at one scale or many. All are in nats."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_count, as_positive, as_signal
from myochaos._core.standardize import is_constant, standardized
from myochaos.errors import InputError
from myochaos.features._matches import match_counts
from myochaos.features._shared import CONSTANT, undefined, warn_if
from myochaos.features._similarity import log_similarity

_DEFAULT_R = {"sample": 0.2, "approximate": 0.2, "fuzzy": 0.3}
_NO_MATCH = "no two templates of length {} match; use a larger r, a longer signal, or fuzzy entropy"
_OUT_OF_RANGE = "d^n / r is beyond floating point for every pair; use a smaller n or a larger r"


def fuzzy_entropy(x: ArrayLike, m: int = 2, r: float = 0.3, n: float = 2) -> float:
    """Fuzzy entropy: how unpredictable the signal is. Regular signals give values near 0, noise gives more.

    In EMG it falls with fatigue. It is defined for shorter signals than sample entropy is.

    `x` is standardised (SD with divisor N). The first N - m templates of length m, and those of length
    m + 1, each have their own mean subtracted. Two templates at Chebyshev distance d have the similarity
    exp(-d^n / r). The result is ln(sum at m) - ln(sum at m + 1), over all pairs of different templates.
    With m <= 2 and n = 2 the time grows as N log N, and otherwise as N^2.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The length of the compared templates, in samples.
        r: The tolerance, for the standardised signal. 0.1 to 0.3 is usual.
        n: The steepness of the similarity function.

    Returns:
        The entropy in nats, or NaN with a warning for a constant signal. A value below 0, or above
        ln(number of pairs), is returned as it is, with a warning.

    References:
        Chen, Wang, Xie and Yu, "Characterization of surface EMG signal based on fuzzy entropy", IEEE
        Transactions on Neural Systems and Rehabilitation Engineering, 2007.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=500)
        >>> myochaos.fuzzy_entropy(np.sin(0.1 * np.arange(500))) < myochaos.fuzzy_entropy(noise)
        True
    """
    m, r, n = as_count(m, "m"), as_positive(r, "r"), as_positive(n, "n")
    signal = as_signal(x, min_length=m + 2)
    if is_constant(signal):
        return undefined("fuzzy entropy", CONSTANT)
    value = standard_fuzzy_entropy(standardized(signal), m, r, n)
    warn_if(range_warning("fuzzy entropy", value, len(signal) - m))
    return undefined("fuzzy entropy", _OUT_OF_RANGE) if math.isnan(value) else value


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Sample entropy: how rarely patterns that match for m samples also match on the next one.

    It is ln(B / A). B counts the pairs among the first N - m templates of length m whose Chebyshev distance
    is at most r times the SD (divisor N). A counts those that still match at length m + 1.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The length of the compared templates, in samples.
        r: The tolerance, as a share of the signal's standard deviation. 0.1 to 0.25 is usual.

    Returns:
        The entropy in nats, or NaN with a warning if no pair matches or the signal is constant.

    References:
        Richman and Moorman, "Physiological time-series analysis using approximate entropy and sample
        entropy", American Journal of Physiology: Heart and Circulatory Physiology, 2000.

    Examples:
        >>> myochaos.sample_entropy([1, 2, 3] * 10)
        0.0
    """
    m, r = as_count(m, "m"), as_positive(r, "r")
    signal = as_signal(x, min_length=m + 2)
    if is_constant(signal):
        return undefined("sample entropy", CONSTANT)
    value = standard_sample_entropy(standardized(signal), m, r)
    return undefined("sample entropy", _NO_MATCH.format(m + 1)) if math.isnan(value) else value


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Approximate entropy: the forerunner of sample entropy. It is biased low in short signals.

    It is phi(m) - phi(m + 1), where phi(k) is the mean, over all N - k + 1 templates of length k, of
    ln(share of templates that match it). A match is a Chebyshev distance of at most r times the SD
    (divisor N), and each template matches itself.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m, r: As in `sample_entropy`.

    Returns:
        The entropy in nats, or NaN with a warning for a constant signal. A periodic or very short signal
        can give a value below 0, which is returned as it is, with a warning.

    References:
        Pincus, "Approximate entropy as a measure of system complexity", Proceedings of the National
        Academy of Sciences, 1991.

    Examples:
        >>> coin = np.random.default_rng(0).integers(0, 2, 5000)
        >>> round(myochaos.approximate_entropy(coin), 2)  # ln 2
        0.69
    """
    m, r = as_count(m, "m"), as_positive(r, "r")
    signal = as_signal(x, min_length=m + 2)
    if is_constant(signal):
        return undefined("approximate entropy", CONSTANT)
    value = standard_approximate_entropy(standardized(signal), m, r)
    warn_if(range_warning("approximate entropy", value, len(signal) - m))
    return value


def multiscale_entropy(
    x: ArrayLike,
    scales: int | Iterable[int] = 10,
    kind: Literal["sample", "approximate", "fuzzy"] = "sample",
    *,
    m: int = 2,
    r: float | None = None,
    n: float | None = None,
) -> Floats:
    """Multiscale entropy: the entropy of the signal after coarse-graining it to several time scales.

    White noise loses entropy as the scale grows, and a signal with structure at many scales does not. At
    scale s the signal is the means of its runs of s samples; a last, short run is dropped. Every scale
    keeps the SD of scale 1.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        scales: The scales in samples, or a number for all scales from 1 up to it.
        kind: Which entropy: "sample", "approximate" or "fuzzy".
        m: The length of the compared templates, in coarse-grained samples.
        r: The tolerance. By default, that of the single-scale function.
        n: The steepness of the similarity function, for `kind="fuzzy"` only. By default 2.

    Returns:
        The entropies in nats, shape (n_scales,). Scales with no defined value are NaN, and one warning
        names them. Another names those whose value is outside the range of an entropy.

    References:
        Costa, Goldberger and Peng, "Multiscale entropy analysis of complex physiologic time series",
        Physical Review Letters, 2002.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=2000)
        >>> fine, coarse = myochaos.multiscale_entropy(noise, scales=[1, 5])
        >>> bool(fine > coarse)
        True
    """
    if not isinstance(kind, str) or kind not in _DEFAULT_R:
        raise InputError(f"kind must be one of {', '.join(_DEFAULT_R)}; got {kind!r}")
    if n is not None and kind != "fuzzy":
        raise InputError(f"n belongs to kind='fuzzy'; got kind={kind!r}")
    m, r = as_count(m, "m"), as_positive(_DEFAULT_R[kind] if r is None else r, "r")
    n = as_positive(2 if n is None else n, "n")
    if isinstance(scales, Real) or not isinstance(scales, Iterable):
        coarsest = as_count(scales, "scales")
        factors = range(1, coarsest + 1)
    else:
        factors = [as_count(scale, "each of scales") for scale in scales]
        if not factors:
            raise InputError("scales must list at least one scale; got none")
        coarsest = max(factors)
    signal = as_signal(x, min_length=(m + 2) * coarsest)
    if is_constant(signal):
        return np.full(len(factors), undefined(f"{kind} entropy", CONSTANT))

    z = standardized(signal)
    values = np.empty(len(factors))
    for k, scale in enumerate(factors):
        coarse = z[: len(z) // scale * scale].reshape(-1, scale).mean(axis=1)
        if kind == "fuzzy":
            values[k] = standard_fuzzy_entropy(coarse, m, r, n)
        elif kind == "sample":
            values[k] = standard_sample_entropy(coarse, m, r)
        else:
            values[k] = standard_approximate_entropy(coarse, m, r)
    outside: dict[str, list[str]] = {}
    for scale, value in zip(factors, values.tolist(), strict=True):
        if problem := range_warning(f"{kind} entropy", value, len(z) // scale - m):
            outside.setdefault(problem, []).append(str(scale))
    for problem, where in outside.items():
        warn_if(f"at scale {', '.join(where)}, {problem}")
    if missing := [str(scale) for scale, value in zip(factors, values, strict=True) if math.isnan(value)]:
        reason = _OUT_OF_RANGE if kind == "fuzzy" else _NO_MATCH.format(m + 1)
        undefined(f"{kind} entropy at scale {', '.join(missing)}", reason)
    return values


def range_warning(name: str, value: float, templates: int) -> str:
    """A warning if an entropy is outside the range that so many templates can show, or else "".

    At the top of the range, all pairs match at length m and a single pair at length m + 1.
    """
    if value < 0:
        return (
            f"{name} is below 0, which no entropy can be: the signal is regular, or too short for m and r; "
            "read it as 0 only if the signal is regular"
        )
    if value > math.log(math.comb(templates, 2)) + 1e-12:
        return (
            f"{name} is above the most that this length can show, as no two templates are alike; "
            "use a larger r or a longer signal"
        )
    return ""


def standard_fuzzy_entropy(z: Floats, m: int, r: float, n: float) -> float:
    """Fuzzy entropy of a signal that is already in units of its SD. Checks nothing and warns of nothing."""
    # The longer templates go first: they cost more, so a job that is too large is refused at once.
    longer = log_similarity(z, m + 1, len(z) - m, r, n)
    return log_similarity(z, m, len(z) - m, r, n) - longer if longer > -math.inf else math.nan


def standard_sample_entropy(z: Floats, m: int, r: float) -> float:
    short, long = match_counts(z, m, r, len(z) - m, later_only=True, name="sample entropy").sum(axis=1)
    return math.log(short / long) if long else math.nan


def standard_approximate_entropy(z: Floats, m: int, r: float) -> float:
    short, long = match_counts(z, m, r, len(z) - m + 1, later_only=False, name="approximate entropy")
    long = long[long > 0]  # This drops the last template, which has no next sample.
    return float(np.log(short / len(short)).mean() - np.log(long / len(long)).mean())
