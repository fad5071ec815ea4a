"""`myochaos features`: the features of each window or contraction, as CSV."""

import csv
import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from myochaos.cli import options
from myochaos.cli.streams import use_utf8_stdout


class Per(StrEnum):
    window = "window"
    contraction = "contraction"


@options.with_read_options
@options.with_window_options
def command(
    file: options.File,
    per: Annotated[Per, typer.Option(help="What gets a row.")] = Per.window,
    features: Annotated[
        str, typer.Option(metavar="LIST", help=f"The columns: any of {options.FEATURE_NAMES}; or all.")
    ] = "rms,mf,fuzzyen,det",
    band: options.FeatureBand = (20, 0),
    **given: Any,
) -> None:
    """Print RMS, MF, FuzzyEn and DET, or other features, per window or per contraction, as CSV."""
    from myochaos._core.table import rows_of
    from myochaos.analysis.feature_table import FeatureRows
    from myochaos.analysis.request import AnalysisRequest
    from myochaos.cli.recorded import say_taken
    from myochaos.features.filters import as_band
    from myochaos.io.text.cells import escape_formula

    band = as_band(band, "--band")
    request = AnalysisRequest(file, feature_band=band, **given)
    table = FeatureRows(request, per.value, features)
    say_taken(table.taken, "the recording")
    use_utf8_stdout(stop_unread=True)
    out = csv.writer(sys.stdout, lineterminator="\n")
    for number, part in enumerate(table.parts(show_progress=not sys.stdout.isatty())):
        if not number:
            out.writerow(part)
        part["channel"][:] = [escape_formula(name) for name in part["channel"]]
        out.writerows(rows_of(part))
        sys.stdout.flush()
