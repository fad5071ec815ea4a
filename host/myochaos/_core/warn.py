"""Giving our warnings, and hiding or collecting them.

Python's warning filters belong to the whole process, so enter these contexts on the main thread.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from myochaos.errors import MyochaosWarning


class MyochaosNote(MyochaosWarning):
    """A warning that casts no doubt on a result, such as that a goniometer's channel was left out."""


def inform(text: str) -> None:
    warnings.warn(text, MyochaosNote, stacklevel=2)


def warn(text: str) -> None:
    warnings.warn(text, MyochaosWarning, stacklevel=2)


def without_warnings() -> warnings.catch_warnings:
    """Hide our warnings, and no others."""
    return warnings.catch_warnings(action="ignore", category=MyochaosWarning)


@contextmanager
def on_warning(
    handle: Callable[[str], object], *, show: bool = False, on_note: Callable[[str], object] | None = None
) -> Iterator[None]:
    """Pass the text of each of our warnings to `handle` as it comes. With `show`, also show it as usual.

    With `on_note`, the harmless ones go there instead.
    """
    with warnings.catch_warnings(action="always", category=MyochaosWarning):
        show_as_usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *where: Any) -> None:
            is_ours = issubclass(category, MyochaosWarning)
            if on_note and issubclass(category, MyochaosNote):
                on_note(str(message))
            elif is_ours:
                handle(str(message))
            if show or not is_ours:
                show_as_usual(message, category, *where)

        warnings.showwarning = route
        yield
