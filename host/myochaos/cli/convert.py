"""`myochaos convert`: a recording in another format."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos._core import progress
from myochaos.cli import options
from myochaos.errors import InputError

_PROGRESS_VALUES = 2_000_000  # from this size on, writing is slow enough to show progress


@options.with_read_options
def command(
    file: Annotated[
        Path, typer.Argument(metavar="IN", help="A recording, in any format that myochaos reads.")
    ],
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="A .csv, .edf, .bdf, .wav, .mat, .npz or .npy file, or a BIDS folder."
        ),
    ],
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="csv, edf, bdf, wav, mat, npz, npy or bids. By default, from OUT."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT if it exists.")] = False,
    subject: Annotated[str, typer.Option(metavar="LABEL", help="The subject, in EMG-BIDS.")] = "01",
    task: Annotated[str, typer.Option(metavar="LABEL", help="The task, in EMG-BIDS.")] = "emg",
    **reading: Any,
) -> None:
    """Write a recording as CSV, EDF+, BDF+, WAV, MAT, NumPy or EMG-BIDS, and print the new file's path."""
    from myochaos._core.warn import warn
    from myochaos.io import export, open_recording

    format = export.format_for(out, format)
    source = open_recording(file, **reading)
    # What was left out or cropped would be lost for good, so not even --overwrite allows this.
    if out.exists() and (out.samefile(file) or (overwrite and out.resolve() in file.resolve().parents)):
        raise InputError(f"{out} is or holds the file being read; write somewhere else")
    if format != "bids":
        export.refuse_existing(out, overwrite)
    large = source.n_samples * len(source.channels) >= _PROGRESS_VALUES
    with progress.task(f"Writing {out}", shown=large):
        written = export.write(source.load(), out, format, overwrite=overwrite, subject=subject, task=task)
    if source.own:
        warn(f"the board's own features and its settings stay in {file}, which `myochaos verify` needs")
    print(written)
