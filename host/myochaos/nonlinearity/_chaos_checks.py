"""The criteria of chaos: determinism, irreversibility, a positive exponent, divergence, a low dimension."""

import math
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.jit import kernel
from myochaos._core.parallel import spread
from myochaos.fractal import correlation_sums
from myochaos.nonlinearity._evidence import Evidence, evidence
from myochaos.nonlinearity._excerpt import Ensemble, Excerpt, smoothed
from myochaos.nonlinearity._forecast import (
    Predictor,
    fit_predictor,
    forecast_gain,
    linear_error,
    rms,
    robust_linear_fit,
    tail_weight,
)

_DITHER = 0.02
_DITHER_SEED = 0x5EED_D17E
_PREDICTORS = 3  # the best ones, whose exponents are weighed
_FINE_BASIS = 200, 0.5  # the number and the width of the basis functions, for sharply folded dynamics
_HORIZONS = (2, 4, 8)  # in delays
_MIN_FITTED_GAIN = 1.08
_MIN_GAIN, _MIN_STRONG_GAIN = 1.4, 2.8
_MAX_ERROR = 0.3
_MIN_ASYMMETRY = 2.0
_MIN_BACKWARD_GAIN, _MIN_SOME_BACKWARD_GAIN, _MIN_CLEAR_BACKWARD_GAIN = 1.3, 1.2, 4.0
_USUAL = 0.8  # the quantile of the errors that rare kicks leave alone
_MIN_EXPONENT = 0.008  # per correlation time
_MAX_LATE_ERROR = 0.7
_MAX_TAIL = 1.7
_LONGEST_FORECAST = 40  # correlation times
_REFERENCES = 150
_MIN_DIVERGENCE = 1.8
_D2_SHARES = (0.005, 0.05)
_D2_POINTS = 3000


@dataclass(frozen=True)
class Fit:
    """A predictor, and the best linear one's error over its own: one delay ahead, and at its best horizon."""

    predictor: Predictor
    gain: float
    best_gain: float


