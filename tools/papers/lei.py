"""Lei and Meng (2012): tests of nonlinearity, D2, symplectic components, the spectral dimension and Dq."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

import myochaos
from myochaos import systems
from myochaos.report import canvas
from tools.benchmarks.harness import Floats, data_folder
from tools.papers.common import (
    MOTIONS,
    Line,
    Reproduction,
    forearm,
    listed,
    panels,
    reliable,
    share,
    spread,
    strongest,
)

SEEDS = range(10)
LORENZ_D2 = (1.80, 1.93, 1.97, 2.04, 2.07, 2.10, 2.09, 2.08, 2.07, 2.08, 2.08)
LOGISTIC_D2 = (0.96, 0.97, 0.97, 0.97, 0.97, 0.96, 0.98, 0.96, 0.98, 0.98, 0.98)
EMG_D2 = (1.93, 2.70, 3.28, 3.48, 3.80, 3.76, 3.85, 3.89, 3.81, 3.72, 3.80)
SPECTRAL_D = (
    "-0.24 ± 0.07",
    "-0.26 ± 0.09",
    "-0.03 ± 0.33",
    "0.07 ± 0.14",
)  # channel 1, in the order of MOTIONS
KINDS = ("symplectic", "principal")


def run() -> Reproduction:
    figure, (dimensions, errors, denoised) = panels(
        ("D2, ours and published (dotted)", "Embedding dimension m", "D2"),
        ("Lorenz from k of 8 components", "k", "RMS error"),
        ("Lorenz at step 0.1, with noise of SD 1", "Embedding dimension m", "D2"),
    )
    action, fatigue = _action(), _fatigue()
    lines = [
        *_surrogates_of_known_signals(),
        *_nonlinearity_of_emg(action, fatigue),
        *_dimensions(action, dimensions),
        *_exponents(action),
        *_components(errors),
        *_denoising(denoised),
        *_noise_floors(action),
        *_spectra(),
        *_multifractal(),
    ]
    for axes in (dimensions, errors, denoised):
        axes.legend()
    return Reproduction(lines, figure)


def _action() -> list[Floats]:
    """The first second of five pronations of each subject, on the subject's strongest channel."""
    signals = []
    for subject in "1234":
        trials = [t for t in forearm(MOTIONS) if (t.subject, t.label) == (subject, "pronation")][:5]
        signals += [trial.signal[:1000, strongest(trials)[0]] for trial in trials]
    return signals


def _fatigue() -> list[Floats]:
    """The strongest second of each of the last ten contractions, which come about 4 s apart."""
    x = myochaos.condition(myochaos.read(data_folder() / "plux/emg_fatigue.h5").samples[:, 0], 1000)[0]
    power = uniform_filter1d(x**2, 1000)
    return [x[peak - 500 : peak + 500] for peak in find_peaks(power, power.max() / 4, distance=3000)[0][-10:]]


def _swelling_noise(x: Floats, seed: int) -> Floats:
    """Linear noise with the spectrum of `x`, times its envelope over 0.2 s. It has no nonlinear dynamics."""
    return myochaos.surrogates(x, "fourier", 1, seed)[0] * np.sqrt(uniform_filter1d(x**2, 200))


def _noise(n: int, seed: int) -> Floats:
    return np.random.default_rng(seed).normal(size=n)


def _driven_logistic(seed: int) -> Floats:
    """Noise of SD 0.001 takes part in each step."""
    x, orbit = 0.3, []
    for kick in 0.001 * _noise(1100, seed):
        orbit.append(x := 3.9 * x * (1 - x) + kick)
    return np.array(orbit[100:])


def _rejections(signals: list[Floats], statistic: str, kind: str) -> str:
    return share(myochaos.surrogate_test(x, statistic, kind, seed=s).rejected for s, x in enumerate(signals))


def _surrogates_of_known_signals() -> Iterator[Line]:
    logistic = partial(systems.logistic, a=3.9)
    makers: dict[str, Callable[[int], Floats]] = {
        "Gaussian noise, N=1000": lambda seed: _noise(1000, 100 + seed),
        "logistic 3.9, N=500": lambda seed: logistic(500, seed=seed),
        "logistic 3.9, N=5000": lambda seed: logistic(5000, seed=seed),
        "logistic 3.9, measured with noise": lambda seed: (
            logistic(1000, seed=seed) + 0.001 * _noise(1000, seed)
        ),
        "logistic 3.9, driven by noise": _driven_logistic,
    }
    for name, make in makers.items():
        ours = _rejections([make(seed) for seed in SEEDS], "kurtosis", "fourier")
        published = "accepted" if "Gaussian" in name else "rejected"
        yield f"Kurtosis against Fourier surrogates: {name}", published, f"rejected in {ours}"
    for step in (1, 0.1, 0.005):
        ours = _rejections([systems.lorenz(1000, step, seed=seed) for seed in SEEDS], "d2", "fourier")
        yield f"D2 against Fourier surrogates: Lorenz, step {step}", "rejected", f"rejected in {ours}"


