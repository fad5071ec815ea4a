"""The findings in plain words, from the contents of results.json."""

from collections import Counter
from statistics import median
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.wording import counted, duration, hertz, joined, listed, number, plural, seconds
from myochaos.analysis.segments import MIN_SAMPLES
from myochaos.features.catalog import FEATURES

Results = dict[str, Any]

_PROBLEMS = {
    "gaps": "gaps",
    "flat": "a flat signal",
    "clipping": "clipping",
    "hum": "mains hum",
    "heartbeats": "heartbeats",
    "motion": "motion artefacts",
    "envelope": "an envelope in place of raw EMG",
    "weak": "a very weak signal",
    "not_emg": "a signal that may not be EMG",
}
_MAX_DESCRIBED = 2
_MIN_IN_BAND = 0.5


def findings(results: Results, strongest: list[int]) -> list[str]:
    """One finding an item. `strongest` holds the live channels, in the order in which to describe them."""
    channels = [results["features"]["channels"][index] for index in strongest]
    channels = [channel for channel in channels if _typical(channel)["rms"] is not None]
    alone = len(results["recording"]["channels"]) == 1
    described = channels[:1]
    if len(channels) <= _MAX_DESCRIBED:
        described = [
            channel for channel in results["features"]["channels"] if any(channel is c for c in channels)
        ]
    lines = [_recording(results["recording"]), _quality(results["quality"]), _board(results["verification"])]
    if not results["features"]["start_s"]:
        lines.append("The recording is shorter than one window, so it has no window features.")
    for channel in described:
        among = ", one of the strongest," if len(described) < len(channels) else ""
        lines.append(_activity(channel, "The signal" if alone else f"Channel {channel['name']}{among}"))
    weak = {c["name"] for c in results["quality"]["channels"] for p in c["problems"] if p["kind"] == "weak"}
    lines += [*_trends(channels, alone, weak), _deep(results)]
    if any(window["unfiltered_verdict"] == "chaotic" for window in results["deep"]["assessed"]):
        unfiltered = argument("band", (0, 0))
        lines.append(f"Without the filters the evidence points to chaos: run again with {unfiltered}.")
    return [line for line in lines if line]


def left_out(results: Results) -> str:
    """What the deep analysis did not look at, and how to get more."""
    windows, recording = results["deep"]["assessed"], results["recording"]
    if not results["settings"]["deep"]:
        return f"The deep analysis was switched off with {argument('deep', 0)}."
    if not windows:
        fewest = MIN_SAMPLES * results["deep"]["band"]["step"]
        return (
            f"There is no deep analysis: no channel has {fewest} "
            "samples in a row without a gap or a flat run."
        )
    seen = {window["channel_index"] for window in windows}
    covered = sum(window["end_s"] - window["start_s"] for window in windows)
    text = (
        f"The verdict rests on {counted(len(windows), 'segment', 'segments')}: "
        f"{duration(covered)} of a recording of {duration(recording['duration_s'])}."
    )
    if others := [name for index, name in enumerate(recording["channels"]) if index not in seen]:
        text += f" It leaves out {plural('channel', len(others))} {listed(others)}."
    if len(windows) < results["settings"]["deep"]:
        return f"{text} There are no more active segments."
    if (shown := len(results["deep"]["windows"])) < len(windows):
        text += f" Of these, {shown} {'is' if shown == 1 else 'are'} analysed in depth."
    where = joined([argument(name) for name in ("channels", "start", "end")])
    return f"{text} For more segments, raise {argument('deep')}; {where} say where."


def band_warning(windows: list[Results]) -> str:
    """Not empty if the deep analysis saw only a small part of the signal."""
    shares = [window["power_in_band"] for window in windows]
    if not shares or median(shares) >= _MIN_IN_BAND:
        return ""
    return (
        f"the band-pass keeps only {100 * median(shares):.0f} % of the power in the segments, and "
        "the deep analysis describes that part; if the rest is signal, not drift or noise, "
        f"use {argument('band', (0, 0))}"
    )


def _recording(recording: Results) -> str:
    what = (
        f"{counted(len(recording['channels']), 'channel')}, {duration(recording['duration_s'])} "
        f"at {hertz(recording['rate'])}"
    )
    if recording["start_s"]:
        what += f", from {seconds(recording['start_s'])} on"
    if recording["simulated"]:
        return f"This signal is simulated, not recorded from a muscle: {what}."
    return f"The recording has {what}."


