"""Dry-runs a hook in MicroPython on this computer, with mocks of a board's hardware.

The MicroPython side is in mocks/. It needs no pseudo-terminal: request and report are files.
"""

import ast
import itertools
import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.hooks.source import Hook, walk
from myochaos.device.virtual.board import write_files
from myochaos.device.virtual.interpreter import Interpreter, find_micropython, how_it_ended
from myochaos.errors import BoardError, InputError

REASONS = ("stopped", "lead off", "flat", "clipping", "hum", "overrun", "error")

_SOURCES = Path(__file__).with_name("mocks")
_UNIX_ONLY = ("ffi", "jni", "termios")  # built in, so the mocks cannot make their import fail
_LARGEST_DRIVER_BYTES = 1 << 18
_STRENGTH_STEPS = 20
_TOP_LEVEL = "its top level"
_TOP_LEVEL_LIMIT_MS = 10_000
_SAFE_LIMIT_MS = 1000
_SLOW_MS = 10  # one slice of the firmware's own work
START_WAIT_S = 60.0
CALL_WAIT_S = 5.0


@dataclass
class Report:
    """What one run found. `error` is the exception's type, message and traceback."""

    call: str = ""
    limit_ms: int = 0
    passed: bool = False
    hung: bool = False
    status: int = 0
    error: tuple[str, str, str] | None = None
    longest_wait: tuple[float, str] = (0, "")
    notes: dict[str, dict[str, str]] = field(default_factory=dict)  # by kind, each value with its first call

    def take(self, kind: str, value: Any) -> None:
        if kind == "call":
            self.call, self.limit_ms = value
        elif kind == "passed":
            self.passed = True
        elif kind == "error":
            self.error = tuple(value)
        elif kind == "waited":
            if self.call != _TOP_LEVEL and value > self.longest_wait[0]:
                self.longest_wait = value, self.call
        else:
            self.notes.setdefault(kind, {})[value] = self.call


def try_hook(
    hook: Hook, labels: Sequence[str], hop_ms: int, is_pico: Callable[[], bool] = lambda: True, axes: int = 0
) -> None:
    """Raise an InputError if the hook fails in any call that the firmware can make.

    The mocks model a Pico. `is_pico` is called only for a hook that fails on them in a way that it
    would not on an ESP32 or STM32. Where no dry run is possible, there is a warning.
    """
    _check_imports(hook)
    try:
        interpreter = find_micropython()
        calls = [call for call in _calls(labels) + _moves(axes) if call[0] in hook.functions]
        request = dry_run_request(hook, interpreter, hop_ms) | {"calls": calls}
        report = _run(interpreter, request)
    except BoardError as error:
        warn(f"{hook.path} compiles, but was not tried: {error}")
        return
    if report.error and not report.hung:
        other = _run(interpreter, request | {"pico": False})
        if other.error != report.error and not is_pico():
            report = other
    if not report.passed:
        raise failure(hook, report)
    _warn_of_findings(hook, report)


def dry_run_request(hook: Hook, interpreter: Interpreter, hop_ms: int) -> dict[str, Any]:
    """What mocks/main.py needs to know, but for the calls to make."""
    return {
        "text": _runnable(hook, interpreter),
        "folder": hook.path.absolute().parent.as_posix(),
        "hop_ms": hop_ms,
        "unix_only": _UNIX_ONLY,
        "limits_ms": {
            "top level": _TOP_LEVEL_LIMIT_MS,
            "decide": hop_ms,
            "move": hop_ms,
            "model_fits": hop_ms,
            "safe": _SAFE_LIMIT_MS,
        },
        "pico": True,
    }


