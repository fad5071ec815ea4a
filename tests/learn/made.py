"""Made-up trials, in memory and as files."""

import csv

import numpy as np

from myochaos.io import Recording
from myochaos.learn.trials import Trial

GAINS = {"rest": (1, 1), "grip": (8, 2), "open": (2, 8)}


def trial(samples, label="grip", subject="", split="", rate=1000, name="made", **more):
    count = samples.shape[1]
    channels = tuple(f"ch{n + 1}" for n in range(count))
    recording = Recording(samples, rate, channels, more.pop("units", ("uV",) * count), **more)
    return Trial(name, label, recording, subject, split)


def gestures(splits=("", "", ""), subject="", gains=GAINS, length=1500, channels=2, seed=0):
    """Noise whose amplitude gives the label away. Each of `splits` is one repetition of every label."""
    random = np.random.default_rng(seed)
    return [
        trial(
            np.rint(10 * random.normal(size=(length, channels)) * np.resize(gain, channels)),
            label,
            subject,
            split,
            name=f"{subject}{label}{number}",
        )
        for number, split in enumerate(splits)
        for label, gain in gains.items()
    ]


def write_list(folder, trials, columns=("file", "label", "subject", "split", "rate")):
    with open(folder / "trials.csv", "w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, columns, extrasaction="ignore")
        table.writeheader()
        for number, each in enumerate(trials):
            np.save(folder / f"{number}.npy", each.recording.samples)
            table.writerow(vars(each) | {"file": f"{number}.npy", "rate": each.recording.rate})
    return folder / "trials.csv"
