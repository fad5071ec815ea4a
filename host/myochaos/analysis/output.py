"""Write the two files of an analysis, results.json and report.html."""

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


def write_text(path: Path, text: str) -> None:
    """Write atomically. Characters that UTF-8 cannot encode, as in some file names, are replaced."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))


def save(out: Path, results: str, report: str | None) -> None:
    """Write both files. results.json comes last, so its presence shows that the analysis is complete."""
    out.mkdir(parents=True, exist_ok=True)
    (out / RESULTS).unlink(missing_ok=True)
    if report is None:
        (out / REPORT).unlink(missing_ok=True)
    else:
        write_text(out / REPORT, report)
    write_text(out / RESULTS, results + "\n")
