"""Analysis of variance with factors between and within subjects, and the differences between their levels.

statsmodels has no such mixed design, but each of its strata is an ordinary linear model: that of the
subjects' contrasts on the factors between subjects. statsmodels fits those.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, special
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

from myochaos._core.checks import Floats

Term = tuple[int, ...]  # the indices of the factors in a main effect or an interaction

_ROUNDING = 1e-24  # of the values' mean square: a variance under this is rounding error
_MAX_NONCENTRALITY = 1e6


@dataclass(frozen=True)
class Effect:
    """One F test. All its numbers are NaN if the subjects do not scatter.

    Attributes:
        between, within: The factors that it is about.
        freedom: The degrees of freedom, after the corrections.
        size, interval: Partial eta squared, and its 95 % confidence interval.
    """

    between: Term
    within: Term
    f: float = math.nan
    freedom: tuple[float, float] = (math.nan, math.nan)
    p_value: float = math.nan
    size: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)


def factorial_anova(
    values: Floats, groups: NDArray[np.intp], levels: tuple[int, ...], pooled: bool | None = None
) -> list[Effect]:
    """Every main effect and interaction, by type II sums of squares, with the Greenhouse-Geisser correction.

    Args:
        values: One row for each subject, with one further axis for each factor within subjects.
        groups: Each subject's group, as a flat index into an array of shape `levels`. Each needs 2 subjects.
        levels: The number of levels of each factor between subjects.
        pooled: Whether the groups are taken to have one variance. By default they are if their sizes are
            equal, as the test then tolerates that they do not. If not, it is Brown and Forsythe's (1974)
            with Mehrotra's (1997) degrees of freedom, which for two groups is Welch's.
    """
    counts = np.bincount(groups)
    pooled = bool(np.ptp(counts) == 0) if pooled is None else pooled
    rows = values.reshape(len(values), -1) / (np.abs(values).max() or 1)
    effects = []
    for within in _terms(values.ndim - 1):
        scores = rows @ _contrasts(values.shape[1:], within)
        parts = [scores[groups == group] for group in range(len(counts))]
        for between in _terms(len(levels)):
            if between or within:
                projection = _projection(tuple(counts.tolist()), levels, between)
                effects.append(_f_test(Effect(between, within), parts, projection, pooled))
    return sorted(effects, key=lambda effect: len(effect.between) + len(effect.within))


def _terms(factors: int) -> Iterator[Term]:
    for order in range(factors + 1):
        yield from combinations(range(factors), order)


def _contrasts(levels: tuple[int, ...], term: Term) -> Floats:
    """Orthonormal contrasts of the term's factors, averaged over the others: shape (cells, freedom)."""
    bases = (linalg.helmert(count, full=True).T for count in levels)
    chosen = [basis[:, 1:] if factor in term else basis[:, :1] for factor, basis in enumerate(bases)]
    return np.asarray(reduce(np.kron, chosen, np.ones((1, 1))), np.float64)


@lru_cache(maxsize=256)
def _projection(counts: tuple[int, ...], levels: tuple[int, ...], term: Term) -> Floats:
    """What the term adds to a model of the groups' weighted means, after all terms that do not contain it."""

    def hat_matrix(terms: list[Term]) -> Floats:
        if not terms:
            return np.zeros((len(counts), len(counts)))
        design = np.hstack([_contrasts(levels, each) for each in terms]) * np.sqrt(counts)[:, None]
        return design @ np.reshape(OLS(np.eye(len(counts)), design).fit().params, (-1, len(counts)))

    others = [other for other in _terms(len(levels)) if not set(term) <= set(other)]
    return hat_matrix([*others, term]) - hat_matrix(others)


def _f_test(effect: Effect, parts: list[Floats], projection: Floats, pooled: bool) -> Effect:
    """The effect with its numbers, from each group's contrast scores of shape (subjects, contrasts)."""
    counts = np.array([len(part) for part in parts])
    means = np.array([part.mean(axis=0) for part in parts]) * np.sqrt(counts)[:, None]
    products = np.array([(part - part.mean(axis=0)).T @ (part - part.mean(axis=0)) for part in parts])
    residual, rank, error_freedom = products.sum(axis=0), np.trace(projection), float((counts - 1).sum())
    if np.trace(residual) <= _ROUNDING * error_freedom:
        return effect
    if pooled:
        expected, freedom = rank * np.trace(residual) / error_freedom, (rank, error_freedom)
    else:
        variances = np.trace(products, axis1=1, axis2=2) / (counts - 1)
        shares = np.diag(projection) * variances
        expected = shares.sum()
        spreads = variances @ projection**2 @ variances, (shares**2 / (counts - 1)).sum()
        freedom = expected**2 / spreads[0], expected**2 / spreads[1]
    contrasts = np.trace(residual) ** 2 / np.square(residual).sum()  # their number times epsilon
    above, below = (float(contrasts * each) for each in freedom)
    f = float(np.square(projection @ means).sum() / expected)
    # An F near 0 would give the interval 0 to 0, as if no effect were certain.
    usual_f = max(f, float(special.fdtri(above, below, 0.25)))
    low, high = (_noncentrality(x, above, below, tail) / above for x, tail in ((f, 0.975), (usual_f, 0.025)))
    low, size, high = (float(x * rank / (x * rank + error_freedom)) for x in (low, f, high))
    p_value, interval = float(special.fdtrc(above, below, f)), (min(low, size), high)
    return replace(effect, f=f, freedom=(above, below), p_value=p_value, size=size, interval=interval)


def _noncentrality(f: float, above: float, below: float, share: float) -> float:
    """That for which this share of the F distribution lies under `f` (Steiger, 2004), or else 0."""

    def excess(noncentrality: float) -> float:
        return float(np.nan_to_num(special.ncfdtr(above, below, noncentrality, f))) - share

    if special.fdtr(above, below, f) <= share:
        return 0.0
    if f * above > _MAX_NONCENTRALITY:  # The numerator is then as good as constant.
        return float(f * above * special.chdtri(below, share) / below)
    return float(optimize.brentq(excess, 0, 20 * (f * above + 10)))  # pyright: ignore[reportArgumentType]


def mean_interval(values: Floats) -> tuple[float, float]:
    """The 95 % confidence interval of the mean."""
    low, high = DescrStatsW(values).tconfint_mean()
    return float(low), float(high)


def difference(first: Floats, second: Floats, paired: bool) -> tuple[float, tuple[float, float], float]:
    """The second mean minus the first, its 95 % interval and p-value: by the paired t-test, or Welch's."""
    with np.errstate(all="ignore"):  # Without scatter the test is NaN.
        if paired:
            interval, p_value = mean_interval(second - first), DescrStatsW(second - first).ttest_mean()[1]
        else:
            both = CompareMeans.from_data(second, first)
            low, high = both.tconfint_diff(usevar="unequal")
            interval, p_value = (float(low), float(high)), both.ttest_ind(usevar="unequal")[1]
    return float(second.mean() - first.mean()), interval, float(p_value)


def holm(p_values: list[float]) -> list[float]:
    """The p-values after Holm's (1979) correction. statsmodels' own collects all garbage at every call."""
    order = np.argsort(known := np.nan_to_num(p_values, nan=1.0))
    adjusted = np.maximum.accumulate(known[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted[np.argsort(order)].tolist()
