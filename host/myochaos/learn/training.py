"""Fits the default model: a shrinkage LDA, with its confidence and limits calibrated on held-out trials."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from myochaos._core.checks import Floats
from myochaos.errors import MyochaosWarning
from myochaos.learn.examples import AUTO, Examples, collect_examples
from myochaos.learn.model import Model
from myochaos.learn.model.gate import MAX_SCORE, Rejection
from myochaos.learn.trials import Trial

HOP_S = 0.05
THRESHOLD = 0.6

# These, and the features, were chosen within the training trials of the 3DC and the intensity data.
_SHRINKAGE = 0.15
_MIN_LIMIT, _HELD_OUT_QUANTILE, _LIMIT_SHARE = 0.6, 0.78, 0.8
_TEMPERATURES = 2.0 ** np.arange(0, 8.5, 0.5)
_MAX_FOLDS = 5
_MAX_COPY_COST = 0.3  # of one label's accuracy
_MIN_SD = 0.02  # of a feature, so that the board's integers resolve it
_FULL_QUANTILE = 0.95

_Codes = NDArray[np.intp]


def train(
    trials: Sequence[Trial],
    window_s: float = 0.25,
    hop_s: float = HOP_S,
    notch: int = 0,
    threshold: float = THRESHOLD,
    rest: str | None = AUTO,
) -> Model:
    """Every one of `trials` is used, whatever its split. `rest` names the label of rest, if there is one."""
    return fit(choose_examples(trials, window_s, hop_s, notch, rest), threshold)


def fit(examples: Examples, threshold: float = THRESHOLD) -> Model:
    centre = examples.table.mean(axis=0)
    table, codes, real = examples.table - centre, examples.codes, examples.is_real
    rejection = _fit_rejection(table, codes, examples.hum_limits)
    temperature, limit = _calibrate(table, codes, _folds(examples), real, examples.hum_limits)
    weights, bias = linear_form(rejection)
    rest, full = _amplitudes(np.exp(table[real, 0]), codes[real], examples.rest)
    first = examples.recording
    rails = first.rails[0] if first.rails and len(set(first.rails)) == 1 else None
    return Model(
        examples.labels, first.channels, first.rate, first.units, rails,
        round(1000 * examples.window_s), round(1000 * examples.hop_s), examples.notch, threshold,
        centre, weights / temperature, bias / temperature, rest, full,
        rejection=replace(rejection, limits=limit * rejection.limits),
    )  # fmt: skip


def choose_examples(
    trials: Sequence[Trial], window_s: float, hop_s: float, notch: int, rest: str | None = AUTO
) -> Examples:
    """The windows to learn from, with their copies at other efforts unless those confuse held-out trials.

    That happens where labels differ by their effort, as a light and a firm grip do.
    """
    examples = collect_examples(trials, window_s, hop_s, notch, rest)
    if examples.is_real.all():
        return examples
    table, codes, real = examples.table - examples.table.mean(axis=0), examples.codes, examples.is_real
    folds = _folds(examples)
    splits = [(folds != fold, folds == fold) for fold in _usable(folds, codes)] or [(folds >= 0,) * 2]

    def accuracies(allowed: NDArray[np.bool_]) -> Floats:
        right, total = np.zeros((2, len(examples.labels)))
        for known, held in splits:
            weights, bias = discriminant(table[known & allowed], codes[known & allowed])
            truth = codes[held & real]
            np.add.at(right, truth, (table[held & real] @ weights.T + bias).argmax(axis=1) == truth)
            np.add.at(total, truth, 1)
        return right / np.maximum(total, 1)

    if (accuracies(real) - accuracies(np.ones_like(real))).max() <= _MAX_COPY_COST:
        return examples
    return examples.only_real()


def _folds(examples: Examples) -> _Codes:
    return np.array(fold_numbers([examples.labels[code] for code in examples.trial_codes]))[examples.trials]


def _usable(folds: _Codes, codes: _Codes) -> list[int]:
    """The folds that can be held out without losing a label."""
    return [fold for fold in np.unique(folds) if set(codes[folds != fold]) == set(codes)]


def fold_numbers(labels: list[str]) -> list[int]:
    """The first trial of each label is in the first fold, and so on."""
    seen: Counter[str] = Counter()
    folds = []
    for label in labels:
        folds.append(seen[label] % _MAX_FOLDS)
        seen[label] += 1
    return folds


def discriminant(table: Floats, codes: _Codes) -> tuple[Floats, Floats]:
    """The weights and the bias of the LDA, in which the labels count alike."""
    return linear_form(_fit_rejection(table, codes, np.ones(1)))


def linear_form(rejection: Rejection) -> tuple[Floats, Floats]:
    """Minus half the squared distance to each label, less what all labels share, as weights and a bias."""
    positions = rejection.means @ rejection.projection.T
    return positions @ rejection.projection / rejection.scale, -np.square(positions).sum(axis=1) / 2


def _fit_rejection(table: Floats, codes: _Codes, hum: Floats) -> Rejection:
    """The covariance is shrunk toward its diagonal. Each label's limit is its own typical distance."""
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
    return Rejection(scale, means, projection, np.cbrt(typical), hum)


def _calibrate(
    table: Floats, codes: _Codes, folds: _Codes, real: NDArray[np.bool_], hum: Floats
) -> tuple[float, float]:
    """From held-out trials: what to divide the scores by, so that the confidences have the least squared
    error, and what to multiply the limits by, so that most known gestures pass."""
    if not (usable := _usable(folds, codes)):
        text = "with one trial of each label, none can be held out, so the model will be too sure of itself"
        warnings.warn(text, MyochaosWarning, stacklevel=4)
        return 1.0, 2 * _MIN_LIMIT
    errors, novelties = np.zeros(len(_TEMPERATURES)), []
    for fold in usable:
        held = (folds == fold) & real
        rejection = _fit_rejection(table[folds != fold], codes[folds != fold], hum)
        weights, bias = linear_form(rejection)
        scores, truth = table[held] @ weights.T + bias, np.eye(len(bias))[codes[held]]
        errors += [np.square(softmax(scores / each, axis=1) - truth).sum() for each in _TEMPERATURES]
        own = rejection.novelties(table[held])[truth > 0]
        novelties.append(own[scores.argmax(axis=1) == codes[held]])
    right = np.concatenate(novelties)
    limit = float(np.quantile(right, _HELD_OUT_QUANTILE)) if len(right) else 0.0
    return float(_TEMPERATURES[errors.argmin()]), max(_MIN_LIMIT, _LIMIT_SHARE * limit)


def _amplitudes(amplitudes: Floats, codes: _Codes, rest: int | None) -> tuple[float, Floats]:
    """The amplitude of strength 0, and each label's of strength 1. Only the label of rest has none."""
    groups = [amplitudes[codes == code] for code in range(codes.max() + 1)]
    full = np.array([np.quantile(group, _FULL_QUANTILE) for group in groups])
    if rest is None:
        return 0.0, full
    zero = float(np.median(groups[rest]))
    return zero, np.where(np.arange(len(full)) == rest, 0, np.maximum(full, 1.1 * zero))
