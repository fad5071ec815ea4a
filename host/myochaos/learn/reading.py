"""Trials from a trial list, or from recordings and arrays in memory."""

import math
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from myochaos._core.arguments import argument
from myochaos._core.checks import as_floats, as_path, check_orientation
from myochaos._core.progress import task
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import Recording
from myochaos.io.channels.naming import Role
from myochaos.io.read_options import PathOrRecording, ReadOptions, recorded_settings
from myochaos.io.recording import checked_recording
from myochaos.io.text.cells import unescape_formula
from myochaos.io.trial_lists import collect, is_study
from myochaos.learn.labels import folded, one_spelling
from myochaos.learn.trials import Trial

Trials = str | os.PathLike[str] | Iterable[Trial | tuple[PathOrRecording | ArrayLike, str | int]]

WAITING_TRIALS = "trials-waiting.csv"  # what `collect` could not add to a list that was open in Excel

_SPLITS = {"": "", "train": "train", "training": "train", "test": "test", "testing": "test"}


@dataclass(frozen=True)
class _Row:
    """A trial whose file has not been read yet."""

    name: str
    request: ReadOptions
    label: str = ""
    subject: str = ""
    split: str = ""
    session: str = ""


_Labelled = TypeVar("_Labelled", _Row, Trial)


def read_trials(
    path: str | os.PathLike[str],
    *,
    subject: str | int | None = None,
    split: str | None = None,
    rate: float | None = None,
    channels: str | int | Sequence[str | int] | None = None,
    evenly_spaced: bool = False,
) -> list[Trial]:
    """Read the labelled recordings of a trial list, for `train` and `evaluate`.

    Labels or subjects that differ only in case, spaces or underscores become one, with a warning.

    Args:
        path: A table with the columns `file` and `label`, and perhaps `subject`, `split` and `session`; or
            a folder that holds such a trials.csv.
        subject: Read this subject's trials alone.
        split: "train" or "test" leaves out the trials that are marked as the other.
        rate: The sampling rate in Hz, as for `read`. The list's own column wins.
        channels: Names, or numbers from 1, such as "3,6,9". The list's own column wins.
        evenly_spaced: As for `read`.

    Returns:
        The trials, in the order of the list.

    Examples:
        >>> np.save("a.npy", np.random.default_rng(0).normal(size=(1500, 2)))
        >>> np.savetxt("trials.csv", ["file,label", "a.npy,grip"], fmt="%s")
        >>> myochaos.read_trials("trials.csv", rate=1000)
        [<Trial a.npy: grip, 1.5 s of 2 x 1000 Hz>]
    """
    path = list_path(as_path(path, "path"))
    path.stat()  # A missing file gets the usual error.
    if not path.is_file():
        raise InputError(f"{path} is not a regular file; save the trial list to a file first")
    if not is_study([path]):
        raise InputError(f"{path} is no trial list; that is a table with the columns file and label")
    if path.name == "trials.csv" and path.with_name(WAITING_TRIALS).exists():
        warn(f"{path} lacks the trials in {WAITING_TRIALS}; repeat the `collect` command to add them")
    names = list(map(str, [channels] if isinstance(channels, str | int | float) else channels or ()))
    rows = []
    for row in collect([path], ReadOptions(path, rate, names or None, evenly_spaced=evenly_spaced), []):
        cells = {name.lower(): unescape_formula(text) for name, text in row.columns.items()}
        known = {name: cells[name] for name in ("label", "subject", "split", "session") if name in cells}
        rows.append(_Row(row.name, row.request, **known))
    _warn_of_overlap(rows)
    return _load(_select(rows, str(path), subject, split))


def list_path(path: str | os.PathLike[str]) -> Path:
    return Path(path, "trials.csv") if Path(path).is_dir() else Path(path)


def as_trials(
    trials: Trials, subject: str | int | None, split: str | None, rate: float | None, evenly_spaced: bool
) -> list[Trial]:
    """Whatever `train` and `evaluate` take, checked and selected as by `read_trials`."""
    if isinstance(trials, str | os.PathLike):
        return read_trials(trials, subject=subject, split=split, rate=rate, evenly_spaced=evenly_spaced)
    if not isinstance(trials, Iterable):
        raise InputError(f"trials must be a path or a list; got {type(trials).__name__}")
    given = [_as_trial(each, f"trials[{index}]", rate, evenly_spaced) for index, each in enumerate(trials)]
    return _select(given, "trials", subject, split)


