"""Memory management: limits fragmentation, unloads setup code, and times garbage collection during a run.

MicroPython allocates the first free block that fits, and never moves an object. One small, long-lived object
in the middle of the heap can therefore keep a large buffer from fitting. Loaded code lives in the heap too.
"""

import gc
import sys
import time

from micropython import const

from myowire.settings import Refusal

# Setup code runs only at boot or when a host changes the settings. Resident modules import it inside their
# functions, so that nothing refers to it afterwards. It must hold no viper, native or assembler function,
# because MicroPython never frees machine code.
_SETUP_MODULES = (
    "myonode.allocation myonode.budget myonode.configuration myonode.costs myonode.radio myonode.store "
    + "myowire.limits myonode.features.backends myonode.features.design myonode.features.ring_sizes "
    + "myonode.sources.factory myonode.sources.rp2_adc_pins"
)
_EAGER_BYTES = const(6 * 1024)
_MAX_GARBAGE_BYTES = const(26 * 1024)
_FRAGMENTED_BYTES = const(12 * 1024)  # free, but in pieces too small to count on
_MEASURE_EVERY_MS = const(4000)  # `gc.mem_free` walks the whole heap, which is slow.

WORKING_BYTES = _MAX_GARBAGE_BYTES + _FRAGMENTED_BYTES  # With less free heap, a run collects more often.


class TooLittleMemory(Refusal):
    """A reset may free enough."""


def collect_eagerly(eager: bool) -> None:
    """Collect after every few kilobytes, while code is loaded and buffers are allocated.

    Long-lived objects then fill the holes at the bottom of the heap, and the rest of it stays in one piece.
    """
    gc.threshold(_EAGER_BYTES if eager else -1)


def unload_setup_code() -> None:
    """Let the garbage collector free the setup modules. Their next import loads them again."""
    for module in _SETUP_MODULES.split():
        if sys.modules.pop(module, None):
            package, name = module.rsplit(".", 1)
            delattr(sys.modules[package], name)


class Collector:
    """Collects right after samples were sent, where the pause of several milliseconds delays none of them.

    Callers add their measured garbage to `garbage`, and the stream collects once that exceeds `limit`. If the
    estimates fall short, MicroPython collects by itself, which is safe but may make a sample late.
    """

    def __init__(self) -> None:
        self.garbage = self.limit = self.free_bytes = self._measured_ms = 0

    def collect(self, measure: bool) -> None:
        """With `measure`, or after some seconds, also update `free_bytes` and `limit`."""
        gc.collect()
        self.garbage, now_ms = 0, time.ticks_ms()
        if measure or time.ticks_diff(now_ms, self._measured_ms) >= _MEASURE_EVERY_MS:
            self.free_bytes, self._measured_ms = gc.mem_free(), now_ms
            self.limit = min(_MAX_GARBAGE_BYTES, self.free_bytes - _FRAGMENTED_BYTES)


collect_eagerly(True)
