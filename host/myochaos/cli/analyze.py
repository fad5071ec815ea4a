"""`myochaos analyze`: results.json and a report for one file, or a table and an index for many."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos.cli import options
from myochaos.cli.console import say


@options.with_read_options
@options.with_window_options
def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="A recording; or for a study, several, a folder or a trial list."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="Where to write. By default, NAME-analysis, here."),
    ] = None,
    deep: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Assess this many segments, all in depth; 0 skips the verdict. By default up to 30 are "
            "assessed, and 3 of them in depth (1 in a study).",
        ),
    ] = None,
    deep_seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="Length of each segment: 1 s, or 1,000 samples if that is more."),
    ] = None,
    band: Annotated[
        tuple[float, float],
        typer.Option(metavar="LOW HIGH", help="Band-pass before the deep analysis, in Hz. 0 omits an edge."),
    ] = (20, 450),
    feature_band: options.FeatureBand = (20, 0),
    features: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help=f"Further features of each window and contraction: any of {options.FEATURE_NAMES}; or all.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the surrogates.")] = 0,
    reports: Annotated[
        bool,
        typer.Option("--reports/--no-reports", help="In a study, whether to draw a report for each file."),
    ] = True,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run as a study on this Dask scheduler's workers.")
    ] = None,
    **given: Any,
) -> None:
    """Write results.json and report.html, or for a study table.csv and index.html. Prints the page's path.

    Exits 1 if a file of a study fails, or if a board's results are missing or disagree with the host's.
    """
    from myochaos.io.trial_lists import is_study
    from myochaos.study.analyze import Analysis, analyze

    try:
        found = analyze(
            files[0] if len(files) == 1 else files,
            out or f"{files[0].resolve().stem if len(files) == 1 else 'study'}-analysis",
            deep,
            feature_band=feature_band,
            features=features or (),
            deep_seconds=deep_seconds,
            band=band,
            seed=seed,
            reports=reports,
            scheduler=scheduler,
            **given,
        )
    except KeyboardInterrupt:
        if scheduler or is_study(files):
            say("Stopped. The same command goes on from here.")
        raise
    say(str(found))
    print(found.report if isinstance(found, Analysis) else found.index)
    raise typer.Exit(0 if found.passed else 1)
