"""Saving a recording for other tools."""

import os
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from myochaos._checks import as_positive
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.recording import Recording

FORMATS = ("csv", "edf", "bdf", "wav", "mat", "npz", "npy", "bids")
_WRITERS = {"bdf": "edf", "mat": "arrays", "npz": "arrays", "npy": "arrays"}


def write(
    recording: Recording,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    overwrite: bool = False,
    subject: str = "01",
    task: str = "emg",
) -> Path:
    """Save a recording, all at once or not at all. Whatever the format has no room for is warned of.

    Args:
        path: The file; for EMG-BIDS, the folder of a data set, or a name such as sub-01_task-grip_emg.bdf.
        format: One of csv, edf, bdf, wav, mat, npz, npy and bids. By default, what `path` suggests.
        overwrite: Whether a file that exists may be replaced.
        subject, task: The labels of the recording in an EMG-BIDS data set.

    Returns:
        The file that holds the samples.
    """
    path = Path(path)
    format = format_for(path, format)
    samples = np.asarray(recording.samples, np.float64)
    if (
        samples.ndim != 2
        or not samples.size
        or not samples.shape[1] == len(recording.channels) == len(recording.units)
    ):
        raise InputError(
            f"samples must have shape (n, channels), with a name and a unit for each channel; got shape "
            f"{samples.shape}, {len(recording.channels)} names and {len(recording.units)} units"
        )
    recording = replace(recording, samples=samples, rate=as_positive(recording.rate, "rate"))
    writer = import_module(f"myochaos.io.writers.{_WRITERS.get(format, format)}")
    if format == "bids":
        return writer.write(recording, path, subject, task, overwrite)
    refuse_existing(path, overwrite)
    with atomic_path(path) as temporary:
        writer.write(recording, temporary, format)
        refuse_existing(path, overwrite)
    return path


def format_for(path: Path, asked: str | None) -> str:
    """A name without an extension is the folder of a data set."""
    in_bids = not path.suffix or path.is_dir() or re.fullmatch(r"sub-.+_task-.+_emg\.[eb]df", path.name)
    format = (asked or ("bids" if in_bids else path.suffix[1:])).lower()
    if format not in FORMATS:
        raise InputError(
            f"cannot write {format!r}; the extension or --format must be one of {', '.join(FORMATS)}"
        )
    return format


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or replace it with --overwrite")
