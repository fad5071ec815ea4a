"""Findings on whole cycles: whether each follows from the last, and whether the signal repeats itself."""

import math

import numpy as np
from scipy import fft, signal, spatial

from myochaos._core.checks import Floats
from myochaos.nonlinearity._evidence import Evidence, evidence
from myochaos.nonlinearity._excerpt import Excerpt, smoothed
from myochaos.nonlinearity._forecast import Predictor, forecast_gain

_PROMINENCE = 0.5  # of a peak, in SDs
_MIN_PEAKS, _FEW_PEAKS = 26, 36
_COARSE_CYCLE = 6  # samples from peak to peak
_UPSAMPLING = 4
_NEIGHBORS = 4
_MAX_MAP_ERROR = 0.9
_MIN_MAP_GAIN = 1.2
_CHANCE_GAIN = 0.5  # over the root of the number of peaks
_MIN_CYCLE_GAIN = 3.0
_FIXED_HEIGHT_ERROR, _NO_CYCLE_GAIN = 0.15, 0.97
_MAX_REPEAT_ERROR = 0.42
_MAX_FOLDED_ERROR, _MIN_SIGN_ERROR = 0.65, 0.8  # of the magnitude, if the signal itself is this irregular
_MIN_FOLDED_MEMORIES = 150  # correlation times; in fewer, the magnitude of chaos can loosely repeat by chance
_LOOSE_REPEAT = 3.0  # times the predictor's error


def return_map(excerpt: Excerpt, predictor: Predictor, smooth: bool) -> Evidence:
    """The height and the timing of each peak must follow from the peaks before it, by a nonlinear rule.

    Spikes, excitable cells and noisy cycles have a good predictor within each cycle, often with a positive
    exponent. But chance decides their next cycle. Lorenz (1963) first showed chaos by such a map of peaks.

    Smoothing erases a cycle of a few samples, and its peaks fall between them. So the peaks of a coarsely
    sampled signal are also sought after interpolation, if it is `smooth`: a sudden step would ring.
    """
    x, peaks = _peaks(smoothed(excerpt.points, excerpt.correlation_time))
    steps = max(1, round(len(x) / max(1, len(peaks)) / predictor.delay))
    cycle_gain = forecast_gain(predictor, steps)
    errors, gains = _map_errors(x, peaks)
    if smooth and not _follows_rule(errors, gains, len(peaks)):
        fine, its_peaks = _peaks(np.asarray(signal.resample_poly(excerpt.points, _UPSAMPLING, 1)))
        if len(excerpt.points) < _COARSE_CYCLE * len(its_peaks):
            peaks, (errors, gains) = its_peaks, _map_errors(fine, its_peaks)
    # The waves of a heartbeat follow one another by a rule, but chance decides when the next beat comes.
    fixed_shape = errors[0] < _FIXED_HEIGHT_ERROR and cycle_gain < _NO_CYCLE_GAIN
    by_peaks = not fixed_shape and _follows_rule(errors, gains, len(peaks))
    if by_peaks:
        sentence = "The height and the timing of each peak follow from the earlier peaks by a nonlinear rule."
    elif cycle_gain > _MIN_CYCLE_GAIN:
        sentence = f"A whole cycle ahead, a linear forecast has {cycle_gain:.1f} times the predictor's error."
    elif fixed_shape:
        sentence = "The peaks repeat a fixed shape, as heartbeats do, and the next cycle cannot be forecast."
    elif len(peaks) < _MIN_PEAKS:
        sentence = f"There are {len(peaks)} peaks, too few to tell whether each follows from the last."
    else:
        sentence = "No nonlinear rule gives both the height and the timing of a peak from the earlier ones."
    return evidence(
        "return map",
        by_peaks or cycle_gain > _MIN_CYCLE_GAIN,
        sentence,
        peaks=len(peaks),
        height_error=errors[0],
        interval_error=errors[1],
        height_gain=gains[0],
        interval_gain=gains[1],
        cycle_gain=cycle_gain,
    )


def has_few_peaks(found: Evidence) -> bool:
    """Whether `return_map` had so few peaks that its failing says little."""
    return (found["figures"]["peaks"] or 0) < _FEW_PEAKS


def _peaks(x: Floats) -> tuple[Floats, np.ndarray]:
    """`x` with its longer tail upwards, and the indices of its peaks."""
    x = x if np.mean(x**3) >= 0 else -x
    return x, signal.find_peaks(x, prominence=_PROMINENCE)[0]


def _follows_rule(errors: Floats, gains: Floats, peaks: int) -> bool:
    return bool(
        errors.max() < _MAX_MAP_ERROR
        and gains.max() > _MIN_MAP_GAIN
        and (gains.min() - 1) * math.sqrt(peaks) > _CHANCE_GAIN
    )


