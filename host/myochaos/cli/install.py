"""`myochaos install`."""

from pathlib import Path
from typing import Annotated

import typer

import myochaos


def command(
    port: Annotated[str, typer.Argument(help="The board's serial port, or auto.")] = "auto",
    bridges: Annotated[
        bool, typer.Option("--bridges", help="Let auto take a port of a CP210x or CH340 bridge too.")
    ] = False,
    firmware: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Your own main.py and myonode/.")
    ] = None,
) -> None:
    """Put the firmware on a board that runs MicroPython 1.25 or later. Another main.py is backed up."""
    print(myochaos.install(port, firmware, bridges=bridges))
