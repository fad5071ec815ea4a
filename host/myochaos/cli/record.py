"""`myochaos record`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import myochaos
from myochaos.cli import board_options as options
from myochaos.cli.console import say


@options.with_settings
def command(
    device: options.Device,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The XDF file to write. A name such as x.csv is exported at the end, from x.csv.xdf.",
        ),
    ],
    seconds: options.Seconds = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Let the virtual board play as fast as it can.")
    ] = False,
    overwrite: options.Overwrite = False,
    reconnect: options.Reconnect = 600,
    lsl: options.Lsl = False,
    markers: Annotated[
        str | None,
        typer.Option("--markers", "--lsl-markers", metavar="NAME", help=options.MARKER_STREAM_HELP),
    ] = None,
    model: options.ModelFile = None,
    hook: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="On the virtual board, print each call of this hook and its effects."
        ),
    ] = None,
    firmware: options.Firmware = None,
    **chosen: Any,
) -> None:
    """Record raw samples and the board's features. The board keeps the settings for next time.

    Exits 1 if the firmware or the hook raised an exception. The recording is kept.
    """
    from myochaos._core.checks import as_positive
    from myochaos.acquisition.destination import Destination
    from myochaos.acquisition.session import Session
    from myochaos.cli.capture import capture, print_line
    from myochaos.device.address import with_firmware
    from myochaos.device.fit import warning_of_misfit

    if seconds is not None:
        as_positive(seconds, "--seconds", 1e300)
    to = Destination(output, overwrite)
    settings = options.board_settings(rate=rate, channels=channels, **chosen)
    loaded = myochaos.load_model(model) if model else None
    session = Session(
        with_firmware(device, firmware),
        settings,
        loaded,
        fast=fast,
        reconnect=reconnect,
        lsl=lsl,
        markers=markers,
        hook=hook,
    )
    with session.open(print_line) as board, warning_of_misfit(board):
        options.say_model_settings(loaded, settings, board.settings)
        if to.format:
            say(f"The run goes into {to.xdf}, and {output} is made from it at the end.")
        is_sound = capture(board, to.xdf, seconds, overwrite)
    if to.format:
        to.export()
        say(f"Wrote {output}. The board's features, which `myochaos verify` checks, are in {to.xdf}.")
    if not is_sound:
        raise typer.Exit(1)
