"""The options and the output that `check` and `bench` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from myochaos.measuring.result import CheckResult

Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")]
Baseline = Annotated[
    Path | None, typer.Option(metavar="OLD.json", help="Show what has changed since this earlier result.")
]


def conclude(result: "CheckResult", as_json: bool) -> NoReturn:
    from myochaos._core.strict_json import dumps

    print(dumps(result.summary()) if as_json else result)
    raise typer.Exit(0 if result.passed else 1)
