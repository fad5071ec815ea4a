"""Which files make up one recording, for the formats that spread it over several."""

import os
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from myochaos._core.wording import listed
from myochaos.errors import InputError

_HEADER_BYTES = 1 << 20


def main_file(path: Path) -> Path:
    """The file that a reader takes, for any file of a recording or for an EMG-BIDS folder that holds one."""
    if path.is_dir():
        return _only_bids_recording(path)
    headers = (path.with_suffix(suffix) for suffix in (".vhdr", ".hea", ".edf", ".bdf") if path.is_file())
    return next((header for header in headers if header.is_file() and path in sidecars(header)), path)


def sidecars(path: Path) -> list[Path]:
    """The other files that are read with the main file `path`, or would be if they existed."""
    if path.suffix == ".vhdr":
        names = re.findall(r"(?im)^(?:DataFile|MarkerFile)=(.*\S)", _header(path))
        return [
            *(path.parent / name.strip() for name in names),
            *map(path.with_suffix, (".eeg", ".dat", ".vmrk")),
        ]
    if path.suffix == ".hea":
        segments = [path.parent / f"{name}.hea" for name in _wfdb_names(path) if "." not in name]
        signals = [path.parent / name for header in (path, *segments) for name in _wfdb_names(header)]
        return [*segments, *signals, *map(path.with_suffix, (".dat", ".atr"))]
    if path.suffix in (".edf", ".bdf") and is_bids(path):
        tables = (bids_table(path, kind) for kind in ("channels", "events", "scans"))
        return [path.with_suffix(".json"), *filter(None, tables)]
    return []


def _header(path: Path) -> str:
    with suppress(OSError, ValueError):  # The reader reports a file that cannot be read.
        if path.is_file():
            with path.open("rb") as file:
                return os.fsdecode(file.read(_HEADER_BYTES).replace(b"\0", b""))
    return ""


def _wfdb_names(header: Path) -> list[str]:
    """Each line after the first names a signal file or, in a record of several segments, a segment."""
    return re.findall(r"(?m)^[ \t]*([^#\s]\S{0,200})", _header(header))[1:]


def is_bids(path: Path) -> bool:
    return bool(re.fullmatch(r"sub-.*_emg", path.stem))


def bids_table(path: Path, kind: str) -> Path | None:
    """The nearest table of this kind whose entities are all among those of the recording."""
    entities = set(path.stem.split("_")[:-1])
    for folder in islice(path.absolute().parents, 4):
        fitting = [p for p in folder.glob(f"*_{kind}.tsv") if set(p.stem.split("_")[:-1]) <= entities]
        if fitting:
            return max(fitting, key=lambda p: len(p.name))
        if not (folder.name == "emg" or folder.name.startswith(("sub-", "ses-"))):
            break
    return None


def _only_bids_recording(folder: Path) -> Path:
    patterns = "", "emg/", "ses-*/emg/", "sub-*/emg/", "sub-*/ses-*/emg/"
    found = [path for start in patterns for path in sorted(folder.glob(f"{start}sub-*_emg.[eb]df"))]
    if not found:
        raise InputError("it is a folder, but not an EMG-BIDS data set; name a file in it")
    if len(found) > 1:
        names = listed([path.relative_to(folder) for path in found], 4)
        raise InputError(f"this data set holds {len(found)} recordings; name one of {names}")
    return found[0]
