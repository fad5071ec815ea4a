"""The sets of features that are compared, and their classifiers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import without_warnings
from myochaos.errors import InputError
from myochaos.features.catalog import FEATURES
from myochaos.learn.classifiers import dudani_knn, lda
from myochaos.learn.fitting import fit_lda

FeatureSet = tuple[str, ...]
Values = Mapping[str, Floats]  # by feature, with a row for each window

MODEL = "model"  # in a set, stands for the features of the default model
STANDARD_SETS: list[FeatureSet] = [
    ("rms", "mf"),
    ("rms", "mf", "det"),
    ("rms", "mf", "fuzzyen"),
    ("dq",),
    ("mav", "wl", "zc", "ssc"),
]
_NEIGHBORS = 7


def sets_within(names: Sequence[str], own: bool) -> list[FeatureSet]:
    """The standard sets that `names` cover and, if `own` is true, all of `names` as one more set."""
    sets = [each for each in STANDARD_SETS if set(each) <= set(names)]
    return [*sets, tuple(names)] if own and names and set(names) not in map(set, sets) else sets


def uses_neighbors(names: FeatureSet) -> bool:
    return names == ("dq",)


def tables(names: FeatureSet, train: Values, test: Values) -> tuple[Floats, Floats]:
    """The training and the test rows. Whatever is done to them is learned from the training rows.

    Amplitudes become logarithms, NaN becomes the column's mean, and for LDA the columns are standardised.
    """
    count = len(train[names[0]])
    parts = []
    for name in names:
        part = np.concatenate([train[name], test[name]]).reshape(count + len(test[name]), -1)
        if name != MODEL and FEATURES[name].is_amplitude:  # Silence counts as the least that was seen.
            least = np.min(part[:count], axis=0, where=part[:count] > 0, initial=np.inf)
            part = np.log(np.where(part > 0, part, np.where(np.isfinite(least), least, np.nan)))
        parts.append(part)
    table = np.hstack(parts)
    known = np.ma.masked_invalid(table[:count])
    varies = np.ma.filled(known.max(axis=0) > known.min(axis=0), False)
    table = np.where(varies & np.isfinite(table), table - np.ma.filled(known.mean(axis=0), 0), 0)
    if not uses_neighbors(names):
        table /= np.where(varies, table[:count].std(axis=0), 1)
    return table[:count], table[count:]


def classify(names: FeatureSet, train: Floats, labels: NDArray[Any], test: Floats) -> NDArray[Any]:
    """Dudani's rule for Dq alone. Any other set gets the default model's LDA, so only the features differ."""
    if uses_neighbors(names):
        return dudani_knn(train, labels, min(_NEIGHBORS, len(train))).predict(test)
    known, codes = np.unique(labels, return_inverse=True)
    weights, bias = fit_lda(train, codes).linear_form()
    return known[(test @ weights.T + bias).argmax(axis=1)]


def project(train: Floats, labels: NDArray[Any], test: Floats) -> Floats | None:
    """The test rows on the first discriminants of the training rows, if those have any."""
    try:
        with np.errstate(divide="ignore", invalid="ignore"), without_warnings():  # It is only for a plot.
            points = lda(train, labels).project(test)
    except InputError:
        return None
    return points if points.size and np.isfinite(points).all() else None
