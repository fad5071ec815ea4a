"""The analysis of variance behind `compare`, against pingouin, statsmodels and SciPy."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from myochaos.learn.factorial import factorial_anova

pytestmark = pytest.mark.slow


def made(sizes, *conditions):
    """Values whose groups and conditions differ in mean and in spread, and the same as a long table."""
    rng, groups = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    scale = 1 + np.arange(np.prod(conditions, dtype=int))
    rows = rng.normal(size=(len(groups), len(scale))) * scale + rng.normal(size=(len(groups), 1)) + scale
    rows = rows * (1 + groups[:, None] / 2)
    cells = product(range(len(groups)), *map(range, conditions))
    table = pd.DataFrame(cells, columns=["subject", "a", "b"][: 1 + len(conditions)])
    return rows.reshape(-1, *conditions), groups, table.assign(y=rows.ravel(), group=groups[table.subject])


@pytest.mark.parametrize("sizes", [(7, 7), (5, 9, 12)])
def test_a_mixed_design_is_that_of_pingouin(sizes):
    import pingouin

    values, groups, table = made(sizes, 3)
    peer = pingouin.mixed_anova(table, "y", "a", "subject", "group")
    between, within, both = sorted(
        factorial_anova(values, groups, (len(sizes),), pooled=True), key=lambda e: (e.within, e.between)
    )
    assert [e.f for e in (between, within, both)] == pytest.approx(peer["F"].tolist())
    assert [e.size for e in (between, within, both)] == pytest.approx(peer["np2"].tolist())
    assert between.p_value == pytest.approx(peer["p_unc"][0])
    epsilon = pingouin.epsilon(pd.DataFrame(values).groupby(groups).transform(lambda x: x - x.mean()))
    for effect, row in ((within, 1), (both, 2)):
        freedom = epsilon * peer["DF1"][row], epsilon * peer["DF2"][row]
        assert effect.p_value == pytest.approx(stats.f.sf(peer["F"][row], *freedom))


def test_two_factors_within_subjects_are_those_of_pingouin():
    import pingouin

    values, groups, table = made((9,), 2, 4)
    peer = pingouin.rm_anova(table, "y", ["a", "b"], "subject")
    assert [e.p_value for e in factorial_anova(values, groups, ())] == pytest.approx(
        peer["p_GG_corr"].tolist()
    )


def test_two_unbalanced_factors_between_subjects_are_those_of_pingouin():
    import pingouin

    values, groups, table = made((3, 5, 4, 8, 2, 6))
    peer = pingouin.anova(table.assign(a=groups // 3, b=groups % 3), "y", ["a", "b"], ss_type=2)
    found = factorial_anova(values, groups, (2, 3), pooled=True)
    assert [effect.p_value for effect in found] == pytest.approx(peer["p_unc"].tolist()[:3])


def test_unequal_groups_get_the_test_of_welch_or_of_brown_and_forsythe():
    from statsmodels.stats.oneway import anova_oneway

    values, groups, _ = made((5, 9))
    welch = stats.ttest_ind(values[:5], values[5:], equal_var=False)
    assert factorial_anova(values, groups, (2,))[0].p_value == pytest.approx(welch.pvalue)
    values, groups, _ = made((5, 9, 12))
    peer = anova_oneway(values, groups, use_var="bf")
    assert factorial_anova(values, groups, (3,))[0].p_value == pytest.approx(peer.pvalue)


@pytest.mark.parametrize("shift", [6, 30, 30_000])
def test_each_end_of_the_interval_leaves_the_observed_f_in_its_tail(shift):
    values, groups, _ = made((8, 8))
    (effect,) = factorial_anova(values + shift * groups, groups, (2,))
    tails = [stats.ncf.cdf(effect.f, 1, 14, 14 * size / (1 - size)) for size in effect.interval]
    assert tails == pytest.approx([0.975, 0.025], abs=1e-4)


def test_equal_means_of_few_subjects_do_not_rule_out_an_effect():
    (effect,) = factorial_anova(np.array([1.0, 2, 3, 1, 2, 3]), np.arange(6) // 3, (2,))
    high = effect.interval[1]
    assert stats.ncf.cdf(stats.f.ppf(0.25, 1, 4), 1, 4, 4 * high / (1 - high)) == pytest.approx(0.025)


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_unit_nor_the_order_of_subjects_or_conditions_matters(seed):
    rng, (values, groups, _) = np.random.default_rng(seed), made((4, 7, 5), 4)
    order = rng.permutation(len(groups))
    other = (values[order][:, rng.permutation(4)] + 50) * 10.0 ** rng.integers(-200, 200)
    first, second = factorial_anova(values, groups, (3,)), factorial_anova(other, 2 - groups[order], (3,))
    assert [e.p_value for e in second] == pytest.approx([e.p_value for e in first])
