"""`myochaos deploy`."""

from pathlib import Path
from typing import Annotated

import typer

import myochaos
from myochaos.cli.board_options import Set, parse_assignments, say_model_settings


def command(
    model: Annotated[str, typer.Argument(help="From `myochaos train`; or none, to take the model off.")],
    device: Annotated[str, typer.Argument(help="A serial port, auto, ble:NAME or virtual.")],
    hook: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="MicroPython with decide(label, strength) and safe(reason)."),
    ] = None,
    assignments: Set = None,
    only_compile: Annotated[
        bool,
        typer.Option("--no-try-hook", "--no-trial", help="Only compile the hook, with no dry run."),
    ] = False,
) -> None:
    """Store a model on a board, with the settings of its trials. The board then classifies by itself."""
    from myochaos.device.address import parse_device

    chosen = parse_assignments(assignments)
    done = myochaos.deploy(
        None if model == "none" else model, device, hook, settings=chosen, try_hook=not only_compile
    )
    say_model_settings(done.model, chosen, done.settings)
    print(done)
    if done.model and parse_device(device).is_virtual:
        print("The virtual board ends with this command; `record --model` runs a model on it.")
