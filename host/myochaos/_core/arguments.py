"""How a message names an argument: as a function's keyword in Python, and as an option in a command.

Code outside `cli/` never spells an option. It calls `argument` when it makes the message:

    raise InputError(f"{argument('start')} is {start:g} s, but the recording ends at {length:g} s")

These calls give the second column in Python, and the third in a command:

    argument("deep_seconds")              `deep_seconds`             --deep-seconds
    argument("band", (0, 0))              `band=(0, 0)`              --band 0 0
    argument("overwrite", True)           `overwrite=True`           --overwrite
    argument("reports", False)            `reports=False`            --no-reports
    argument("settings", {"det_m": 7})    `settings={'det_m': 7}`    --set det_m=7

The program runs inside `as_options(settings="--set")`. A command whose option has another name than the
keyword says so around its call: `with as_options(rate="--file-rate")`. The choice holds for every thread of
the process, and a worker process must be given `option_names()`. A module's constant cannot use `argument`,
as it is made before a command starts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_renamed: dict[str, str] | None = None  # None outside a command
_aliases: ContextVar[dict[str, str] | None] = ContextVar("aliases", default=None)


def argument(name: str, value: object = None) -> str:
    """The argument `name`, and the value to give it if there is one, as the user would write them."""
    name = (_aliases.get() or {}).get(name, name)
    if _renamed is None:
        return f"`{name}`" if value is None else f"`{name}={value!r}`"
    option = _renamed.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return option
    if value is False:
        return "--no-" + option.removeprefix("--")
    if isinstance(value, dict):
        return " ".join(f"{option} {key}={each}" for key, each in value.items())
    return " ".join([option, *map(str, value if isinstance(value, tuple) else [value])])


@contextmanager
def renamed_arguments(**aliases: str) -> Iterator[None]:
    """For an argument that is passed on under another keyword: `renamed_arguments(rate="file_rate")`."""
    before = _aliases.set(aliases)
    try:
        yield
    finally:
        _aliases.reset(before)


def option_names() -> dict[str, str] | None:
    """What `as_options` was given, or None outside a command."""
    return _renamed


@contextmanager
def as_options(**renamed: str) -> Iterator[None]:
    """Let messages name options. `renamed` gives the option of each keyword that it is not named after."""
    global _renamed
    before = _renamed
    _renamed = (before or {}) | renamed
    try:
        yield
    finally:
        _renamed = before
