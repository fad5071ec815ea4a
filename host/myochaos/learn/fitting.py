"""Fits the default model: a shrinkage LDA, its confidence calibrated on held-out trials, and its gate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.learn.examples import Examples, collect_examples
from myochaos.learn.model import Model
from myochaos.learn.model.gate import MAX_SCORE, Discriminants, GateRules, Rejection
from myochaos.learn.model.inputs import steady_features
from myochaos.learn.trials import Trial
from myochaos.learn.whitening import sparse_whitening

WINDOW_S, HOP_S, THRESHOLD = 0.25, 0.05, 0.6

# These, and the features, were chosen within the training trials of the 3DC and the intensity data.
_SHRINKAGE = 0.15
_TEMPERATURES = 2.0 ** np.arange(0, 8.5, 0.5)
_MAX_COPY_COST = 0.3  # of one label's accuracy
_MIN_SD = 0.02  # of a feature, so that the board's integers resolve it
_FULL_QUANTILE = 0.95

# The gate's, from held-out training trials of those and of two sets of Myo data. They serve every wearer.
_RULES = {
    "along_power": 0.75,
    "margin_power": 0.4,
    "rise_power": 2.55,
    "held_novelty": 3.7,
    "resumed_novelty": 2,
    "confirm_ms": 50,
}
_LIMIT_SHARE = 0.289  # of a label's typical distance, before the margin's allowance
_SPREAD_POWER = 0.07  # A label that is spread widely along the discriminants gets a little more.
_PREDICTORS, _WHITENING_SHRINKAGE = 7, 0.05

# For one trial of each label, chosen within the training session of the shift data. So few windows need more
# shrinkage and wider limits, and in return a rising amplitude earns less allowance.
_ONE_TRIAL_SHRINKAGE, _ONE_TRIAL_POWER, _ONE_TRIAL_RULES = 0.5, 0.7, {"rise_power": 1.0}
_ONSET_SHARE = 0.4  # of the way from the level of rest to that of the gesture


def fit(examples: Examples, threshold: float = THRESHOLD) -> Model:
    shrinkage = _SHRINKAGE
    if not _held_out(examples):
        examples, shrinkage = _without_onsets(examples), _ONE_TRIAL_SHRINKAGE
    centre, first = examples.table.mean(axis=0), examples.recording
    table = examples.table - centre
    lda = fit_lda(table, examples.codes, shrinkage)
    weights, bias = lda.linear_form()
    temperature, (rules, limits) = _temperature(table, examples), _fit_gate(table, lda, examples)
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
        rejection=Rejection(lda.scale, lda.means, lda.projection, limits, examples.hum_limits),
        gate=rules,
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


def _without_onsets(examples: Examples) -> Examples:
    """The windows of a gesture that are still near rest would, in a single trial, blur the two."""
    if examples.rest is None:
        return examples
    levels, codes, real = examples.table[:, 0], examples.codes, examples.is_real
    usual = np.array([np.median(levels[real & (codes == code)]) for code in range(len(examples.labels))])
    rest = usual[examples.labels.index(examples.rest)]
    is_onset = real & (usual[codes] > rest) & (levels < rest + _ONSET_SHARE * (usual[codes] - rest))
    return examples.where(~is_onset)


def fit_lda(table: Floats, codes: NDArray[np.intp], shrinkage: float = _SHRINKAGE) -> Discriminants:
    """The labels count alike, and the covariance is shrunk toward its diagonal."""
    count = codes.max() + 1
    means = np.array([table[codes == code].mean(axis=0) for code in range(count)])
    within = table - means[codes]
    scale = np.maximum(np.maximum(within.std(axis=0), _MIN_SD), 2 * np.abs(means).max(axis=0) / MAX_SCORE)
    within, means = within / scale, means / scale
    covariance = (1 - shrinkage) * within.T @ within / len(within) + shrinkage * np.eye(len(scale))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    axes = np.zeros((count - 1, len(scale)))
    found = np.linalg.svd((means - means.mean(axis=0)) @ whitening.T, full_matrices=False)[2][: count - 1]
    axes[: len(found)] = found
    return Discriminants(scale, means, np.asarray(axes @ whitening, np.float64))


def _fit_gate(table: Floats, lda: Discriminants, examples: Examples) -> tuple[GateRules, Floats]:
    """The rules with this wearer's whitening, and each label's limit."""
    codes, steady = examples.codes, steady_features(len(examples.recording.channels))
    within = table / lda.scale - lda.means[codes]
    covariance = (1 - _WHITENING_SHRINKAGE) * (within.T @ within)[np.ix_(steady, steady)] / len(within)
    columns, whitening = sparse_whitening(
        covariance + _WHITENING_SHRINKAGE * np.eye(len(steady)), _PREDICTORS
    )
    rules = GateRules(**_RULES, holds_uncertain=True, columns=steady[columns], whitening=whitening)
    along, whole = (
        np.bincount(codes, squares) / np.bincount(codes)
        for squares in (np.square(within @ lda.projection.T).sum(1), np.square(rules.whiten(within)).mean(1))
    )
    limits = _LIMIT_SHARE * rules.blend(along, np.maximum(whole, 0.1)) * (along + 1) ** _SPREAD_POWER
    if not _held_out(examples):  # One trial's windows lie nearer to their mean than another trial's will.
        independent = examples.is_real.sum() * min(1, examples.hop_s / examples.window_s)
        limits *= (1 + table.shape[1] / independent) ** _ONE_TRIAL_POWER
        rules = replace(rules, **_ONE_TRIAL_RULES)
    return rules, limits


def _temperature(table: Floats, examples: Examples) -> float:
    """What to divide the scores by, so that held-out trials' confidences have the least squared error."""
    if not (folds := _held_out(examples)):
        warn("with one trial of each label, none can be held out, so the model will be too sure of itself")
        return 1.0
    codes, errors = examples.codes, np.zeros(len(_TEMPERATURES))
    for fold in folds:
        weights, bias = fit_lda(table[~fold], codes[~fold]).linear_form()
        held = fold & examples.is_real
        scores, truth = table[held] @ weights.T + bias, np.eye(len(bias))[codes[held]]
        errors += [np.square(softmax(scores / each, axis=1) - truth).sum() for each in _TEMPERATURES]
    return float(_TEMPERATURES[errors.argmin()])


def _amplitudes(amplitudes: Floats, examples: Examples) -> tuple[float, Floats]:
    """The amplitude of strength 0, and each label's of strength 1. Only the label of rest has none."""
    groups = [amplitudes[examples.is_real & (examples.codes == code)] for code in range(len(examples.labels))]
    full = np.array([np.quantile(group, _FULL_QUANTILE) for group in groups])
    if examples.rest is None:
        return 0.0, full
    zero = float(np.median(groups[examples.labels.index(examples.rest)]))
    return zero, np.where(np.array(examples.labels) == examples.rest, 0, np.maximum(full, 1.1 * zero))
