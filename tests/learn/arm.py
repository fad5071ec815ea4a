"""A made-up arm whose three electrodes pick up the same muscles, so that their polarity matters."""

from functools import cache

import numpy as np

import myochaos
from hil.wrist import AXES, recording

PICKUP = {
    "extension": (0.3, 1, 0.3),
    "flexion": (1, 0.3, 0.3),
    "pronation": (0.6, 0.6, 1),
    "rest": (0, 0, 0),
    "supination": (0.6, -0.6, -1),
}


def arm(label, rows, seed, gains=1):
    """Counts of a 12-bit converter. `gains` multiplies each channel."""
    rng = np.random.default_rng(seed)
    muscle = 100 * (rng.normal(size=(rows, 1)) + 0.5 * rng.normal(size=(rows, 3))) * PICKUP[label]
    return 2048 + np.rint(muscle + rng.normal(0, 6, (rows, 3))) * gains


def session(name, seed, gains=1, split=""):
    """One trial of each label."""
    signals = {label: arm(label, 1500, 9 * seed + number, gains) for number, label in enumerate(PICKUP)}
    return [myochaos.Trial(k, k, recording(x), split=split, session=name) for k, x in signals.items()]


@cache
def arm_model(has_axes=False):
    return myochaos.train(
        session("", 50) + session("", 51) + session("", 52), axis=AXES if has_axes else None
    )
