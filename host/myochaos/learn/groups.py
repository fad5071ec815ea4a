"""One-way analysis of variance, and Scheffe's test of each pair of groups."""

import math
import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from myochaos._core.checks import as_positive, as_signal
from myochaos.errors import InputError, MyochaosWarning
from myochaos.learn._inputs import as_groups


@dataclass(frozen=True)
class Anova:
    """The result of a one-way analysis of variance.

    Attributes:
        f: The F statistic: the variance between the groups divided by the variance within them.
        p_value: The probability of an F this large if all groups have the same mean.
        freedom: The degrees of freedom between and within the groups.
        within_sd: The pooled SD within the groups, in the unit of the values.
        means: The mean of each group, by label, in sorted order.
        counts: The number of values in each group, by label.

    Examples:
        >>> result = myochaos.anova([1, 2, 3, 5, 6, 7], list("aaabbb"))
        >>> result.freedom, result.means
        ((1, 4), {'a': 2.0, 'b': 6.0})
    """

    f: float
    p_value: float
    freedom: tuple[int, int]
    within_sd: float
    means: dict[Any, float]
    counts: dict[Any, int]


@dataclass(frozen=True)
class Comparison:
    """The comparison of two groups in Scheffe's test.

    Attributes:
        first: The label of one group.
        second: The label of the other.
        difference: The mean of the second minus that of the first, in the unit of the values.
        critical: The critical difference, in the same unit.
        p_value: Corrected for every comparison that could be made among the groups.
        significant: Whether the absolute difference exceeds the critical one.

    Examples:
        >>> (pair,) = myochaos.scheffe_test([1, 2, 3, 5, 6, 7], list("aaabbb"))
        >>> pair.first, pair.second, pair.difference, pair.significant
        ('a', 'b', 4.0, True)
    """

    first: Any
    second: Any
    difference: float
    critical: float
    p_value: float
    significant: bool


def anova(values: ArrayLike, labels: ArrayLike) -> Anova:
    """One-way analysis of variance (ANOVA): do the groups differ in their means?

    The test assumes independent values, which overlapping windows are not, and nor are the contractions
    or trials of one person: on such rows its p-value is far too small. To compare groups of people, or tasks,
    use `compare`, which makes the subject the unit. Both assume roughly normal groups, and
    this one equal variances too.

    Args:
        values: One feature, shape (n,), in any unit.
        labels: The group of each value, shape (n,), as text or numbers.

    Returns:
        The F statistic, its p-value and the groups' means. F is NaN if all values are equal, and infinite
        if only those within each group are. Either comes with a warning.

    References:
        Scheffe, "The Analysis of Variance", Wiley, 1959.

    Examples:
        >>> myochaos.anova([1, 2, 3, 5, 6, 7], list("aaabbb")).f
        24.0
    """
    x = as_signal(values, 3, "values")
    names, codes = as_groups(labels, len(x))
    freedom = len(names) - 1, len(x) - len(names)
    if not freedom[1]:
        raise InputError("every value has a label of its own; at least one group needs 2 values")
    unit = 2.0 ** math.frexp(float(np.ptp(x)) / 2)[1]  # a power of two scales exactly and avoids overflow
    z, counts = (x - x[0]) / unit, np.bincount(codes)
    means = np.bincount(codes, z) / counts
    between = float(counts @ (means - z.mean()) ** 2) / freedom[0]
    # The values are compared with each other, because a rounded mean would show variance where there is none.
    varies_within = (x != x[np.unique(codes, return_index=True)[1]][codes]).any()
    within = float(((z - means[codes]) ** 2).sum()) / freedom[1] if varies_within else 0.0
    if not between and not within:
        warnings.warn("F is undefined (NaN): all values are equal", MyochaosWarning, stacklevel=2)
    elif not within:
        text = "F is infinite: no group has any scatter, so the p-values mean nothing"
        warnings.warn(text, MyochaosWarning, stacklevel=2)
    f = _ratio(between, within)
    return Anova(
        f,
        float(special.fdtrc(*freedom, f)),
        freedom,
        unit * math.sqrt(within),
        dict(zip(names.tolist(), (x[0] + unit * means).tolist(), strict=True)),
        dict(zip(names.tolist(), counts.tolist(), strict=True)),
    )


def scheffe_test(values: ArrayLike, labels: ArrayLike, alpha: float = 0.05) -> list[Comparison]:
    """Scheffe's post-hoc test: which pairs of groups differ in their means?

    With k groups and s for the pooled SD, the critical difference of groups of sizes a and b is
    s sqrt((k - 1) F (1/a + 1/b)), where F is the critical value of the `anova`.

    Args:
        values: One feature, shape (n,), in any unit. The values must be independent.
        labels: The group of each value, shape (n,), as text or numbers.
        alpha: The family-wise error rate: the probability of any false positive among all pairs.

    Returns:
        One `Comparison` for each pair of groups, in the sorted order of their labels.

    References:
        Scheffe, "A method for judging all contrasts in the analysis of variance", Biometrika, 1953.

    Examples:
        >>> pairs = myochaos.scheffe_test([1, 2, 3, 1, 2, 4, 8, 9, 9], list("aaabbbccc"))
        >>> [pair.significant for pair in pairs]
        [False, True, True]
    """
    if (alpha := as_positive(alpha, "alpha")) >= 1:
        raise InputError(f"alpha must lie between 0 and 1; got {alpha!r}")
    table = anova(values, labels)
    limit = math.sqrt(special.fdtri(*table.freedom, 1 - alpha))
    pairs = []
    for first, second in combinations(table.means, 2):
        difference = table.means[second] - table.means[first]
        sizes = 1 / table.counts[first] + 1 / table.counts[second]
        scatter = table.within_sd * math.sqrt(table.freedom[0] * sizes)
        score = _ratio(abs(difference), scatter)
        p_value = float(special.fdtrc(*table.freedom, score * score))
        pairs.append(Comparison(first, second, difference, limit * scatter, p_value, score > limit))
    return pairs


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.inf if above else math.nan
