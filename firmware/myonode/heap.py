"""Keeps the heap in one piece, so that large buffers fit."""

import gc

_EAGER_BYTES = 6 * 1024


def collect_eagerly(eager: bool) -> None:
    """While code is loaded and settings are made. What lasts then lies low, and not strewn among garbage."""
    gc.threshold(_EAGER_BYTES if eager else -1)


collect_eagerly(True)
