"""What every feature offers, and the simplest of them."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from myonode.features.window import Window
    from myowire.settings import Settings


class Feature:
    arena_words = 0  # how much of the arena it needs behind the window
    value = 0.0

    def __init__(self, settings: "Settings") -> None:
        """Allocate all that `compute` needs, the arena aside."""

    def compute(self, window: "Window") -> "Iterator[None]":
        """Set `value`. Yields at least every 10 ms of a 125 MHz Cortex-M0+."""
        raise NotImplementedError


class Rms(Feature):
    def compute(self, window: "Window") -> "Iterator[None]":
        mean = window.origin + window.step * window.mean
        self.value = math.sqrt(mean**2 + (window.step * window.deviation) ** 2)
        yield
