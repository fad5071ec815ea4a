"""EMG-BIDS 1.11: one recording, in a new data set or in one that exists."""

import csv
import io
import json
import re
from contextlib import ExitStack, suppress
from pathlib import Path

from myochaos import __version__
from myochaos._core.arguments import argument
from myochaos._core.gaps import gaps_of
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.export import refuse_existing
from myochaos.io.formats.bids import read_table
from myochaos.io.formats.edf import GAP
from myochaos.io.recording import Recording
from myochaos.io.text.cells import escape_formula
from myochaos.io.writers import edf

_NAME = re.compile(
    r"(sub-[A-Za-z0-9]+)(?:_(ses-[A-Za-z0-9]+))?_task-([A-Za-z0-9]+)(?:_[a-z]+-[A-Za-z0-9]+)*_emg"
)


def write(recording: Recording, path: Path, subject: str, task: str, overwrite: bool) -> Path:
    data, root, task = _paths(path, subject, task)
    channels, events = (data.with_name(f"{data.stem[:-4]}_{suffix}.tsv") for suffix in ("channels", "events"))
    sidecar = data.with_suffix(".json")
    for target in (data, sidecar, channels, events):
        refuse_existing(target, overwrite)
    if (twin := data.with_suffix(".edf" if data.suffix == ".bdf" else ".bdf")).exists():
        raise InputError(
            f"{twin} is the same recording in another format; "
            f"choose another {argument('subject')} or {argument('task')}"
        )
    texts = {sidecar: _sidecar(recording, task), events: _events(recording)} | _scans(recording, data)
    if not (root / "dataset_description.json").exists():
        texts[root / "dataset_description.json"] = _description(root)
    new_folders = [folder for folder in data.parents if not folder.exists()]
    try:
        data.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as staged:  # nothing is renamed until all is written, and the samples come last
            written = edf.write(recording, staged.enter_context(atomic_path(data)), data.suffix[1:])
            texts[channels] = _channels(recording, written)
            for target, text in texts.items():
                if text:
                    staged.enter_context(atomic_path(target)).write_bytes(text.encode(errors="replace"))
    except BaseException:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise
    if not texts[events]:
        events.unlink(missing_ok=True)
    unknown = "placement and reference" if recording.notch else "placement, reference and mains frequency"
    warn(f"electrode {unknown} are not known; fill them in in {sidecar.name}")
    return data


def _paths(path: Path, subject: str, task: str) -> tuple[Path, Path, str]:
    """The data file, the data set's folder and the task."""
    if path.suffix in (".edf", ".bdf"):
        found = _NAME.fullmatch(path.stem)
        if not found:
            raise InputError(
                f"{path.name} is not an EMG-BIDS name; give a folder, or sub-01_task-grip_emg.bdf"
            )
        folders = (*filter(None, found.groups()[:2]), "emg")
        parent = path.absolute().parent
        root = parent.parents[len(folders) - 1] if parent.parts[-len(folders) :] == folders else parent
        if root == parent:
            raise InputError(
                f"in EMG-BIDS {path.name} belongs in the folder {'/'.join(folders)} of a data set; "
                f"for a lone file, give {argument('format', path.suffix[1:])}"
            )
        return path, root, found[3]
    subject = subject.removeprefix("sub-")
    for name, label in (("subject", subject), ("task", task)):
        if not re.fullmatch(r"[A-Za-z0-9]+", label):
            raise InputError(f"{argument(name)} may hold only letters and digits; got {label!r}")
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, but an EMG-BIDS data set is a folder")
    return path / f"sub-{subject}" / "emg" / f"sub-{subject}_task-{task}_emg.bdf", path, task


def _description(root: Path) -> str:
    generated = [{"Name": "myochaos", "Version": __version__}]
    fields = {
        "Name": root.resolve().name,
        "BIDSVersion": "1.11.0",
        "DatasetType": "raw",
        "GeneratedBy": generated,
    }
    return json.dumps(fields, indent=2) + "\n"


def _sidecar(recording: Recording, task: str) -> str:
    fields = {
        "TaskName": task,
        "SamplingFrequency": recording.rate,
        "RecordingDuration": len(recording.samples) / recording.rate,
        "RecordingType": "continuous",
        "EMGChannelCount": len(recording.channels),
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "None: the signal is simulated" if recording.simulated else "n/a",
        "EMGReference": "n/a",
        "PowerLineFrequency": float(recording.notch) if recording.notch else "n/a",
        "SoftwareFilters": "n/a",
    }
    if recording.device:
        fields["ManufacturersModelName"] = recording.device
    return json.dumps(fields, indent=2) + "\n"


def _table(rows: list[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _scans(recording: Recording, data: Path) -> dict[Path, str]:
    """The table of start times, if it changes. Its other rows and columns are kept."""
    entities = [part for part in data.stem.split("_") if part.startswith(("sub-", "ses-"))]
    path, name = data.absolute().parents[1] / f"{'_'.join(entities)}_scans.tsv", f"emg/{data.name}"
    if not path.exists() and not recording.start_time:
        return {}
    rows = read_table(path if path.exists() else None)
    row = next((row for row in rows if row.get("filename") == name), None)
    if row is None:
        rows.append(row := {"filename": name})
    row["acq_time"] = recording.start_time.isoformat() if recording.start_time else "n/a"
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return {path: _table([[*columns], *([row.get(column) or "n/a" for column in columns] for row in rows)])}


def _cell(text: str) -> str:
    return escape_formula(" ".join(text.split())) or "n/a"


def _channels(recording: Recording, written: list[tuple[str, str]]) -> str:
    """The description keeps the full name, where the data file has room for less."""
    rows: list[list[object]] = [["name", "type", "units", "description"]]
    for (label, unit), name in zip(written, recording.channels, strict=True):
        rows.append([escape_formula(label), "EMG", _cell(unit), _cell(name)])
    return _table(rows)


def _events(recording: Recording) -> str:
    events = [(time, 0.0, _cell(text)) for time, text in recording.markers]
    spans = {(gap.first, gap.stop) for gap in gaps_of(recording.samples)}
    events += [(first / recording.rate, (stop - first) / recording.rate, GAP) for first, stop in spans]
    rows: list[list[object]] = [[round(at, 9), round(span, 9), text] for at, span, text in sorted(events)]
    return _table([["onset", "duration", "trial_type"], *rows]) if rows else ""
