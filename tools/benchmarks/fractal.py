"""Dq beside NeuroKit2's D2, MFDFA beside the MFDFA package, and the whole feature set against real time."""

from collections.abc import Iterator

import numpy as np
from MFDFA import MFDFA
from neurokit2 import fractal_correlation

from myochaos import systems
from myochaos.fractal import generalized_dimensions, mfdfa

from .harness import SIZES, Case, Row, cases, compare

ORDERS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])  # the peer has no q=0


def run() -> Iterator[Row]:
    for case in cases():
        yield _dimensions(case, (8, 20))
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


def _dimensions(case: Case, targets: tuple[int, int] | None) -> Row:
    return compare(
        "Dq, 41 orders, 20 radii, m=7",
        case,
        lambda x: generalized_dimensions(x, 7, 2, range(-20, 21), radii=20),
        "NeuroKit2 (D2 alone)",
        lambda x: fractal_correlation(x, delay=2, dimension=7, radius=20),
        targets,
    )
