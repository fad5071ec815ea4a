"""`myochaos analyze`: results.json and a report for one file, or a table and an index for many."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myochaos.cli import options
from myochaos.cli.console import say
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.analysis.pipeline import Analysis
    from myochaos.analysis.request import AnalysisRequest
    from myochaos.verification.recording import Verification

_INTERRUPTED = 130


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
    rate: options.Rate = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    start: options.Start = None,
    end: options.End = None,
    decimal: options.Decimal = None,
    evenly_spaced: options.EvenlySpaced = False,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="Length of a window: 1 s, or as the board had it.")
    ] = None,
    hop: Annotated[
        float | None, typer.Option(metavar="S", help="Step between windows. By default, their length.")
    ] = None,
    notch: options.Notch = None,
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
    mvc: options.Mvc = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the surrogates.")] = 0,
    reports: Annotated[
        bool,
        typer.Option("--reports/--no-reports", help="In a study, whether to draw a report for each file."),
    ] = True,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run as a study on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Write results.json and report.html, or for a study table.csv and index.html. Prints the page's path.

    Exits 1 if a file of a study fails, or if a board's results are missing or disagree with the host's.
    """
    from myochaos.analysis.output import REPORT, check_folder
    from myochaos.analysis.request import AnalysisRequest
    from myochaos.io.trial_lists import is_study

    study = bool(scheduler) or is_study(files)
    out = out or Path(f"{files[0].resolve().stem if len(files) == 1 else 'study'}-analysis")
    request = AnalysisRequest(
        files[0], rate, channels, variable, start, end, decimal, window, hop, notch,
        (1 if study else AnalysisRequest.deep) if deep is None else deep, deep_seconds, band, seed,
        AnalysisRequest.assessed if deep is None else deep, feature_band, mvc,
        evenly_spaced=evenly_spaced,
    )  # fmt: skip
    request.settings()  # a bad option is one error, not one for each file
    check_folder(out)
    if study:
        raise typer.Exit(_study(files, request, out, scheduler, reports))
    if not reports:
        raise InputError("--no-reports is for a study; for one file, `myochaos features` prints the table")
    results = _write(_analyze(request), out).results
    for line in results["summary"]:
        say(line)
    _say_verdict(results)
    print(out / REPORT)
    raise typer.Exit(1 if results["verification"] and results["verification"]["faults"] else 0)


def analyze_file(path: Path, out: Path, verification: "Verification | None" = None, deep: int = 3) -> Path:
    """Analyse one file with the default settings, and return the path of report.html in `out`."""
    from myochaos.analysis.output import REPORT
    from myochaos.analysis.request import AnalysisRequest

    _say_verdict(_write(_analyze(AnalysisRequest(Path(path), deep=deep), verification), Path(out)).results)
    return Path(out) / REPORT


def _say_verdict(results: dict[str, Any]) -> None:
    if results["verdict"]:
        say(f"{results['verdict']['headline']}. {results['verdict']['meaning']}")


def _analyze(request: "AnalysisRequest", verification: "Verification | None" = None) -> "Analysis":
    """One of our own recordings is verified too, unless that has been done."""
    from myochaos.analysis.mvc import open_reference
    from myochaos.analysis.pipeline import analyze, noted_warnings
    from myochaos.io.read_options import recorded_settings

    with noted_warnings() as notes:
        source = request.open()
        reference = request.mvc and open_reference(request.mvc, source, request.rate)
        if not source.own:
            settings = request.settings(recorded_settings(source))
            return analyze(source, settings, notes=notes, reference=reference)

        from myochaos.analysis.request import AnalysisRequest
        from myochaos.io.own import OwnRecording
        from myochaos.verification.recording import verify

        header = OwnRecording(source.path).header
        board = header.settings
        ours, its = request.settings(board), AnalysisRequest(source.path).settings(board)
        alike = (source.rate, ours.window_s, ours.notch) == (board["rate"], its.window_s, its.notch)
        alike &= ours.feature_band == its.feature_band
        first_s = source.first_sample / board["rate"]
        channels = [number - 1 for number in source.numbers]
        part = (verification or verify(source.path)).part(
            first_s, first_s + source.n_samples / board["rate"], channels
        )
        return analyze(source, ours, part, notes, alike, header.origin, reference)


def _write(analysis: "Analysis", out: Path) -> "Analysis":
    from myochaos._core import strict_json
    from myochaos._core.warn import warn
    from myochaos.analysis import output
    from myochaos.report import page

    for text in analysis.results["warnings"]:
        warn(text)
    output.save(out, strict_json.dumps(analysis.results), page.render(analysis))
    return analysis


def _study(
    files: list[Path], request: "AnalysisRequest", out: Path, scheduler: str | None, reports: bool
) -> int:
    from myochaos.study.run import INDEX, run_study

    try:
        failed = run_study(files, request, out, _analyze, say, scheduler, reports)
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from here.")
        return _INTERRUPTED
    for name, error in failed:
        say(f"failed: {name}: {error}")
    print(out / INDEX)
    return 1 if failed else 0
