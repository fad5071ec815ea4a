"""`analyze`: from one recording, or from many, to results and reports."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myochaos._core import strict_json
from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.table import Table
from myochaos._core.warn import inform, warn
from myochaos.analysis import output, pipeline
from myochaos.analysis.request import AnalysisRequest
from myochaos.analysis.settings import Settings
from myochaos.errors import InputError
from myochaos.features.catalog import as_names
from myochaos.io.channels.selection import Channels
from myochaos.io.read_options import PathOrRecording, as_origin
from myochaos.io.recording import Recording
from myochaos.io.trial_lists import is_study
from myochaos.study.run import Study, run_study
from myochaos.study.table import tables_of


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyze` found in one recording. It prints as the findings in words.

    Attributes:
        results: All that results.json holds.
        windows: A row for each window of each channel.
        contractions: A row for each contraction of each channel.
        trends: A row for each feature of each channel that has a trend.
        report: The path of report.html, or None if nothing was written.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(3000, 1))
        >>> found = myochaos.analyze(myochaos.Recording(noise, 1000, ("Biceps",), ("mV",)), deep=0)
        >>> found.windows["start_s"].tolist(), found.summary[0]
        ([0.0, 1.0, 2.0], 'The recording has 1 channel, 3 s at 1 kHz.')
    """

    results: dict[str, Any]
    windows: Table
    contractions: Table
    trends: Table
    report: Path | None

    @property
    def summary(self) -> list[str]:
        """The findings, in sentences."""
        return self.results["summary"]

    @property
    def warnings(self) -> list[str]:
        """The texts of the warnings that were given."""
        return self.results["warnings"]

    @property
    def verdict(self) -> str | None:
        """The verdict of `assess`, pooled over the segments, or None without a deep analysis."""
        return self.results["verdict"] and self.results["verdict"]["verdict"]

    @property
    def passed(self) -> bool:
        """False if a board made the recording, and its results are missing or disagree with the host's."""
        return not (self.results["verification"] and self.results["verification"]["faults"])

    def __repr__(self) -> str:
        verdict = self.results["verdict"]
        return "\n".join(self.summary + ([f"{verdict['headline']}. {verdict['meaning']}"] if verdict else []))


def analyze(
    source: PathOrRecording | Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None = None,
    deep: int | None = None,
    *,
    window: float | None = None,
    hop: float | None = None,
    notch: int | None = None,
    feature_band: tuple[float, float] = Settings.feature_band,
    features: str | Sequence[str] = (),
    mvc: PathOrRecording | None = None,
    remove: str | Sequence[str] | None = None,
    min_duration: float | None = None,
    min_rest: float | None = None,
    deep_seconds: float | None = None,
    band: tuple[float, float] = Settings.band,
    seed: int = 0,
    reports: bool = True,
    scheduler: str | None = None,
    rate: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    decimal: str | None = None,
    evenly_spaced: bool = False,
) -> Analysis | Study:
    """Find a recording's quality, features, contractions and trends, and whether it is chaotic.

    A recording that a board made is verified too. Several files are a study, which runs on all cores and,
    with `out`, goes on from where it last stopped.

    Args:
        source: A file or a `Recording`. For a study, a folder, a trial list or a list of paths.
        out: The folder for results.json and report.html, or for a study's tables and index.html.
            By default nothing is written.
        deep: Assess this many segments for chaos, all in depth. 0 skips that, which saves most of the time.
            By default up to 30 are assessed, and 3 of them in depth (1 in a study).
        window, hop, notch, mvc, remove, min_duration, min_rest: As in `feature_table`. The notch and `remove`
            apply to the deep analysis too.
        feature_band: The band-pass before the features, in Hz. An edge at 0 is left out.
        features: Further features of each window and contraction, named as in `feature_table`. A window
            always has rms, mf, fuzzyen and det, and a contraction all but dq, lam, entr and width.
        deep_seconds: The length of a segment: 1 s, or 1,000 samples if that is more.
        band: The band-pass before the deep analysis, in Hz. Give (0, 0) for a signal that is not EMG.
            Contractions are sought in the part of 20 to 450 Hz that both bands pass.
        seed: The seed of the surrogates.
        reports: In a study, whether to draw a report for each file.
        scheduler: The address of a Dask scheduler, to run a study on its workers.
        rate, channels, variable, start, end, decimal, evenly_spaced: What to read, as in `read`.

    Returns:
        An `Analysis` for one recording, and a `Study` for several.

    Examples:
        >>> np.save("trial.npy", np.random.default_rng(0).normal(size=3000))
        >>> myochaos.analyze("trial.npy", "trial-analysis", deep=0, rate=1000).report.name
        'report.html'
    """
    is_many = isinstance(source, Iterable) and not isinstance(source, str | bytes)
    origins = [as_origin(each, "source") for each in (source if is_many else [source])]  # pyright: ignore
    paths = [origin for origin in origins if isinstance(origin, Path)]
    if not origins:
        raise InputError(f"{argument('source')} names no file")
    in_study = is_many or bool(scheduler) or (bool(paths) and is_study(paths))
    if in_study and (len(paths) < len(origins) or isinstance(mvc, Recording)):
        raise InputError("a study takes files, not recordings in memory; `write` saves them")
    usual_deep = 1 if in_study else Settings.deep
    request = AnalysisRequest(
        rate=rate,
        channels=channels,
        variable=variable,
        start=start,
        end=end,
        decimal=decimal,
        evenly_spaced=evenly_spaced,
        window=window,
        hop=hop,
        notch=notch,
        remove=remove,
        min_duration=min_duration,
        min_rest=min_rest,
        deep=usual_deep if deep is None else deep,
        assessed=Settings.assessed if deep is None else deep,
        deep_s=deep_seconds,
        band=band,
        seed=seed,
        feature_band=feature_band,
        features=as_names(features) if features else (),
        mvc=None if mvc is None else as_origin(mvc, "mvc"),
    ).reading(origins[0])
    request.settings()  # A bad argument is one error, not one for each file.
    folder = None if out is None else as_path(out, "out")
    if folder:
        output.check_folder(folder)
    if in_study and folder:
        return run_study(paths, request, folder, scheduler, reports)
    if in_study:
        with tempfile.TemporaryDirectory() as scratch:
            return replace(run_study(paths, request, Path(scratch), scheduler, False), index=None)
    if not reports:
        raise InputError(f"{argument('reports', False)} is for a study, not for one recording")
    return publish(pipeline.run(request), folder)


def publish(data: pipeline.AnalysisData, out: Path | None) -> Analysis:
    """Give an analysis's warnings and, with `out`, write its files."""
    for text in data.results["notes"]:
        inform(text)
    for text in data.results["warnings"]:
        warn(text)
    if out:
        from myochaos.report import page  # It loads Matplotlib.

        output.save(out, strict_json.dumps(data.results), page.render(data))
    return Analysis(data.results, **tables_of(data.results), report=out and out / output.REPORT)
