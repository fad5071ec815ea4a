"""The `myochaos` program. Exit status: 0 done, 1 a check failed, 2 bad input or no board."""

import gc
import logging
import platform
import shlex
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from myochaos import __version__
from myochaos._core.log import log
from myochaos.cli.console import reporting, say
from myochaos.cli.signals import interrupt, stopped_by_signals
from myochaos.cli.streams import protect_streams
from myochaos.errors import MyochaosError

# Each is a module of this package with a function `command`, which imports what it needs when it runs.
COMMANDS = (
    *("demo", "devices", "install", "radio", "check", "bench", "live", "record", "collect", "verify"),
    *(
        "info",
        "features",
        "envelope",
        "analyze",
        "compare",
        "convert",
        "evaluate",
        "train",
        "deploy",
        "recalibrate",
    ),
)
# Imports and figures make millions of objects. At Python's 700, collecting them takes an eighth of a report.
_YOUNG_OBJECTS = 30_000

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"myochaos.cli.{_name}").command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"myochaos {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    log_file: Annotated[
        Path | None,
        typer.Option("--log", metavar="FILE", help="Append a trace for a bug report, with no key or sample."),
    ] = None,
) -> None:
    """Record EMG from a MicroPython board, check what the board computed, and analyse it."""
    if log_file:
        _start_log(log_file)


def _start_log(path: Path) -> None:
    from importlib.metadata import version

    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.raiseExceptions = False  # A full disk must not bury the command's messages.
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.info("myochaos %s, Python %s, %s", __version__, platform.python_version(), platform.platform())
    log.info(", ".join(f"{name} {version(name)}" for name in ("pyserial", "bleak", "mpremote", "mpy-cross")))
    log.info("arguments: %s", shlex.join(sys.argv[1:]))


def _fail(text: str) -> NoReturn:
    log.error("%s", text)
    say(f"error: {text}")
    sys.exit(2)


def main() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
    protect_streams()
    try:
        with reporting(), stopped_by_signals(interrupt):
            try:
                app(prog_name="myochaos")
            finally:
                sys.stdout.flush()  # here, where a full disk is still an error
    except MyochaosError as error:
        _fail(str(error))
    except MemoryError:
        _fail("there is too little memory; choose a part with --start and --end, or fewer --channels")
    except UnicodeEncodeError as error:  # of a file's name, as the streams take any text
        _fail(f"the encoding {error.encoding} cannot hold {error.object!r}; set PYTHONUTF8=1")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:  # Its text is left out, as it may quote anything.
        log.error("%s in\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
        raise
