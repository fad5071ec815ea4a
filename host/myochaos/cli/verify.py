"""`myochaos verify`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="A recording made by `myochaos record`.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    max_dropped: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="The share of windows or decisions that the board may drop, 0 to 1."
        ),
    ] = 0.01,
) -> None:
    """Recompute every window from the raw samples, and compare with the board.

    Exits 1 if any disagrees or is missing, if none could be checked, if the board had an error or dropped
    too many, or if the file is damaged.
    """
    from myochaos.verification.recording import verify

    verification = verify(file, max_dropped=max_dropped)
    print(json.dumps(verification.summary(), indent=2) if as_json else verification)
    raise typer.Exit(0 if verification.passed else 1)