def _as_trial(given: Any, name: str, rate: float | None, evenly_spaced: bool) -> Trial:
    if not isinstance(given, Trial):
        if not (isinstance(given, tuple | list) and len(given) == 2):
            raise InputError(f"{name} must be a Trial or a pair (samples, label); got {type(given).__name__}")
        given = Trial(name, given[1], given[0])
    if isinstance(given.recording, str | os.PathLike) and isinstance(given.label, Hashable):  # not swapped
        source = ReadOptions(Path(given.recording), rate, evenly_spaced=evenly_spaced).open()
        given = replace(given, recording=source.load(), settings=recorded_settings(source) | given.settings)
    recording: Any = given.recording
    if not isinstance(recording, Recording):
        samples = as_floats(recording, f"the samples of {name}")
        if rate is None:
            raise InputError(f"{name} is an array, so its sampling rate must be given as {argument('rate')}")
        count = samples.shape[1] if samples.ndim == 2 else 1
        check_orientation(name, samples.size // max(count, 1), count, "(n_samples, n_channels)")
        recording = Recording(samples, rate, tuple(f"ch{n + 1}" for n in range(count)), ("",) * count)
    notch = {"notch": round(recording.notch or 0)} if recording.notch in (50, 60) else {}
    return replace(given, recording=checked_recording(recording), settings=notch | given.settings)


def _select(rows: list[_Labelled], where: str, subject: object, split: str | None) -> list[_Labelled]:
    """The rows of `subject` and `split`, with one spelling for each label, subject, split and session."""
    for row in rows:
        if row.label is None or row.label != row.label or not str(row.label).strip():  # None, NaN or blank
            raise InputError(f"{where} gives {row.name} no label; a trial list needs a column label")
        if str(row.split).lower() not in _SPLITS:
            raise InputError(f"{where}: split must be train or test; {row.name} has {row.split!r}")
    if split not in (None, "train", "test"):
        raise InputError(f"{argument('split')} must be train or test; got {split!r}")
    labels = one_spelling((str(row.label) for row in rows), "label")
    subjects = one_spelling((str(row.subject) for row in rows), "subject")
    sessions = one_spelling((str(row.session) for row in rows), "session")
    if subject is not None and folded(str(subject)) not in subjects:
        known = ", ".join(map(repr, subjects.values())) if any(subjects) else "no subjects at all"
        raise InputError(f"{where} has no subject {subject!r}; it has {known}")
    selected = []
    for row in rows:
        own, part = folded(str(row.subject)), _SPLITS[row.split.lower()]
        if (subject is None or own == folded(str(subject))) and (split is None or part in ("", split)):
            label, session = labels[folded(str(row.label))], sessions[folded(str(row.session))]
            selected.append(replace(row, label=label, subject=subjects[own], split=part, session=session))
    if not selected:
        raise InputError(f"{where} has no trial whose split is {split}" if rows else "there are no trials")
    return selected


def _load(rows: list[_Row]) -> list[Trial]:
    sources, trials = [], []
    with task("Reading the trials", len(rows)) as advance:
        for row in rows:
            sources.append(row.request.open())
            advance(1)
    read = {number for source in sources for number in source.numbers}
    for row, source in zip(rows, sources, strict=True):
        # At rest, or under a movement artefact, an EMG channel can look too slow in a single trial.
        slow = [each for each in source.left_out if each.reason == Role.SLOW.value and each.number in read]
        if slow:
            warn(f"{row.name}: {listed([each.name for each in slow])} is read after all, as in other trials")
            numbers = sorted([*source.numbers, *(each.number for each in slow)])
            source = replace(row.request, channels=",".join(map(str, numbers))).open()
        if source.own and source.numbers != tuple(range(1, len(source.numbers) + 1)):
            warn(
                f"trials use the channels {listed(source.numbers)} of their recording, and a board gives a "
                "model its first channels, in order; connect the electrodes to those before you deploy it"
            )
        trial = Trial(row.name, row.label, source.load(), row.subject, row.split, recorded_settings(source))
        trials.append(replace(trial, session=row.session))
    return trials


def _warn_of_overlap(rows: list[_Row]) -> None:
    """Rows that share samples would put the same signal on both sides of a test."""
    reached: dict[tuple[Path, str], float] = {}
    for row in sorted(rows, key=lambda row: row.request.start or 0):
        request = row.request
        signal = request.path, repr((row.subject, request.variable, request.channels))
        if (request.start or 0) < reached.get(signal, -math.inf):
            warn(f"two trials share samples of {row.name}, so an accuracy may come out too high")
            return
        reached[signal] = math.inf if request.end is None else request.end
