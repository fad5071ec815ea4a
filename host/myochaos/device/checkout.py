"""The emulated Pico, which lives in a checkout and not in the installed package."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from myochaos.errors import BoardError


def emulated() -> Any:
    """The module `hil.emulated`."""
    checkout = Path(__file__).parents[3]
    if not (checkout / "hil" / "emulated.py").is_file():
        raise BoardError(
            "the emulated Pico is not in the installed package; clone myochaos and run `make emulator`"
        )
    sys.path.append(str(checkout))
    return import_module("hil.emulated")
