"""`myochaos check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import myochaos
from myochaos.cli.board_options import Firmware, parse_assignments, with_settings
from myochaos.cli.measured import Baseline, Json, Junit, conclude


@with_settings
def command(
    device: Annotated[str, typer.Argument(help="A serial port, auto, ble:NAME or virtual.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Recordings to inject as well.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(metavar="S", help="Length of the live run, and of each FILE.")
    ] = 10,
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="Sampling rate; by default the stored one.")
    ] = None,
    channels: Annotated[int | None, typer.Option(metavar="N", help="Channels in the live run.")] = None,
    file_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Sampling rate of a FILE that has none.")
    ] = None,
    latency: Annotated[
        float | None, typer.Option(metavar="MS", help="Latency limit; by default 100, or 500 over Bluetooth.")
    ] = None,
    firmware: Firmware = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Write check.json there.")
    ] = None,
    as_json: Json = False,
    junit: Junit = None,
    baseline: Baseline = None,
    **chosen: Any,
) -> None:
    """Test a board: inject signals, compare every feature, and measure rate, loss, latency, load and heap."""
    result = myochaos.check(
        device,
        files or (),
        seconds=seconds,
        rate=rate,
        channels=channels,
        file_rate=file_rate,
        latency=latency,
        settings=parse_assignments(chosen.pop("assignments")),
        firmware=firmware,
        out=out,
        junit=junit,
        baseline=baseline,
        **chosen,
    )
    conclude(result, as_json)
