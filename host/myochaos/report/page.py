"""report.html: one file that holds its own styles and figures, and runs no script."""

from typing import Any

import numpy as np

from myochaos._core import wording
from myochaos._core.checks import Floats
from myochaos._core.progress import task
from myochaos.analysis import summary
from myochaos.analysis.pipeline import AnalysisData
from myochaos.analysis.segments import strongest
from myochaos.features.catalog import FEATURES, column_label
from myochaos.features.windows import NAMES
from myochaos.report import canvas, time_figures
from myochaos.report.cards import Card, segment_cards
from myochaos.report.templating import fill

MAX_DRAWN_SEGMENTS = 6
_DRAWN_EXAMPLES = 2
_FEW_CHANNELS = 4  # up to this many are each drawn in full; more get one map a feature


def render(analysis: AnalysisData) -> str:
    results, found = analysis.results, analysis.survey
    names, windows = results["recording"]["channels"], _drawn_segments(results)
    ranked, marked = strongest(found), results["marked"]
    drawn = list(dict.fromkeys([*summary.measured(results, ranked), *ranked])) or [0]
    if len(names) > _FEW_CHANNELS:  # The leading channel, and the others that the text names.
        findings = [summary.mf_finding(results["features"]["channels"][c]) for c in drawn]
        moving = [drawn[findings.index(way)] for way in ("falls", "rises") if way in findings]
        drawn = list(dict.fromkeys([drawn[0], *moving, *(window["channel_index"] for window in windows)]))
    mapped = NAMES if len(names) > _FEW_CHANNELS and results["features"]["start_s"] else ()
    with task("Drawing the report"), canvas.style():
        figures = {
            "all_signals": time_figures.all_signals(results, found) if len(names) > 1 else None,
            "maps": [_map_card(results, name) for name in mapped],
            "timelines": [
                (names[c], time_figures.timeline(results, found, c, _board(analysis, c))) for c in drawn
            ],
            "spectra": time_figures.spectra(results, found, ranked)
            if any(len(hz) for hz, _ in found.spectra)
            else None,
            "projection": time_figures.projection(marked) if marked and marked["projection"] else None,
            "trending": [results["features"]["channels"][c] for c in drawn if c in ranked],
            "label": column_label,
            "typical": summary.typical,
            "board_cards": _board_cards(analysis),
            "segments": [
                segment_cards(w, x, results["recording"]["units"][w["channel_index"]])
                for w, x in zip(windows, analysis.signals, strict=False)
            ],
        }
    return fill(
        "report.html", titles={name: each.title for name, each in FEATURES.items()}, **results, **figures
    )


def _drawn_segments(results: dict[str, Any]) -> list[dict[str, Any]]:
    """Drawing one takes longer than assessing thirty, so mere examples of a pooled verdict get fewer."""
    windows = results["deep"]["windows"]
    pooled = len(results["deep"]["assessed"]) > len(windows)
    ordinary = all(window["assessment"]["verdict"] != "chaotic" for window in windows)
    return windows[: _DRAWN_EXAMPLES if pooled and ordinary else MAX_DRAWN_SEGMENTS]


def _map_card(results: dict[str, Any], name: str) -> Card:
    units = set(results["recording"]["units"])
    unit = units.pop() if len(units) == 1 else "each channel's unit"
    return Card(FEATURES[name].label(unit, full=True), picture=time_figures.feature_map(results, name))


def _board(analysis: AnalysisData, channel: int) -> tuple[Floats, Floats] | None:
    """The times and values of the board's windows."""
    if not analysis.verification or not analysis.like_board:
        return None
    return analysis.verification.start_s, analysis.verification.board[:, channel]


def _board_cards(analysis: AnalysisData) -> list[Card]:
    verification, summary = analysis.verification, analysis.results["verification"]
    if not verification:
        return []
    cards = []
    for index, name in enumerate(verification.names):
        factor, unit = FEATURES[name].error_unit
        errors = factor * verification.errors[..., index]
        if np.isnan(errors).all():
            continue
        worst, allowed = summary["worst_error"][name], factor * summary["tolerance"][name]
        failed = summary["failed_by_feature"][name]
        imprecise = int(((errors > allowed) & (verification.status == "imprecise")).sum())
        caption = " ".join(
            f"{wording.counted(count, 'channel-window')} {what}."
            for count, what in ((failed, "failed"), (imprecise, "imprecise"))
            if count
        )
        if not caption and worst is not None and factor * worst > allowed:
            caption = (
                "Those above the line pass: the spectrum has a hole there, and both values halve the power."
            )
        cards.append(
            Card(
                FEATURES[name].full_title,
                ("off by " if failed or imprecise else "within ")
                + f"{wording.number(worst and factor * worst, 2)}{unit}",
                picture=time_figures.board_errors(verification.start_s, errors, allowed, unit),
                caption=caption,
            )
        )
    return cards
