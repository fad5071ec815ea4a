"""The firmware's source files, from the wheel or from a checkout."""

import os
import re
from pathlib import Path

import myochaos
import myowire
from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos.errors import InputError

FIRMWARE_VARIABLE = "MYOCHAOS_FIRMWARE"
_EMITTER = re.compile(r"^ *@micropython\.(viper|native)\n", re.MULTILINE)


def firmware_files(home: Path | None = None) -> dict[str, str]:
    """The text of each file by its path on the board. `home` is a folder with a firmware to take for ours."""
    if home is None:
        package = Path(myochaos.__file__).parent
        home = (
            package / "_firmware"
            if (package / "_firmware/myonode").is_dir()
            else package.parents[1] / "firmware"
        )
    elif not (home / "main.py").is_file() or not (home / "myonode").is_dir():
        raise InputError(f"{argument('firmware')} must be a folder with main.py and myonode/; {home} is not")
    files = {"main.py": (home / "main.py").read_text("utf-8")}
    for folder in (home / "myonode", Path(myowire.__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            files[path.relative_to(folder.parent).as_posix()] = path.read_text("utf-8")
    return files


def firmware_under_test(given: str | os.PathLike[str] | None) -> Path | None:
    """The folder of the firmware for a virtual or an emulated board, or None for ours."""
    chosen = os.environ.get(FIRMWARE_VARIABLE) or None if given is None else given
    return None if chosen is None else as_path(chosen, "firmware")


def without_viper(files: dict[str, str]) -> dict[str, str]:
    """The same firmware for an interpreter that emits no machine code: the kernels run as bytecode."""
    plain = {path: _EMITTER.sub("", text) for path, text in files.items()}
    plain["myonode/__init__.py"] += "import myonode.no_viper\n"
    return plain
