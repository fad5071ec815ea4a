"""`myochaos train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos.cli.options import Axes, EvenlySpaced, Notch, Rest


def command(
    trials: Annotated[Path, typer.Argument(metavar="TRIALS.csv", help="A trial list.", show_default=False)],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The JSON file to write.")],
    subject: Annotated[str | None, typer.Option(metavar="S", help="Use this subject's trials alone.")] = None,
    window: Annotated[float, typer.Option(metavar="S", help="Length of a window.")] = 0.25,
    hop: Annotated[float, typer.Option(metavar="S", help="Time between decisions.")] = 0.05,
    notch: Notch = None,
    threshold: Annotated[float, typer.Option(metavar="P", help="A lower confidence is uncertain.")] = 0.6,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Of files; overrides theirs.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that is no model.")] = False,
    rest: Rest = None,
    axis: Axes = None,
    evenly_spaced: EvenlySpaced = False,
) -> None:
    """Train the model that a board can run. Trials whose split is test are left out."""
    from myochaos.cli.recorded import say_taken, say_training_choices
    from myochaos.learn.model.versions import pipeline_of
    from myochaos.learn.reading import read_trials
    from myochaos.learn.training import train

    used = read_trials(trials, subject=subject, split="train", rate=rate, evenly_spaced=evenly_spaced)
    options: dict[str, Any] = {"window": window, "hop": hop, "notch": notch, "threshold": threshold}
    model = train(used, rest=rest, axis=axis, output=output, overwrite=overwrite, **options)
    say_taken(({"notch": model.notch} if notch is None else {}) | model.converter)
    say_training_choices(used, window, pipeline_of(model).rest_label, rest)
    shape = f"{len(model.channels)} x {model.rate:g} Hz"
    print(f"{output}: {', '.join(model.labels)}, from {len(used)} trials of {shape}.")
    for each in model.axes:
        print(f"The axis {each.name} runs from -1 for {each.negative} to 1 for {each.positive}.")
