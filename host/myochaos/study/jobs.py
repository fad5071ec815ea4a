"""One trial as a job for a worker, and the fingerprint that tells whether it is already done."""

import hashlib
import json
import threading
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myochaos import __version__
from myochaos._core import strict_json
from myochaos._core.arguments import as_options, option_names
from myochaos.analysis import output, pipeline
from myochaos.analysis.request import AnalysisRequest
from myochaos.errors import InputError, MyochaosError
from myochaos.io.sidecars import main_file, sidecars

# Matplotlib's settings and the capture of warnings belong to the process, and a Dask worker has threads.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Job:
    """`fingerprint` changes with the file, the settings and the version of myochaos."""

    folder: str
    request: AnalysisRequest
    fingerprint: str
    with_report: bool
    version: str
    option_names: dict[str, str] | None


@dataclass(frozen=True)
class JobResult:
    """The text of the two files, or else why there is none. Only the study's own process writes."""

    results: str = ""
    report: str | None = None
    error: str = ""


def job_for(folder: str, request: AnalysisRequest, with_report: bool) -> Job:
    """The job for one trial. Its fingerprint covers the sidecar files too."""
    files = [request.path]
    for path in (request.path, request.mvc):
        if isinstance(path, Path):
            with suppress(InputError, OSError):  # The job itself reports this.
                files += [main := main_file(path), *sidecars(main)]
    states = [_state(file) for file in files]
    fingerprint = hashlib.sha256(ascii((__version__, request, states)).encode()).hexdigest()
    return Job(folder, request, fingerprint, with_report, __version__, option_names())


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def saved_results(folder: Path) -> dict[str, Any]:
    return json.loads((folder / output.RESULTS).read_bytes())


def is_done(job: Job, folder: Path) -> bool:
    try:
        same = saved_results(folder)["fingerprint"] == job.fingerprint
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return same and (not job.with_report or (folder / output.REPORT).is_file())


def work(job: Job) -> JobResult:
    """Never raises: whatever is wrong with one file must not end the study."""
    if job.version != __version__:
        return JobResult(error=f"the worker has myochaos {__version__}, and the study needs {job.version}")
    try:
        with _one_at_a_time, nullcontext() if job.option_names is None else as_options(**job.option_names):
            analysis = pipeline.run(job.request)
            results = strict_json.dumps(analysis.results | {"fingerprint": job.fingerprint})
            if not job.with_report:
                return JobResult(results)
            from myochaos.report.page import render

            return JobResult(results, render(analysis))
    except MyochaosError as error:
        return JobResult(error=str(error).removeprefix(f"{job.request.path}: "))
    except OSError as error:
        return JobResult(error=error.strerror or str(error))
    except Exception as error:
        return JobResult(error=f"{error!r}; analyse this file alone to see where")
