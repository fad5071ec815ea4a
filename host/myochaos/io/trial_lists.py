"""The trials of a study, from files, folders and trial lists."""

import csv
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, Generic, TypeVar

from myochaos._core.warn import warn
from myochaos._core.wording import listed, quoted
from myochaos.errors import InputError
from myochaos.io.header import stated_rate
from myochaos.io.read_options import ReadOptions
from myochaos.io.sidecars import main_file, sidecars
from myochaos.io.text.cells import is_value
from myochaos.io.text.decode import encoding_of, lines_of
from myochaos.io.text.dialect import Dialect
from myochaos.io.text.plain import FILE_COLUMNS

Options = TypeVar("Options", bound=ReadOptions)

_HEAD_BYTES = 1 << 14
_TITLE_LINES = 10
_NUMBERS = ("rate", "start", "end")
_NO_RECORDING = re.compile(
    r"^(readme|licen[cs]e|copying|changes|thumbs\.db$|desktop\.ini$|participants\.tsv$)"
    r"|_(channels|events|electrodes|scans|sessions)\.tsv$"
    r"|\.(md|rst|html?|pdf|docx?|pptx?|png|jpe?g|gif|svg|mp4|mov|avi|json|ya?ml|toml|xml|py|ipynb|m|r|zip)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ListedTrial(Generic[Options]):
    """`name` stands for the file in the table. `columns` holds the other cells of its row in a trial list."""

    name: str
    request: Options
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def folder(self) -> str:
        """A name for its results: safe on any file system, and the same whatever the other trials are."""
        request = self.request
        part = ascii(
            (str(request.path), request.rate, request.channels, request.variable, request.start, request.end)
        )
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", request.path.stem).strip("-")[-50:] or "file"
        return f"{readable}-{hashlib.sha256(part.encode()).hexdigest()[:10]}"


def is_study(paths: Sequence[Path]) -> bool:
    return len(paths) > 1 or paths[0].is_dir() or _list_header(paths[0]) is not None


def collect(paths: Sequence[Path], common: Options, outputs: Sequence[Path]) -> list[ListedTrial[Options]]:
    """The trials in the order given. `common` holds the options; a folder search leaves out `outputs`."""
    trials: list[ListedTrial[Options]] = []
    for path in paths:
        if path.is_dir():
            trials += _in_folder(path, common, outputs, path if len(paths) == 1 else None)
        elif _list_header(path):
            trials += _in_list(path, common)
        else:
            trials.append(ListedTrial(path.as_posix(), replace(common, path=_absolute(main_file(path)))))
    unique = list({(trial.folder, *trial.columns.items()): trial for trial in trials}.values())
    if repeats := len(trials) - len(unique):
        warn(f"{repeats} of the trials repeat an earlier one, and count only once")
    if not unique:
        raise InputError(f"there is no recording in {listed(paths)}")
    return unique


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _in_folder(
    folder: Path, common: Options, outputs: Sequence[Path], base: Path | None
) -> list[ListedTrial[Options]]:
    """The rows of the trial lists in a folder, and then every recording that they do not name."""
    trials, files, skipped_files = [], [], []
    for path in _walk(folder, {output.resolve() for output in outputs}):
        if _NO_RECORDING.search(path.name):
            skipped_files.append(path.relative_to(folder))
        elif _list_header(path):
            prefix = path.parent.relative_to(base) if base else path.parent
            trials += [replace(t, name=(prefix / t.name).as_posix()) for t in _in_list(path, common)]
        else:
            files.append(path)
    if skipped_files:
        warn(f"{folder}: skipped, as they are not recordings: {listed(skipped_files)}")
    named = {main_file(path) for trial in trials if (path := trial.request.path).is_file()}
    named |= {_absolute(sidecar) for path in files for sidecar in sidecars(path) if sidecar != path}
    return trials + [
        ListedTrial(
            (path.relative_to(base) if base else path).as_posix(), replace(common, path=_absolute(path))
        )
        for path in files
        if _absolute(path) not in named
    ]


def _walk(folder: Path, skipped: set[Path]) -> Iterator[Path]:
    """The files in natural order (2 before 10), without hidden ones and without the output of studies."""
    skipped.add(folder.resolve())  # a link back to it is not followed

    def natural(path: Path) -> list[Any]:
        return [
            int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name))
        ]

    for path in sorted(folder.iterdir(), key=natural):
        if path.name.startswith((".", "~$")) or path.resolve() in skipped:
            continue
        if not path.is_dir():
            yield path
        elif not ((path / "study.json").is_file() and (path / "files").is_dir()):
            yield from _walk(path, skipped)


