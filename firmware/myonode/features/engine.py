"""Cuts the conditioned stream into windows and computes their features, one time slice after another."""

from micropython import const

from myonode.features import window
from myonode.features.conditioning import Conditioner
from myonode.features.words import zeros
from myowire import messages
from myowire.settings import FEATURE_RATE_HZ, feature_columns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from myonode.features.feature import Job
    from myonode.second_core import SecondCore
    from myowire.settings import Settings

    Emit = Callable[[int, int, list[float]], None]

_NAN = float("nan")
_DET = const(3)
_FLAGS = const(4)


def run_on_this_core(jobs: "list[Job]") -> "Iterator[None]":
    """Run the only job, and its kernels, on this core."""
    for kernel in jobs[0]:
        yield
        if kernel:
            yield from kernel


class Engine:
    """Positions count samples at 1 kHz. Only arguments named `index` count raw samples.

    A worker is an arena with its own feature objects, and computes one channel at a time. With a second
    `core`, two workers can run at once.
    """

    def __init__(
        self, settings: "Settings", block_samples: int, workers: int = 1, core: "SecondCore | None" = None
    ) -> None:
        from myonode.features import backends  # These two are setup code: see `heap`.
        from myonode.features.ring_sizes import ring_sizes

        self._length, self._hop = settings["window_ms"], settings["hop_ms"]
        self._factor = settings["rate"] // FEATURE_RATE_HZ
        self._share = core.share if core else run_on_this_core
        self._slots = list(feature_columns(settings))  # the order of the values on the wire
        self._slots.insert(_FLAGS, "flags")
        kinds = [(self._slots.index(name), backends.load(name, settings)) for name in settings["features"]]
        features = [[(slot, kind(settings)) for slot, kind in kinds] for _ in range(workers)]
        words = window.free(self._length) + max([0] + [feature.arena_words for _, feature in features[0]])
        # The largest buffers go first, while the heap has room. With no features there is no worker.
        arenas = [zeros(words) for own in features if own]
        self.conditioner = Conditioner(
            settings, block_samples, ring_sizes(settings, settings.get("short_rings", False))
        )
        self._levels = window.levels(settings["det_m"])
        loops = backends.loops("window", settings)
        self._workers = [
            (window.Window(arena, self._length, self._levels, self.conditioner.gain, loops), own)
            for arena, own in zip(arenas, features)
        ]
        self._max_levels = getattr(dict(features[0]).get(_DET), "max_levels", None)
        self._finished: dict[int, list[float]] = {}  # by channel, until those before have been sent
        self.start(0)

    def arithmetic(self) -> "dict[str, Any]":
        """What it takes to repeat the conditioning and the rounding of a window to the bit."""
        conditioner = self.conditioner
        return {
            "version": 1,
            "taps": conditioner.taps,
            "sections": conditioner.sections,
            "gamma_fraction": conditioner.gamma_fraction,
            "gain": conditioner.gain,
            "levels": self._levels,
            "flags_low_resolution": True,
            "refines": bool(self._max_levels),
        }

    def start(self, index: int) -> None:
        self.conditioner.restart(index)
        self.dropped = 0  # channel-windows not computed
        self.late = 0  # windows finished after the next was complete
        self._gap_start = self._gap_end = self.conditioner.produced
        self._start = -(-self._gap_end // self._hop) * self._hop
        self._job = None
        self._taken = self._sent = 0  # how many channels of the current window are begun, and sent

    def skip_to(self, index: int) -> None:
        """The samples before `index` are lost, and with them every window that they touch."""
        if self._gap_end <= self._start:
            self._gap_start = self.conditioner.produced
        self._gap_end = -(-index // self._factor)
        self.conditioner.restart(index)

    def free_samples(self) -> int:
        """How many raw samples can be pushed before one overwrites a window that still waits."""
        rings = self.conditioner.rings
        if not self._workers:  # With no features, no window waits.
            return len(rings[0]) * self._factor
        size = len(rings[min(self._taken, len(rings) - 1)])
        return max(0, self._start + size - self.conditioner.produced - 1) * self._factor

    def step(self, emit: "Emit") -> bool:
        """Work for one slice; False if there is nothing to do. `emit` gets index, channel and values."""
        job, self._job = self._job, None  # A window that raises is not tried again.
        if job is None:
            if not self._workers or self.conditioner.produced < self._start + self._length:
                return False
            job = self._compute(emit)
        if next(job) is None:
            self._job = job
        return True

    def _compute(self, emit: "Emit") -> "Iterator[bool | None]":
        """Yields None after each time slice, and True once the window is done."""
        start, channels = self._start, len(self.conditioner.rings)
        self._sent = 0
        self._finished.clear()
        try:
            if start >= self._gap_end or start + self._length <= self._gap_start:
                yield from self._share([self._work(emit, *worker) for worker in self._workers])
            if self._sent == channels and self.conditioner.produced >= start + self._length + self._hop:
                self.late += 1
        finally:
            self.dropped += channels - self._sent
            self._start += self._hop
            self._taken = 0
        yield True

    def _work(self, emit: "Emit", worker: window.Window, features: "list[tuple[int, Any]]") -> "Job":
        """Take the channels that no other worker has taken. Their results go out in order."""
        conditioner, start = self.conditioner, self._start
        while self._taken < len(conditioner.rings):
            ring = conditioner.rings[self._taken]
            if conditioner.produced - start > len(ring):  # Time ran short, and the window is overwritten.
                return
            values = [_NAN] * len(self._slots)
            values[_FLAGS] = 0
            own, self._taken = self._taken, self._taken + 1
            worker.load(ring, start)
            if worker.has_low_resolution(conditioner.raw_step(own, start + self._length // 2)):
                values[_FLAGS] = messages.LOW_RESOLUTION
                if self._max_levels:
                    worker.load(ring, start, self._max_levels(worker))
            for slot, feature in features:
                if feature.is_amplitude or not worker.flat:
                    yield from feature.compute(worker)
                    values[slot] = feature.value
            self._finished[own] = values
            while self._sent in self._finished:
                channel, values = self._sent, self._finished.pop(self._sent)
                emit(start * self._factor, channel, values)
                self._sent += 1