def _nonlinearity_of_emg(action: list[Floats], fatigue: list[Floats]) -> Iterator[Line]:
    control = [_swelling_noise(x, 100 + seed) for seed, x in enumerate(action)]
    groups = {"action": action, "fatigue": fatigue, "swelling noise": control}

    def each(outcome: Callable[[list[Floats]], str]) -> str:
        return "; ".join(f"{name} {outcome(signals)}" for name, signals in groups.items())

    for what, statistic, kind, published in (
        ("kurtosis rejects AR(1)", "kurtosis", "ar1", "action and fatigue"),
        ("time asymmetry rejects AAFT", "time_asymmetry", "aaft", "action"),
        ("D2 rejects Fourier", "d2", "fourier", "action"),
    ):
        yield f"EMG: {what} surrogates", published, each(partial(_rejections, statistic=statistic, kind=kind))

    def below_surrogates(signals: list[Floats]) -> str:
        tests = [myochaos.surrogate_test(x, "volterra", "fourier", seed=s) for s, x in enumerate(signals)]
        return share(test.observed < test.values.min() for test in tests)

    alone = each(lambda signals: share(myochaos.volterra_test(x).nonlinear for x in signals))
    yield "EMG: the Volterra test finds nonlinearity", "fatigue, but not action", alone
    yield (
        "EMG: the Volterra cost lies below all Fourier surrogates'",
        "action and fatigue",
        each(below_surrogates),
    )
    for name in ("action", "fatigue"):
        verdicts = Counter(myochaos.assess(x, 1000, seed).verdict for seed, x in enumerate(groups[name]))
        ours = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        yield f"EMG: the verdict on {name}", "nonlinear, and perhaps chaotic", ours


def _d2(signals: list[Floats], dimensions: range) -> tuple[Floats, str]:
    """The mean at each embedding dimension, with a delay of 1, and how many of all were reliable."""
    found = [[myochaos.correlation_dimension(x, m, 1) for x in signals] for m in dimensions]
    means = np.array([np.mean([estimate.value for estimate in row]) for row in found], np.float64)
    return means, reliable(estimate for row in found for estimate in row)


def _dimensions(action: list[Floats], axes: Axes) -> Iterator[Line]:
    for name, signals, first, published in (
        ("Lorenz", [systems.lorenz(1000, 0.1, seed=seed) for seed in SEEDS], 2, LORENZ_D2),
        ("Logistic", [systems.logistic(1000, 3.9, seed=seed) for seed in SEEDS], 1, LOGISTIC_D2),
        ("Action EMG", action, 2, EMG_D2),
    ):
        dimensions = range(first, first + len(published))
        means, trust = _d2(signals, dimensions)
        (line,) = axes.plot(dimensions, means, "o-", ms=3, label=name)
        axes.plot(dimensions, published, ":", c=line.get_color())
        what = f"D2 of {name.lower() if name == 'Logistic' else name}, N=1000, m={first} to {dimensions[-1]}"
        yield what.replace("Action", "action"), listed(published), f"{listed(means)}; {trust}"


def _exponents(action: list[Floats]) -> Iterator[Line]:
    for name, x, rate, published in (
        ("logistic 3.9", systems.logistic(1000, 3.9), 1, "alike"),
        ("action EMG, per ms", action[0], 1, "not alike"),
    ):
        found = [myochaos.largest_lyapunov(x, m, 1, rate) for m in (2, 4, 6, 8)]
        ours = f"{listed(estimate.value for estimate in found)}; {reliable(found)}"
        yield f"Lyapunov slope at m=2, 4, 6, 8: {name}", published, ours


def _errors(x: Floats, k: int, average: bool = False) -> list[float]:
    """Of both kinds. Without `average`, each sample is read from the first coordinate that holds it."""
    rebuilt = (myochaos.delay_components(x, 8, kind=kind).reconstruct(k, average=average) for kind in KINDS)
    return [myochaos.rms(x - y) for y in rebuilt]


