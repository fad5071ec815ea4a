"""`myochaos features`: the features of each window or contraction, as CSV."""

from enum import StrEnum
from typing import Annotated

import typer

from myochaos.cli import options
from myochaos.errors import InputError


class Per(StrEnum):
    window = "window"
    contraction = "contraction"


def command(
    file: options.File,
    rate: options.Rate = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="Length of a window: 1 s, or as the board had it.")
    ] = None,
    hop: Annotated[
        float | None,
        typer.Option(metavar="S", help="Step between windows: their length, or as the board had it."),
    ] = None,
    notch: options.Notch = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    start: options.Start = None,
    end: options.End = None,
    decimal: options.Decimal = None,
    evenly_spaced: options.EvenlySpaced = False,
    per: Annotated[Per, typer.Option(help="What gets a row.")] = Per.window,
    features: Annotated[
        str,
        typer.Option(metavar="LIST", help=f"The columns: any of {options.FEATURE_NAMES}; or all."),
    ] = "rms,mf,fuzzyen,det",
    band: options.FeatureBand = (20, 0),
    mvc: options.Mvc = None,
) -> None:
    """Print RMS, MF, FuzzyEn and DET, or other features, per window or per contraction, as CSV."""
    from myochaos.analysis.mvc import open_reference, reference_rms
    from myochaos.analysis.request import AnalysisRequest
    from myochaos.cli.feature_table import FeatureTable
    from myochaos.cli.recorded import say_taken
    from myochaos.features.catalog import as_names
    from myochaos.features.filters import as_band
    from myochaos.io.read_options import recorded_settings

    names = list(as_names(features))
    if per == Per.contraction and hop is not None:
        raise InputError("--hop is for windows, and has no meaning with --per contraction")
    request = AnalysisRequest(file, window=window, hop=hop, notch=notch, feature_band=as_band(band, "--band"))
    source = options.open_file(file, rate, channels, variable, start, end, decimal, evenly_spaced)
    board = recorded_settings(source)
    settings, taken = request.settings(board), request.taken(board)
    say_taken(taken, "the recording")
    mvc_rms = reference_rms(open_reference(mvc, source, rate), settings) if mvc else None
    table = FeatureTable(source, settings, names, mvc_rms)
    if taken.keys() - {"notch", "hop_ms"}:
        table.leave_out_what_does_not_fit()
    if per == Per.window:
        table.print_windows()
    else:
        table.print_contractions()
