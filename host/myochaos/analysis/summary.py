"""The findings in plain words, from the contents of results.json."""

from collections import Counter
from statistics import median
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.wording import counted, duration, hertz, joined, listed, number, plural, seconds
from myochaos.analysis.segments import MIN_SAMPLES
from myochaos.features.catalog import FEATURES

Results = dict[str, Any]

PROBLEMS = {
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
_MIN_FATIGUE_S = 15
_MIN_FATIGUE_MVC = 10  # in percent
_HARMLESS_TO_TRENDS = {"gaps", "flat", "clipping"}


def findings(results: Results, strongest: list[int]) -> list[str]:
    """One finding an item. `strongest` holds the live channels, in the order in which to describe them."""
    channels = [results["features"]["channels"][index] for index in measured(results, strongest)]
    alone = len(results["recording"]["channels"]) == 1
    described = channels if len(channels) <= _MAX_DESCRIBED else channels[:1]
    lines = [_recording(results["recording"]), _removed(results), _quality(results["quality"])]
    lines.append(_board(results["verification"]))
    if not results["features"]["start_s"]:
        lines.append("The recording is shorter than one window, so it has no window features.")
    for channel in described:
        among = ", one of the strongest," if len(described) < len(channels) else ""
        lines.append(_activity(channel, "The signal" if alone else f"Channel {channel['name']}{among}"))
    if channels:
        lines += [_mixed_windows(channels[0], results), *_trends(channels, results)]
    lines.append(_deep(results))
    if any(window["unfiltered_verdict"] == "chaotic" for window in results["deep"]["assessed"]):
        unfiltered = argument("band", (0, 0))
        lines.append(f"Without the filters the evidence points to chaos: run again with {unfiltered}.")
    return [line for line in lines if line]


def measured(results: Results, strongest: list[int]) -> list[int]:
    """Those of the channels that have features. The first leads the summary and every part of the report."""
    return [
        index for index in strongest if typical(results["features"]["channels"][index])["rms"] is not None
    ]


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
    across = f" in all, from {len(seen)} channels" if len(seen) > 1 else ""
    covered = sum(window["end_s"] - window["start_s"] for window in windows)
    text = (
        f"The verdict rests on {counted(len(windows), 'segment', 'segments')}: "
        f"{duration(covered)}{across} of a recording of {duration(recording['duration_s'])}."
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


def _removed(results: Results) -> str:
    names = {"hum": "mains hum", "ecg": "heartbeats"}
    done = [names[kind] for kind, times in results["removed_s"].items() if any(times)]
    return f"All that follows describes the signal after subtracting {joined(done)}." if done else ""


def _quality(quality: Results) -> str:
    total = len(quality["channels"])
    counts = Counter(problem["kind"] for channel in quality["channels"] for problem in channel["problems"])
    found = [
        PROBLEMS[kind] + (f" in {counted(n, 'channel')}" if total > 1 else "") for kind, n in counts.items()
    ]
    found += ["a rate under 1 kHz"] if quality["problems"] else []
    if not found:
        return "The quality checks found no clipping, mains hum, gap or dead channel."
    return f"The quality checks found {joined(found)}."


def _board(verification: Results | None) -> str:
    return " ".join(verification["findings"]) if verification else ""


def typical(channel: Results) -> Results:
    """The medians of a channel's contractions or, if none was measured, of its active windows."""
    by_contraction = channel["contraction_median"]
    return channel["active_median"] if by_contraction["rms"] is None else by_contraction


def _activity(channel: Results, subject: str) -> str:
    usual, lengths = typical(channel), channel["contractions"]["duration_s"]
    if lengths:
        about = "about " if len(lengths) > 1 else ""
        state = f"has {counted(len(lengths), 'contraction')} of {about}{duration(median(lengths))}, with"
    elif channel["rest_rms"] is None:
        state = "keeps about one level, so rest cannot be told from activity. Its windows have"
    else:
        active = f"{sum(channel['active']):,} of {counted(len(channel['active']), 'window')}"
        state = f"has no distinct contraction. It is active in {active}, with"
    share = f" ({usual['rms_mvc']:.0f} % MVC)" if "rms_mvc" in usual else ""
    parts = [f"a typical RMS of {number(usual['rms'])} {channel['unit']}".rstrip() + share]
    forms = {
        "mf": "median frequency {:.0f} Hz",
        "fuzzyen": "fuzzy entropy {:.2f}",
        "det": "determinism {:.2f}",
    }
    parts += [form.format(usual[name]) for name, form in forms.items() if usual[name] is not None]
    return f"{subject} {state} {joined(parts)}."


def _mixed_windows(channel: Results, results: Results) -> str:
    fuzzyen = channel["active_median"]["fuzzyen"]
    if not channel["windows_mix_rest"] or channel["contraction_median"]["rms"] is None or fuzzyen is None:
        return ""
    return (
        f"Those are the values of the contractions. No window of {seconds(results['settings']['window_s'])} "
        f"lies within one, so the windows mix burst and rest, and give other values, such as a fuzzy entropy "
        f"of {fuzzyen:.2f}. A shorter {argument('window')} would follow the bursts."
    )


def mf_finding(channel: Results) -> str | None:
    """What the trend of a channel's median frequency shows, or None if it has too few points for one."""
    return channel["mf_trend"] and channel["mf_trend"]["finding"]


def _trends(channels: list[Results], results: Results) -> list[str]:
    """The trends of the leading channel, and then those of the median frequency in the others."""
    lead, *others = channels
    where = f" in channel {lead['name']}" if len(results["recording"]["channels"]) > 1 else ""
    lines, line = [], lead["trends"]["mf"]
    if mf_finding(lead) == "unclear":
        low, high = (number(edge) for edge in line["interval"])
        interval = f"{low} to {high} Hz a minute (95 % interval)"
        lines.append(f"The trend of the median frequency{where} is unclear: {interval}.")
    elif mf_finding(lead) == "steady":
        lines.append(f"The median frequency{where} is steady, to within 10 %.")
    elif line:
        lines.append(f"The median frequency {line['finding']}{where} {_mf_change(lead, results)}")
    if changes := [
        f"{FEATURES[name].title} {line['finding']} from {number(line['start'])} to {number(line['end'])}"
        for name in ("rms", "fuzzyen", "det")
        if (line := lead["trends"][name]) and line["finding"] in ("falls", "rises")
    ]:
        lines.append(f"Over the recording{where}, {joined(changes)}.")
    for way in ("falls", "rises"):
        if moving := [channel for channel in others if mf_finding(channel) == way]:
            names = f"{plural('channel', len(moving))} {listed([channel['name'] for channel in moving])}"
            text = f"The median frequency {'also ' if mf_finding(lead) == way else ''}{way} in {names}"
            if mf_finding(lead) != way:
                text += f", in {moving[0]['name']} " if len(moving) > 1 else " "
            lines.append(text + ("." if mf_finding(lead) == way else _mf_change(moving[0], results)))
    judged = [finding for channel in others if (finding := mf_finding(channel))]
    if judged and not {"falls", "rises"} & set(judged):
        lines.append("No other channel has a clear trend of the median frequency.")
    return lines


def _mf_change(channel: Results, results: Results) -> str:
    line = channel["trends"]["mf"]
    basis = "by contraction" if channel["trends_over"] == "contractions" else "active windows only"
    span = duration(line["end_s"] - line["start_s"])
    text = f"from {line['start']:.0f} to {line['end']:.0f} Hz over {span} ({basis})."
    return f"{text} {_meaning(channel, results)}".rstrip()


def _meaning(channel: Results, results: Results) -> str:
    """Fatigue is named only for a fall in a clean signal, under an effort that was long and kept up."""
    line, rms = channel["trends"]["mf"], channel["trends"]["rms"]
    quality = next(each for each in results["quality"]["channels"] if each["name"] == channel["name"])
    kinds = {problem["kind"] for problem in quality["problems"]} - _HARMLESS_TO_TRENDS
    if results["settings"]["notch"]:
        kinds.discard("hum")
    if kinds:
        return (
            f"With {joined([PROBLEMS[kind] for kind in sorted(kinds)])}, that may say nothing of the muscle."
        )
    if line["finding"] != "falls":
        return ""
    if line["end_s"] - line["start_s"] < _MIN_FATIGUE_S:
        return "That is too short a time to tell the cause."
    if rms and rms["direction"] == "falls":
        return "The RMS falls too, so less effort could explain it."
    if typical(channel).get("rms_mvc", _MIN_FATIGUE_MVC) < _MIN_FATIGUE_MVC:
        return f"The effort is under {_MIN_FATIGUE_MVC} % MVC, too light to tell the cause."
    return "At a steady effort, that is the usual sign of fatigue."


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
