"""The contractions of an open file, each with the features of its steady part."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn, without_warnings
from myochaos._core.wording import listed, plural
from myochaos.analysis.settings import Settings
from myochaos.features.catalog import FEATURES, columns_of
from myochaos.features.conditioning import Conditioner
from myochaos.features.contraction.detection import Contraction, find_contractions, why_none
from myochaos.features.contraction.levels import Levels
from myochaos.features.contraction.measures import measure_contractions, shortest_steady_part
from myochaos.features.filters import Band
from myochaos.features.windows import columns
from myochaos.io import Source


@dataclass(frozen=True, eq=False)
class ChannelContractions:
    """One channel's contractions.

    Attributes:
        found: Their sample indices in the selected part of the file.
        times_s: Onset, offset, and start and end of the steady part, in the file's time, shape (n, 4).
        features: Each feature by name, shape (n,).
        reason: Why there are none, or an empty string.
        band: The band in which they were found, in Hz.
        notes: Why some of them lack a feature.
    """

    found: list[Contraction]
    times_s: Floats
    features: dict[str, Floats]
    reason: str
    band: Band
    notes: list[str]

    @property
    def table(self) -> dict[str, Floats]:
        """The times and then the features, as columns."""
        onset, offset, steady_start, steady_end = self.times_s.T
        times = {"start_s": onset, "duration_s": (offset - onset).round(9)}
        return times | {"steady_start_s": steady_start, "steady_end_s": steady_end} | self.features


def by_channel(
    source: Source, levels: Sequence[Levels], settings: Settings, names: Sequence[str]
) -> list[ChannelContractions]:
    """Read the file twice more: once to time the edges, and once to measure the steady parts."""
    found = find_contractions(levels, source.blocks(), settings.min_duration_s, settings.min_rest_s)
    with without_warnings():  # The quality names a low rate.
        conditioner = Conditioner(source.rate, len(levels), settings.notch, band=settings.feature_band)
    tables = measure_contractions(
        found, levels, source.blocks(), conditioner, settings.window_s, settings.parameters, names
    )
    result = []
    for own, level, table in zip(found, levels, tables, strict=True):
        indices = np.reshape([(c.onset, c.offset, c.steady_first, c.steady_stop) for c in own], (-1, 4))
        times_s = ((indices + source.first_sample) / source.rate).round(9)
        features = dict(zip(columns(names), table.T, strict=True))
        reason = "" if own else why_none(level)
        notes = _too_short(times_s, features, names, settings, conditioner.rate)
        result.append(ChannelContractions(own, times_s, features, reason, level.band, notes))
    return result


def _too_short(
    times_s: Floats, features: dict[str, Floats], names: Sequence[str], settings: Settings, rate: float
) -> list[str]:
    notes, steady = [], (times_s[:, 3] - times_s[:, 2]) * rate
    for name in dict.fromkeys(names):
        needed = shortest_steady_part(name, settings.parameters)
        if (np.isnan(features[columns_of(name)[0]]) & (steady < needed + 1)).any():
            notes.append(
                f"{FEATURES[name].title} is nan for the contractions whose steady part is under "
                f"{needed / rate:.3g} s, as it needs {needed} samples"
            )
    return notes


def warn_by_channel(notes: Iterable[tuple[str, str]]) -> None:
    """Give each warning once, with all the channels that it is about."""
    alike = defaultdict(list)
    for channel, text in notes:
        alike[text].append(channel)
    for text, names in alike.items():
        warn(f"{plural('channel', len(names))} {listed(names, 64)}: {text}")
