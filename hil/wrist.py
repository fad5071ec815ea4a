"""A made-up wrist with two axes: four muscles of noise, which three electrodes pick up."""

from functools import cache

import numpy as np

import myochaos
from myochaos._core.checks import Floats

AXES = ("bend=flexion:extension", "turn=pronation:supination")
PICKUP = {
    "flexion": (1, 0.3, 0.3),
    "extension": (0.3, 1, 0.3),
    "pronation": (0.6, 0.6, 1),
    "supination": (0.6, -0.6, -1),
}


def wrist(label: str, rows: int, seed: int = 0, effort: float = 1) -> Floats:
    """Counts of a 12-bit converter, shape (rows, 3). The label "a+b" contracts two muscles."""
    rng = np.random.default_rng(seed)
    counts = rng.normal(2048, 6, (rows, 3))
    for pickup in (PICKUP[part] for part in label.split("+") if part != "rest"):
        counts += 100 * effort * (rng.normal(size=(rows, 1)) + 0.5 * rng.normal(size=(rows, 3))) * pickup
    return np.rint(counts)


def recording(*parts: Floats) -> myochaos.Recording:
    return myochaos.Recording(
        np.vstack(parts), 1000, ("a", "b", "c"), ("counts",) * 3, rails=((0, 4095),) * 3
    )


def wrist_trials(labels: tuple[str, ...] = ("rest", *PICKUP), split: str = "train") -> list[myochaos.Trial]:
    """Two trials of each label."""
    return [
        myochaos.Trial(label, label, recording(wrist(label, 2000, 100 * len(split) + number)), split=split)
        for number, label in enumerate(2 * labels)
    ]


@cache
def wrist_model() -> myochaos.Model:
    return myochaos.train(wrist_trials(), axis=AXES)
