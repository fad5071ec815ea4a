"""An amplifier that sends an LSL stream, as something that the virtual board can play."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.device.lsl.feed import Feed
from myochaos.device.lsl.inlet import Inlet
from myochaos.device.lsl.numbering import SampleNumbering
from myochaos.device.lsl.scaling import BITS, choose_scales
from myochaos.errors import BoardError, InputError
from myochaos.features.board_rate import board_rate
from myochaos.features.spans import runs
from myochaos.io.channels.naming import normalize_unit, unique_names
from myochaos.io.own import Header
from myowire.settings import MAX_CHANNELS

_PROBE_S = 1.0
_PROBE_WAIT_S = 10.0
_LOWEST_RATE_HZ = 100
_HIGHEST_RATE_HZ = 100_000
_INTEGER_BITS = {"int8": 8, "int16": 16}
_FINER_BITS = 8


class Amplifier:
    """Listens for a second to learn the stream's range and timing, and then follows it until it is closed.

    Args:
        name: The stream's name.
        rate: The board's sampling rate in Hz. By default it is the next one up from the stream's.
        channels: How many of the stream's first channels to take. By default all are, or the `expected`
            ones if the stream's channels begin with those.
        expected: The names of a model's channels.

    Attributes:
        feed: Where the samples go. A run sets it, and the next sample to arrive is then its sample 0.
    """

    def __init__(
        self, name: str, rate: int | None, channels: int | None, expected: Sequence[str] = ()
    ) -> None:
        self.origin = f"the LSL stream {name!r}"
        self.feed: Feed | None = None
        self._said: set[str] = set()
        self._warned_of_rate = False
        self.inlet = Inlet(name)
        try:
            self._rate = rate or board_rate(self.inlet.description.rate)
            self._names = self._choose_channels(channels, tuple(expected))
            self._probe: list[tuple[Floats, Floats]] = []
            self._ready = threading.Event()
            self.inlet.listen(self._take)
            self._await_probe()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.inlet.close()

    def settings(self) -> dict[str, Any]:
        """The settings that a board needs to play the stream."""
        shape = {"rate": self._rate, "channels": len(self._names)}
        return {"source": "injected", "bits": self._bits, "signed": True, **shape}

    def describe(self, header: Header) -> Header:
        """The board's header, with the stream's channels in place of those of its ADC."""
        stream = self.inlet.description
        unnamed = "counts" if stream.format.startswith("int") else ""
        units = tuple(normalize_unit(unit) or unnamed for unit in stream.units[: len(self._names)])
        named = replace(header, channels=self._names, units=units, origin=self.origin)
        return replace(named, scales=tuple(self._scales.tolist()), rails=None, simulated=stream.simulated)

    def _choose_channels(self, count: int | None, expected: tuple[str, ...]) -> tuple[str, ...]:
        stream = self.inlet.description
        if stream.format == "string" or not stream.rate:
            raise InputError(f"{self.origin} holds markers, not samples; `record --markers` takes those")
        if not _LOWEST_RATE_HZ <= stream.rate <= _HIGHEST_RATE_HZ:
            raise InputError(
                f"{self.origin} has a sampling rate of {stream.rate:g} Hz, and EMG needs "
                f"{_LOWEST_RATE_HZ} to {_HIGHEST_RATE_HZ}"
            )
        names = tuple(unique_names(stream.labels))
        if count is None:
            count = len(expected) if expected and names[: len(expected)] == expected else len(names)
        if count > len(names):
            raise InputError(f"{self.origin} has {len(names)} channels; got {argument('channels', count)}")
        if count > MAX_CHANNELS:
            raise InputError(
                f"{self.origin} has {count} channels, and a board takes {MAX_CHANNELS}; "
                f"choose with {argument('channels')}"
            )
        if len(expected) == count and expected != names[:count]:
            self._warn(f"has the channels {', '.join(names[:count])}, and the model {', '.join(expected)}")
        return names[:count]

    def _await_probe(self) -> None:
        deadline_s = self.inlet.now() + _PROBE_WAIT_S
        while not self._ready.wait(0.05):
            self.inlet.check()
            if self.inlet.now() > deadline_s:
                raise BoardError(f"{self.origin} sends no samples; start the acquisition in its program")

    def _take(self, values: NDArray[Any], stamps: Floats, now_s: float) -> None:
        samples = values[:, : len(self._names)].astype(float)
        if self._ready.is_set():
            return self._follow(samples, stamps, now_s)
        self._probe.append((samples, stamps))
        if sum(len(part) for _, part in self._probe) >= _PROBE_S * self.inlet.description.rate:
            samples, stamps = map(np.concatenate, zip(*self._probe, strict=True))
            try:
                self._learn(samples, stamps, now_s)
            except InputError as error:
                raise InputError(f"{self.origin} cannot be used: {error}") from None
            self._ready.set()

    def _learn(self, samples: Floats, stamps: Floats, now_s: float) -> None:
        stream = self.inlet.description
        self._numbering = SampleNumbering(stream.rate, stamps, now_s)
        self._waiting = samples[:0]
        self._empty = ~np.isfinite(samples).any(axis=0)
        samples = np.where(self._empty, 0.0, samples)
        samples = samples[np.isfinite(samples).all(axis=1)]
        if not len(samples):
            raise InputError("every sample has a channel that is not a number")
        own_bits = _INTEGER_BITS.get(stream.format)
        # Rounding a resampled signal to the amplifier's own counts would add noise that its files lack.
        is_resampled = stream.rate != self._rate
        if own_bits:
            finer = _FINER_BITS if is_resampled else 0
            self._scales, bits = np.full(len(self._names), 2.0**-finer), max(12, own_bits) + finer
        else:
            self._scales, bits = choose_scales(samples, keep_counts=not is_resampled), BITS
        self._bits = bits
        self._range = -(1 << (bits - 1)), (1 << (bits - 1)) - 1
        if is_resampled:
            self._warn(f"is resampled from {stream.rate:g} to {self._rate} Hz, a rate that a board takes")

    def _follow(self, samples: Floats, stamps: Floats, now_s: float) -> None:
        numbering, feed = self._numbering, self.feed
        counts = np.where(self._empty & ~np.isfinite(samples), 0.0, samples) / self._scales
        self._waiting = np.concatenate([self._waiting, counts])
        for first, count in numbering.push(stamps, now_s):
            taken, self._waiting = self._waiting[:count], self._waiting[count:]
            if not feed:
                continue
            for begin, end in runs(np.asarray(np.isfinite(taken).all(axis=1))).tolist():
                feed.push(first + begin, taken[begin:end], numbering.rate, numbering.clock)
        nominal = self.inlet.description.rate
        if numbering.rate != nominal and not self._warned_of_rate:
            self._warned_of_rate = True
            self._warn(
                f"states {nominal:g} Hz and runs at {numbering.rate:.5g}; it is resampled from its true rate"
            )
        if numbering.foreign_clock:
            self._warn("has time stamps that are not on LSL's clock, so its samples are timed by arrival")
        if ((counts < self._range[0]) | (counts > self._range[1]))[np.isfinite(counts)].any():
            self._warn("has left the range chosen from its first second, and is clipped; start again")

    def new_feed(self) -> Feed:
        return Feed(self._rate, len(self._names), *self._range)

    def _warn(self, text: str) -> None:
        """Each text is given once."""
        if text not in self._said:
            self._said.add(text)
            warn(f"{self.origin} {text}")
