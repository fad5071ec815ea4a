"""The type of every table that a public function returns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.wording import counted

_SHOWN_ROWS = 10


class Table(dict[str, NDArray[Any]]):
    """A table as a dict of columns, each an array with one item a row. `pandas.DataFrame(table)` takes it.

    A missing number is NaN. Printing a table shows its first rows.

    Examples:
        >>> table = myochaos.Table(channel=np.array(["Biceps", "Triceps"]), mf=np.array([81.5, 96.25]))
        >>> table
        channel     mf
         Biceps   81.5
        Triceps  96.25
        (2 rows)
        >>> table["mf"].tolist()
        [81.5, 96.25]
    """

    def __repr__(self) -> str:
        count = len(next(iter(self.values()), ()))
        columns = [[name, *map(_cell, values[:_SHOWN_ROWS])] for name, values in self.items()]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        size = f"the first {_SHOWN_ROWS} of {count:,} rows" if count > _SHOWN_ROWS else counted(count, "row")
        return "\n".join([*map("  ".join, zip(*aligned, strict=True)), f"({size})"])


def _cell(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def from_rows(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A column with any text in it holds objects. In any other, None becomes NaN."""
    table = Table()
    for name, cells in zip(names, list(zip(*rows, strict=True)) or [() for _ in names], strict=True):
        has_text = any(isinstance(cell, str) for cell in cells)
        table[name] = np.array(cells, object if has_text else float if None in cells else None)
    return table


def stacked(tables: Sequence[Table]) -> Table:
    """The rows of one or more tables that have the same columns."""
    return Table({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})


def rows_of(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in table.values()), strict=True)
