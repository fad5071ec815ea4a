"""Chen, Wang, Xie and Yu (2007): fuzzy entropy against approximate and sample entropy."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes

from myochaos import approximate_entropy, fuzzy_entropy, held_out_predictions, lda, sample_entropy
from tools.benchmarks.harness import Floats
from tools.papers.common import MOTIONS, Line, Reproduction, forearm, listed, panels, strongest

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


def run() -> Reproduction:
    figure, (noise, lengths, sines) = panels(
        ("Uniform noise, N = 100", "r", "Entropy"),
        ("Uniform noise, r = 0.3", "N", "Mean entropy"),
        ("Sines, N = 50", "r", "Entropy at 100 Hz less that at 50 Hz"),
    )
    lines = [*_short_noise(noise), *_lengths(lengths), *_sines(sines), *_emg()]
    noise.legend()
    return Reproduction(lines, figure)


def _sweep(name: str, x: Floats) -> Floats:
    return np.array([ENTROPIES[name](x, r=r) for r in RADII])


def _short_noise(axes: Axes) -> Iterator[Line]:
    for size, published in ((100, "0.05"), (50, "0.1")):
        draws = np.random.default_rng(size).uniform(size=(20, size))
        sweeps = {name: np.array([_sweep(name, x) for x in draws]) for name in ENTROPIES}
        least = RADII[np.isfinite(sweeps["SampEn"]).argmax(axis=1)]
        yield (
            f"Uniform noise, N={size}: least r at which SampEn is defined",
            published,
            f"median {np.median(least):.2f} of 20 draws ({least.min():.2f} to {least.max():.2f})",
        )
        yield (
            f"Uniform noise, N={size}: FuzzyEn defined, r from 0.01 to 1",
            "always",
            f"in {100 * np.isfinite(sweeps['FuzzyEn']).mean():.0f} % of cases",
        )
        if size == 100:
            for name, values in sweeps.items():
                axes.plot(RADII, values[0], label=name)


def _lengths(axes: Axes) -> Iterator[Line]:
    sizes = (50, 100, 200, 500, 2000)
    draws = np.random.default_rng(0).uniform(size=(50, max(sizes)))
    for name, published in zip(ENTROPIES, ("depends little", "depends", "depends little"), strict=True):
        means = [np.nanmean([ENTROPIES[name](x[:size], r=0.3) for x in draws]) for size in sizes]
        axes.semilogx(sizes, means, "o-", ms=4)
        yield f"Uniform noise, r=0.3: mean {name} at N={listed(sizes, 0)}", f"{published} on N", listed(means)
    axes.set_xticks(sizes, [str(size) for size in sizes])


def _sines(axes: Axes) -> Iterator[Line]:
    published = {
        50: ("at every r", "the order flips", "the order flips"),
        500: ("at every r", "the order flips", "at every r"),
    }
    for size, claims in published.items():
        slow, fast = (np.sin(2 * np.pi * hz * np.arange(size) / 1000) for hz in (50, 100))
        for name, claim in zip(ENTROPIES, claims, strict=True):
            lead = _sweep(name, fast) - _sweep(name, slow)
            if size == 50:
                axes.plot(RADII, lead)
            above, below = int((lead > 1e-12).sum()), int((lead < -1e-12).sum())
            ours = f"above at {above}, below at {below}, equal at {len(RADII) - above - below} of 100 r"
            yield f"Sines, N={size}: {name} of 100 Hz above that of 50 Hz", claim, ours
    axes.axhline(0, c="grey", lw=0.7)


def _emg() -> Iterator[Line]:
    trials = [trial for trial in forearm(MOTIONS) if trial.subject == "1"]
    windows = np.concatenate([trial.seconds(strongest(trials)[:2]) for trial in trials])
    labels = np.repeat([trial.label for trial in trials], 3)

    pronation = windows[labels == "pronation", 0][:20]
    radii, powers = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0), (1, 2, 3, 4, 5)
    for name, published in zip(ENTROPIES, ("falls smoothly", "jumps about", "falls smoothly"), strict=True):
        sds = [np.std([ENTROPIES[name](x, r=r) for x in pronation], ddof=1) for r in radii]
        yield f"Pronation: SD of {name} at r={listed(radii)}", published, listed(sds, 3)
    sds = [np.std([fuzzy_entropy(x, n=n) for x in pronation], ddof=1) for n in powers]
    yield f"Pronation: SD of FuzzyEn at n={listed(powers, 0)}", "falls, and little beyond 2", listed(sds, 3)

    values = np.stack([np.apply_along_axis(f, -1, windows, r=0.3) for f in ENTROPIES.values()], axis=-1)
    scatter = [values[labels == motion].std(axis=0, ddof=1) for motion in PUBLISHED_SDS]
    yield (
        "SD of FuzzyEn, ApEn and SampEn within a motion: mean of four motions and two channels",
        listed(np.mean(list(PUBLISHED_SDS.values()), axis=(0, 1)), 4),
        listed(np.mean(scatter, axis=(0, 1)), 4),
    )
    for k, (name, published) in enumerate(zip(ENTROPIES, ("apart", "overlap", "mostly apart"), strict=True)):
        right = held_out_predictions(lda, values[..., k], labels, np.arange(len(labels)) // 3) == labels
        ours = f"LDA gets {100 * right.mean():.0f} % of held-out windows"
        yield f"Four motions, by {name} of two channels", f"{published}, by eye", ours
