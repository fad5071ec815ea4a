"""`myochaos evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos.cli.console import say
from myochaos.cli.options import FEATURE_NAMES, Axes, EvenlySpaced, Notch, Rate, Rest
from myochaos.cli.streams import use_utf8_stdout

_FEATURES = f"Any of {FEATURE_NAMES}, or none for the default model alone. By default, those up to dq."


def command(
    trials: Annotated[Path, typer.Argument(metavar="TRIALS.csv", help="A trial list.", show_default=False)],
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Train nothing, and find whether this model still fits."),
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="Length of a window; 0.25 s by default.")
    ] = None,
    features: Annotated[str | None, typer.Option(metavar="LIST", help=_FEATURES)] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write evaluation.html, .json and .csv there.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    subject: Annotated[str | None, typer.Option(metavar="S", help="Use this subject's trials alone.")] = None,
    notch: Notch = None,
    rate: Rate = None,
    rest: Rest = None,
    axis: Axes = None,
    evenly_spaced: EvenlySpaced = False,
) -> None:
    """Find which features tell the labels apart, and how well a model does on held-out trials."""
    from myochaos._core.strict_json import dumps
    from myochaos.cli.recorded import say_taken, say_training_choices
    from myochaos.study.evaluate import evaluate

    options: dict[str, Any] = {
        "window": window,
        "features": features,
        "notch": notch,
        "rest": rest,
        "axis": axis,
    }
    found = evaluate(
        trials, model, subject=subject, out=out, rate=rate, evenly_spaced=evenly_spaced, **options
    )
    results = found.summary()
    settings = results["settings"]
    if not model:
        say_taken(({"notch": settings["notch"]} if notch is None else {}) | settings["parameters"])
        say_training_choices(found.trials, settings["window_s"], results["rest"], rest)
    if out:
        say(f"Wrote {out / 'evaluation.html'}, with the JSON and the CSV beside it.")
    use_utf8_stdout()
    print(dumps(results) if as_json else found)
