"""The files of a run, JSON and JUnit XML. They never show an earlier run's result in place of this one's."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from myochaos import __version__
from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.strict_json import dumps
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.suffixes import check_suffix
from myochaos.measuring.measurement import Measurement, limit_in_words, own_channel, value_in_words
from myochaos.measuring.result import Baseline, CheckResult, as_baseline, change_in_words, paired

Output = str | os.PathLike[str] | None

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Run:
    """A result in the making."""

    def __init__(self, result: CheckResult) -> None:
        self.result = result

    def note(self, **found: Any) -> None:
        self.result = replace(self.result, **found)

    def add(self, rows: Iterable[Measurement]) -> None:
        self.note(measurements=(*self.result.measurements, *rows))


@contextmanager
def reported(
    command: str, device: str, out: Output, junit: Output, baseline: Baseline | None
) -> Iterator[Run]:
    """Write the run's result when it ends, or else its error.

    Until then the files say that it has not finished, which is what a killed run leaves. A JSON file that is
    also the baseline is replaced only by a finished run. Any other finished result waits in COMMAND.old.json.
    """
    xml = None if junit is None else as_path(junit, "junit")
    stored = None if out is None else as_path(out, "out") / f"{command}.json"
    if xml:
        check_suffix(xml, "xml")
    if stored:
        check_suffix(stored.parent, "folder", about_a_recording=True)
        if stored.parent.is_file():
            raise InputError(f"{argument('out')} must be a folder, and {stored.parent} is a file")
        stored.parent.mkdir(parents=True, exist_ok=True)
    if xml and not xml.parent.is_dir():
        raise InputError(f"{argument('junit')}: there is no folder {xml.parent}")
    is_baseline = (
        stored and isinstance(baseline, str | os.PathLike) and Path(baseline).resolve() == stored.resolve()
    )
    run = Run(CheckResult(device, {}, (), command))

    def write(error: str) -> None:
        result = replace(run.result, error=error)
        if xml:
            _write(xml, _junit(result))
        if stored and not (error and is_baseline):
            _write(stored, dumps(result.summary()) + "\n")

    old = stored and stored.with_suffix(".old.json")
    if stored and old and stored.is_file() and not is_baseline and not old.exists():
        _write(old, stored.read_text("utf-8", "replace"))
    write("the run has not finished")
    try:
        if baseline is not None:
            run.note(baseline=as_baseline(baseline, command))
        yield run
    except BaseException as error:
        run.note(baseline=None)
        write(
            "the run was interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or repr(error)
        )
        raise
    write("")
    if old:
        old.unlink(missing_ok=True)


def _write(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode())


def _junit(result: CheckResult) -> str:
    root, name = ElementTree.Element("testsuites"), f"myochaos {result.command} {result.device}"
    counts = {
        "tests": str(len(result.measurements) + bool(result.error)),
        "failures": str(sum(each.passed is False for each in result.measurements)),
        "errors": str(int(bool(result.error))),
    }
    suite = ElementTree.SubElement(root, "testsuite", counts, name=name, timestamp=result.time)
    _properties(
        suite, {"device": result.device, **result.identity, "time": result.time, "myochaos": __version__}
    )
    for old, each in paired(result):
        if each is None:
            continue
        group = ", ".join(filter(None, [each.signal, own_channel(each)])) or result.command
        case = ElementTree.SubElement(suite, "testcase", classname=group, name=each.name)
        _properties(case, {key: getattr(each, key) for key in ("channel", "value", "unit", "low", "high")})
        limit = limit_in_words(each)
        text = value_in_words(each) + (f"; the limit is {limit}" if limit else "; it has no limit")
        text += f"; against the baseline: {change_in_words(old, each)}" if result.baseline else ""
        if each.passed is False:
            ElementTree.SubElement(case, "failure", message=text)
        ElementTree.SubElement(case, "system-out").text = text
    if result.error:
        case = ElementTree.SubElement(suite, "testcase", classname=result.command, name="The run finishes")
        ElementTree.SubElement(case, "error", message=result.error)
    if result.findings:
        ElementTree.SubElement(suite, "system-out").text = "\n".join(result.findings)
    ElementTree.indent(root)
    xml = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{xml}\n'


def _properties(parent: ElementTree.Element, values: dict[str, Any]) -> None:
    group = ElementTree.SubElement(parent, "properties")
    for name, value in values.items():
        if value not in (None, ""):
            ElementTree.SubElement(group, "property", name=name, value=str(value))
