"""Finds an LSL stream by its name, and receives it on a thread, across restarts of its sender."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import BoardError, InputError

FIND_S = 5.0

_RESOLVE_S = 1.0
_CONNECT_S = 10.0
_PULL_S = 0.05
_PULL_SAMPLES = 2048
_SILENT_S = 2.0
_OFFSET_SLEW = 300e-6  # LSL's estimate of the clock offset jitters, and a step in it would look like a gap.


def require_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"Lab Streaming Layer needs pylsl ({error}); in the checkout, run: pip install '.[lsl]'"
        ) from None
    return pylsl


@dataclass(frozen=True)
class Description:
    """What a stream says of itself. A sender that restarts must come back with the same.

    Attributes:
        rate: The nominal sampling rate in Hz, or 0 for an irregular stream.
        format: That of the values: float32, double64, string, int8, int16, int32 or int64.
        labels, units: One for each channel; empty where the stream gives none.
        simulated: The stream is a simulation that myochaos publishes.
    """

    host: str
    rate: float
    format: str
    labels: tuple[str, ...]
    units: tuple[str, ...]
    simulated: bool


def _describe(info: Any) -> Description:
    try:
        root = ElementTree.fromstring(info.as_xml())
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"the LSL stream {info.name()!r} has a damaged description ({error})") from None
    channels, count = root.findall("desc/channels/channel"), info.channel_count()
    if len(channels) != count:
        channels = [ElementTree.Element("channel")] * count
    return Description(
        info.hostname(),
        info.nominal_srate(),
        root.findtext("channel_format", ""),
        tuple(channel.findtext("label", "") for channel in channels),
        tuple(channel.findtext("unit", "") for channel in channels),
        root.findtext("desc/myochaos/simulated") == "true",
    )


class Inlet:
    """Connects at once. After `listen`, a thread passes on what arrives until `close`.

    Attributes:
        heard_s: When samples last arrived, by `now`.
    """

    def __init__(self, name: str) -> None:
        if not name:
            raise InputError("the name of the LSL stream is missing")
        self.name, self._lsl = name, require_pylsl()
        self.now: Callable[[], float] = self._lsl.local_clock
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._failure: Exception | None = None
        try:
            self._inlet, self.description = self._open(self._find())
            self._start()
        except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
            raise BoardError(
                f"the LSL stream {name!r} was found, but does not answer; does a firewall block it?"
            ) from None
        self.heard_s = self.now()

    def _find(self) -> Any:
        deadline, seen = time.monotonic() + FIND_S, set()
        while time.monotonic() < deadline:
            streams = self._lsl.resolve_streams(_RESOLVE_S)
            found = [info for info in streams if info.name() == self.name]
            if len(found) == 1:
                return found[0]
            if found:
                hosts = ", ".join(sorted({info.hostname() for info in found}))
                raise InputError(
                    f"{len(found)} LSL streams are named {self.name!r}, on {hosts}; end or rename all but one"
                )
            seen |= {info.name() for info in streams}
        others = f"there are {', '.join(map(repr, sorted(seen)))}" if seen else "no other was found either"
        raise BoardError(f"there is no LSL stream named {self.name!r}; {others}. Start its program first")

    def _open(self, info: Any) -> tuple[Any, Description]:
        # liblsl's own recovery needs a source id that stays the same, and does not report the loss.
        inlet = self._lsl.StreamInlet(info, recover=False, as_numpy=True)
        self._uid = info.uid()
        return inlet, _describe(inlet.info(_CONNECT_S))

    def _start(self) -> None:
        assert self._inlet
        self._inlet.open_stream(_CONNECT_S)
        self._offset_s = self._inlet.time_correction(_CONNECT_S)

    def listen(self, take: Callable[[NDArray[Any], Floats, float], None]) -> None:
        """`take` gets values (n_samples, n_channels), their stamps and the time of arrival, by `now`."""
        self._thread = threading.Thread(target=self._receive, args=(take,), name="myochaos LSL", daemon=True)
        self._thread.start()

    def check(self) -> None:
        """Raise the error that has ended the thread, if any."""
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._inlet = None

    def _receive(self, take: Callable[[NDArray[Any], Floats, float], None]) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._pull(take)
                except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
                    self._inlet = None
                    self._warn("is lost. Trying to reconnect.")
        except Exception as error:
            self._failure = error

    def _pull(self, take: Callable[[NDArray[Any], Floats, float], None]) -> None:
        if not self._inlet:
            return self._reconnect()
        values, stamps = self._inlet.pull_chunk(_PULL_S, _PULL_SAMPLES, min_samples=1)
        now_s = self.now()
        if len(stamps):
            step_s = _OFFSET_SLEW * (now_s - self.heard_s)
            error_s = self._inlet.time_correction(_CONNECT_S) - self._offset_s
            self._offset_s += max(-step_s, min(step_s, error_s))
            self.heard_s = now_s
            take(values, stamps + self._offset_s, now_s)
        elif self.description.rate and now_s - self.heard_s > _SILENT_S:
            self._warn("has fallen silent. Waiting for it.")
            self._reconnect()  # A sender whose computer was reset has not closed its connection.

    def _reconnect(self) -> None:
        for info in self._lsl.resolve_streams(_RESOLVE_S):
            if info.name() == self.name and not (self._inlet and info.uid() == self._uid):
                uid = self._uid
                inlet, description = self._open(info)
                if description == self.description:
                    self._inlet = inlet
                    return self._start()
                self._uid = uid
                self._warn("is back from another computer or with other channels, and is not taken.")

    def _warn(self, text: str) -> None:
        warn(f"the LSL stream {self.name!r} {text}")
