"""`myochaos deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from myochaos.cli.record import Set, board_settings


def command(
    model: Annotated[str, typer.Argument(help="From `myochaos train`; or none, to take the model off.")],
    device: Annotated[str, typer.Argument(help="A serial port, auto, ble:NAME or virtual.")],
    hook: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="MicroPython with decide(label, strength) and safe(reason)."),
    ] = None,
    assignments: Set = None,
) -> None:
    """Store a model on a board, with its rate, channels and notch. The board then classifies by itself."""
    from myochaos.device.deployment import deploy, read_hook, undeploy
    from myochaos.learn.model import load_model

    if model == "none":
        undeploy(device)
        print("The board has no model now.")
        return
    loaded = load_model(model)
    settings = deploy(loaded, device, board_settings(None, None, None, assignments), hook and read_hook(hook))
    shape = "{channels} x {rate} Hz".format(**settings)
    print(f"The board now tells {', '.join(loaded.labels)} apart, every {loaded.hop_ms} ms, from {shape}.")
    if device.partition(":")[0] == "virtual":
        print("The virtual board ends with this command; `record --model` runs a model on it.")
