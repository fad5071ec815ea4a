"""How often `compare` finds an effect in simulated studies that have none, and how often its interval holds.

A subject has a level of their own, one more in each task, and 2 to 11 contractions in each. All are normal.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import myochaos
from myochaos._core.warn import without_warnings

from .harness import Row

_STUDIES, _FEATURES = 200, 10  # Features are independent, so each is a study of its own for a single test.


@dataclass(frozen=True)
class Population:
    """`spreads` scales each group, `task_sds` holds each task's own SD, and `shift` is the second group's."""

    sizes: tuple[int, ...] = (6, 6)
    spreads: tuple[float, ...] = (1, 1, 1)
    task_sds: tuple[float, ...] = (0.5, 0.5, 0.5)
    missing: float = 0.0
    skewed: bool = False
    shift: float = 0.0


CASES = {
    "6 and 6 subjects": Population(),
    "11 and 11": Population((11, 11)),
    "6 and 16": Population((6, 16)),
    "6 and 16, the smaller with 3 times the SD": Population((6, 16), spreads=(3, 1)),
    "6, 10 and 14, with SDs of 3, 2 and 1": Population((6, 10, 14), spreads=(3, 2, 1)),
    "11 and 11, one task with 4 times the SD": Population((11, 11), task_sds=(0.5, 0.5, 2)),
    "11 and 11, 10 % of cells missing": Population((11, 11), missing=0.1),
    "11 and 11, log-normal": Population((11, 11), skewed=True),
}


def simulate(population: Population, features: int, seed: int) -> dict[str, np.ndarray]:
    """A table with one row for each contraction, and the features f0, f1 and so on."""
    rng, tasks = np.random.default_rng(seed), len(population.task_sds)
    groups = np.repeat(range(len(population.sizes)), population.sizes)
    cells = rng.normal(size=(len(groups), tasks, features)) * np.array(population.task_sds)[:, None]
    cells += rng.normal(size=(len(groups), 1, features))
    cells[rng.random(cells.shape) < population.missing] = np.nan
    cell = np.repeat(range(len(groups) * tasks), rng.integers(2, 12, len(groups) * tasks))
    subject, task = np.divmod(cell, tasks)
    values = cells[subject, task] + 0.5 * rng.normal(size=(len(cell), features))
    values *= np.array(population.spreads)[groups[subject], None]
    values += population.shift * (groups[subject, None] == 1)
    values = np.exp(0.5 * values) if population.skewed else values
    labels = {"subject": subject, "group": groups[subject], "task": task}
    return labels | {f"f{number}": column for number, column in enumerate(values.T)}


def _share(flags: ArrayLike) -> float:
    return float(np.mean(np.asarray(flags)))


def _tests(population: Population) -> list[myochaos.Table]:
    with without_warnings():
        studies = (simulate(population, _FEATURES, seed) for seed in range(_STUDIES))
        return [myochaos.compare(table, "group", "task").tests for table in studies]


def run() -> Iterator[Row]:
    families = []
    for case, population in CASES.items():
        studies = _tests(population)
        families += [tests["p_adjusted"].min() < 0.05 for tests in studies]
        for effect in ("group", "task", "group:task"):
            rate = _share(np.concatenate([t["p_value"][t["effect"] == effect] < 0.05 for t in studies]))
            yield Row(f"False {effect}", case, f"{rate:.1%}", target="3 to 7 %", met=0.03 <= rate <= 0.07)
    rate = _share(families)
    yield Row(
        "Any adjusted p under 0.05", "all of these", f"{rate:.1%}", target="at most 6 %", met=rate <= 0.06
    )

    table = simulate(CASES["11 and 11"], 1000, seed=0)
    rate = _share([myochaos.anova(table[f"f{k}"], table["group"]).p_value < 0.05 for k in range(1000)])
    yield Row("False group, by `anova` on the rows", "11 and 11", f"{rate:.1%}")

    # A subject's mean over three tasks has this variance; the two groups' means lie half a shift from theirs.
    variance = 1 + (0.25 + 0.25 * np.mean(1 / np.arange(2, 12))) / 3
    true = 0.25 / (0.25 + variance)
    studies = _tests(Population((11, 11), shift=1.0))
    rate = _share([((t["low"] <= true) & (true <= t["high"]))[t["effect"] == "group"] for t in studies])
    case = f"11 and 11, partial eta squared {true:.2f}"
    yield Row(
        "The interval holds the effect", case, f"{rate:.1%}", target="93 to 97 %", met=0.93 <= rate <= 0.97
    )
