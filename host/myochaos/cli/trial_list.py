"""A trial list as labelled recordings."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from myochaos._core.progress import task
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.cli.console import say
from myochaos.errors import InputError
from myochaos.io import Source
from myochaos.io.channels.naming import Role
from myochaos.io.read_options import ReadOptions, recorded_settings
from myochaos.io.text.cells import unguarded
from myochaos.io.trial_lists import collect, is_study
from myochaos.learn.examples import AUTO, rest_label
from myochaos.learn.trials import Trial

_SPLITS = {"": "", "train": "train", "training": "train", "test": "test", "testing": "test"}


def list_path(path: Path) -> Path:
    """A folder stands for the trials.csv in it."""
    return path / "trials.csv" if path.is_dir() else path


def read_trials(
    path: Path,
    rate: float | None,
    subject: str | None = None,
    split: str | None = None,
    evenly_spaced: bool = False,
) -> list[Trial]:
    """Load the trials of a list, or of one `subject`. A `split` leaves out trials marked for another."""
    path = list_path(path)
    path.stat()
    if not is_study([path]):
        raise InputError(f"{path} is no trial list; that is a table with the columns file and label")
    rows = []
    for row in collect([path], ReadOptions(path, rate, evenly_spaced=evenly_spaced), []):
        cells = {name.lower(): unguarded(text) for name, text in row.columns.items()}
        if not cells.get("label"):
            raise InputError(f"{path} gives {row.name} no label; it needs a column label")
        if cells.get("split", "").lower() not in _SPLITS:
            raise InputError(f"{path}: split must be train or test; {row.name} has {cells['split']!r}")
        rows.append((row, cells["label"], cells.get("subject", ""), _SPLITS[cells.get("split", "").lower()]))
    _warn_of_overlap([(row.request, row.name, person) for row, _, person, _ in rows])
    subjects = list(dict.fromkeys(row[2] for row in rows))
    if subject is not None and subject not in subjects:
        known = ", ".join(map(repr, subjects)) if any(subjects) else "no subjects at all"
        raise InputError(f"{path} has no subject {subject!r}; it has {known}")
    rows = [row for row in rows if subject in (None, row[2]) and (split is None or row[3] in ("", split))]
    if not rows:
        raise InputError(f"{path} has no trial whose split is {split}")
    sources = []
    with task("Reading the trials", len(rows)) as advance:
        for row, *_ in rows:
            sources.append(row.request.open())
            advance(1)
    read, trials = {number for source in sources for number in source.numbers}, []
    for (row, label, person, part), source in zip(rows, sources, strict=True):
        # At rest, or under a movement artefact, an EMG channel can look too slow in a single trial.
        if slow := [
            each for each in source.left_out if each.reason == Role.SLOW.value and each.number in read
        ]:
            warn(f"{row.name}: {listed([each.name for each in slow])} is read after all, as in other trials")
            numbers = sorted([*source.numbers, *(each.number for each in slow)])
            source = replace(row.request, channels=",".join(map(str, numbers))).open()
        trials.append(Trial(row.name, label, source.load(), person, part, _settings(source)))
    return trials


def _settings(source: Source) -> dict[str, Any]:
    """The board settings that the file holds. Warns if a board could not give a model these channels."""
    settings = recorded_settings(source)
    if source.own and source.numbers != tuple(range(1, len(source.numbers) + 1)):
        warn(
            f"trials use the channels {listed(source.numbers)} of their recording, and a board gives a model "
            "its first channels, in order; connect the electrodes to those before you deploy it"
        )
    return settings


def _warn_of_overlap(rows: list[tuple[ReadOptions, str, str]]) -> None:
    """Rows that share samples would put the same signal on both sides of a test."""
    reached: dict[tuple[Path, str], float] = {}
    for request, name, person in sorted(rows, key=lambda row: row[0].start or 0):
        signal = request.path, repr((person, request.variable, request.channels))
        if (request.start or 0) < reached.get(signal, -math.inf):
            warn(f"two trials share samples of {name}; an accuracy is too high if one is tested on the other")
            return
        reached[signal] = math.inf if request.end is None else request.end


def chosen_rest(trials: list[Trial], option: str | None) -> str | None:
    """The label of rest, from `--rest` or by its name. The choice is said on standard error."""
    labels = sorted({trial.label for trial in trials})
    if option == "none" and option not in labels:
        return None
    if rest := rest_label(labels, AUTO if option is None else option):
        say(f"The label of rest is {rest!r}: it has strength 0, and is never delayed.")
    else:
        say("No label is named as rest, so each counts as a movement. If one is rest, name it with --rest.")
    return rest
