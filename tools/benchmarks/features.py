"""The window features, entropies and recurrence measures."""

from collections.abc import Iterator
from typing import Any

import antropy
import neurokit2
import numpy as np
from pyunicorn.timeseries import RecurrencePlot

from myochaos import features
from myochaos.features import _gaussian, _lines, _matches, _neighbors, _radius

from .harness import (
    RATE_HZ,
    Floats,
    Row,
    best_seconds,
    cases,
    compare,
    duration,
    memory_rows,
    noise,
    vector_width,
)

_REAL_TIME_TARGET = 200
_MEMORY_CALLS = {
    "FuzzyEn": "fuzzy_entropy(x)",
    "SampEn": "sample_entropy(x)",
    "ApEn": "approximate_entropy(x)",
    "Multiscale FuzzyEn": "multiscale_entropy(x, kind='fuzzy')",
    "DET": "determinism(x)",
    "Recurrence plot": "recurrence_plot(x)",
    "RQA": "recurrence_quantification(x)",
    "Window features": "window_features(x, 1000)",
}


def _neurokit_fuzzy(x: Floats) -> object:
    return neurokit2.entropy_fuzzy(x, dimension=2, tolerance=0.3)  # pyright: ignore[reportArgumentType]


def _pyunicorn_det(x: Floats) -> object:
    neighbors = 51.5 / (len(x) - 33)  # it rounds down, and counts the point itself
    settings = {"dim": 9, "tau": 4, "metric": "euclidean", "silence_level": 2}
    return RecurrencePlot(x, local_recurrence_rate=neighbors, **settings).determinism(l_min=2)


def _stream(rate: float) -> Row:
    seconds = 30
    x = noise(round(seconds * rate))
    blocks = np.array_split(x, seconds)
    (took,) = best_seconds(lambda: list(features.iter_window_features(blocks, rate)))
    speed = seconds / took
    target = (f"at least {_REAL_TIME_TARGET}x", speed >= _REAL_TIME_TARGET) if rate == RATE_HZ else ("", None)
    case = f"noise, {seconds} s at {rate:g} Hz"
    return Row("Four features, streamed", case, duration(took), "real time", f"{speed:.0f}x", *target)


def _vector_widths() -> Iterator[Row]:
    singles, doubles, indices = np.zeros(1, np.float32), np.zeros(1), np.zeros(1, np.int64)
    marks, table, counts = np.zeros(1, np.uint8), np.zeros((1, 1)), np.zeros((1, 1), np.int64)
    loops: list[tuple[str, Any, tuple[object, ...], str]] = [
        (
            "FuzzyEn tree",
            _gaussian._across_buckets,
            (doubles, indices, indices, 0, doubles, table, indices, doubles),
            "fmul",
        ),
        (
            "FuzzyEn buckets",
            _gaussian._within_buckets,
            (doubles, indices, indices, 0, indices, doubles, indices),
            "fmul",
        ),
        ("SampEn matches", _matches._count, (table, counts, 0.0, 0, 0, counts, doubles), "fcmp"),
        (
            "DET distances",
            _neighbors._approximate_distances,
            (singles, singles, 0, 0, 0, singles[None]),
            "fmul",
        ),
        ("DET threshold", _neighbors._count_within, (singles.view(np.int32), np.int32(0)), "icmp"),
        ("DET lines", _lines._extend_runs, (marks[None], 0, marks), "and"),
        ("RQA distances", _radius._squares, (doubles, 0, 0, 0, 0, doubles), "fmul"),
    ]
    for loop in loops:
        yield vector_width(*loop)


def run() -> Iterator[Row]:
    for what, ours, peer_name, peer, targets in [
        ("FuzzyEn", features.fuzzy_entropy, "NeuroKit2", _neurokit_fuzzy, (20, 50)),
        ("DET", features.determinism, "pyunicorn", _pyunicorn_det, (10, 35)),
        ("SampEn", features.sample_entropy, "antropy", antropy.sample_entropy, (3, 5)),
        ("ApEn", features.approximate_entropy, "antropy", antropy.app_entropy, None),
    ]:
        for case in cases():
            yield compare(what, case, ours, peer_name, peer, targets)
    yield from map(_stream, (RATE_HZ, 1925.9, 8000))
    for what, call in _MEMORY_CALLS.items():
        yield from memory_rows(what, f"from myochaos.features import *; {call}")
    yield from _vector_widths()
