"""Runs a study, from where it last stopped, and writes its table and index."""

import csv
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from myochaos import __version__
from myochaos._core import strict_json
from myochaos._core.arguments import argument
from myochaos._core.progress import note, task
from myochaos._core.table import Table, from_rows, stacked
from myochaos._core.wording import counted
from myochaos.analysis import output, summary
from myochaos.analysis.request import AnalysisRequest
from myochaos.errors import InputError
from myochaos.features.windows import NAMES
from myochaos.io.atomic import atomic_path
from myochaos.io.text.cells import escape_formula, spreadsheet_cell
from myochaos.io.trial_lists import ListedTrial, collect
from myochaos.report.templating import fill
from myochaos.study import jobs, pools, table

FORMAT_VERSION = 1
MANIFEST, INDEX, FILES = "study.json", "index.html", "files"
CSV_NAMES = {"windows": "table.csv", "contractions": "contractions.csv", "trends": "trends.csv"}
_MANY = 50


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `analyze` found in several recordings. It prints as counts, and what failed.

    The tables are those of `Analysis`, after the column `file` and the columns of the trial lists.

    Attributes:
        files: The name of each trial's file.
        failed: The name and the error of each that could not be analysed, or that failed verification.
        warnings: The name and the text of each warning about a file.
        windows, contractions, trends: The tables.
        index: The path of index.html, or None if nothing was written.

    Examples:
        >>> study = myochaos.analyze(["absent.csv"])
        >>> study.passed, study.failed
        (False, [('absent.csv', 'No such file or directory')])
    """

    files: list[str]
    failed: list[tuple[str, str]]
    warnings: list[tuple[str, str]]
    windows: Table
    contractions: Table
    trends: Table
    index: Path | None

    @property
    def passed(self) -> bool:
        """Whether no file failed."""
        return not self.failed

    def __repr__(self) -> str:
        found = counted(len(self.contractions["file"]), "contraction")
        lines = [f"The study has {counted(len(self.files), 'trial')}, with {found}."]
        if warned := len(dict(self.warnings)):
            where = INDEX if self.index else "`warnings`"
            lines.append(f"There are warnings for {counted(warned, 'file')}; {where} lists them.")
        return "\n".join([*lines, *(f"failed: {name}: {error}" for name, error in self.failed)])


def run_study(
    paths: Sequence[Path],
    common: AnalysisRequest,
    out: Path,
    scheduler: str | None = None,
    with_reports: bool = True,
) -> Study:
    """Analyse every trial into `out`. One that fails does not stop the others."""
    outputs = [out / name for name in (MANIFEST, *CSV_NAMES.values(), INDEX, FILES)]
    if not (out / MANIFEST).exists() and (taken := [path for path in outputs if path.exists()]):
        raise InputError(f"{taken[0]} exists and is not from a study; choose another {argument('out')}")
    if read := [
        path for path in paths if path.resolve() in [(out / name).resolve() for name in CSV_NAMES.values()]
    ]:
        raise InputError(f"{read[0]} would be overwritten; choose another {argument('out')}")
    trials = collect(paths, common, outputs)
    names = {trial.folder: trial.name for trial in trials}
    every = {trial.folder: jobs.job_for(trial.folder, trial.request, with_reports) for trial in trials}
    due = [job for job in every.values() if not jobs.is_done(job, out / FILES / job.folder)]
    done = len(every) - len(due)
    if done:
        note(f"{done} of {counted(len(every), 'file')} already analysed.")

    (out / FILES).mkdir(parents=True, exist_ok=True)
    if not (out / MANIFEST).exists():
        _write_manifest(out, None)
    if len(due) >= _MANY and with_reports:
        note(f"Drawing the reports takes most of the time; {argument('reports', False)} leaves them out.")
    errors: dict[str, str] = {}
    if due:
        finished = (
            pools.on_cluster(jobs.work, due, scheduler) if scheduler else pools.on_cores(jobs.work, due)
        )
        with closing(finished), task(f"Analysing {counted(len(due), 'file')}", len(due)) as advance:
            for number, (job, outcome) in enumerate(finished, done + 1):
                if isinstance(outcome, Exception):
                    outcome = jobs.JobResult(error=str(outcome))
                if outcome.error:
                    errors[job.folder] = outcome.error
                else:
                    output.save(out / FILES / job.folder, outcome.results, outcome.report)
                    _write_manifest(out, None)  # An earlier study is whole until one of its trials changes.
                note(f"[{number}/{len(every)}] {names[job.folder]}{': failed' if outcome.error else ''}")
                advance(1)

    entries, tables = _write_tables(out, trials, errors, common.features)
    _write_index(out, entries, table.label_columns(trials))
    _write_manifest(out, entries)
    failed = [(entry["file"], entry["error"]) for entry in entries if entry["error"]]
    warnings = [(entry["file"], text) for entry in entries for text in entry.get("warnings", ())]
    return Study([trial.name for trial in trials], failed, warnings, index=out / INDEX, **tables)


def _write_manifest(out: Path, entries: list[dict[str, Any]] | None) -> None:
    """It marks the folder as a study's from the start, and lists the trials once the run is complete."""
    manifest = {"format": "myochaos study", "format_version": FORMAT_VERSION, "myochaos_version": __version__}
    manifest |= {"complete": entries is not None, "trials": entries or []}
    output.write_texts(out, {MANIFEST: strict_json.dumps(manifest) + "\n"})


