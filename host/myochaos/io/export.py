"""Saving a recording for other tools."""

import os
import re
from dataclasses import replace
from datetime import datetime
from importlib import import_module
from pathlib import Path

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.decisions import change_markers
from myochaos.io.recording import Recording, checked_recording
from myochaos.io.source import read
from myochaos.io.suffixes import EXPORTS, check_suffix, suffix_of

FORMATS = (*EXPORTS, "bids")
_WRITERS = {"bdf": "edf", "mat": "arrays", "npz": "arrays", "npy": "arrays"}


def write(
    recording: Recording | str | os.PathLike[str],
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    overwrite: bool = False,
    subject: str = "01",
    task: str = "emg",
) -> Path:
    """Save a recording for other programs. The file appears only once it is complete.

    A `MyochaosWarning` names whatever the format cannot store. MAT and .npz store everything.

    Args:
        recording: What `read` returned, a `Recording` made from an array, or a file to read.
        path: The file. For EMG-BIDS, the folder of a data set, or a name such as sub-01_task-grip_emg.bdf.
        format: One of csv, edf, bdf, wav, mat, npz, npy and bids. By default it follows from `path`.
        overwrite: Whether an existing file may be replaced.
        subject: The subject label in an EMG-BIDS data set, of letters and digits.
        task: The task label in an EMG-BIDS data set, of letters and digits.

    Returns:
        The path of the file that holds the samples.

    Raises:
        InputError: The format is unknown, the extension is that of another format, or the file exists.

    References:
        Kemp B, Olivan J. European data format 'plus' (EDF+), an EDF alike standard format for the exchange
        of physiological data. Clinical Neurophysiology, 2003.

    Examples:
        >>> made = myochaos.Recording(np.zeros((1000, 1)), 1000, ("Biceps",), ("mV",))
        >>> myochaos.write(made, "biceps.csv", overwrite=True).read_text().splitlines()[:2]
        ['time (s),Biceps (mV)', '0.0,0']
    """
    path = Path(path)
    format = format_for(path, format)
    recording = _checked(read(recording) if isinstance(recording, str | os.PathLike) else recording)
    if format != "bids":
        refuse_existing(path, overwrite)
    _warn_of_empty_channels(recording)
    if recording.decisions and _WRITERS.get(format) != "arrays":
        warn(
            "the board's decisions are written as a marker at each change; "
            "MAT and .npz keep every decision, with its confidence and strength"
            + (", and the values of the axes" if recording.axes else "")
        )
        markers = sorted([*recording.markers, *change_markers(recording.decisions)], key=lambda m: m[0])
        recording = replace(recording, markers=tuple(markers))
    writer = import_module(f"myochaos.io.writers.{_WRITERS.get(format, format)}")
    if format == "bids":
        return writer.write(recording, path, subject, task, overwrite)
    with atomic_path(path) as temporary:
        writer.write(recording, temporary, format)
        refuse_existing(path, overwrite)
    return path


def _checked(recording: Recording) -> Recording:
    recording = checked_recording(recording)
    if not len(recording.samples):
        raise InputError(f"the recording holds no samples; they have shape {recording.samples.shape}")
    if not isinstance(recording.start_time, datetime | None):
        raise InputError(f"start_time must be a datetime or None; got {recording.start_time!r}")
    if bad := [row for row in recording.decisions if len(row) != 4]:
        raise InputError(f"a decision must be (seconds, text, confidence, strength); got {bad[0]!r}")
    if bad := [row for row in recording.axis_values if len(row) != 1 + len(recording.axes)]:
        raise InputError(
            f"a row of axis_values must be the seconds and a value for each axis; got {bad[0]!r}"
        )
    return recording


def _warn_of_empty_channels(recording: Recording) -> None:
    present = [np.isfinite(column).any() for column in recording.samples.T]
    if not any(present):
        warn("all that is written is a gap: not one sample was recorded there")
    elif empty := [name for name, held in zip(recording.channels, present, strict=True) if not held]:
        warn(f"all that is written of {listed(empty)} is a gap: not one sample was recorded there")


def format_for(path: Path, asked: str | None) -> str:
    """The format to write. A name without an extension is an EMG-BIDS folder; any other must match it."""
    in_bids = not path.suffix or path.is_dir() or re.fullmatch(r"sub-.+_task-.+_emg\.[eb]df", path.name)
    format = (asked or ("bids" if in_bids else suffix_of(path))).lower()
    if format not in FORMATS:
        raise InputError(
            f"cannot write {format!r}; "
            f"the extension or {argument('format')} must be one of {', '.join(FORMATS)}"
        )
    if format != "bids":
        check_suffix(path, format)
    elif path.suffix not in (".edf", ".bdf"):
        check_suffix(path, "folder")
    return format


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists; choose another name, or replace it with {argument('overwrite', True)}"
        )
