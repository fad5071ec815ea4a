"""Which of a table's time columns gives the stamps, and in which unit."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.io.timing.stamps import Grid, UnusableTimes, fit_grid, round_rate

_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_AGREEMENT = 0.02


def choose_clock(
    names: Sequence[str], columns: Sequence[Floats], units_s: Sequence[float | None]
) -> tuple[int, float | None]:
    """The index and unit of the first column that gives the rate on which most of them agree.

    A column with no unit, such as a device's ticks, takes the unit that makes it agree.
    """
    grids: dict[int, Grid] = {}
    for index, column in enumerate(columns if len(columns) > 1 else ()):
        with suppress(UnusableTimes):
            if np.isfinite(column[-1]):  # one that ends early is the time of slower channels
                grids[index] = fit_grid(column, None)
    rates = {
        index: round_rate(1 / (grid.step * unit), grid.uncertainty)
        for index, grid in grids.items()
        if (unit := units_s[index] or _evident_unit(grid)) and grid.uncertainty < _AGREEMENT
    }
    if not rates:
        return 0, units_s[0]
    groups = ([i for i in rates if math.isclose(rates[i], hz, rel_tol=_AGREEMENT)] for hz in rates.values())
    agreeing = max(groups, key=len)
    best = agreeing[0]
    for index in sorted(rates.keys() - agreeing):
        warn(
            f"the time column {names[index]!r} gives {rates[index]:g} Hz, but {names[best]!r} gives "
            f"{rates[best]:g} Hz, which is used"
        )
    for index in (index for index in grids if index < best and index not in rates and not units_s[index]):
        unit = 1 / (rates[best] * grids[index].step)
        if math.isclose(_span(grids[index]), _span(grids[best]), rel_tol=_AGREEMENT):
            return index, next((u for u in _UNITS_S if math.isclose(u, unit, rel_tol=_AGREEMENT)), unit)
    return best, units_s[best] or _evident_unit(grids[best])


def _evident_unit(grid: Grid) -> float | None:
    """The unit in which the stamps are Unix time of this century, or seconds if the step is that short."""
    if grid.step <= 0.0201:
        return 1.0
    return next((unit for unit in _UNITS_S[1:] if 1e9 < grid.first * unit < 4e9), None)


def _span(grid: Grid) -> float:
    """The time from the first row to the last, in steps."""
    return (grid.last - grid.first) / grid.step
