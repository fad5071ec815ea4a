"""The public interface to a connected board."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from myochaos._core.checks import as_positive, to_samples
from myochaos._core.warn import warn
from myochaos.device.drops import Drops
from myochaos.device.links.link import Link
from myochaos.device.lsl.amplifier import Amplifier
from myochaos.device.lsl.run import LiveRun
from myochaos.device.playback import Playback
from myochaos.device.run import Run
from myochaos.errors import InputError
from myochaos.events import STATES, Decision, Event, Features, Gap, Marker, Samples
from myochaos.io.own import Header, Writer
from myochaos.io.own.replacing import replacing
from myochaos.io.suffixes import check_suffix
from myowire import messages

_IDENTITY = ("board", "id", "firmware", "micropython", "protocol")

# Passes on the events of a run, and may act on them, add some or hold some back. None is an idle poll.
Stage = Callable[[Run, Iterator[Event | None]], Iterator[Event | None]]


class Board:
    """A connected and configured board. Get one from `open_board`, and close it or use a `with` block.

    Each call of `stream` or `record` is one run, whose samples are numbered from 0.

    Attributes:
        identity: What the board reports under the keys `board`, `id`, `firmware`, `micropython` and
            `protocol`.
        settings: All the settings in force, by name.
        rate: The sampling rate in Hz.
        channels: The name of each channel.
        units: The physical unit of each channel, or "counts".
        scales: For each channel, the factor that converts ADC counts to its unit.
        labels: The class labels of the model that the board runs. It is empty if there is no model.

    Examples:
        >>> with myochaos.open_board("virtual", rate=2000, channels=2, fast=True) as board:
        ...     board.record("arm.xdf", seconds=0.5)
        ...     for event in board.stream():
        ...         board.stop()
        >>> myochaos.read("arm.xdf").samples.shape
        (1000, 2)
        >>> type(event).__name__  # a run ends with the board's final counters
        'Status'
    """

    def __init__(
        self,
        link: Link,
        changes: dict[str, Any],
        played: Playback | Amplifier | None,
        save: bool,
        reconnect_s: float,
    ) -> None:
        self._stack = ExitStack()
        self._reconnect_s = reconnect_s
        self._played = played
        self._drops, self._warns_after_each_run = Drops(), True
        self._run: Run | None = None
        self._stages: list[Stage] = []
        self._link = link
        notice = self._link.greet()["notice"]
        info = self._link.configure(changes, save)
        for text in {notice, info["notice"], info["model_notice"]} - {""}:
            warn(text)
        self._header = header = played.describe(_header(info)) if played else _header(info)
        # Firmware before 0.3.0 does not list them. It learnt version 2 when it began to detect clipping.
        self._model_versions = info.get("model_versions") or (
            [1, 2] if header.stream.get("detects_clipping") else [1]
        )
        self._model: bytes | None = None
        self.labels: tuple[str, ...] = ()
        if info["classifies"]:
            self._note_model(link.stored_model())
        self.identity, self.settings = dict(header.board), dict(header.settings)
        self.rate: int = header.settings["rate"]
        self.channels, self.units, self.scales = header.channels, header.units, header.scales

    def _note_model(self, package: bytes) -> None:
        fields = {name: value for name, value in json.loads(package).items() if name != "hook"}
        self._header, self.labels = replace(self._header, model=fields), tuple(fields["labels"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop a run that is still going and release the link. Closing twice is harmless."""
        run, self._run = self._run, None
        with self._stack:
            if run:
                run.finish(self._drops)
        self._drops.warn()

    def stream(self, seconds: float | None = None) -> Iterator[Event]:
        """Start sampling, and yield the board's events as they arrive.

        The run ends after `seconds`, at the end of a played file, after `stop`, or when you leave the loop.
        If the board could not keep up, it ends with a `MyochaosWarning` that says what would fit.

        Args:
            seconds: The length of signal to acquire, in s. By default there is no limit.

        Yields:
            `Samples`, `Features`, `Decision`, `Gap`, `Marker` and `Status` events.
        """
        return (event for event in self._events(self._new_run(seconds)) if event)

    def record(
        self,
        path: str | os.PathLike[str],
        seconds: float | None = None,
        *,
        overwrite: bool = False,
        watch: Callable[[Event], object] | None = None,
    ) -> None:
        """Start sampling, and write the samples, features, decisions and markers to an XDF file.

        The file is flushed as the data arrive, so a crash keeps what came before it.

        Args:
            path: The file to write. Its name should end in .xdf.
            seconds: The length of signal to acquire, in s. By default the run ends as that of `stream` does.
            overwrite: Whether to replace a file that exists. It is kept, as NAME.old1.xdf, until the new one
                is whole. One that is being recorded to is refused.
            watch: A function that is called with each event, after the event is written.
        """
        check_suffix(path, "xdf")
        run = self._new_run(seconds)
        host_time = run.host_time if run.keeps_time else None
        opened = partial(Writer, Path(path), self._header, overwrite, host_time)
        with replacing(Path(path), opened) if overwrite else opened() as writer:
            try:
                for event in self._events(run):
                    if event:
                        _write(writer, event, self.labels)
                        if watch:
                            watch(event)
                    writer.tick()
            finally:
                writer.outcome = run.outcome()

    def mark(self, text: str) -> None:
        """Have the board insert a `Marker` into the running stream, at the sample that it is acquiring.

        Args:
            text: The marker's text, of at most 200 bytes in UTF-8.
        """
        data = text.encode()
        if len(data) > messages.MAX_MARKER_BYTES:
            raise InputError(f"a marker holds at most {messages.MAX_MARKER_BYTES} bytes; got {len(data)}")
        self._link.ask(messages.MARK, data)

    def stop(self) -> None:
        """End the run once the samples acquired so far have arrived.

        It is safe to call from any thread and from a signal handler.
        """
        if self._run:
            self._run.stop_requested = True

    def _sample_limit(self, seconds: float | None) -> int | None:
        seconds = None if seconds is None else as_positive(seconds, "seconds", 1e300)
        limits = [] if seconds is None else [max(1, to_samples(seconds, self.rate))]
        if isinstance(self._played, Playback) and not self._played.loops:
            limits.append(len(self._played.counts))
        elif not self._played and self.settings["source"] == "injected":
            raise InputError(
                "the board's source is injected, so it has nothing to sample; set another source, "
                "or from Python pass a recording as `play`"
            )
        return min(limits, default=None)

    def _new_run(self, seconds: float | None) -> Run:
        played, rest = self._played, (self._sample_limit(seconds), self._reconnect_s, self._model)
        if isinstance(played, Amplifier):
            self._run = LiveRun(self._link, self._header, played, *rest)
        else:
            self._run = Run(self._link, self._header, played, *rest)
        return self._run

    def _events(self, run: Run) -> Iterator[Event | None]:
        try:
            events = run.events()
            for stage in self._stages:
                events = stage(run, events)
            yield from events
        finally:
            if self._run is run:  # Otherwise a later run has started, or the board is closed.
                self._run = None
                run.finish(self._drops)
                if self._warns_after_each_run:
                    self._drops.warn()


def _header(info: dict[str, Any]) -> Header:
    stream, count = info["stream"], info["settings"]["channels"]
    return Header(
        channels=tuple(f"ch{number}" for number in range(1, count + 1)),
        units=(stream["unit"],) * count,
        scales=(stream["scale"],) * count,
        rails=((stream["low"], stream["high"]),) * count,
        settings=info["settings"],
        board={name: info[name] for name in _IDENTITY},
        stream=stream,
    )


def _write(writer: Writer, event: Event, labels: tuple[str, ...]) -> None:
    if isinstance(event, Samples):
        writer.samples(event.index, event.counts)
    elif isinstance(event, Features):
        writer.features(event.index, event.channel, event.values, event.low_resolution)
    elif isinstance(event, Decision):
        best = -1 if event.best is None else labels.index(event.best)
        writer.decision(
            event.index, (STATES.index(event.state), best, event.confidence, event.strength, *event.values)
        )
    elif isinstance(event, Gap):
        writer.gap(event.index, event.count)
    elif isinstance(event, Marker):
        writer.marker(event.index, event.text)
    else:
        writer.status = asdict(event)
