"""LabChart's MAT export: one vector `data`, cut by matrices with a row a channel and a column a block."""

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import inform
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.events import JoinText
from myochaos.io import limits
from myochaos.io.blocks import chosen_blocks, setup_in_words
from myochaos.io.channels.naming import normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.formats.variables import Variables, numbers_of, texts_of
from myochaos.io.libraries import damaged
from myochaos.io.timing.dates import shifted
from myochaos.io.timing.timebase import Clock

_KIND = "LabChart MAT"
_DATENUM_OF_1970 = 719_529


def matches(variables: Variables) -> bool:
    return {"data", "datastart", "dataend", "samplerate"} <= variables.keys()


def contents_of(variables: Variables, options: FormatOptions) -> Contents:
    with damaged(_KIND):
        export = _Export(variables)
        blocks = chosen_blocks([export.setup(block) for block in range(export.n_blocks)], options.variable)
        contents = Contents(_KIND, [], export.markers(blocks), start_time=export.start_time(blocks[0]))
        used = export.used(blocks[0])
        for channel in used:
            name, unit = export.names[channel], export.unit(channel, blocks[0])
            values = np.concatenate([export.values(channel, block) for block in blocks])
            clock = Clock(float(export.rates[channel, blocks[0]]))
            contents.signals.append(Signal(name, values, clock, unit, role_of(name, unit)))
    if unused := [name for channel, name in enumerate(export.names) if channel not in used]:
        inform(f"left out: {listed(unused)} (no samples)")
    return contents


class _Export:
    """The variables as ADInstruments describes them. Indices count from 1, and -1 means no samples."""

    def __init__(self, variables: Variables) -> None:
        self.variables, self.data = variables, numbers_of(variables, "data").ravel()
        self.starts = np.atleast_2d(numbers_of(variables, "datastart")).astype(np.int64)
        channels, self.n_blocks = self.starts.shape
        limits.check_channels(channels)
        self.ends, self.rates = self._matrix("dataend", 0).astype(np.int64), self._matrix("samplerate", 0)
        self.lengths = np.where(self.starts > 0, self.ends - self.starts + 1, 0)
        if self.ends.max() > len(self.data) or self.lengths.min() < 0 or self.lengths.sum() > len(self.data):
            raise InputError(f"this {_KIND} file is damaged: datastart and dataend do not fit its data")
        self.names = (texts_of(variables, "titles") + [""] * channels)[:channels]
        self.unit_numbers = self._matrix("unittextmap", 0)
        self.scales, self.offsets = self._matrix("scaleunits", 1), self._matrix("scaleoffset", 0)

    def _matrix(self, name: str, default: float) -> NDArray[Any]:
        values = numbers_of(self.variables, name)
        return np.broadcast_to(values if values.size else default, self.starts.shape)

    def used(self, block: int) -> list[int]:
        return np.flatnonzero(self.lengths[:, block]).tolist()

    def unit(self, channel: int, block: int) -> str:
        units = dict(enumerate(texts_of(self.variables, "unittext"), 1))
        return normalize_unit(units.get(int(self.unit_numbers[channel, block]), ""))

    def setup(self, block: int) -> str:
        used = self.used(block)
        names, units = [self.names[c] for c in used], [self.unit(c, block) for c in used]
        return setup_in_words(names, units, self.rates[used, block].tolist())

    def values(self, channel: int, block: int) -> Floats:
        """An export of 16-bit integers has an offset and a scale."""
        raw = self.data[self.starts[channel, block] - 1 : self.ends[channel, block]].astype(np.float64)
        return (raw + self.offsets[channel, block]) * self.scales[channel, block]

    def start_time(self, block: int) -> datetime | None:
        days = numbers_of(self.variables, "blocktimes").ravel()[block : block + 1].sum() - _DATENUM_OF_1970
        return shifted(datetime(1970, 1, 1), round(float(days) * 86400, 3)) if days > 0 else None

    def markers(self, blocks: list[int]) -> list[Marker]:
        """A row of `com` holds the channel, the block, the tick, the type and the number of the text."""
        comments = numbers_of(self.variables, "com")
        comments = comments if comments.shape[1:] == (5,) else np.empty((0, 5))
        texts = dict(enumerate(texts_of(self.variables, "comtext"), 1))
        tick_rates = numbers_of(self.variables, "tickrate").ravel()
        markers: list[Marker] = []
        start_s = 0.0
        for block in blocks:
            if block != blocks[0]:
                markers.append((start_s, JoinText(f"block {block + 1}")))
            fastest = self.rates[:, block].argmax()
            tick_rate = tick_rates[block] if block < len(tick_rates) else self.rates[fastest, block]
            for _, _, tick, _, text in comments[comments[:, 1] == block + 1].tolist():
                markers.append((start_s + float(tick / tick_rate), texts.get(int(text), "comment")))
            start_s += float(self.lengths[fastest, block] / self.rates[fastest, block])
        return markers
