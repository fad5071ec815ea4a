"""`myochaos bench`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import myochaos
from myochaos.cli.board_options import Set, parse_assignments
from myochaos.cli.console import say
from myochaos.cli.measured import Baseline, Json, Junit, conclude
from myochaos.cli.options import with_read_options
from myochaos.errors import InputError


@with_read_options
def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[DEVICE|FILE]", help="A board to record from, or any recording of the stimulus."
        ),
    ] = None,
    write_stimulus: Annotated[
        Path | None, typer.Option(metavar="FILE.wav", help="Write the signal to play into the amplifier.")
    ] = None,
    level: Annotated[
        float | None,
        typer.Option(
            metavar="MV",
            help="The stimulus's peak at the amplifier's input, in mV. Without it, the gain is relative "
            "to that peak, which is the WAV's full scale (FS).",
        ),
    ] = None,
    driven: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="The channels that the stimulus is wired to. By default, those with at least 15 % of the "
            "highest gain. The others are measured for crosstalk.",
        ),
    ] = None,
    limits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Limits as TOML or JSON, such as: low_cutoff = {high = 25}"),
    ] = None,
    internal: Annotated[
        bool, typer.Option("--internal", help="Use an ADS129x's shorted inputs and its own test signal.")
    ] = False,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="How long a DEVICE waits for the stimulus; 75 s.")
    ] = None,
    assignments: Set = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="DIR", help="Write bench.html, bench.json and a DEVICE's recording there."
        ),
    ] = None,
    as_json: Json = False,
    junit: Junit = None,
    baseline: Baseline = None,
    **reading: Any,
) -> None:
    """Measure an amplifier with a known signal: gain, cut-offs, noise, hum, distortion, crosstalk and clock.

    NO PERSON MAY BE CONNECTED. Exits 1 if the amplifier is unfit for EMG. For a DEVICE, --rate is its
    sampling rate and --channels their number.
    """
    if (source is None) == (write_stimulus is None):
        raise InputError("give either a DEVICE or FILE to measure, or --write-stimulus FILE.wav")
    if source is None:
        myochaos.write_stimulus(write_stimulus or "")
        say(f"Wrote {write_stimulus}. Disconnect every person, then play it in through a divider.")
        return
    result = myochaos.bench(
        source,
        level=level,
        driven=driven,
        limits=limits,
        internal=internal,
        seconds=seconds,
        settings=parse_assignments(assignments),
        out=out,
        junit=junit,
        baseline=baseline,
        **reading,
    )
    if out:
        say(f"Wrote {out / 'bench.html'}, with the JSON beside it.")
    conclude(result, as_json)
