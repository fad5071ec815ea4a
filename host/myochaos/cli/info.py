"""`myochaos info`: what a file holds, and whether it is usable EMG."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myochaos._core.wording import counted, describe_tally
from myochaos.cli import options
from myochaos.cli.streams import use_utf8_stdout

if TYPE_CHECKING:
    from myochaos.io import Source

_VERSION = 1
_SHOWN = 10  # gaps and markers listed in text; JSON has them all


@options.with_read_options
def command(
    file: options.File,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **reading: Any,
) -> None:
    """Show a file's format, start time, rate, channels, units, gaps, markers and signal quality."""
    from myochaos.io import open_recording

    facts = _facts(open_recording(file, **reading))
    if as_json:
        from myochaos._core import strict_json

        print(strict_json.dumps(strict_json.plain(facts)))
    else:
        use_utf8_stdout()
        for line in _lines(facts):
            print("".join(char if char.isprintable() else " " for char in line).rstrip())


def _facts(source: "Source") -> dict[str, Any]:
    from myochaos._core.gaps import GapFinder
    from myochaos.quality import QualityMeter

    meter = QualityMeter(source.rate, source.channels, source.rails, source.doubts)
    finder = GapFinder(len(source.channels))
    for block in source.blocks():
        meter.feed(block)
        finder.feed(block)
    quality, offset_s = meter.result(), source.first_sample / source.rate
    return {
        "format_version": _VERSION,
        "file": str(source.path),
        "format": source.format,
        "simulated": source.simulated,
        "device": source.device or None,
        "start_time": source.start_time.isoformat() if source.start_time else None,
        "rate": source.rate,
        "n_samples": source.n_samples,
        "start_s": offset_s,
        "duration_s": source.n_samples / source.rate,
        "channels": source.channels,
        "numbers": source.numbers,
        "units": source.units,
        "gaps": [
            {
                "start_s": (source.first_sample + gap.first) / source.rate,
                "duration_s": (gap.stop - gap.first) / source.rate,
                "n_samples": gap.stop - gap.first,
                "channels": [source.channels[index] for index in gap.channels],
            }
            for gap in finder.result()
        ],
        "markers": [{"time_s": offset_s + time, "text": text} for time, text in source.markers],
        "n_decisions": len(source.decisions),
        "decision_counts": dict(Counter(row[1] for row in source.decisions)),
        "left_out": [asdict(item) for item in source.left_out],
        "quality": {**asdict(quality), "messages": quality.messages()},
    }


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    names = facts["channels"]
    width = min(48, max(len(name) for name in names))
    yield f"file       {facts['file']}"
    yield f"format     {facts['format']}{', simulated' if facts['simulated'] else ''}"
    yield from (f"{key:11}{facts[key]}" for key in ("device", "start_time") if facts[key])
    yield f"rate       {facts['rate']:.9g} Hz"
    yield f"n_samples  {facts['n_samples']} ({facts['duration_s']:.6g} s)"
    yield f"channels   {len(names)}"
    for number, name, unit, channel in zip(
        facts["numbers"], names, facts["units"], facts["quality"]["channels"], strict=True
    ):
        span = (
            "empty" if channel["minimum"] is None else f"{channel['minimum']:.6g} to {channel['maximum']:.6g}"
        )
        yield f"{number:5}  {name:{width}}  {span} {unit or '(no unit)'}"
    if facts["left_out"]:
        yield f"left out   {len(facts['left_out'])}"
        yield from (f"{item['number']:5}  {item['name']} ({item['reason']})" for item in facts["left_out"])
    gaps = [
        f"{gap['start_s']:.3f} s  {gap['n_samples']} samples"
        + ("" if len(gap["channels"]) == len(names) else f" of {', '.join(gap['channels'])}")
        for gap in facts["gaps"]
    ]
    yield from _section("gaps", gaps)
    yield from _section("markers", [f"{m['time_s']:.3f} s  {m['text'][:80]}" for m in facts["markers"]])
    if facts["n_decisions"]:
        yield f"decisions  {facts['n_decisions']}: {describe_tally(facts['decision_counts'])}"
    problems = facts["quality"]["messages"]
    yield "quality    " + (counted(len(problems), "problem") if problems else "no problems found")
    yield from (f"       {problem}" for problem in problems)


def _section(title: str, items: list[str]) -> Iterator[str]:
    yield f"{title:11}{len(items) or 'none'}"
    yield from (f"       {item}" for item in items[:_SHOWN])
    if len(items) > _SHOWN:
        yield f"       and {len(items) - _SHOWN} more, which --json lists"