def _list_header(path: Path) -> tuple[str, str, int] | None:
    """Encoding, separator and header line of a trial list: text with a column `file` that holds names.

    A recording may have a title such as "File,trial1.c3d", but it has numbers below.
    """
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:  # reading it as a recording reports this
        return None
    encoding = encoding_of(head)
    if not encoding:
        return None
    lines = re.split(r"\r*\n|\r", re.sub("[\0\ufeff]", "", head.decode(encoding, "replace")))
    for number, separator in product(range(min(len(lines), _TITLE_LINES)), ",;\t"):
        split = Dialect(separator).split
        if columns := [
            index for index, cell in enumerate(split(lines[number])) if cell.lower() in FILE_COLUMNS
        ]:
            below = [cell for line in lines[number + 1 :] for cell in split(line)[columns[0] :][:1] if cell]
            numeric = sum(
                is_value(re.split(r"[,;\t ]", cell)[0]) and not re.search(r"\.[^\W\d]", cell)
                for cell in below
            )
            return (encoding, separator, number + 1) if 2 * numeric <= len(below) else None
    return None


def _in_list(path: Path, common: Options) -> list[ListedTrial[Options]]:
    encoding, separator, first = _list_header(path) or ("utf-8", ",", 1)
    lines = (line + "\n" for line in lines_of(path, encoding))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if titles := [line for line, row in rows if line < first and not row[0].startswith(("#", "sep="))]:
        warn(f"{path}, line {listed(titles)}: above the list; skipped")
    rows = [(line, row) for line, row in rows if line >= first]
    if not rows:
        raise InputError(f"{path}, line {first}: the column names are damaged")
    header = rows[0][1]
    keys = [name.lower() for name in header]
    if twice := [name for name, key in zip(header, keys, strict=True) if key and keys.count(key) > 1]:
        raise InputError(f"{path}: there are two columns called {quoted(twice[0])}")
    file_column = next((name for name in FILE_COLUMNS if name in keys), keys[0])
    trials = []
    for line, row in rows[1:]:
        if any(cell for index, cell in enumerate(row) if index >= len(keys) or not keys[index]):
            raise InputError(f"{path}, line {line}: a cell has no column name above it")
        cells = dict(zip(keys, row + [""] * len(keys), strict=False))
        name = cells[file_column].replace("\\", "/")
        if not name or "\0" in name:
            raise InputError(f"{path}, line {line}: the column {file_column} names no file")
        request = replace(
            common, path=_absolute(path.parent / name), **_options(cells, f"{path}, line {line}")
        )
        columns = {
            title: cells[key] for title, key in zip(header, keys, strict=True) if key not in ("", file_column)
        }
        trials.append(ListedTrial(name, request, columns))
    return trials


def _options(cells: dict[str, str], where: str) -> dict[str, Any]:
    """The cells that say how to read the file. They win over the command's options."""
    options: dict[str, Any] = {}
    for key in _NUMBERS:
        if text := cells.get(key):
            try:
                as_rate = key == "rate" and is_value(re.sub(r"(?i) ?k?hz$", "", text))
                options[key] = (as_rate and stated_rate([f"rate {text}"]).hz) or float(text.replace(",", "."))
            except ValueError:
                raise InputError(f"{where}: {key} must be a number; got {quoted(text)}") from None
    if text := cells.get("channels"):
        options["channels"] = [text]
    if text := cells.get("variable"):
        options["variable"] = text
    return options