def screen(excerpt: Excerpt) -> Fit:
    """The better of two small predictors, which shows cheaply whether the full search is worth its time.

    The shorter delay is for a signal that lingers on one side, and so has a long correlation time.
    """
    longest, fits = max(1, min(excerpt.correlation_time, len(excerpt.points) // 30)), []
    for delay in sorted({longest, max(1, longest // 3)}):
        x = smoothed(excerpt.points, delay)
        x = x + _DITHER * np.random.default_rng(_DITHER_SEED).standard_normal(len(x))
        predictor = fit_predictor(x, 4, delay, 40)
        gain = linear_error(x, delay) / predictor.error
        fits.append(Fit(predictor, gain, max(gain, forecast_gain(predictor, 3)) if gain > 1 else gain))
    return max(fits, key=lambda fit: fit.best_gain)


def fit_predictors(excerpt: Excerpt) -> list[Fit]:
    """The best few predictors of several dimensions and delays, the best first. None if all are poor.

    A little noise is added. Without it nothing fixes a predictor's slope across a clean cycle or along the
    tail of a spike, and any exponent could come out. Chaos survives it.
    """
    dither = _DITHER * np.random.default_rng(_DITHER_SEED).standard_normal(len(excerpt.points))
    time, jobs = excerpt.correlation_time, []
    for delay in sorted({max(1, time // (4 if time > 7 else 2)), max(1, time // 2), time, 2 * time}):
        x = smoothed(excerpt.points, min(delay, time))
        x = x + dither[: len(x)]
        dimensions = (4, 8) if delay != time else (3, 5, 8, 12) if time > 1 else (2, 3, 4, 6, 9)
        linear = linear_error(x, delay)
        jobs += [(x, m, delay, linear) for m in dimensions if 4 * m * delay < len(x)]

    def fit(job: tuple[Floats, int, int, float]) -> tuple[float, Predictor]:
        predictor = fit_predictor(*job[:3])
        return job[3] / predictor.error, predictor

    def refine(found: tuple[float, Predictor]) -> tuple[float, Predictor]:
        gain, coarse = found
        fine = fit_predictor(coarse.x, coarse.m, coarse.delay, *_FINE_BASIS)
        return (gain * coarse.error / fine.error, fine) if fine.error < 0.97 * coarse.error else found

    best = sorted(spread(fit, jobs), key=lambda found: -found[0])[:_PREDICTORS]
    if best[0][0] < _MIN_FITTED_GAIN:
        return []
    (gain, first), *others = sorted(spread(refine, best), key=lambda found: -found[0])
    longer = max(forecast_gain(first, steps) for steps in _HORIZONS)
    return [Fit(first, gain, max(gain, longer)), *(Fit(each, own, own) for own, each in others)]


def is_deterministic(best: Fit) -> bool:
    return best.best_gain > _MIN_GAIN


def is_strongly_deterministic(best: Fit) -> bool:
    return best.gain > _MIN_STRONG_GAIN and best.predictor.error < _MAX_ERROR


def determinism(best: Fit, excerpt: Excerpt, rate: float) -> Evidence:
    error, linear = best.predictor.error, best.predictor.error * best.gain
    meaning = "which does not show nonlinear determinism"
    if is_strongly_deterministic(best):
        meaning = "which shows strong nonlinear determinism"
    elif is_deterministic(best):
        meaning = "which shows some nonlinear determinism"
        if best.gain <= _MIN_GAIN:
            meaning = f"but further ahead it is {best.best_gain:.1f} times the first, {meaning}"
    return evidence(
        "determinism",
        is_deterministic(best),
        f"The best nonlinear predictor's cross-validated error is {error:.2f} SD and the best linear one's "
        f"{linear:.2f} SD, {meaning}.",
        error=error,
        linear_error=linear,
        best_gain=best.best_gain,
        m=best.predictor.m,
        delay=best.predictor.delay * excerpt.step / rate,
    )


def beats_backward_filter(found: Evidence, clearly: bool = False) -> bool:
    """Whether `irreversibility` at least rules out random impulses played backwards."""
    least = _MIN_CLEAR_BACKWARD_GAIN if clearly else _MIN_SOME_BACKWARD_GAIN
    return (found["figures"]["backward_gain"] or 0) > least


def irreversibility(best: Fit) -> Evidence:
    """Gaussian noise through any static map, even one that folds, looks the same played backwards.

    Filtered random kicks, played backwards, are swings that grow and are reset, much like Rossler's. A linear
    predictor that runs the other way explains them as well as any, but for the kicks.
    """
    predictor = best.predictor
    ratio = rms(predictor.misses(backwards=True)) / predictor.error
    linear = min(
        np.quantile(robust_linear_fit(predictor.x[::-1], m, predictor.delay)[1], _USUAL) for m in (3, 8)
    )
    backward_gain = float(linear / np.quantile(predictor.misses(), _USUAL))
    passed = ratio > _MIN_ASYMMETRY and backward_gain > _MIN_BACKWARD_GAIN
    if passed:
        meaning = "so time has a direction"
    elif ratio > _MIN_ASYMMETRY:
        meaning = "but that way round, random impulses through a linear filter explain the signal"
    else:
        meaning = "too little to rule out noise through a static map"
    sentence = f"On the time-reversed signal the error is {ratio:.1f} times as large, {meaning}."
    return evidence("irreversibility", passed, sentence, error_ratio=ratio, backward_gain=backward_gain)


def median_exponent(predictors: list[Predictor]) -> tuple[float, float]:
    """The Lyapunov exponent per point, and its standard error."""
    return sorted(predictor.exponent() for predictor in predictors)[len(predictors) // 2]


def sensitivity(
    predictors: list[Predictor], exponent: float, error: float, repeats: bool, excerpt: Excerpt, rate: float
) -> Evidence:
    """The exponent must be positive along the signal, and also when a predictor runs free."""
    least = _MIN_EXPONENT / excerpt.correlation_time
    positive, share = exponent > max(least, 1.5 * error), 0.0
    if positive:
        free = np.concatenate([predictor.free_exponents() for predictor in predictors])
        share = float(np.mean(free > max(2 * least, exponent / 4)))
    scale = rate / excerpt.step
    if not positive:
        meaning = "which is not clearly above 0"
    elif repeats:
        meaning = "but the signal's own cannot be positive, because it repeats itself"
    elif not share:
        meaning = "but the predictors do not stay chaotic once the signal stops driving them"
    else:
        meaning = "so small differences grow"
    return evidence(
        "sensitivity",
        positive and share and not repeats,
        f"The predictor's largest Lyapunov exponent is {exponent * scale:.2g} ± {error * scale:.2g} per unit "
        f"of time, {meaning}.",
        exponent=exponent * scale,
        standard_error=error * scale,
        chaotic_run_share=share,
    )


def predictability(predictors: list[Predictor], exponent: float, excerpt: Excerpt, rate: float) -> Evidence:
    """Forecasts must fail no sooner than the exponent explains, and never by surprise.

    A system that noise keeps kicking, such as an excitable cell, can have a good predictor with a positive
    exponent. But its forecasts are gone within the time in which the predictor would amplify an error by e,
    or are upset by rare, large misses.
    """
    ahead = min(
        1 / max(exponent, 1e-9), len(excerpt.points) / 5, _LONGEST_FORECAST * excerpt.correlation_time
    )
    late = min(rms(predictor.residuals(max(1, round(ahead / predictor.delay)))) for predictor in predictors)
    tail = tail_weight(predictors[0].misses())
    if late >= _MAX_LATE_ERROR:
        meaning = "so chance rather than the predictor decides that far ahead"
    elif tail >= _MAX_TAIL:
        meaning = "but rare, large errors point to random impulses"
    else:
        meaning = "so no dynamical noise is needed to explain the signal"
    time = ahead * excerpt.step / rate
    return evidence(
        "predictability",
        late < _MAX_LATE_ERROR and tail < _MAX_TAIL,
        f"Forecasts {time:.2g} units of time ahead have an error of {late:.2f} SD, {meaning}.",
        time_ahead=time,
        error=late,
        tail_weight=tail,
    )


def divergence(excerpt: Excerpt, ensemble: Ensemble) -> Evidence:
    """Neighbours must stay closer than in any surrogate at first, and part later."""
    delay = max(1, excerpt.correlation_time // 2)

    def distances(x: Floats) -> tuple[float, float]:
        return _neighbor_distances(smoothed(x, delay), 6 if delay > 1 else 4, delay, _REFERENCES)

    soon, late = distances(excerpt.points)
    ranked = distances(ensemble.signal)[0]
    others = np.array(spread(distances, list(ensemble.surrogates)))[:, 0]
    closer, parting = ranked < others.min(), late > _MIN_DIVERGENCE * soon
    at_first = "closer than in every surrogate" if closer else "no closer than in surrogates"
    later = "then diverge" if parting else "hardly diverge later"
    return evidence(
        "divergence",
        closer and parting,
        f"Neighbouring states stay {at_first} at first, and {later}, from {soon:.2f} to {late:.2f} SD.",
        early_distance=soon,
        late_distance=late,
        ratio_to_surrogates=ranked / float(others.mean()),
    )


def dimension(excerpt: Excerpt) -> Evidence:
    """D2 must level off as m grows, under the limit of 2 log10 N (Eckmann and Ruelle, 1992)."""
    delay = max(1, round(0.7 * excerpt.correlation_time))
    x = smoothed(excerpt.points, delay)[:_D2_POINTS]
    low, high = (_d2(x, m, delay) for m in (4, 6))
    limit = 2 * math.log10(len(x) / excerpt.correlation_time)
    settles = high - low < 0.8
    if not math.isfinite(high - low):
        sentence = "Too many states coincide for a correlation dimension to be read."
    else:
        sentence = (
            f"D2 {'rises slowly' if settles else 'keeps rising'}, from {low:.1f} at m=4 to {high:.1f} at m=6"
            f"{', as it can for filtered noise too' * settles}. "
            f"This much data can show a dimension of at most {limit:.1f}."
        )
    return evidence("dimension", settles and high < limit, sentence, d2_at_4=low, d2_at_6=high, limit=limit)


def _d2(x: Floats, m: int, delay: int) -> float:
    """The slope between two fixed shares of all pairs, so that noise, too, gets a figure."""
    radii = np.geomspace(0.02, 6, 32)
    sums = correlation_sums(x, m, delay, radii, theiler=3 * delay)[0]
    if not sums[0] < _D2_SHARES[0] < _D2_SHARES[1] < sums[-1]:
        return math.nan
    ends = np.interp(np.log(_D2_SHARES), np.log(np.maximum(sums, 1e-9)), np.log(radii))
    return math.log(_D2_SHARES[1] / _D2_SHARES[0]) / float(ends[1] - ends[0])


@kernel
def _neighbor_distances(x: Floats, m: int, delay: int, references: int) -> tuple[float, float]:
    """How far the futures of nearest neighbours lie apart: just after the match, and long after.

    Each is a geometric mean of RMS differences over three delays. Neither shares a sample with the match, so
    the noise that helped to make two states neighbours does not pass for divergence.
    """
    count = len(x) - (m + 2) * delay
    squares = np.empty(count)
    soon, late, late_count = 0.0, 0.0, 0
    for reference in range(references):
        i = reference * count // references
        squares[:] = 0
        for k in range(m):
            own, others = x[i + k * delay], x[k * delay : k * delay + count]
            for j in range(count):
                squares[j] += (others[j] - own) ** 2
        squares[max(0, i - m * delay) : i + m * delay + 1] = np.inf
        j, least = 0, np.inf
        for other in range(count):
            if squares[other] < least:
                j, least = other, squares[other]
        for part in range(9):
            ahead = m * delay if part == 0 else min(len(x) // 3, 200 * delay) * (part + 7) // 15
            if max(i, j) + ahead + 2 * delay < len(x):
                square = 0.0
                for k in range(3):
                    square += (x[i + ahead + k * delay] - x[j + ahead + k * delay]) ** 2
                log_distance = np.log(square / 3 + _DITHER**2) / 2
                if part == 0:
                    soon += log_distance
                else:
                    late += log_distance
                    late_count += 1
    return np.exp(soon / references), np.exp(late / late_count if late_count else soon / references)
