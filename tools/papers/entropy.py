"""The experiments of Chen, Wang, Xie and Yu (2007) on fuzzy entropy.

Their EMG is not public. The same four motions of one 3DC subject stand in: the two most active channels, in
one-second windows. The paper gives no rate for its sines, so they take the 1 kHz of its EMG.
"""

import csv
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from myochaos import MyochaosWarning
from myochaos.features import approximate_entropy, condition, fuzzy_entropy, sample_entropy
from tools.benchmarks.harness import Floats, data_folder

Line = tuple[str, str, str]

ENTROPIES: dict[str, Callable[..., float]] = {
    "FuzzyEn": fuzzy_entropy,
    "ApEn": approximate_entropy,
    "SampEn": sample_entropy,
}
RADII = np.arange(1, 101) / 100
# Table I: the SDs of FuzzyEn, ApEn and SampEn on channel 1, then on channel 2.
PUBLISHED_SDS = {
    "pronation": ((0.0025, 0.0483, 0.0256), (0.0038, 0.0780, 0.0269)),
    "supination": ((0.0027, 0.0655, 0.0169), (0.0005, 0.1434, 0.0165)),
    "power_grip": ((0.0047, 0.0518, 0.0504), (0.0087, 0.0876, 0.0481)),
    "open_hand": ((0.0039, 0.0472, 0.0285), (0.0029, 0.0679, 0.0195)),
}


def _listed(values: Sequence[float] | Floats, digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def _sweep(name: str, x: Floats) -> Floats:
    return np.array([ENTROPIES[name](x, r=r) for r in RADII])


def _uniform_noise() -> Iterator[Line]:
    for size, published in ((100, 0.05), (50, 0.1)):
        draws = np.random.default_rng(size).uniform(size=(20, size))
        defined = {name: np.isfinite([_sweep(name, x) for x in draws]) for name in ENTROPIES}
        least = RADII[defined["SampEn"].argmax(axis=1)]
        yield (
            f"Uniform noise, N={size}: least r at which SampEn is defined",
            f"{published}",
            f"median {np.median(least):.2f} of 20 draws ({least.min():.2f} to {least.max():.2f})",
        )
        yield (
            f"Uniform noise, N={size}: FuzzyEn and ApEn defined, r from 0.01 to 1",
            "always",
            f"{defined['FuzzyEn'].mean():.0%} and {defined['ApEn'].mean():.0%} of cases",
        )
    sizes = (50, 100, 500, 2000)
    draws = np.random.default_rng(0).uniform(size=(50, max(sizes)))
    for name, published in zip(
        ENTROPIES, ("depends little on N", "depends on N", "depends little on N"), strict=True
    ):
        means = [float(np.nanmean([ENTROPIES[name](x[:size], r=0.3) for x in draws])) for size in sizes]
        yield f"Uniform noise, r=0.3: mean {name} at N={_listed(sizes, 0)}", published, _listed(means, 2)


def _sines() -> Iterator[Line]:
    published = {
        50: ("at every r", "order flips", "order flips"),
        500: ("at every r", "order flips", "at every r"),
    }
    for size, claims in published.items():
        slow, fast = (np.sin(2 * np.pi * hz * np.arange(size) / 1000) for hz in (50, 100))
        for name, claim in zip(ENTROPIES, claims, strict=True):
            lead = _sweep(name, fast) - _sweep(name, slow)
            above, below = int((lead > 1e-12).sum()), int((lead < -1e-12).sum())
            ours = f"above at {above}, below at {below}, equal at {len(RADII) - above - below} of 100 r"
            yield f"Sines, N={size}: {name} of 100 Hz above that of 50 Hz", claim, ours


def _motions() -> dict[str, Floats]:
    """For each motion, (trial, window, channel, sample): seconds 1 to 4 of each trial of subject 1."""
    folder = data_folder() / "3dc"
    found: dict[str, list[Floats]] = {motion: [] for motion in PUBLISHED_SDS}
    with open(folder / "trials.csv", newline="") as index:
        for trial in csv.DictReader(index):
            if trial["subject"] == "1" and trial["label"] in found:
                signal = condition(np.loadtxt(folder / trial["file"], delimiter=","), 1000)[0]
                if len(signal) >= 4000:
                    found[trial["label"]].append(signal[1000:4000].reshape(3, 1000, -1).transpose(0, 2, 1))
    strength = np.mean([np.std(trials, axis=(0, 1, 3)) for trials in found.values()], axis=0)
    return {motion: np.array(trials)[:, :, np.argsort(-strength)[:2]] for motion, trials in found.items()}


def _emg() -> Iterator[Line]:
    motions = _motions()
    pronation = motions["pronation"][:, :, 0].reshape(-1, 1000)[:20]
    radii, powers = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0), (1, 2, 3, 4, 5)
    for name, published in zip(
        ENTROPIES, ("falls smoothly", "jumps up and down", "falls smoothly"), strict=True
    ):
        sds = [float(np.std([ENTROPIES[name](x, r=r) for x in pronation], ddof=1)) for r in radii]
        yield f"Pronation: SD of {name} at r={_listed(radii, 2)}", published, _listed(sds)
    sds = [float(np.std([fuzzy_entropy(x, n=n) for x in pronation], ddof=1)) for n in powers]
    yield f"Pronation: SD of FuzzyEn at n={_listed(powers, 0)}", "falls, and little beyond n=2", _listed(sds)

    values = {
        motion: np.stack([np.apply_along_axis(f, -1, windows, r=0.3) for f in ENTROPIES.values()], axis=-1)
        for motion, windows in motions.items()
    }
    for motion, published in PUBLISHED_SDS.items():
        for channel, sds in enumerate(values[motion].std(axis=(0, 1), ddof=1)):
            what = (
                f"{motion.replace('_', ' ').capitalize()}, channel {channel + 1}: SD of FuzzyEn, ApEn, SampEn"
            )
            yield what, _listed(published[channel], 4), _listed(sds, 4)

    points = np.concatenate([v.reshape(-1, 2, 3) for v in values.values()])
    labels = np.concatenate([np.full(3 * len(v), motion) for motion, v in values.items()])
    trials = np.arange(len(points)) // 3
    for k, (name, published) in enumerate(
        zip(ENTROPIES, ("all apart", "overlap", "mostly apart"), strict=True)
    ):
        model = LinearDiscriminantAnalysis()
        scores = cross_val_score(model, points[..., k], labels, groups=trials, cv=LeaveOneGroupOut())
        ours = f"LDA gets {scores.mean():.0%} of held-out trials' windows"
        yield f"Four motions told apart by {name} of two channels", f"{published}, by eye", ours


def run() -> list[Line]:
    """(experiment, published, ours) for each experiment."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyochaosWarning)  # an undefined SampEn is one of the findings
        return [*_uniform_noise(), *_sines(), *_emg()]