def _quality(quality: Results) -> str:
    total = len(quality["channels"])
    counts = Counter(problem["kind"] for channel in quality["channels"] for problem in channel["problems"])
    found = [
        _PROBLEMS[kind] + (f" in {counted(n, 'channel')}" if total > 1 else "") for kind, n in counts.items()
    ]
    found += ["a rate under 1 kHz"] if quality["problems"] else []
    if not found:
        return "The quality checks found no clipping, mains hum, gap or dead channel."
    return f"The quality checks found {joined(found)}."


def _board(verification: Results | None) -> str:
    return " ".join(verification["findings"]) if verification else ""


def _typical(channel: Results) -> Results:
    by_contraction = channel["contraction_median"]
    return channel["active_median"] if by_contraction["rms"] is None else by_contraction


def _activity(channel: Results, subject: str) -> str:
    typical, lengths = _typical(channel), channel["contractions"]["duration_s"]
    if lengths:
        about = "about " if len(lengths) > 1 else ""
        state = f"has {counted(len(lengths), 'contraction')} of {about}{duration(median(lengths))}, with"
    elif channel["rest_rms"] is None:
        state = "keeps about one level, so rest cannot be told from activity. Its windows have"
    else:
        active = f"{sum(channel['active']):,} of {counted(len(channel['active']), 'window')}"
        state = f"has no distinct contraction. It is active in {active}, with"
    share = f" ({typical['rms_mvc']:.0f} % MVC)" if "rms_mvc" in typical else ""
    parts = [f"a typical RMS of {number(typical['rms'])} {channel['unit']}".rstrip() + share]
    forms = {
        "mf": "median frequency {:.0f} Hz",
        "fuzzyen": "fuzzy entropy {:.2f}",
        "det": "determinism {:.2f}",
    }
    parts += [form.format(typical[name]) for name, form in forms.items() if typical[name] is not None]
    return f"{subject} {state} {joined(parts)}."


def _other_trends(channel: Results) -> str:
    lines = {name: channel["trends"][name] for name in ("rms", "fuzzyen", "det")}
    return joined(
        [
            f"{FEATURES[name].title} {line['direction']} "
            f"from {number(line['start'])} to {number(line['end'])}"
            for name, line in lines.items()
            if line and line["direction"] != "steady"
        ]
    )


def _trends(channels: list[Results], alone: bool, weak: set[str]) -> list[str]:
    judged = [channel for channel in channels if channel["mf_trend"]]
    lines = []
    for direction in ("falls", "rises"):
        moving = [channel for channel in judged if channel["mf_trend"]["direction"] == direction]
        if not moving:
            continue
        most = max(
            moving, key=lambda channel: abs(channel["mf_trend"]["end_hz"] - channel["mf_trend"]["start_hz"])
        )
        trend = most["mf_trend"]
        where = "" if alone else f" in channel {most['name']}"
        if len(moving) > 1:
            where = f" in {len(moving)} of {len(judged)} channels, most{where}:"
        basis = "by contraction" if most["trends_over"] == "contractions" else "active windows only"
        text = (
            f"The median frequency {direction}{where} from {trend['start_hz']:.0f} to {trend['end_hz']:.0f} "
            f"Hz over {duration(trend['end_s'] - trend['start_s'])} ({basis})."
        )
        if most["name"] in weak:
            text += " The signal is too weak for that to say anything of the muscle."
        elif direction == "falls":
            text += " At a steady effort, that is the usual sign of fatigue."
        lines.append(text)
    if judged and not lines:
        lines.append("The median frequency shows no clear trend.")
    if channels and (others := _other_trends(channels[0])):
        lines.append(f"Over the recording{'' if alone else ' in channel ' + channels[0]['name']}, {others}.")
    return lines


def _deep(results: Results) -> str:
    windows = results["deep"]["windows"]
    if not windows:
        return results["deep"]["left_out"]
    reliable = [e["value"] for w in windows if (e := w["estimates"]["correlation_dimension"])["reliable"]]
    segments = f"{counted(len(windows), 'segment')} analysed in depth"
    if not reliable:
        return f"There is no reliable correlation dimension in the {segments.removeprefix('1 ')}."
    values = listed([f"{value:.2f}" for value in reliable], 5)
    return f"The correlation dimension is reliable in {len(reliable)} of {segments}: {values}."
