"""The key `features` of results.json: each channel's windows, contractions and trends."""

from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.analysis import trends
from myochaos.analysis.activity import find_activity, windows_inside
from myochaos.analysis.settings import Settings
from myochaos.analysis.survey import Survey
from myochaos.features.windows import columns
from myochaos.io import Source


def features(source: Source, found: Survey, settings: Settings, mvc_rms: Floats | None) -> dict[str, Any]:
    start_s = (found.features.start_s + source.first_sample / source.rate).round(9)
    channels = [
        {"name": name, "unit": unit}
        | _channel(found, index, start_s, settings, None if mvc_rms is None else mvc_rms[index])
        for index, (name, unit) in enumerate(zip(source.channels, source.units, strict=True))
    ]
    return {"start_s": start_s, "channels": channels}


def _channel(
    found: Survey, index: int, start_s: Floats, settings: Settings, mvc_rms: float | None
) -> dict[str, Any]:
    values, notes = found.features.values[:, index], found.features.notes[:, index]
    contractions, window_s = found.contractions[index], settings.window_s
    windows: dict[str, Floats] = dict(zip(columns(settings.features), values.T, strict=True))
    table = contractions.table
    by_contraction = dict(contractions.features)
    if mvc_rms:
        windows["rms_mvc"] = 100 * windows["rms"] / mvc_rms
        table["rms_mvc"] = by_contraction["rms_mvc"] = 100 * table["rms"] / mvc_rms
    onset_s, offset_s, steady_start_s, steady_end_s = contractions.times_s.T
    inside = windows_inside(start_s, window_s, onset_s, offset_s)
    activity = find_activity(values[:, 0], notes == "", inside)
    active = np.flatnonzero(activity.active)

    if np.isfinite(table["rms"]).sum() >= trends.MIN_CONTRACTIONS:
        basis, fewest, series = "contractions", trends.MIN_CONTRACTIONS, by_contraction
        middles = (steady_start_s + steady_end_s) / 2
    else:  # A sustained contraction shows its fatigue within itself.
        used = active[trends.disjoint(start_s[active], window_s)]
        basis, fewest, series = "windows", trends.MIN_WINDOWS, {name: y[used] for name, y in windows.items()}
        middles = start_s[used] + window_s / 2
    live = max(1, sum(not quality.dead for quality in found.quality.channels))
    lines = {name: trends.trend(middles, y, fewest, live) for name, y in series.items()}
    return {
        "rest_rms": activity.rest_rms,
        "windows_mix_rest": bool(len(onset_s) and len(active) and not inside[active].any()),
        "mvc_rms": mvc_rms,
        "active_median": {name: _median(y[active]) for name, y in windows.items()},
        "contraction_median": {name: _median(y) for name, y in by_contraction.items()},
        "trends_over": basis,
        "trends": lines,
        "mf_trend": _in_hertz(lines["mf"]),
        **windows,
        "active": activity.active,
        "note": notes,
        "contractions": table,
        "detection_band": contractions.band,
        "no_contractions": contractions.reason or None,
    }


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def _in_hertz(line: trends.Trend | None) -> dict[str, Any] | None:
    """The trend of the median frequency, under the keys of version 0.1.0."""
    return line and {
        "finding": line.finding,
        "direction": line.direction,
        "start_s": line.start_s,
        "end_s": line.end_s,
        "start_hz": line.start,
        "end_hz": line.end,
        "hz_per_minute": line.per_minute,
        "p_value": line.p_value,
        "windows": line.count,
    }
