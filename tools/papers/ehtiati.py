"""Ehtiati (1999): how Dq depends on length, noise, lag and embedding, and whether it classifies EMG."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes

import myochaos
from myochaos import systems
from myochaos.features.dq import fixed_slopes
from tools.benchmarks.harness import Floats
from tools.papers.common import Line, Reproduction, forearm, listed, panels, reliable, strongest

ORDERS = (0, 1, 2, 5)
FEATURE_ORDERS = range(1, 21)
MOVEMENTS = ("wrist_flexion", "wrist_extension", "radial_deviation")
ROSSLER_STEP, ROSSLER_DELAY = 0.2, 7  # a quarter of a turn


def run() -> Reproduction:
    figure, row = panels(
        ("Hénon against length", "N", "Dq"),
        ("Rössler against noise", "SNR (dB)", "Dq"),
        ("Rössler against lag", "Lag (steps of 0.01)", "Dq"),
        ("Against embedding", "Embedding dimension m", "D2"),
    )
    lines = [*_length(row[0]), *_noise(row[1]), *_lag(row[2]), *_embedding(row[3]), *_regular(), *_classes()]
    row[0].legend([f"q = {q}" for q in ORDERS], ncols=2)
    row[3].legend()
    return Reproduction(lines, figure)


def _dq(x: Floats, m: int, delay: int) -> Floats:
    return myochaos.generalized_dimensions(x, m, delay, ORDERS).value


def _length(axes: Axes) -> Iterator[Line]:
    sizes = (2000, 4000, 6000, 8000, 9000, 10_000, 20_000)
    runs = np.array([[_dq(systems.henon(n, seed=seed), 2, 1) for n in sizes] for seed in range(5)])
    means = runs.mean(axis=0)
    axes.plot(sizes, means, "o-", ms=3)
    axes.set_ylim(top=1.42)
    yield f"Hénon, N=20,000: Dq at q={listed(ORDERS, 0)}", "falls with q", listed(means[-1])
    yield f"Hénon: D2 at N={listed(sizes, 0)}", "converges", listed(means[:, 2], 3)
    yield (
        "Hénon: the change of D0, D1 and D2 from N=9000 to 10,000",
        "within 0.001",
        f"{listed(np.abs(runs[:, 5, :3] - runs[:, 4, :3]).mean(axis=0), 4)}; "
        f"five orbits differ by an SD of {listed(runs[:, 5, :3].std(axis=0, ddof=1), 3)}",
    )


def _noise(axes: Axes) -> Iterator[Line]:
    x, levels = systems.rossler(5000, ROSSLER_STEP), (5, 10, 20, 30, 40, 100)
    noise = x.std() * np.random.default_rng(0).uniform(-(3**0.5), 3**0.5, len(x))
    low, high = myochaos.generalized_dimensions(x, 3, ROSSLER_DELAY, ORDERS).curve.region or (0, 0)
    for radii in (np.geomspace(low, high, 8), np.geomspace(0.5, 64, 8)):  # ours, and the thesis's
        clean = fixed_slopes(x, 3, ROSSLER_DELAY, radii, ORDERS)
        found = np.array(
            [fixed_slopes(x + noise * 10 ** (-db / 20), 3, ROSSLER_DELAY, radii, ORDERS) for db in levels]
        )
        yield (
            f"Rössler with uniform noise at {listed(levels, 0)} dB: the largest change of those Dq, "
            f"over radii from {radii[0]:.2g} to {radii[-1]:.2g}",
            "within 0.001 above an SNR of 20",
            f"{listed(np.abs(found - clean).max(axis=1), 3)}; the clean D2 is {clean[2]:.2f}",
        )
        if not axes.lines:
            axes.plot([str(db) for db in levels], found, "o-", ms=3)


def _lag(axes: Axes) -> Iterator[Line]:
    x, lags = systems.rossler(40_000, 0.01), (3, 17, 100, 500, 1000, 2000)
    found = np.array([_dq(x, 3, lag) for lag in lags])
    axes.plot([str(lag) for lag in lags], found, "o-", ms=3)
    yield (
        f"Rössler, m=3: D2 at lags of {listed(lags, 0)} steps of 0.01",
        "unfolded at 100; loses its structure from 500",
        f"{listed(found[:, 2])}; mutual information chooses {myochaos.mutual_information_delay(x).value}",
    )
    x = systems.lorenz(20_000, 0.01)
    first, zero = myochaos.mutual_information_delay(x), myochaos.autocorrelation_delay(x, 0, 5000)
    yield (
        "Lorenz: the lag by mutual information, and by the autocorrelation's zero",
        "the first is shorter",
        f"{first.value} and {zero.value} steps of 0.01",
    )


def _embedding(axes: Axes) -> Iterator[Line]:
    trials = [t for t in forearm(MOVEMENTS) if (t.subject, t.label) == ("1", MOVEMENTS[0])]
    emg = trials[0].signal[1000:4000, strongest(trials)[0]]
    lag, dimensions = myochaos.mutual_information_delay(emg).value, range(3, 11)
    white = np.random.default_rng(0).uniform(size=5000)
    for name, x, delay, published in (
        ("Rössler", systems.rossler(5000, ROSSLER_STEP), ROSSLER_DELAY, "converges by 8"),
        ("White noise", white, 1, "never converges"),
        ("EMG", emg, lag, "within 0.01 from m=7"),
        ("EMG's surrogate", myochaos.surrogates(emg, "iaaft", 1, 0)[0], lag, "not tried"),
    ):
        found = [myochaos.correlation_dimension(x, m, delay) for m in dimensions]
        values = [estimate.value for estimate in found]
        axes.plot(dimensions, values, "o-", ms=3, label=name)
        yield f"{name}: D2 at m=3 to 10", published, f"{listed(values)}; {reliable(found)}"
    for name, x, delay, published in (
        ("Hénon", systems.henon(5000), 1, "under 0.5 above m=4"),
        ("White noise", white, 1, "no decrease"),
        ("EMG", emg, lag, "a low dimension appears"),
    ):
        shares = myochaos.false_neighbors(x, delay, 7).curve.y[0]
        yield f"{name}: false neighbours at m=1 to 7, in %", published, listed(100 * shares, 0)


def _regular() -> Iterator[Line]:
    t = 0.01 * np.arange(10_000)
    one, other = np.sin(2 * np.pi * 3**0.5 * t), np.sin(2 * np.pi * 5**0.5 * t)
    for name, x, published in (("One tone", one, "1"), ("Tones of √3 and √5 Hz", one + other, "1")):
        yield f"{name}, m=4: Dq at q={listed(ORDERS, 0)}", published, listed(_dq(x, 4, 8))


def _classes() -> Iterator[Line]:
    """Each subject's training trials against the test trials, on one channel, as windows of a second."""
    scores: dict[str, list[float]] = {}
    for subject in "1234":
        trials = [trial for trial in forearm(MOVEMENTS) if trial.subject == subject]
        channel = strongest([trial for trial in trials if trial.split == "train"])[0]
        windows = np.concatenate([trial.seconds(channel) for trial in trials])
        labels, splits = np.repeat([(trial.label, trial.split) for trial in trials], 3, axis=0).T
        train = splits == "train"
        for name, describe in _feature_sets(windows[train]).items():
            features = np.array([describe(x) for x in windows])
            guesses = myochaos.dudani_knn(features[train], labels[train]).predict(features[~train])
            scores.setdefault(name, []).append(100 * np.mean(guesses == labels[~train]))
    for number, (name, each) in enumerate(scores.items()):
        published = "not tried" if number else "95, 100 and 97 for the deltoid; 27 for the trapezius"
        ours = f"{np.mean(each):.0f} (subjects: {listed(each, 0)})"
        yield f"Three movements, % right with 7 neighbours: {name}", published, ours


def _feature_sets(training: Floats) -> dict[str, Callable[[Floats], Floats]]:
    """The thesis fits every signal, unnormalised, over the same four radii, an octave apart."""
    delay = round(np.median([myochaos.mutual_information_delay(x).value for x in training]))
    typical = float(np.median(training.std(axis=1)))
    radii = typical * np.array([1, 2, 4, 8])

    def fixed(x: Floats) -> Floats:
        return fixed_slopes(x, 7, delay, radii, FEATURE_ORDERS)

    return {
        "D1 to D20 over fixed radii, as in the thesis": fixed,
        "the same, with every window scaled to one SD": lambda x: fixed(x * typical / x.std()),
        "D1 to D20 over each window's own scaling region": lambda x: (
            myochaos.generalized_dimensions(x, 7, delay, FEATURE_ORDERS).value
        ),
        "RMS alone": lambda x: np.log([myochaos.rms(x)]),
    }
