"""Fits the default model: a shrinkage LDA, with its confidence and limits calibrated on held-out trials."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.learn.examples import Examples, collect_examples
from myochaos.learn.model import Model
from myochaos.learn.model.gate import MAX_SCORE, Discriminants, GateRules, Rejection
from myochaos.learn.trials import Trial

WINDOW_S, HOP_S, THRESHOLD = 0.25, 0.05, 0.6

# These, and the features, were chosen within the training trials of the 3DC and the intensity data.
_SHRINKAGE = 0.15
_MIN_LIMIT, _HELD_OUT_QUANTILE, _LIMIT_SHARE = 0.6, 0.78, 0.8
_TEMPERATURES = 2.0 ** np.arange(0, 8.5, 0.5)
_MAX_COPY_COST = 0.3  # of one label's accuracy
_MIN_SD = 0.02  # of a feature, so that the board's integers resolve it
_FULL_QUANTILE = 0.95


def fit(examples: Examples, threshold: float = THRESHOLD) -> Model:
    centre, first = examples.table.mean(axis=0), examples.recording
    table = examples.table - centre
    lda = fit_lda(table, examples.codes)
    weights, bias = lda.linear_form()
    temperature, limit = _calibrate(table, examples)
    rest, full = _amplitudes(np.exp(table[:, 0]), examples)
    return Model(
        labels=examples.labels,
        channels=first.channels,
        rate=first.rate,
        units=first.units,
        rails=first.rails[0] if first.rails and len(set(first.rails)) == 1 else None,
        window_ms=round(1000 * examples.window_s),
        hop_ms=round(1000 * examples.hop_s),
        notch=examples.notch,
        threshold=threshold,
        centre=centre,
        weights=weights / temperature,
        bias=bias / temperature,
        rest=rest,
        full=full,
        rejection=Rejection(lda.scale, lda.means, lda.projection, limit * lda.limits, examples.hum_limits),
        gate=GateRules(),
    )


def choose_examples(
    trials: Sequence[Trial], window_s: float, hop_s: float, notch: int, rest: str | None
) -> Examples:
    """The windows to learn from, with their copies at other efforts unless those confuse held-out trials.

    That happens where labels differ by their effort, as a light and a firm grip do.
    """
    examples = collect_examples(trials, window_s, hop_s, notch, rest)
    if examples.is_real.all():
        return examples
    table, codes, real = examples.table - examples.table.mean(axis=0), examples.codes, examples.is_real
    every_row = np.ones_like(real)
    splits = [(~held, held) for held in _held_out(examples)] or [(every_row, every_row)]

    def accuracies(allowed: NDArray[np.bool_]) -> Floats:
        right, total = np.zeros((2, len(examples.labels)))
        for known, held in splits:
            weights, bias = fit_lda(table[known & allowed], codes[known & allowed]).linear_form()
            truth = codes[held & real]
            np.add.at(right, truth, (table[held & real] @ weights.T + bias).argmax(axis=1) == truth)
            np.add.at(total, truth, 1)
        return right / np.maximum(total, 1)

    copy_cost = (accuracies(real) - accuracies(every_row)).max()
    return examples if copy_cost <= _MAX_COPY_COST else examples.where(real)


def _held_out(examples: Examples) -> list[NDArray[np.bool_]]:
    """The rows of each fold that can be held out without losing a label."""
    folds = (examples.folds == fold for fold in np.unique(examples.folds))
    return [held for held in folds if set(examples.codes[~held]) == set(examples.codes)]


def fit_lda(table: Floats, codes: NDArray[np.intp]) -> Discriminants:
    """The labels count alike, and the covariance is shrunk toward its diagonal."""
    count = codes.max() + 1
    means = np.array([table[codes == code].mean(axis=0) for code in range(count)])
    within = table - means[codes]
    scale = np.maximum(np.maximum(within.std(axis=0), _MIN_SD), 2 * np.abs(means).max(axis=0) / MAX_SCORE)
    within, means = within / scale, means / scale
    covariance = (1 - _SHRINKAGE) * within.T @ within / len(within) + _SHRINKAGE * np.eye(len(scale))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    axes = np.zeros((count - 1, len(scale)))
    found = np.linalg.svd((means - means.mean(axis=0)) @ whitening.T, full_matrices=False)[2][: count - 1]
    axes[: len(found)] = found
    projection = np.asarray(axes @ whitening, np.float64)
    along, plain = np.square(within @ projection.T).sum(axis=1), np.square(within).mean(axis=1)
    typical = [(along[codes == c].mean() + 1) ** 2 * max(plain[codes == c].mean(), 0.1) for c in range(count)]
    return Discriminants(scale, means, projection, limits=np.cbrt(typical))


def _calibrate(table: Floats, examples: Examples) -> tuple[float, float]:
    """From held-out trials: what to divide the scores by, so that the confidences have the least squared
    error, and what to multiply the limits by, so that most known gestures pass."""
    if not (folds := _held_out(examples)):
        warn("with one trial of each label, none can be held out, so the model will be too sure of itself")
        return 1.0, 2 * _MIN_LIMIT
    codes, errors, novelties = examples.codes, np.zeros(len(_TEMPERATURES)), []
    for fold in folds:
        lda, held = fit_lda(table[~fold], codes[~fold]), fold & examples.is_real
        weights, bias = lda.linear_form()
        scores, truth = table[held] @ weights.T + bias, np.eye(len(bias))[codes[held]]
        errors += [np.square(softmax(scores / each, axis=1) - truth).sum() for each in _TEMPERATURES]
        own = lda.novelties(table[held])[truth > 0]
        novelties.append(own[scores.argmax(axis=1) == codes[held]])
    right = np.concatenate(novelties)
    limit = float(np.quantile(right, _HELD_OUT_QUANTILE)) if len(right) else 0.0
    return float(_TEMPERATURES[errors.argmin()]), max(_MIN_LIMIT, _LIMIT_SHARE * limit)


def _amplitudes(amplitudes: Floats, examples: Examples) -> tuple[float, Floats]:
    """The amplitude of strength 0, and each label's of strength 1. Only the label of rest has none."""
    groups = [amplitudes[examples.is_real & (examples.codes == code)] for code in range(len(examples.labels))]
    full = np.array([np.quantile(group, _FULL_QUANTILE) for group in groups])
    if examples.rest is None:
        return 0.0, full
    zero = float(np.median(groups[examples.labels.index(examples.rest)]))
    return zero, np.where(np.array(examples.labels) == examples.rest, 0, np.maximum(full, 1.1 * zero))
