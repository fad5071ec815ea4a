"""A made-up wrist with two axes: four muscles of noise, which three electrodes pick up.

The channels are uncorrelated, because the emulated ADC may play one a sample ahead of another.
"""

from functools import cache

import numpy as np

import myochaos
from myochaos._core.checks import Floats

AXES = ("bend=flexion:extension", "turn=pronation:supination")
# Each muscle's electrode, and its spectrum as the share of a sample that is added to the next.
MUSCLES = {"flexion": (0, 0), "extension": (1, 0), "pronation": (2, 0.7), "supination": (2, -0.7)}


def wrist(label: str, rows: int, seed: int = 0, effort: float = 1) -> Floats:
    """Counts of a 12-bit converter, shape (rows, 3). The label "a+b" contracts two muscles."""
    rng = np.random.default_rng(seed)
    counts = rng.normal(2048, 6, (rows, 3))
    for electrode, share in (MUSCLES[part] for part in label.split("+") if part != "rest"):
        noise = rng.normal(0, 100 * effort, (rows + 1, 3)) * (np.eye(3)[electrode] + 0.1)
        counts += noise[1:] + share * noise[:-1]
    return np.rint(counts)


def recording(*parts: Floats) -> myochaos.Recording:
    return myochaos.Recording(
        np.vstack(parts), 1000, ("a", "b", "c"), ("counts",) * 3, rails=((0, 4095),) * 3
    )


def wrist_trials(labels: tuple[str, ...] = ("rest", *MUSCLES), split: str = "train") -> list[myochaos.Trial]:
    """Two trials of each label."""
    return [
        myochaos.Trial(label, label, recording(wrist(label, 2000, 100 * len(split) + number)), split=split)
        for number, label in enumerate(2 * labels)
    ]


@cache
def wrist_model() -> myochaos.Model:
    return myochaos.train(wrist_trials(), axis=AXES)