def _components(axes: Axes) -> Iterator[Line]:
    def both(errors: list[float]) -> str:
        return f"{errors[0]:.2e} against {errors[1]:.2e}"

    x = systems.lorenz(1000, 0.01)
    errors = [_errors(x, k) for k in range(1, 9)]
    for kind, line, style in zip(KINDS, np.transpose(errors), ("o-", "x--"), strict=True):
        axes.plot(range(1, 9), line, style, ms=5, label=kind.capitalize())
    canvas.logarithmic(axes, "y")
    what = "Symplectic against plain PCA: RMS error of Lorenz"
    yield f"{what} at k=8", "under 1e-14, and lower", both(errors[7])
    yield f"{what} at k=3", "1.03e-2", both(errors[2])
    for k in (1, 7):
        steps = (0.01, 0.05, 0.1)
        first, mean = (
            listed(a / b for a, b in (_errors(systems.lorenz(1000, step), k, average) for step in steps))
            for average in (False, True)
        )
        ours = f"{first} from the first coordinate; {mean} from the mean of all"
        yield f"The ratio of those errors at k={k} and steps {listed(steps)}", "under 1", ours


def _denoising(axes: Axes) -> Iterator[Line]:
    clean = systems.lorenz(2000, 0.01)
    noisy = clean + _noise(len(clean), 0)
    for passes, published in ((1, "the structure returns"), (2, "much better, and better than PCA")):
        errors = [myochaos.rms(myochaos.denoise(noisy, 8, 1, passes, kind=kind) - clean) for kind in KINDS]
        what = f"Denoising Lorenz with noise of SD 1, k=1 of 8: RMS error after pass {passes}"
        yield what, published, f"{errors[0]:.3f}, and {errors[1]:.3f} with PCA"

    clean, dimensions = systems.lorenz(2000, 0.1), range(2, 13)
    noisy = clean + _noise(len(clean), 0)
    for name, x, published in (
        ("clean", clean, "levels off near 2"),
        ("noisy", noisy, "keeps rising"),
        ("symplectic", myochaos.denoise(noisy), "levels off near 2"),
        ("principal", myochaos.denoise(noisy, kind="principal"), "levels off less well"),
    ):
        means, _ = _d2([x], dimensions)
        axes.plot(dimensions, means, "o-", ms=3, label=name.capitalize())
        state = f"after {name} denoising" if name in KINDS else name
        yield f"D2 of Lorenz at step 0.1 and m=4, 8, 12: {state}", published, listed(means[2::4])


def _noise_floors(action: list[Floats]) -> Iterator[Line]:
    lorenz = [systems.lorenz(1000, 0.005, seed=seed) for seed in SEEDS]
    for name, signals, published in (
        ("logistic 3.9", [systems.logistic(1000, 3.9, seed=seed) for seed in SEEDS], "4"),
        ("Lorenz, step 0.005", lorenz, "6"),
        ("the same with noise of SD 1", [x + _noise(len(x), seed) for seed, x in enumerate(lorenz)], "3"),
        ("action EMG", action, "6"),
    ):
        found = [myochaos.symplectic_dimension(x) for x in signals]
        ours = f"median {np.median([estimate.value for estimate in found]):g} of 20; {reliable(found)}"
        yield f"Components above the symplectic noise floor: {name}", published, ours


def _held(motion: str) -> Floats:
    """Each second in which subject 1 holds the motion, on the strongest channel: (n, 1000)."""
    trials = [trial for trial in forearm(MOTIONS) if trial.subject == "1"]
    channel = strongest(trials)[0]
    return np.concatenate([trial.seconds(channel) for trial in trials if trial.label == motion])


def _spectra() -> Iterator[Line]:
    for motion, published in zip(MOTIONS, SPECTRAL_D, strict=True):
        found = [myochaos.spectral_dimension(x, 1000) for x in _held(motion)]
        ours = f"{spread([estimate.value for estimate in found])}; {reliable(found)}"
        yield f"Spectral dimension of EMG: {motion.replace('_', ' ')}", published, ours


def _multifractal() -> Iterator[Line]:
    """Figure 31. The paper names no embedding for it; 6 is the dimension that it finds for action EMG."""
    windows = np.concatenate([_held(motion) for motion in MOTIONS])
    linear = [myochaos.surrogates(x, "fourier", 1, seed)[0] for seed, x in enumerate(windows)]
    for name, signals, published in (
        ("EMG in four motions (figure 31)", windows, "varies with q, so the EMG is multifractal"),
        ("its Fourier surrogates", linear, "not tried"),
    ):
        found = [myochaos.generalized_dimensions(x, 6, 1, range(-8, 9)) for x in signals]
        medians = np.nanmedian([estimate.value[::4] for estimate in found], axis=0)
        yield (
            f"Median Dq at q=-8, -4, 0, 4, 8 and m=6: {name}",
            published,
            f"{listed(medians)}; {reliable(found)}",
        )
