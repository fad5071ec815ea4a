"""Which part of which file to read, as the user gave it, and the board settings that the file holds."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from myochaos._core.arguments import argument
from myochaos.errors import InputError
from myochaos.io.channels.selection import Channels
from myochaos.io.recording import Recording
from myochaos.io.source import Source, open_in_memory, open_recording

PathOrRecording = str | os.PathLike[str] | Recording


def as_origin(given: object, name: str) -> Path | Recording:
    """The argument `name` of a function that takes a path or a recording."""
    if not isinstance(given, str | os.PathLike | Recording):
        raise InputError(f"{argument(name)} must be a path or a Recording; got {type(given).__name__}")
    return given if isinstance(given, Recording) else Path(given)


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `myochaos.read`. None leaves the choice to the file. A `recording` stands for one."""

    path: Path = Path("recording")
    rate: float | None = None
    channels: Channels | None = None
    variable: str | None = None
    start: float | None = None
    end: float | None = None
    decimal: str | None = None
    evenly_spaced: bool = field(default=False, kw_only=True)
    recording: Recording | None = field(default=None, kw_only=True)

    def reading(self, origin: Path | Recording) -> Self:
        return replace(self, path=origin) if isinstance(origin, Path) else replace(self, recording=origin)

    def open(self) -> Source:
        crop: dict[str, Any] = {"start": self.start, "end": self.end}
        if self.recording:
            if given := [name for name in ("variable", "decimal", "evenly_spaced") if getattr(self, name)]:
                raise InputError(f"{argument(given[0])} is for reading a file, and this is a Recording")
            return open_in_memory(self.recording, self.path, self.rate, self.channels, **crop)
        return open_recording(
            self.path,
            self.rate,
            channels=self.channels,
            variable=self.variable,
            decimal=self.decimal,
            evenly_spaced=self.evenly_spaced,
            **crop,
        )


def recorded_settings(source: Source) -> dict[str, Any]:
    """The board's settings that a file holds: all in one of our recordings, and the notch in an export."""
    if source.own:
        from myochaos.io.own import OwnRecording

        return dict(OwnRecording(source.path).settings)
    return {"notch": int(source.notch)} if source.notch and source.notch in (50, 60) else {}