def prepare_dry_run(folder: Path, interpreter: Interpreter, request: dict[str, Any]) -> list[str]:
    """Write the dry run's files into an empty folder. Returns the command that runs it there."""
    firmware = firmware_files() if interpreter.has_viper else without_viper(firmware_files())
    files = {f"_mocks/{path.name}": path.read_text("utf-8") for path in _SOURCES.glob("*.py")}
    files |= {f"firmware/{name}": text for name, text in firmware.items() if name != "main.py"}
    if not request["folder"].isascii():  # On Windows, MicroPython cannot open such a path.
        _copy_drivers(Path(request["folder"]), folder / "beside")
        request = request | {"folder": "beside"}
    files |= {"request.json": json.dumps(request, ensure_ascii=False), "report.jsonl": "", "blank.py": ""}
    write_files(folder, files)
    (folder / "flash").mkdir()
    return [*interpreter.command, "-X", "heapsize=8M", "-c", "import _mocks.main"]


def _copy_drivers(source: Path, target: Path) -> None:
    """Copy the small files of a folder, of its lib/ and of its packages."""
    packages = [source / "lib", *(path.parent for path in source.glob("*/__init__.*"))]
    for path in itertools.chain(source.glob("*"), *(package.rglob("*") for package in packages)):
        with suppress(OSError):  # A file that cannot be read would be missing on the board too.
            if path.is_file() and path.stat().st_size <= _LARGEST_DRIVER_BYTES:
                (copy := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(path.read_bytes())


def _check_imports(hook: Hook) -> None:
    for node in walk(ast.parse(hook.text), ast.Try):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
            if found := [name for name in names if name in _UNIX_ONLY]:
                raise hook.error(node.lineno, "", f"a board has no module named '{found[0]}'")


def _runnable(hook: Hook, interpreter: Interpreter) -> str:
    """The hook's text for this interpreter, with every line in its place."""
    for emitter in re.findall(r"^\s*@micropython\.(asm_\w+|viper)", hook.text, re.MULTILINE):
        if emitter != "viper" or not interpreter.has_viper:
            raise BoardError(f"this computer's MicroPython cannot run @micropython.{emitter}")
    return re.sub(r"^[ \t]*@micropython\.native\b", "", hook.text, flags=re.MULTILINE)


def _calls(labels: Sequence[str]) -> list[tuple[Any, ...]]:
    """Every reason, every label at rising and falling strength, and every change from one to another.

    The firmware gives None only with a strength of 0, and a hook may rely on that.
    """
    steps = [*range(_STRENGTH_STEPS), *[_STRENGTH_STEPS] * _STRENGTH_STEPS, *range(_STRENGTH_STEPS, -1, -1)]
    stops = [("safe", reason) for reason in REASONS]
    uncertain = ("decide", None, 0.0)
    ramps = [("decide", label, step / _STRENGTH_STEPS) for label in labels for step in steps]
    fits = [("model_fits", False), ("model_fits", True)]
    states = [*stops, uncertain, *fits, *(("decide", label, 1.0) for label in labels)]
    return [*stops, uncertain, *ramps, *itertools.chain(*itertools.permutations(states, 2))]


def _moves(axes: int) -> list[tuple[Any, ...]]:
    """Each axis through its range, every pair of axes at its ends, and a movement after every reason."""
    steps = [
        *range(_STRENGTH_STEPS),
        *range(_STRENGTH_STEPS, -_STRENGTH_STEPS, -1),
        *range(-_STRENGTH_STEPS, 1),
    ]
    points = [{axis: step / _STRENGTH_STEPS} for axis in range(axes) for step in steps]
    for pair in itertools.combinations(range(axes), 2):
        points += [dict(zip(pair, ends, strict=True)) for ends in itertools.product((-1.0, 1.0), repeat=2)]
    moves = [("move", [point.get(axis, 0.0) for axis in range(axes)]) for point in points]
    extremes = [("move", [end] * axes) for end in (-1.0, 1.0) if axes]
    return [*moves, *(call for reason in REASONS for move in extremes for call in (("safe", reason), move))]


def _run(interpreter: Interpreter, request: dict[str, Any]) -> Report:
    """Raises a BoardError if the interpreter does not get as far as the hook."""
    with tempfile.TemporaryDirectory(prefix="myochaos-") as scratch, tempfile.TemporaryFile() as stderr:
        folder = Path(scratch)
        process = subprocess.Popen(
            prepare_dry_run(folder, interpreter, request),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=stderr,
        )
        try:
            stalled_at = _wait_while_reporting(process, folder / "report.jsonl")
            if stalled_at is not None and sys.platform != "win32":
                process.send_signal(signal.SIGINT)  # for a traceback, which tells the line
                with suppress(subprocess.TimeoutExpired):
                    process.wait(CALL_WAIT_S)
        finally:
            process.kill()
            process.wait()
        report = Report(hung=stalled_at is not None, status=process.returncode)
        lines = (folder / "report.jsonl").read_bytes().split(b"\n")[:-1]
        ends = itertools.accumulate(len(line) + 1 for line in lines)
        for end, line in zip(ends, lines, strict=True):
            kind, value = json.loads(line.decode(errors="replace"))
            if stalled_at is None or end <= stalled_at or kind == "error":  # a hook can catch the interrupt
                report.take(kind, value)
        if not report.call:
            stderr.seek(0)
            words = stderr.read().decode(errors="replace").strip() or how_it_ended(report.status)
            raise BoardError(f"MicroPython could not start the dry run ({words})")
    return report


def _wait_while_reporting(process: "subprocess.Popen[bytes]", report: Path) -> int | None:
    """Wait for the process. Returns None if it ends, or the report's size if the report stops growing."""
    size, deadline = 0, time.monotonic() + START_WAIT_S
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
            return None
        if report.stat().st_size > size:
            size, deadline = report.stat().st_size, time.monotonic() + CALL_WAIT_S
    return size


def failure(hook: Hook, report: Report, advise: bool = True) -> InputError:
    """The error for a run that has not passed. `advise` adds what to do about it in `deploy`."""
    kind, message, traceback = report.error or ("", "", "")
    skip = f"If the hook needs what only your board has, {argument('try_hook', False)} skips this dry run."
    advice = skip if report.notes.keys() & {"input", "unchecked"} or kind == "SyntaxError" else ""
    if report.hung:
        fault = "it does not return, so the board would hang"
    elif not report.error:
        fault, advice = f"MicroPython ended with {how_it_ended(report.status)}", skip
    elif kind == "TooSlow":
        fault, advice = f"it waits for more than {report.limit_ms} ms, which stalls the firmware", skip
    elif kind == "Fault":
        fault = message
    elif kind == "SystemExit":
        fault = "it exits, which ends the firmware"
    else:
        fault = f"{kind}: {message}" if message else kind
    if kind == "ImportError":
        advice = f"A driver of your own is found beside the hook, or in lib/ there. {skip}"
    frames = re.findall(r'File "([^"]*)", line (\d+)', traceback)
    frames = [(file, int(line)) for file, line in frames if not file.startswith("_mocks/")]
    if frames and frames[-1][0] != "<hook>":
        fault += " (in {}, line {})".format(*frames[-1])
    lines = [line for file, line in frames if file == "<hook>"]
    return hook.error(lines[-1] if lines else None, report.call, fault, advice if advise else "")


def _warn_of_findings(hook: Hook, report: Report) -> None:
    notes, (waited_ms, slow_call) = report.notes, report.longest_wait
    if waited_ms > _SLOW_MS:
        warn(f"{hook.path} waits {waited_ms:.0f} ms in {slow_call}, which delays samples and decisions")
    for call in notes.get("print", {}).values():
        warn(
            f"{hook.path} prints, first in {call}. The console is the link to the host, which discards the "
            "text, and a print blocks while a host has the port open and does not read"
        )
    for call in notes.get("duty", {}).values():
        warn(f"{hook.path} sets a PWM duty outside 0 to 100 %, first in {call}")
    if "unchecked" in notes:
        warn(f"the dry run does not check how {hook.path} uses {', '.join(notes['unchecked'])}")
    if "beside" in notes:
        warn(
            f"{hook.path} was tried with {', '.join(sorted(notes['beside']))}. Only the hook is deployed, so "
            "the board needs its own copy, from `mpremote cp`"
        )
