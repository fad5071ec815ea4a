"""A nonlinear predictor of a signal from its recent past, and that predictor's Lyapunov exponent.

The predictor is a ridge regression on the delay vector and on Gaussian radial basis functions. Every error
is cross-validated. The Lyapunov exponent comes from the predictor's Jacobians along the signal (Nychka and
others, 1992). Unlike the slope of a divergence curve it is negative for filtered noise, because there it is
new noise that separates neighbours, while the predictor damps a perturbation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.jit import kernel

_FOLDS = 8
_BASIS_FUNCTIONS = 100
_WIDTH = 0.8  # a basis function falls to 1/e at this RMS difference between coordinates, in SDs
_MOST_ROWS = 2000
_RIDGES = (1e-7, 1e-5, 1e-3)
_LINEAR_MEMORY = 16
_FREE_STEPS = 600
_FREE_RUN_NOISE = 0.02  # in SDs; it keeps a model of weak chaos out of narrow periodic windows
_LEAST_FREE_STEPS = 20
_ESCAPE_STEPS = 5
_FORECASTS = 300
_REWEIGHTINGS = 12
_GAUSSIAN_MEDIAN = 0.6745  # of the absolute value, in SDs


@dataclass(frozen=True, eq=False)
class Predictor:
    """A model of `x`, which has SD 1. Errors are RMS, one delay ahead; exponents are per sample.

    The kernels take `sharpness`, the factor of the squared distance in a basis function's exponent.
    """

    x: Floats
    m: int
    delay: int
    error: float
    centres: Floats
    sharpness: float
    weights: Floats  # of the basis functions, the coordinates and a constant
    fold_weights: Floats  # the same, fitted without each fold in turn

    def misses(self, backwards: bool = False) -> Floats:
        """The absolute errors one delay ahead, on the signal or on the signal played backwards."""
        rows = _fitted_rows(self.x, self.m, self.delay)[:, :: -1 if backwards else 1]
        design = _design(rows[:, :-1], self.centres, self.sharpness)
        return np.abs(_held_out(design, self.fold_weights) - rows[:, -1])

    def residuals(self, steps: int) -> Floats:
        """The errors of forecasts that feed on themselves for `steps` delays, from all over the signal."""
        rows = _rows(self.x, self.m + steps - 1, self.delay)
        # Evenly spaced starts could keep step with a cycle, and see only one phase of it.
        stride = -(-len(rows) // _FORECASTS)
        starts = np.arange(0, len(rows) - stride + 1, stride)
        starts += np.random.default_rng(0).integers(stride, size=len(starts))
        folds = starts * _FOLDS // (len(self.x) - self.m * self.delay)
        none = np.zeros(steps + 1)
        ends = [
            _free_run(
                rows[start, : self.m].copy(), none, self.centres, self.sharpness, self.fold_weights[fold]
            )[-1, -1]
            for start, fold in zip(starts, folds, strict=True)
        ]
        return np.clip(ends, self.x.min(), self.x.max()) - rows[starts, -1]

    def exponent(self) -> tuple[float, float]:
        """The largest Lyapunov exponent along the signal, and its standard error."""
        states = np.ascontiguousarray(_rows(self.x, self.m, self.delay)[:, :-1])
        growth = _growth_along(states, self.delay, self.centres, self.sharpness, self.weights)[
            self.m * self.delay :
        ]
        parts = [part.mean() for part in np.array_split(growth, _FOLDS)]
        return float(growth.mean()) / self.delay, float(np.std(parts, ddof=1)) / _FOLDS**0.5 / self.delay

    def free_exponents(self) -> Floats:
        """The exponent of each fold's predictor when it runs on its own forecasts.

        A run ends where it leaves the signal's range, as it soon may near a crisis. The exponent is -inf if
        that comes too early, or if the run is much weaker or stronger than the signal.
        """
        states = _rows(self.x, self.m, self.delay)[:, :-1]
        exponents = np.full(_FOLDS, -np.inf)
        nudges = _FREE_RUN_NOISE * np.random.default_rng(0).standard_normal(_FREE_STEPS)
        for fold, weights in enumerate(self.fold_weights):
            run = _free_run(
                states[fold * len(states) // _FOLDS].copy(), nudges, self.centres, self.sharpness, weights
            )
            outside = (run[:, -1] < self.x.min() - 1) | (run[:, -1] > self.x.max() + 1)
            length = int(np.argmax(outside)) - _ESCAPE_STEPS if outside.any() else len(run)
            if length >= _LEAST_FREE_STEPS and abs(run[length // 4 : length, 0].std() - 1) < 0.3:
                exponents[fold] = _growth_along(run[:length], 1, self.centres, self.sharpness, weights)[
                    length // 4 :
                ].mean()
        return exponents / self.delay


def fit_predictor(
    x: Floats, m: int, delay: int, size: int = _BASIS_FUNCTIONS, width: float = _WIDTH
) -> Predictor:
    rows = _fitted_rows(x, m, delay)
    past = np.ascontiguousarray(rows[:, :-1])
    chosen = np.zeros(min(size, len(past) // 4), np.int64)
    _farthest_points(past, chosen, np.full(len(past), np.inf))
    centres = past[chosen]
    sharpness = 1 / (m * width**2)
    error, weights, fold_weights = _cross_validate(_design(past, centres, sharpness), rows[:, -1], _RIDGES)
    return Predictor(x, m, delay, error, centres, sharpness, weights, fold_weights)


def linear_error(x: Floats, delay: int, steps: int = 1) -> float:
    """The error of the better of two linear predictors, one with a short memory and one with a long one."""
    errors = []
    for memory in (4, min(_LINEAR_MEMORY, len(x) // (4 * delay))):
        rows = _fitted_rows(x, memory + steps - 1, delay)
        errors.append(_cross_validate(_linear_design(rows[:, :memory]), rows[:, -1], (1e-7,))[0])
    return min(errors)


def forecast_gain(predictor: Predictor, steps: int) -> float:
    """The error of the best linear forecast `steps` delays ahead over the predictor's. 1 for a short x."""
    if 4 * (_LINEAR_MEMORY + steps) * predictor.delay > 3 * len(predictor.x):
        return 1.0
    return linear_error(predictor.x, predictor.delay, steps) / rms(predictor.residuals(steps))


