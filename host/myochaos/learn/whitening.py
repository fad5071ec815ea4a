"""A sparse inverse Cholesky factor, which gives nearly the Mahalanobis distance in a board's time and heap.

Each feature is regressed on the few earlier ones that predict it best, and its residual is scaled to an SD of
1 (Vecchia, 1988).
"""

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats


def sparse_whitening(covariance: Floats, predictors: int) -> tuple[NDArray[np.intp], Floats]:
    """For each feature, its own number and those of its `predictors`, and their weights."""
    shape = len(covariance), 1 + min(predictors, len(covariance) - 1)
    columns, weights = np.zeros(shape, np.intp), np.zeros(shape)
    for feature in range(len(covariance)):
        chosen = [feature, *_best_predictors(covariance[: feature + 1, : feature + 1], predictors)]
        row = np.linalg.inv(covariance[np.ix_(chosen, chosen)])[0]
        columns[feature, : len(chosen)], weights[feature, : len(chosen)] = chosen, row / np.sqrt(row[0])
    return columns, weights


def _best_predictors(covariance: Floats, most: int) -> list[int]:
    """Those of the last feature, in turn. Each is then taken out of all others, as in a pivoted Cholesky."""
    variances, shared = covariance.diagonal().copy(), covariance[-1].copy()
    factor, chosen = np.zeros((min(most, len(covariance) - 1), len(covariance))), []
    for row in factor:
        variances[chosen] = np.inf
        gains = np.square(shared[:-1]) / variances[:-1]
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        row[:] = (covariance[best] - factor[:, best] @ factor) / np.sqrt(variances[best])
        variances -= np.square(row)
        shared -= row[-1] * row
    return chosen
