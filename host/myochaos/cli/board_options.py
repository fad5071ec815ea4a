"""The options that the commands for boards share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myochaos.cli.options import with_options
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.learn.model import Model

Device = Annotated[
    str,
    typer.Argument(
        help="A serial port, auto, ble:NAME, lsl:NAME, virtual or virtual:FILE.", show_default=False
    ),
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate: 1000, 2000, ... 8000, or that of FILE.")
]
Channels = Annotated[int | None, typer.Option(metavar="N", help="Number of channels.")]
Reconnect = Annotated[float, typer.Option(metavar="S", help="How long to keep trying when the link is lost.")]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing recording.")]
Window = Annotated[
    float | None, typer.Option(metavar="S", help="Length of a feature window; 1 s on a new board.")
]
Hop = Annotated[
    float | None, typer.Option(metavar="S", help="Time between windows; by default their length.")
]
Notch = Annotated[
    int | None, typer.Option(metavar="HZ", help="Mains notch before the features: 50, 60 or 0.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Any board setting, such as source=ads1299 or features=rms,mf."
    ),
]
Lsl = Annotated[
    bool, typer.Option("--lsl", help="Publish samples, features and decisions on Lab Streaming Layer.")
]
ModelFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run this model, and store nothing on the board.")
]
Firmware = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Run your own main.py and myonode/ on the virtual board.")
]
MARKER_STREAM_HELP = "Record the markers of the LSL stream of this name."

with_settings = with_options(window=Window, hop=Hop, notch=Notch, assignments=Set)


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """The settings that `--set` has given."""
    settings = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE; got {assignment!r}")
        listed = name in ("features", "pins")
        settings[name] = (
            [_value(item.strip()) for item in text.split(",") if item] if listed else _value(text)
        )
    return settings


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def board_settings(assignments: list[str] | None = None, **options: Any) -> dict[str, Any]:
    """The settings of the options that `with_settings` adds, and of a rate and channels."""
    from myochaos.device.settings import chosen_settings

    return chosen_settings(parse_assignments(assignments), **options)


def say_model_settings(model: "Model | None", chosen: dict[str, Any], settings: dict[str, Any]) -> None:
    """Name the board's `settings` that are the model's, and that the user has not `chosen`."""
    if model:
        from myochaos.cli.recorded import say_taken

        held = {"notch": model.notch} | ({} if settings["source"] == "injected" else model.converter)
        say_taken(
            {n: value for n, value in held.items() if n not in chosen and settings[n] == value}, "the model"
        )
