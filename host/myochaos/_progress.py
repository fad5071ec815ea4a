"""Progress of long work. The library announces it here; whoever shows it installs a listener."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[int], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

_listeners: list[Listener] = []


def task(label: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce work of `total` steps: `with task("Surrogates", 39) as advance: advance(1)`."""
    return _listeners[-1](label, total) if _listeners else nullcontext(lambda steps: None)


@contextmanager
def shown_by(listener: Listener) -> Iterator[None]:
    """Send every task that starts inside the block, on any thread, to `listener`."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
