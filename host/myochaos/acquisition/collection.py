"""A folder of labelled trials: one recording each, and the list trials.csv."""

import csv
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import counted
from myochaos.device.board import Board
from myochaos.errors import InputError
from myochaos.events import Event, lead_change
from myochaos.io import read
from myochaos.io.atomic import FileInUse, atomic_path, move_into_place
from myochaos.io.own import OwnRecording, is_own
from myochaos.io.recording import signal_quality
from myochaos.io.suffixes import check_suffix
from myochaos.io.text.cells import escape_formula, unescape_formula
from myochaos.learn.labels import means_rest
from myochaos.learn.reading import WAITING_TRIALS

COLUMNS = ("file", "label", "subject", "split", "rate")

_LONGEST_NAME = 100
_FAULTS = ("gaps", "flat", "clipping")  # Rest is weak and shows hum, so neither is a fault here.


@dataclass(frozen=True)
class PlannedTrial:
    """One trial to record. `repetition` counts from 1, and `file` is relative to the folder."""

    label: str
    repetition: int
    file: str
    is_ramp: bool = False


def plan(
    labels: Sequence[str], repetitions: int, subject: str, split: str, ramp: bool = False, session: str = ""
) -> list[PlannedTrial]:
    """Round after round of all the labels, so that fatigue and drift are not confounded with a label.

    With `ramp`, every label but rest is a ramp, in files of their own beside any steady trials.
    """
    folded = [label.casefold() for label in labels]
    if not all(labels):
        raise InputError(
            f"{argument('labels')} takes names with commas between, and none empty; got {','.join(labels)!r}"
        )
    if twice := [label for label in labels if folded.count(label.casefold()) > 1]:
        raise InputError(f"{argument('labels')} names {twice[0]!r} twice")
    if not subject:
        raise InputError(f"{argument('subject')} must not be empty")
    folder = f"subject-{file_name(subject)}/" + (f"session-{file_name(session)}/" if session else "")
    folder += f"{split}/" if split else ""
    trials = []
    for repetition, label in itertools.product(range(1, repetitions + 1), labels):
        is_ramp = ramp and not means_rest(label)
        file = f"{folder}{file_name(label)}_{repetition}{'_ramp' if is_ramp else ''}.xdf"
        trials.append(PlannedTrial(label, repetition, file, is_ramp))
    return trials


def file_name(text: str) -> str:
    """A file name that is valid on every system, and different for different texts."""
    if not text.isprintable():
        raise InputError(f"{text!r} holds a character that cannot be printed")
    name = re.sub(r"[^\w-]", lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"{text!r} is too long to name a file; choose a shorter name")
    return name


