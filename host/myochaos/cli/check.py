"""`myochaos check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from xml.etree import ElementTree

import typer

from myochaos.cli.record import Hop, Notch, Set, Window, board_settings
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.acquisition.board_check import Result

_MIN_SECONDS = 2


def command(
    device: Annotated[str, typer.Argument(help="A serial port, auto, ble:NAME or virtual.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Recordings to inject as well.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(metavar="S", help="Length of the live run, and of each FILE.")
    ] = 10,
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="Sampling rate; by default the stored one.")
    ] = None,
    channels: Annotated[int | None, typer.Option(metavar="N", help="Channels in the live run.")] = None,
    file_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Sampling rate of a FILE that has none.")
    ] = None,
    latency: Annotated[
        float | None, typer.Option(metavar="MS", help="Latency limit; by default 100, or 500 over Bluetooth.")
    ] = None,
    window: Window = None,
    hop: Hop = None,
    notch: Notch = None,
    assignments: Set = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")] = None,
) -> None:
    """Test a board: inject signals, compare every feature, and measure rate, loss, latency, load and heap."""
    from dataclasses import replace

    from myochaos._core.arguments import as_options
    from myochaos._core.progress import task
    from myochaos.acquisition.board_check import check_injected, check_live, known_signals
    from myochaos.cli.console import say
    from myochaos.device.connect import connect
    from myochaos.device.playback import prepare
    from myochaos.io import read
    from myochaos.io.suffixes import check_suffix

    if not _MIN_SECONDS <= seconds < 1e6:
        raise InputError(f"--seconds must be at least {_MIN_SECONDS}; got {seconds:g}")
    if device.startswith("virtual:"):
        raise InputError("name the device `virtual`, and the file after it")
    if junit:
        check_suffix(junit, "xml")
    if junit and not junit.parent.is_dir():
        raise InputError(f"--junit: there is no folder {junit.parent}")
    settings = board_settings(window, hop, notch, assignments)
    settings |= {name: value for name, value in (("rate", rate), ("channels", channels)) if value is not None}
    own = []
    for path in files or ():
        with as_options(rate="--file-rate"):
            recording = read(path, file_rate)
        own.append(
            prepare(
                replace(recording, samples=recording.samples[: round(seconds * recording.rate)]), path.name
            )
        )
    with connect(device, settings, None, save=False) as board:
        say("Checking the {board}, id {id}, firmware {firmware}.".format(**board.identity))
        length_s = (board.settings["window_ms"] + board.settings["hop_ms"]) / 1000
        played = [known_signals(board.rate, length_s, bits) for bits in (12, 24)] + own
    results: list[Result] = []
    with task("Checking", len(played) + 1) as advance:
        for playback in played:
            results += check_injected(device, playback, settings)
            advance(1)
        limit_ms = latency or (500 if device.startswith("ble:") else 100)
        results += check_live(device, settings, seconds, limit_ms / 1000)
    print(_table(results))
    if junit:
        _junit(results, device).write(junit, "utf-8", xml_declaration=True)
    raise typer.Exit(1 if any(result.passed is False for result in results) else 0)


def _table(results: "list[Result]") -> str:
    verdicts = {True: "ok", False: "FAILED", None: ""}
    rows = [("Signal", "Check", "Measured", "Limit", "")]
    rows += [(r.group, r.name, r.measured, r.limit, verdicts[r.passed]) for r in results]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _junit(results: "list[Result]", device: str) -> "ElementTree.ElementTree[ElementTree.Element]":
    failures = sum(result.passed is False for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=f"myochaos check {device}")
    for result in results:
        case = ElementTree.SubElement(suite, "testcase", classname=result.group, name=result.name)
        if result.passed is False:
            ElementTree.SubElement(case, "failure", message=f"{result.measured}; the limit is {result.limit}")
        ElementTree.SubElement(case, "system-out").text = result.measured
    return ElementTree.ElementTree(root)
