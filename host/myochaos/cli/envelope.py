"""`myochaos envelope`: the amplitude over time, as CSV."""

import csv
import sys
from typing import Annotated, Any

import typer

from myochaos.cli import options
from myochaos.cli.streams import use_utf8_stdout


@options.with_read_options
def command(
    file: options.File,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="Length of the moving RMS: 0.1 s by default.")
    ] = None,
    cutoff: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", help="Rectify and low-pass at this frequency, in place of the moving RMS."
        ),
    ] = None,
    hop: Annotated[float, typer.Option(metavar="S", help="Step between rows.")] = 0.01,
    band: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Band-pass, in Hz. 0 omits an edge.")
    ] = (20, 450),
    notch: options.Notch = None,
    remove: options.Remove = None,
    mvc: options.Mvc = None,
    **reading: Any,
) -> None:
    """Print each channel's envelope, without delay, in its own unit or in % MVC, as CSV."""
    import numpy as np

    from myochaos._core.checks import as_positive, to_samples
    from myochaos.analysis.mvc import checked_levels, open_reference
    from myochaos.cli.recorded import say_taken
    from myochaos.features.cleaning.removal import as_kinds
    from myochaos.features.envelopes import envelope, mvc_levels
    from myochaos.features.filters import as_band
    from myochaos.io import open_recording
    from myochaos.io.cleaned import cleaned, quality_meter, warn_of_nothing_removed
    from myochaos.io.text.cells import escape_formula

    band, hop = as_band(band, "--band"), as_positive(hop, "--hop")
    kinds = as_kinds(remove)
    source = cleaned(open_recording(file, **reading), kinds)
    if notch is None:
        notch = int(source.notch or 0)
        say_taken({"notch": notch} if notch else {}, "the recording")
    samples, units = source.load().samples, source.units
    values = envelope(samples, source.rate, window, cutoff=cutoff, band=band, notch=notch)
    if mvc:
        reference = open_reference(mvc, source, reading["rate"], kinds)
        levels = mvc_levels(reference.load().samples, reference.rate, band, notch, cutoff is not None)
        values, units = 100 * values / checked_levels(levels, reference), ("% MVC",) * len(units)
    kept = np.arange(0, len(values), max(1, min(len(values), to_samples(hop, source.rate))))
    times = ((kept + source.first_sample) / source.rate).round(9)
    use_utf8_stdout(stop_unread=True)
    out = csv.writer(sys.stdout, lineterminator="\n")
    names = (
        escape_formula(f"{name} ({unit})" if unit else name)
        for name, unit in zip(source.channels, units, strict=True)
    )
    out.writerow(["time_s", *names])
    out.writerows([time, *row.tolist()] for time, row in zip(times.tolist(), values[kept], strict=True))
    sys.stdout.flush()
    quality = quality_meter(source)
    quality.feed(samples)
    quality.result(band[0]).warn()
    warn_of_nothing_removed(source)
