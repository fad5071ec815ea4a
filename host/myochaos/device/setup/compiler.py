"""The firmware as .mpy files, which load faster than source and need no heap to compile."""

import re
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from myochaos._core.parallel import spread
from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.virtual.interpreter import how_it_ended
from myochaos.errors import BoardError

# In the order of their numbers in `sys.implementation._mpy`.
ARCHITECTURES = (
    *("", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


class CompileError(BoardError):
    """`output` is what mpy-cross said."""

    output = ""


def compiled(architecture: str, files: dict[str, str] | None = None) -> dict[str, bytes]:
    """The contents of each file by its path on the board. With no architecture it is all bytecode."""
    sources = board_sources(architecture, files)
    constants: dict[str, object] = {}
    exec(sources.get("lib/myowire/messages.py", ""), constants)

    def build(name: str) -> tuple[str, bytes]:
        if name == "main.py":
            return name, sources[name].encode()
        # mpy-cross drops an `if False` block, and with it names that would stay in the board's heap for good.
        text = sources[name].replace("\nTYPE_CHECKING = False\nif TYPE_CHECKING:", "\n\nif False:")
        data = compile_source(name.removeprefix("lib/"), _with_constants(text, constants), architecture)
        return name.removesuffix(".py") + ".mpy", data

    return dict(spread(build, list(sources)))


def _with_constants(text: str, constants: dict[str, object]) -> str:
    """The source with the value of each `messages.NAME` written in, so that a board need not load it.

    This saves 3 KB of heap and two look-ups for each use. No line moves, so tracebacks stay right.
    """
    values = {f"messages.{name}": repr(value) for name, value in constants.items() if name.isupper()}
    text = re.sub(r"(?<![\w.`])messages\.\w+", lambda found: values.get(found[0], found[0]), text)
    if re.search(r"(?<![\w.])messages\.\w", text):
        return text
    return re.sub(r"(?m)^from myowire import messages$|(?<=\w), messages(?=(, \w+)*$)", "", text)


def compile_source(name: str, text: str, architecture: str) -> bytes:
    """One .mpy file, whose tracebacks show `name`."""
    with tempfile.TemporaryDirectory(prefix="myochaos-") as folder:
        source, target = Path(folder) / "source.py", Path(folder) / "source.mpy"
        source.write_text(text, "utf-8")
        march = [f"-march={architecture}"] if architecture else []
        # On Windows, mpy-cross cannot open a path that the code page lacks a letter of.
        arguments = [*march, "-s", name, "-o", target.name, source.name]
        process = mpy_cross.run(
            *arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        )
        output = process.communicate()[0].strip() or how_it_ended(process.returncode)
        if process.returncode:
            error = CompileError(
                f"mpy-cross cannot compile {name} for {architecture or 'bytecode'}: {output}"
            )
            error.output = output
            raise error
        return target.read_bytes()


def board_sources(architecture: str, files: dict[str, str] | None = None) -> dict[str, str]:
    """The sources that a board of this architecture can use, by their paths on it."""
    files = files or firmware_files()
    files = files if architecture else without_viper(files)
    thumb = architecture.startswith(("armv6m", "armv7"))
    dsp = architecture.startswith("armv7em")
    return {
        name if name == "main.py" else f"lib/{name}": text
        for name, text in files.items()
        if (thumb or "/thumb/" not in name) and (dsp or "/dsp/" not in name)
    }


def mpy_version() -> tuple[int, ...]:
    """The version and sub-version of the .mpy files that mpy-cross writes."""
    text = mpy_cross.run("--version", stdout=subprocess.PIPE, text=True).communicate()[0]
    found = re.search(r"mpy v(\d+)\.(\d+)", text)
    return tuple(map(int, found.groups())) if found else ()
