"""Watches the raw samples for a channel that stays at a rail: see `myochaos.learn.clipping` on the host."""

from array import array

from micropython import const

from myowire.decisions import RAIL_MS, clip_levels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.features.conditioning import Conditioner
    from myonode.sources.base import Source

# Words of the state. `viper.model` describes it.
_LEFT = const(5)
_AT = const(6)
_ALARM = const(7)


class Clipping:
    """For each recent millisecond, it keeps the verdict on a window that ends there."""

    def __init__(
        self, model: "dict[str, Any]", source: "Source", conditioner: "Conditioner", loops: "Any"
    ) -> None:
        channels, factor, length = len(conditioner.rings), conditioner.factor, model["window_ms"]
        self._factor, self._watch_rails = factor, loops.watch_rails
        self._verdicts = bytearray(len(conditioner.rings[0]) - length + 2)
        usual = clip_levels(source.low, source.high, source.is_injected)
        state = [channels, factor, RAIL_MS * factor, length, len(self._verdicts), 0, 0, 0]
        for low, high in model.get("clip") or [usual] * channels:
            state += [max(0, low + 1 - source.low), max(0, high - source.low), 0]
        self._state = array("i", state)

    def start(self, index: int) -> None:
        """Forget all samples. The next one has this `index`."""
        state, factor = self._state, self._factor
        state[_LEFT], state[_AT] = factor - index % factor, index // factor % len(self._verdicts)
        for word in range(_ALARM, len(state), 3):  # The alarm, and then each channel's counter.
            state[word] = 0

    def note(self, raw: memoryview, samples: int) -> None:
        self._watch_rails(raw, samples, self._state, self._verdicts)

    def verdict(self, end: int) -> int:
        """CLEAR, TOUCHING or STUCK, for the window that ends before this millisecond."""
        return self._verdicts[(end - 1) % len(self._verdicts)]
