"""Dq beside NeuroKit2's D2, MFDFA beside the MFDFA package, and the whole feature set against real time."""

from collections.abc import Iterator

import numpy as np
from MFDFA import MFDFA
from neurokit2 import fractal_correlation
from scipy.signal import resample_poly

from myochaos import systems
from myochaos.features import window_features
from myochaos.fractal import _means, _pair_counts, fluctuation, generalized_dimensions, mfdfa

from .harness import (
    SIZES,
    Case,
    Row,
    best_seconds,
    cases,
    compare,
    duration,
    memory_rows,
    noise,
    vector_width,
)

ORDERS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])  # the peer has no q=0
_MEMORY_CALLS = (
    "generalized_dimensions(x, 7, 2)",
    "correlation_dimension(x, 7, 2)",
    "saturation_dimension(x, 2)",
    "box_dimensions(x, 3, 2)",
    "spectral_dimension(x, 1000)",
    "mfdfa(x)",
)


def run() -> Iterator[Row]:
    for case in cases():
        yield _dimensions(case, (8, 30))
        scales = np.unique(np.geomspace(16, len(case.x) // 4, 20).astype(int))
        yield compare(
            "MFDFA, 10 orders, 20 scales",
            case,
            lambda x, scales=scales: mfdfa(x, ORDERS, scales=scales),
            "MFDFA",
            lambda x, scales=scales: MFDFA(x, scales, q=ORDERS),
            targets=(3, 3),
        )
    for n in SIZES:  # a signal that passes every check, and so pays for a second embedding
        yield _dimensions(Case("Lorenz", systems.lorenz(n, 0.05)), None)
    yield _real_time()
    for call in _MEMORY_CALLS:
        yield from memory_rows(call.partition("(")[0], f"myochaos.{call}")
    doubles, singles, lags = np.zeros(1), np.zeros(1, np.float32), np.zeros(1, np.int64)
    bins = np.zeros((1, 1), np.uint8)
    yield vector_width(
        "Pair distances", _pair_counts._sum_squares, (doubles, lags, 0, singles, singles), "fadd"
    )
    yield vector_width("Pair tallies", _pair_counts._tally, (bins, 0, bins, 0, 0), "icmp")
    yield vector_width("Powers", _means.power_means, (doubles, doubles, doubles, doubles[None]), "fmul")
    yield vector_width(
        "MFDFA residuals", fluctuation._detrend, (doubles, doubles[None], doubles, doubles), "fmul"
    )


def _real_time() -> Row:
    """Dq takes each second at its full rate: 8000 points, with m=7 and a delay of 1 ms."""
    rate, seconds = 8000, 2
    channels = [np.asarray(resample_poly(noise(1000 * seconds, seed), 8, 1)) for seed in range(4)]

    def analyse() -> None:
        for x in channels:
            window_features(x, rate)
            for window in x.reshape(seconds, rate):
                generalized_dimensions(window, 7, 8, range(1, 21))

    share = best_seconds(analyse)[0] / seconds
    what, case = "D1 to D20 and four features", "noise, 4 channels at 8 kHz"
    return Row(
        what, case, f"{duration(share)} a second", "real time", f"{share:.2f}", "under 0.25", share < 0.25
    )


def _dimensions(case: Case, targets: tuple[int, int] | None) -> Row:
    return compare(
        "Dq, 41 orders, 20 radii, m=7",
        case,
        lambda x: generalized_dimensions(x, 7, 2, range(-20, 21), radii=20),
        "NeuroKit2 (D2 alone)",
        lambda x: fractal_correlation(x, delay=2, dimension=7, radius=20),
        targets,
    )
