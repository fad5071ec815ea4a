"""`myochaos evaluate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from myochaos._core.warn import on_warning
from myochaos.cli.console import say
from myochaos.cli.options import FEATURE_NAMES, EvenlySpaced, Rate, Rest
from myochaos.cli.streams import print_table
from myochaos.errors import InputError

_FEATURES = f"Any of {FEATURE_NAMES}, or none for the default model alone. By default, all."


def command(
    trials: Annotated[Path, typer.Argument(metavar="TRIALS.csv", help="A trial list.", show_default=False)],
    window: Annotated[float, typer.Option(metavar="S", help="Length of a window.")] = 0.25,
    features: Annotated[str | None, typer.Option(metavar="LIST", help=_FEATURES)] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write evaluation.html, .json and .csv there.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    subject: Annotated[str | None, typer.Option(metavar="S", help="Use this subject's trials alone.")] = None,
    notch: Annotated[
        int | None, typer.Option(metavar="HZ", help="Mains notch: 50, 60 or 0. By default, as recorded.")
    ] = None,
    rate: Rate = None,
    rest: Rest = None,
    evenly_spaced: EvenlySpaced = False,
) -> None:
    """Find which features tell the labels apart, and how well the default model does on held-out trials."""
    from myochaos._core.checks import as_positive
    from myochaos._core.strict_json import dumps
    from myochaos.analysis.output import check_folder, write_text
    from myochaos.cli import recorded
    from myochaos.cli.trial_list import chosen_rest, list_path, read_trials
    from myochaos.features.catalog import as_names
    from myochaos.learn import tables
    from myochaos.learn.evaluation import evaluate
    from myochaos.learn.results import results

    window, trials = as_positive(window, "--window"), list_path(trials)
    names = None if features is None else () if features.lower() == "none" else as_names(features)
    if out:
        check_folder(out)
        if (out / "evaluation.csv").resolve() == trials.resolve():
            raise InputError(f"the table of features would replace {trials}; choose another --out")
    with _noted() as notes:
        listed = read_trials(trials, rate, subject, evenly_spaced=evenly_spaced)
        settings, taken = recorded.trial_settings(listed, notch, with_parameters=names != ())
        recorded.say_taken(taken)
        recorded.explain_window(listed, window)
        rest = chosen_rest(listed, rest)
        found = evaluate(listed, window, names, settings.notch, parameters=settings.parameters, rest=rest)
    numbers = results(found, "/".join(trials.absolute().parts[1:][-2:]), notes)
    if out:
        from myochaos.report.evaluation.page import render

        page = render(found, numbers)
        out.mkdir(parents=True, exist_ok=True)
        tables.write_features(out / "evaluation.csv", found)
        write_text(out / "evaluation.html", page)
        write_text(out / "evaluation.json", dumps(numbers) + "\n")
        say(f"Wrote {out / 'evaluation.html'}, with the JSON and the CSV beside it.")
    print_table()
    print(dumps(numbers) if as_json else tables.summary(numbers))


@contextmanager
def _noted() -> Iterator[list[str]]:
    """Our warnings, which are still shown as they come."""
    notes: list[str] = []
    with on_warning(notes.append, show=True):
        yield notes