def _map_errors(x: Floats, peaks: np.ndarray) -> tuple[Floats, Floats]:
    """For the next height and interval: the error of nearest neighbours, relative to that of no forecast,
    and the error of a linear forecast over theirs."""
    if len(peaks) < _MIN_PEAKS:
        return np.ones(2), np.ones(2)
    before, top, after = x[peaks - 1], x[peaks], x[peaks + 1]
    shift = (before - after) / (2 * (before - 2 * top + after) - 1e-9)  # to the vertex of a parabola
    height, interval, trough = (
        (values - values.mean()) / (values.std() + 1e-9)
        for values in (
            (top - (before - after) * shift / 4)[1:],
            np.log(np.diff(peaks + shift) + 1e-3),
            np.minimum.reduceat(x, peaks)[:-1],
        )
    )
    targets = np.column_stack([height[2:], interval[2:]])
    spread = np.abs(targets - np.median(targets, axis=0)).mean(axis=0) + 1e-9
    wide = np.column_stack([height[1:], interval[1:] / 2, trough[1:] / 2, 0.4 * height[:-1]])[:-1]
    errors, linear = np.empty((2, 2, 2))
    for row, states in enumerate((wide[:, :1], wide)):
        neighbors = np.asarray(spatial.KDTree(states).query(states, _NEIGHBORS + 1)[1])
        others = np.argsort(neighbors == np.arange(len(states))[:, None], axis=1, kind="stable")
        neighbors = np.take_along_axis(neighbors, others[:, :_NEIGHBORS], axis=1)
        errors[row] = np.abs(targets - np.median(targets[neighbors], axis=1)).mean(axis=0)
        design = np.column_stack([states, np.ones(len(states))])
        linear[row] = np.abs(targets - design @ np.linalg.lstsq(design, targets, rcond=None)[0]).mean(axis=0)
    best = errors.argmin(axis=0), (0, 1)
    return errors[best] / spread, linear[best] / (errors[best] + 1e-9)


def aperiodicity(excerpt: Excerpt, rate: float) -> Evidence:
    """Chaos forgets its past, so it cannot match itself a fifth of its length later.

    The magnitude is tried too: on a strange nonchaotic attractor only the sign may be irregular.
    """
    x = smoothed(excerpt.points, excerpt.correlation_time)
    (error, lag), folded = _best_repeat(x), _best_repeat(np.abs(x - np.median(x)))
    subject = "The signal" if error < _MAX_REPEAT_ERROR else "The signal's magnitude"
    own = error
    error, lag = (error, lag) if error < _MAX_REPEAT_ERROR else min((error, lag), folded)
    time = lag * excerpt.step / rate
    long = len(excerpt.points) >= _MIN_FOLDED_MEMORIES * excerpt.correlation_time
    passed = error >= (_MAX_FOLDED_ERROR if long and own > _MIN_SIGN_ERROR else _MAX_REPEAT_ERROR)
    sentence = f"{subject} repeats itself {time:.3g} units of time later, to within {error:.2f} SD."
    if passed:
        sentence = f"The signal does not repeat itself: at the best long lag it differs by {error:.2f} SD."
    return evidence("aperiodicity", passed, sentence, repeat_error=error, signed_error=own, lag=time)


def loose_repeat(found: Evidence, predictor: Predictor) -> Evidence | None:
    """A passed `aperiodicity` in place of the failed one, if noise does not explain how the repeat differs.

    Chaos with a steady phase, such as Rossler's, can stay close to itself throughout a short signal.
    """
    figures = found["figures"]
    error = figures["signed_error"] or 0
    if found["passed"] or error != figures["repeat_error"] or error < _LOOSE_REPEAT * predictor.error:
        return None
    sentence = (
        f"The signal comes close to repeating itself, but differs by {error:.2f} SD, which is "
        f"{error / predictor.error:.0f} times the predictor's error."
    )
    return Evidence(name="aperiodicity", passed=True, figures=figures, sentence=sentence)


def _best_repeat(x: Floats) -> tuple[float, int]:
    """The least RMS difference, in SDs, between `x` and itself 0.2 to 0.6 of its length later."""
    n, size = len(x), fft.next_fast_len(2 * len(x), real=True)
    z, lags = (x - x.mean()) / (x.std() + 1e-12), np.arange(len(x) // 5, 3 * len(x) // 5)
    products = np.asarray(fft.irfft(np.abs(np.asarray(fft.rfft(z, size))) ** 2, size))[lags]
    squares = np.cumsum(np.pad(z * z, (1, 0)))
    correlations = 2 * products / (squares[n - lags] + squares[n] - squares[lags] + 1e-12)
    best = int(np.argmax(correlations))
    return math.sqrt(max(0.0, 2 - 2 * correlations[best])), int(lags[best])