class Collection:
    """A trial folder. Its list only ever names complete recordings, and keeps what the user has added."""

    def __init__(self, folder: Path, subject: str, split: str, session: str = "") -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder")
        check_suffix(folder, "folder")
        self.folder, self.list_path = folder, folder / "trials.csv"
        self._waiting_path = folder / WAITING_TRIALS
        self._subject, self._split, self.session = subject, split, session
        self._read()
        if self._waiting_path.exists():
            self._save()

    def _read(self) -> None:
        self._columns, self._rows = _read_list(self.list_path)
        columns, waiting = _read_list(self._waiting_path)
        self._columns += [name for name in columns if name not in self._columns]
        listed = {row["file"] for row in self._rows}
        self._rows += [row for row in waiting if row["file"] not in listed]

    def _save(self) -> None:
        """While the list cannot be replaced, its new rows wait in a list beside it."""
        try:
            _write_list(self.list_path, self._columns, self._rows)
        except FileInUse:
            listed = {row["file"] for row in _read_list(self.list_path)[1]}
            _write_list(self._waiting_path, self._columns, [r for r in self._rows if r["file"] not in listed])
            warn(
                f"{self.list_path} is open in another program, such as Excel, so new trials are listed in "
                f"{self._waiting_path.name}. Close it: the next trial, or the same command again, adds them"
            )
        else:
            self._waiting_path.unlink(missing_ok=True)

    def labels(self) -> list[str]:
        """The labels in the list, in order of first appearance."""
        return list(dict.fromkeys(unescape_formula(row["label"]) for row in self._rows))

    def missing(self, trials: Sequence[PlannedTrial]) -> list[PlannedTrial]:
        """The planned trials that lack their row in the list or their file."""
        listed = {row["file"].casefold(): row["file"] for row in self._rows}
        for trial in trials:
            if (other := listed.get(trial.file.casefold(), trial.file)) != trial.file:
                raise InputError(f"{self.list_path} has {other}, and {trial.file} differs only in case")
        return [s for s in trials if s.file.casefold() not in listed or not (self.folder / s.file).is_file()]

    def check_alike(self, board: Board, simulated: bool) -> None:
        """Refuse a board whose channels, rate or units differ from those of the trials in the folder."""
        paths = (self.folder / row["file"] for row in self._rows)
        path = next((path for path in paths if path.is_file() and is_own(path)), None)
        if path is None:
            return
        earlier = OwnRecording(path)
        before = _kind(len(earlier.channels), earlier.rate, earlier.units, earlier.simulated)
        now = _kind(len(board.channels), board.rate, board.units, simulated)
        if before != now:
            raise InputError(
                f"{path} has {before}, and the board gives {now}; "
                "set the board as it was, or name another folder"
            )

    def record(
        self, board: Board, trial: PlannedTrial, seconds: float, watch: Callable[[Event], object]
    ) -> list[str]:
        """Record a trial and list it. Returns what is wrong with its signal.

        An earlier take is moved to the folder `replaced`, and only once the new one is complete.
        """
        path = self.folder / trial.file
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(".part")
        try:
            board.record(part, seconds, overwrite=True, watch=watch)
            taken = OwnRecording(part)
            if taken.n_samples < round(seconds * board.rate):
                raise InputError(
                    f"the signal ended after {taken.n_samples / board.rate:g} s of the trial's {seconds:g} s"
                )
            faults = _faults(taken)
            self._set_aside(trial)
            move_into_place(part, path)
        finally:
            part.unlink(missing_ok=True)
        self._list(trial, board.rate)
        return faults

    def _set_aside(self, trial: PlannedTrial) -> None:
        if (self.folder / trial.file).exists():
            place = self.folder / "replaced" / trial.file
            place.parent.mkdir(parents=True, exist_ok=True)
            names = (place.with_suffix(f".take{number}.xdf") for number in itertools.count(1))
            move_into_place(self.folder / trial.file, next(name for name in names if not name.exists()))

    def _list(self, trial: PlannedTrial, rate: int) -> None:
        self._read()  # it may have been edited meanwhile
        row = next((row for row in self._rows if row["file"] == trial.file), None)
        if row is None:
            self._rows.append(row := {"split": self._split})
        row.update(
            file=trial.file,
            label=escape_formula(trial.label),
            subject=escape_formula(self._subject),
            rate=str(rate),
        )
        if self.session:
            row["session"] = escape_formula(self.session)
            self._columns += [] if "session" in self._columns else ["session"]
        self._save()


def _read_list(path: Path) -> tuple[list[str], list[dict[str, str]]]:
    if not path.exists():
        return list(COLUMNS), []
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.DictReader(file, restval="")
            rows, columns = list(reader), list(reader.fieldnames or COLUMNS)
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path} is no CSV file in UTF-8 ({error})") from None
    if not {"file", "label"} <= set(columns) or len(set(columns)) < len(columns):
        raise InputError(
            f"{path} needs the columns file and label, with commas between and no name twice; "
            f"it has {','.join(columns)}"
        )
    for number, row in enumerate(rows, 1):
        if None in row:
            raise InputError(f"{path}: trial {number} has more cells than there are columns")
    return columns + [name for name in COLUMNS if name not in columns], rows


def _write_list(target: Path, columns: list[str], rows: list[dict[str, str]]) -> None:
    with atomic_path(target) as path, path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _kind(channels: int, rate: float, units: Sequence[str], simulated: bool) -> str:
    what = "simulated channel" if simulated else "channel"
    return f"{counted(channels, what)} in {', '.join(sorted(set(units)))} at {rate:g} Hz"


def _faults(taken: OwnRecording) -> list[str]:
    changes = dict.fromkeys(filter(None, (lead_change(text) for _, text in taken.markers)))
    faults = [f"lead off: {channel}" for channel, is_off in changes if is_off]
    for channel in signal_quality(read(taken.path)).channels:
        faults += [
            f"{channel.name}: {problem.text}" for problem in channel.problems if problem.kind in _FAULTS
        ]
    return faults
