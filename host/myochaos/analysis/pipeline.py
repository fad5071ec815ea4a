"""From an open file to the contents of results.json."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from myochaos import __version__
from myochaos._core import progress
from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.strict_json import plain
from myochaos._core.warn import on_warning, without_warnings
from myochaos._core.wording import counted, duration
from myochaos.analysis import channels, deep, marked, mvc, segments, summary, verdict
from myochaos.analysis.contractions import warn_by_channel
from myochaos.analysis.request import AnalysisRequest
from myochaos.analysis.settings import Settings
from myochaos.analysis.survey import Survey, survey
from myochaos.features.catalog import fitting
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.windows import NAMES
from myochaos.io import Source
from myochaos.io.cleaned import cleaned, removed, warn_of_nothing_removed
from myochaos.io.own import OwnRecording
from myochaos.io.read_options import recorded_settings
from myochaos.verification.recording import Verification, verify

FORMAT_VERSION = 1


@dataclass(frozen=True)
class AnalysisData:
    """`results` is results.json. The rest is what the figures need besides.

    Attributes:
        signals: The band-passed samples of each segment of the deep analysis.
        verification: That of the analysed part and channels.
        like_board: The board's windows are like ours, so both can share a figure.
    """

    results: dict[str, Any]
    survey: Survey
    signals: list[Floats]
    verification: Verification | None
    like_board: bool


def run(request: AnalysisRequest, verification: Verification | None = None) -> AnalysisData:
    """Open and analyse a recording. One of our own is verified too, unless `verification` has done that.

    No warning is given here. Their texts are in the results.
    """
    notes: list[str] = []
    harmless: list[str] = []
    with on_warning(notes.append, on_note=harmless.append):
        data = _analyze(request, verification, notes)
    data.results["notes"] = list(dict.fromkeys(harmless))
    return data


def _analyze(request: AnalysisRequest, verification: Verification | None, notes: list[str]) -> AnalysisData:
    source = request.open()
    board = recorded_settings(source)
    settings, like_board, origin = request.settings(board).for_rate(source.rate), True, ""
    source = cleaned(source, settings.remove)
    reference = request.mvc and mvc.open_reference(request.mvc, source, request.rate, settings.remove)
    if source.own:
        its = AnalysisRequest().settings(board)
        same_windows = source.rate == board["rate"] and settings.window_s == its.window_s
        same_filters = settings.notch == its.notch and tuple(settings.feature_band) == its.feature_band
        like_board = same_windows and same_filters and not settings.remove
        origin = OwnRecording(source.path).header.origin
        first_s = source.first_sample / board["rate"]
        verification = (verification or verify(source.path)).part(
            first_s, first_s + source.n_samples / board["rate"], [number - 1 for number in source.numbers]
        )
    segments.segment_length(source.rate, settings)  # refuses bad settings before the long part
    start_s = source.first_sample / source.rate
    with without_warnings():  # The quality and each estimate's reason say the same, and name the channel.
        mvc_rms = reference and mvc.reference_rms(reference, settings)
        short_window = source.rate < FEATURE_RATE or (bool(verification) and like_board)
        found = survey(source, settings, short_window)
        overall, in_depth, signals = _verdicts(source, found, settings)

    duration_s = source.n_samples / source.rate
    if not len(found.features.start_s):
        short = f"it is {duration(duration_s)} long, and one window needs {settings.window_s:g} s"
        notes.append(f"there are no window features: {short}; choose a shorter {argument('window')}")
    length = round(settings.window_s * source.rate)
    unfit = [name for name in NAMES if not fitting([name], length, settings.parameters)]
    if unfit and source.rate < FEATURE_RATE:
        notes.append(f"a {argument('window')} of {length} samples is too short for {', '.join(unfit)}")
    notes += [*found.quality.messages(), summary.band_warning(in_depth["assessed"])]
    warn_of_nothing_removed(source)
    by_name = zip(source.channels, found.contractions, strict=True)
    warn_by_channel((name, note) for name, own in by_name for note in own.notes)
    results = plain(
        {
            "format": "myochaos analysis",
            "format_version": FORMAT_VERSION,
            "myochaos_version": __version__,
            "summary": [],
            "verdict": overall,
            "warnings": list(dict.fromkeys(filter(None, notes))),
            "notes": [],
            "recording": {
                "name": source.path.name,
                "format": source.format,
                "simulated": source.simulated,
                "origin": origin or None,
                "rate": source.rate,
                "n_samples": source.n_samples,
                "start_s": start_s,
                "duration_s": duration_s,
                "channels": source.channels,
                "units": source.units,
                "markers": [{"time_s": start_s + time, "text": text} for time, text in source.markers],
            },
            "settings": settings,
            "removed_s": removed(source),
            "quality": found.quality,
            "verification": verification and {"board": verification.board_name, **verification.summary()},
            "features": channels.features(source, found, settings, mvc_rms),
            "deep": in_depth,
        }
    )
    results["deep"]["left_out"] = summary.left_out(results)
    ranked = segments.strongest(found)
    with on_warning(results["warnings"].append):
        results["marked"] = plain(marked.compare(results, source.markers, ranked))
    results["summary"] = summary.findings(results, ranked)
    return AnalysisData(results, found, signals, verification, like_board)


def _verdicts(source: Source, found: Survey, settings: Settings) -> tuple[Any, dict[str, Any], list[Floats]]:
    """The keys `verdict` and `deep` of the results, and the samples of each segment of the deep analysis."""
    band, chosen = segments.band_for(source.rate, settings), segments.choose(source, found, settings)
    rate, filtered = source.rate / band.step, bool(band.low or band.high or settings.notch)
    cuts = segments.cut(source, chosen, settings)
    with _one_task(f"Assessing {counted(len(cuts), 'segment')}") if cuts else nullcontext():
        answers = verdict.assess_segments(cuts, rate, source.rate, filtered, settings.seed)
    assessed = [
        {
            "channel": source.channels[segment.channel],
            "channel_index": segment.channel,
            "start_s": (source.first_sample + segment.first) / source.rate,
            "end_s": (source.first_sample + segment.stop) / source.rate,
            "rate": rate,
            "n_samples": len(x),
            "power_in_band": min(1.0, float(x.std() / raw.std()) ** 2),
            **plain(answer),
        }
        for segment, (x, raw), answer in zip(chosen, cuts, answers, strict=True)
    ]
    beating = any(found.quality.channels[segment.channel].heart_rate for segment in chosen)
    overall = verdict.overall(answers, beating, bool(np.any(removed(source).get("ecg", 0))))
    leading = sum(segment.channel == chosen[0].channel for segment in chosen)
    shown = verdict.examples(answers, overall["verdict"], settings.deep, leading) if overall else []
    windows = []
    for number, index in enumerate(shown, 1):
        x, raw = cuts[index]
        with _one_task(f"Deep analysis, segment {number} of {len(shown)}"):
            measures = deep.measure(x, rate, raw, source.rate, settings.seed, band.high)
        caveat = verdict.caveat(answers[index].assessment, measures["surrogate_tests"])
        windows.append(assessed[index] | {"caveat": caveat} | measures)
    return overall, {"band": band, "assessed": assessed, "windows": windows}, [cuts[k][0] for k in shown]


@contextmanager
def _one_task(label: str) -> Iterator[None]:
    """Show one task for the many short ones inside it.

    Those spread over the cores themselves, so threads of BLAS would only spin, and treble the CPU time.
    """
    hidden = progress.shown_by(lambda label, total: nullcontext(lambda steps: None))
    with progress.task(label), hidden, threadpool_limits(1, "blas"):
        yield
