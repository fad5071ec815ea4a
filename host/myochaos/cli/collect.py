"""`myochaos collect`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos.cli import board_options as options


class Split(StrEnum):
    train = "train"
    test = "test"


@options.with_settings
def command(
    device: Annotated[
        str, typer.Argument(help="A serial port, auto, ble:NAME, lsl:NAME or virtual.", show_default=False)
    ],
    labels: Annotated[str, typer.Option(metavar="LIST", help="The grasps, such as rest,can,dumbbell.")],
    out: Annotated[
        Path, typer.Option("-o", "--out", metavar="DIR", help="The folder for recordings and trials.csv.")
    ],
    repetitions: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Trials of each label.")] = 5,
    seconds: Annotated[float, typer.Option(metavar="S", help="Length of a trial.")] = 5,
    rest: Annotated[float, typer.Option(metavar="S", help="Pause before each trial.")] = 3,
    ramp: Annotated[
        bool, typer.Option("--ramp", help="Prompt a ramp from 20 to 80 % effort in each grasp.")
    ] = False,
    subject: Annotated[str, typer.Option(metavar="NAME", help="Who wears the electrodes.")] = "1",
    session: Annotated[
        str, typer.Option(metavar="NAME", help="The day, or the placing of the electrodes, such as tuesday.")
    ] = "",
    split: Annotated[
        Split | None, typer.Option(help="Keep these trials for training or for testing.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Sampling rate: 1000, 2000, ... 8000.")
    ] = None,
    channels: options.Channels = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="On the virtual board, skip the pauses and play at full speed.")
    ] = False,
    reconnect: options.Reconnect = 600,
    **chosen: Any,
) -> None:
    """Record labelled trials, with prompts. Run it again to resume. Prints the trial list's path."""
    from myochaos.acquisition.collection import Collection, plan
    from myochaos.acquisition.guided import collect
    from myochaos.acquisition.session import Session

    names, subject = [label.strip() for label in labels.split(",")], subject.strip()
    trials = plan(names, repetitions, subject, split or "", ramp, session.strip())
    settings = options.board_settings(rate=rate, channels=channels, **chosen)
    collection = Collection(out, subject, split or "", session.strip())
    collect(Session(device, settings, fast=fast, reconnect=reconnect), collection, trials, seconds, rest)
    if collection.list_path.exists():
        print(collection.list_path)