def _write_tables(
    out: Path, trials: list[ListedTrial[AnalysisRequest]], errors: dict[str, str], features: Sequence[str]
) -> tuple[list[dict[str, Any]], dict[str, Table]]:
    """Goes through the saved results one at a time. Returns a short entry for each trial, and the tables."""
    labels, entries = table.label_columns(trials), []
    headers = {name: table.header(labels, columns) for name, columns in table.own_columns(features).items()}
    parts: dict[str, list[Table]] = {name: [] for name in headers}
    with ExitStack() as files:
        writers = {}
        for name, header in headers.items():
            path = files.enter_context(atomic_path(out / CSV_NAMES[name]))
            file = files.enter_context(path.open("w", encoding="utf-8", errors="replace", newline=""))
            writers[name] = csv.writer(file, lineterminator="\n")
            writers[name].writerow(map(escape_formula, header))
        for trial in trials:
            entry = {
                "file": trial.name,
                "columns": trial.columns,
                "error": errors.get(trial.folder),
                "folder": None,
            }
            if trial.folder not in errors:
                results = jobs.saved_results(out / FILES / trial.folder)
                lead = [trial.name, *(trial.columns.get(label, "") for label in labels)]
                for name, rows_of in table.ROWS.items():
                    if rows := [lead + row for row in rows_of(results)]:
                        writers[name].writerows(map(_spreadsheet_row, rows))
                        parts[name].append(from_rows(headers[name], rows))
                entry |= {"folder": f"{FILES}/{trial.folder}", **_digest(results)}
            entries.append(entry)
    return entries, {name: stacked(parts[name] or [from_rows(headers[name], [])]) for name in headers}


def _spreadsheet_row(row: list[Any]) -> list[Any]:
    return [spreadsheet_cell(cell) if isinstance(cell, str) else cell for cell in row]


def _digest(results: dict[str, Any]) -> dict[str, Any]:
    recording, channels = results["recording"], results["features"]["channels"]
    medians = {
        name: [m for c in channels if (m := summary.typical(c)[name]) is not None] for name in NAMES[1:]
    }
    faults = results["verification"] and results["verification"]["faults"]
    qualities = results["quality"], *results["quality"]["channels"]
    return {
        "error": " ".join(faults) if faults else None,
        "simulated": recording["simulated"],
        "rate": recording["rate"],
        "duration_s": recording["duration_s"],
        "channels": len(channels),
        "verdict": results["verdict"] and results["verdict"]["verdict"],
        "chaos": results["verdict"] and results["verdict"]["chaos"],
        "contractions": max(len(c["contractions"]["start_s"]) for c in channels),
        "median": {name: median(values) if values else None for name, values in medians.items()},
        "mf_falls": "falls" in map(summary.mf_finding, channels),
        "mf_rises": "rises" in map(summary.mf_finding, channels),
        "problems": sorted({problem["kind"] for part in qualities for problem in part["problems"]}),
        "warnings": results["warnings"],
        "notes": results["notes"],
    }


def _write_index(out: Path, entries: list[dict[str, Any]], labels: list[str]) -> None:
    analysed = [entry for entry in entries if entry["folder"]]
    page = fill(
        INDEX,
        entries=entries,
        analysed=analysed,
        labels=labels,
        reports={entry["folder"] for entry in analysed if (out / entry["folder"] / output.REPORT).is_file()},
        verdicts=Counter(entry["verdict"] for entry in analysed if entry["verdict"]).most_common(),
        notes=Counter(text for entry in analysed for text in entry["notes"]).most_common(),
        problems=Counter(kind for entry in analysed for kind in entry["problems"]).most_common(),
    )
    output.write_texts(out, {INDEX: page})