def robust_linear_fit(x: Floats, m: int, delay: int) -> tuple[Floats, Floats]:
    """A linear model that ignores rare impulses: its weights, the oldest first, and its absolute errors."""
    rows = _fitted_rows(x, m, delay)
    design, target, trust = _linear_design(rows[:, :-1]), rows[:, -1], np.ones(len(rows))
    weights, misses = np.zeros(m + 1), target
    for _ in range(_REWEIGHTINGS):
        weighted = design.T * trust
        weights = np.asarray(np.linalg.solve(weighted @ design, weighted @ target), np.float64)
        misses = np.abs(target - design @ weights)
        trust = 1 / (misses * misses + np.median(misses) ** 2)
    return weights, misses


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values * values)))


def tail_weight(misses: Floats) -> float:
    """1 for Gaussian errors, and more if a few are much larger than the rest."""
    return _GAUSSIAN_MEDIAN * rms(misses) / max(float(np.median(np.abs(misses))), 1e-12)


def _rows(x: Floats, m: int, delay: int) -> Floats:
    """Each row is m past values, the oldest first, and then the next."""
    return sliding_window_view(x, m * delay + 1)[:, ::delay]


def _fitted_rows(x: Floats, m: int, delay: int) -> Floats:
    rows = _rows(x, m, delay)
    return rows[:: min(-(-len(rows) // _MOST_ROWS), delay)]


def _linear_design(states: Floats) -> Floats:
    return np.hstack([states, np.ones((len(states), 1))])


def _design(states: Floats, centres: Floats, sharpness: float) -> Floats:
    """A row for each state: the height of each basis function, the coordinates and 1."""
    heights = states @ (2 * sharpness * centres.T)
    heights -= sharpness * np.sum(centres**2, axis=1)
    heights -= sharpness * np.sum(states**2, axis=1)[:, None]
    return np.hstack([np.exp(heights, out=heights), states, np.ones((len(states), 1))])


def _cross_validate(design: Floats, target: Floats, ridges: Sequence[float]) -> tuple[float, Floats, Floats]:
    """With the best ridge: the error, the weights from all folds, and the weights without each fold."""
    folds = list(zip(np.array_split(design, _FOLDS), np.array_split(target, _FOLDS), strict=True))
    products = np.array([rows.T @ rows for rows, _ in folds])
    moments = np.array([rows.T @ values for rows, values in folds])[..., None]
    total, moment, unit = products.sum(axis=0), moments.sum(axis=0), len(design) * np.eye(design.shape[1])
    fits = [np.linalg.solve(total - products + ridge * unit, moment - moments)[..., 0] for ridge in ridges]
    errors = [rms(_held_out(design, fit) - target) for fit in fits]
    best = int(np.argmin(errors))
    return errors[best], np.linalg.solve(total + ridges[best] * unit, moment).ravel(), fits[best]


def _held_out(design: Floats, fold_weights: Floats) -> Floats:
    """The forecasts of each fold by the weights that were fitted without it."""
    folds = zip(np.array_split(design, _FOLDS), fold_weights, strict=True)
    return np.concatenate([rows @ weights for rows, weights in folds])


@kernel(allocates=False)
def _farthest_points(states: Floats, chosen: NDArray[np.int64], nearest: Floats) -> None:
    """Fill `chosen` with indices of states, each the farthest from those before it."""
    for k in range(1, len(chosen)):
        last, farthest = chosen[k - 1], -1.0
        for i in range(len(states)):
            square = 0.0
            for j in range(states.shape[1]):
                square += (states[i, j] - states[last, j]) ** 2
            nearest[i] = min(nearest[i], square)
            if nearest[i] > farthest:
                chosen[k], farthest = i, nearest[i]


@kernel(allocates=False)
def _forecast(state: Floats, centres: Floats, sharpness: float, weights: Floats, gradient: Floats) -> float:
    """The predictor's value at `state`. Also fills in its `gradient`."""
    size, m = centres.shape
    value = weights[-1]
    for j in range(m):
        value += weights[size + j] * state[j]
        gradient[j] = weights[size + j]
    for k in range(size):
        square = 0.0
        for j in range(m):
            square += (centres[k, j] - state[j]) ** 2
        height = weights[k] * np.exp(-sharpness * square)
        value += height
        for j in range(m):
            gradient[j] += 2 * sharpness * height * (centres[k, j] - state[j])
    return value


def _free_run(state: Floats, nudges: Floats, centres: Floats, sharpness: float, weights: Floats) -> Floats:
    """The states that follow from `state`, one delay apart, with a nudge added to each forecast."""
    run = np.empty((len(nudges), len(state)))
    _iterate(state, nudges, centres, sharpness, weights, run, np.empty(len(state)))
    return run


@kernel(allocates=False)
def _iterate(
    state: Floats,
    nudges: Floats,
    centres: Floats,
    sharpness: float,
    weights: Floats,
    run: Floats,
    gradient: Floats,
) -> None:
    steps, m = run.shape
    for step in range(steps):
        value = _forecast(state, centres, sharpness, weights, gradient) + nudges[step]
        for j in range(m):
            run[step, j] = state[j]
            state[j] = state[j + 1] if j < m - 1 else min(max(value, -1e6), 1e6)


@kernel
def _growth_along(states: Floats, stride: int, centres: Floats, sharpness: float, weights: Floats) -> Floats:
    """ln of the growth of a small perturbation, from each state to the one `stride` later."""
    count, m = states.shape
    growth, disturbance, gradient = np.empty(count), np.empty(m), np.empty(m)
    for phase in range(stride):
        for j in range(m):
            disturbance[j] = 1 / np.sqrt(m)
        for i in range(phase, count, stride):
            _forecast(states[i], centres, sharpness, weights, gradient)
            newest = 1e-12  # keeps a disturbance alive through a step that would erase it
            for j in range(m):
                newest += gradient[j] * disturbance[j]
            square = 0.0
            for j in range(m):
                disturbance[j] = disturbance[j + 1] if j < m - 1 else newest
                square += disturbance[j] ** 2
            size = max(np.sqrt(square), 1e-30)
            for j in range(m):
                disturbance[j] /= size
            growth[i] = np.log(size)
    return growth
