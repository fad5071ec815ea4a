"""`myochaos recalibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from myochaos.cli.console import say

TRIAL_S, REST_S = 3.0, 1.0


def command(
    model: Annotated[Path, typer.Argument(help="The model so far. It is kept as it is.", show_default=False)],
    device: Annotated[
        str, typer.Argument(help="A serial port, auto, ble:NAME, lsl:NAME or virtual.", show_default=False)
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The new model. By default, MODEL's name and the session."
        ),
    ] = None,
    session: Annotated[
        str, typer.Option(metavar="NAME", help="Names this placing of the electrodes, in place of the date.")
    ] = "",
    seconds: Annotated[float, typer.Option(metavar="S", help="Length of a trial.")] = TRIAL_S,
    rest: Annotated[float, typer.Option(metavar="S", help="Pause before each trial.")] = REST_S,
    ramp: Annotated[
        bool, typer.Option("--ramp", help="Prompt a ramp in each grasp, as collect does.")
    ] = False,
    fast: Annotated[
        bool, typer.Option("--fast", help="On the virtual board, skip the pauses and play at full speed.")
    ] = False,
) -> None:
    """Record each label once, then train, check and deploy. Prints the new model's path."""
    from myochaos.acquisition.recalibration import recalibrate

    done = recalibrate(
        model,
        device,
        output=output,
        session=session.strip(),
        seconds=seconds,
        rest=rest,
        ramp=ramp,
        fast=fast,
    )
    if done.faults:
        say(f"Nothing was deployed: {'; '.join(done.faults)}.")
        say("Hold each gesture steadily and as in training, check the electrodes, and recalibrate again.")
        raise typer.Exit(1)
    say(f"The new model passed its check. Its trials are in {done.trial_list}, and {model} is unchanged.")
    if done.deployment:
        say(f"{done.deployment}{' It keeps its hook.' if done.keeps_hook else ''}")
    else:
        say(f"An LSL stream has no board to deploy to; run the new model with --model {done.output}.")
    print(done.output)
