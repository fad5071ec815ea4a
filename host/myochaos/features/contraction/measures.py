"""The features of each contraction, from its steady part."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from myochaos._core.checks import Floats, to_samples
from myochaos._core.parallel import spread
from myochaos.features.catalog import FEATURES, Parameters, fitting
from myochaos.features.conditioning import Conditioner, pieces
from myochaos.features.contraction.detection import Contraction
from myochaos.features.contraction.levels import Levels
from myochaos.features.spans import Span, cut_spans
from myochaos.features.windows import columns, measure

_WINDOWS_AT_ONCE = 64


def measure_contractions(
    found: Sequence[Sequence[Contraction]],
    levels: Sequence[Levels],
    blocks: Iterable[Floats],
    conditioner: Conditioner,
    window: float,
    parameters: Parameters,
    names: Sequence[str],
) -> list[Floats]:
    """For each channel, the features `columns(names)` of each contraction, shape (n_contractions, n_columns).

    Most features depend on the length that they are computed on, and contractions often shorten or lengthen
    with fatigue. So a steady part is covered with as few windows of `window` seconds as will do, and their
    features are averaged (RMS as power). Windows that touch a gap, or the filters' settling after one, are
    left out; with none left, the row is NaN.
    """
    length = to_samples(window, conditioner.rate)
    owners, spans = [], []
    for channel, own in enumerate(found):
        for number, contraction in enumerate(own):
            for first, stop in _windows(contraction, conditioner.ratio, length):
                if not _touches_gap(levels[channel], first, stop, conditioner):
                    owners.append((channel, number))
                    spans.append(Span(channel, first, stop))

    def job(item: tuple[int, Floats]) -> tuple[int, Floats]:
        return item[0], _measure_window(item[1], conditioner.rate, length, parameters, names)

    rows: dict[tuple[int, int], dict[int, Floats]] = {}
    windows = cut_spans((conditioner.push(piece) for block in blocks for piece in pieces(block)), spans)
    while batch := list(islice(windows, _WINDOWS_AT_ONCE)):
        for index, values in spread(job, batch):
            rows.setdefault(owners[index], {})[index] = values
    tables = [np.full((len(own), len(columns(names))), np.nan) for own in found]
    for (channel, number), by_window in rows.items():
        values = np.array(list(by_window.values()))
        tables[channel][number] = values.mean(axis=0)
        tables[channel][number, 0] = math.sqrt(np.square(values[:, 0]).mean())
    return tables


def shortest_steady_part(name: str, parameters: Parameters) -> int:
    """The fewest conditioned samples for which a contraction has this feature."""
    return FEATURES[name].min_length(replace(parameters, det_neighbors=1))


def _windows(contraction: Contraction, ratio: float, length: int) -> list[tuple[int, int]]:
    """Evenly spaced windows over the steady part, in conditioned samples. A short part is one window."""
    first, stop = int(contraction.steady_first / ratio), int(contraction.steady_stop / ratio)
    length = max(1, min(length, stop - first))
    starts = np.linspace(first, stop - length, math.ceil((stop - first) / length))
    return [(round(start), round(start) + length) for start in starts]


def _touches_gap(levels: Levels, first: int, stop: int, conditioner: Conditioner) -> bool:
    bins_per_sample = conditioner.ratio / levels.size
    since = max(0.0, first - conditioner.settling_s * conditioner.rate)
    return bool(levels.missing[int(since * bins_per_sample) : math.ceil(stop * bins_per_sample)].any())


def _measure_window(
    x: Floats, rate: float, full_length: int, parameters: Parameters, names: Sequence[str]
) -> Floats:
    """A short window is scaled to a full one: the totals by its length, and DET by its recurrence rate."""
    x = x[np.isfinite(x)]
    if len(x) < full_length:
        embedding = (parameters.det_m - 1) * parameters.det_delay
        share = (len(x) - embedding) / max(1, full_length - embedding)
        parameters = replace(parameters, det_neighbors=max(1, round(parameters.det_neighbors * share)))
    computed = fitting(names, len(x), parameters)
    found = dict(zip(columns(computed), measure(x, rate, parameters, names=computed), strict=True))
    for name in computed:
        if FEATURES[name].is_total:
            found[name] *= full_length / len(x)
    return np.array([found.get(column, np.nan) for column in columns(names)])
