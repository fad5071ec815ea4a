"""Write the two files of an analysis, results.json and report.html."""

from contextlib import ExitStack
from pathlib import Path

from myochaos._core.arguments import argument
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.suffixes import check_suffix

RESULTS, REPORT = "results.json", "report.html"


def check_folder(out: Path) -> None:
    """Refuse, before the work, a folder that cannot be one or that is named like a file."""
    existing = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{argument('out')} must be a folder, and {existing} is a file")
    check_suffix(out, "folder", about_a_recording=True)


def write_texts(folder: Path, texts: dict[str, str]) -> None:
    """Write files by name. None is replaced until all are written, and then they are replaced in order.

    Characters that UTF-8 cannot encode, as in some file names, are replaced.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as staged:
        for name, text in reversed(texts.items()):
            staged.enter_context(atomic_path(folder / name)).write_bytes(text.encode(errors="replace"))


def save(out: Path, results: str, report: str | None) -> None:
    """Write both files. results.json comes last, so its presence shows that the analysis is complete."""
    write_texts(out, ({} if report is None else {REPORT: report}) | {RESULTS: results + "\n"})
    if report is None:
        (out / REPORT).unlink(missing_ok=True)
