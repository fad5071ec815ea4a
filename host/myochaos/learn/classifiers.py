"""Linear discriminant analysis, distance-weighted nearest neighbours, and cross-validation by trial."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_count
from myochaos.errors import InputError, MyochaosWarning
from myochaos.learn._inputs import as_groups, as_table


class Classifier:
    """A fitted classifier, as `lda` and `dudani_knn` return it.

    Args:
        model: An unfitted scikit-learn classifier.
        table: Training features, shape (n_rows, n_columns).
        labels: The class of each row, shape (n_rows,).

    Attributes:
        labels: The classes that it knows, sorted, shape (n_classes,).

    Examples:
        >>> myochaos.dudani_knn([0, 5, 6], ["rest", "grip", "grip"], k=1).predict([1, 9]).tolist()
        ['rest', 'grip']
    """

    def __init__(self, model: Any, table: Floats, labels: ArrayLike) -> None:
        self.labels, codes = as_groups(labels, len(table))
        self._model, self._columns = model.fit(table, codes), table.shape[1]

    def predict(self, features: ArrayLike) -> NDArray[Any]:
        """Classify rows of features.

        Args:
            features: Shape (n_rows, n_columns), with the columns and units of the training features.

        Returns:
            The predicted class of each row, shape (n_rows,).
        """
        return self.labels[self._model.predict(as_table(features, self._columns))]


class Discriminant(Classifier):
    """A fitted linear discriminant analysis, as `lda` returns it: a `Classifier` that can also project.

    Args:
        model: An unfitted `LinearDiscriminantAnalysis` of scikit-learn.
        table, labels: As for `Classifier`.

    Attributes:
        labels: The classes that it knows, sorted, shape (n_classes,).

    Examples:
        >>> np.abs(myochaos.lda([1, 2, 3, 7, 8, 9], list("aaabbb")).project([2, 5])).round(6).tolist()
        [[3.0], [0.0]]
    """

    def __init__(self, model: Any, table: Floats, labels: ArrayLike) -> None:
        super().__init__(model, table, labels)
        # The releases of scikit-learn differ in their divisor, so the axes are scaled here.
        points, (names, codes) = model.transform(table)[:, :2], as_groups(labels, len(table))
        centres = np.array([points[codes == code].mean(axis=0) for code in range(len(names))])
        self._sd = np.sqrt(np.square(points - centres[codes]).sum(axis=0) / (len(table) - len(names)))

    def project(self, features: ArrayLike) -> Floats:
        """Project rows onto the two discriminant axes that best separate the classes, for a scatter plot.

        Args:
            features: Shape (n_rows, n_columns), with the columns and units of the training features.

        Returns:
            Coordinates in units of the pooled within-class SD, shape (n_rows, 2). Two classes, or one
            feature, have only one axis, and the shape is then (n_rows, 1).
        """
        return self._model.transform(as_table(features, self._columns))[:, :2] / self._sd


def lda(features: ArrayLike, labels: ArrayLike) -> Discriminant:
    """Linear discriminant analysis (LDA), the usual classifier of myoelectric pattern recognition.

    The classes share one covariance matrix and have equal priors, however many rows each has.

    Args:
        features: One row for each window, shape (n_rows, n_columns), or (n_rows,) for one feature.
            The units of the columns do not matter.
        labels: The class of each row, shape (n_rows,), as text or numbers.

    Returns:
        The fitted classifier, with `predict` and `project`.

    References:
        Fisher, "The use of multiple measurements in taxonomic problems", Annals of Eugenics, 1936.

    Examples:
        >>> myochaos.lda([1, 2, 3, 7, 8, 9], list("aaabbb")).predict([4, 6]).tolist()
        ['a', 'b']
    """
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    table = as_table(features)
    names, codes = as_groups(labels, len(table))
    varies_within = np.any([np.ptp(table[codes == code], axis=0) for code in range(len(names))], axis=0)
    if not varies_within.any():
        raise InputError("LDA needs rows that differ within a class; give more rows, or use dudani_knn")
    if len(ignored := np.flatnonzero(~varies_within & (np.ptp(table, axis=0) > 0))):
        text = (
            f"column {ignored[0]} differs between the classes but within none, so LDA cannot weigh it; "
            "leave it out, or use dudani_knn"
        )
        warnings.warn(text, MyochaosWarning, stacklevel=2)
    model = LinearDiscriminantAnalysis(priors=np.full(len(names), 1 / len(names)))
    with np.errstate(invalid="ignore"):  # equal means give 0 / 0, which gets the warning below
        fitted = Discriminant(model, table, labels)
    if not fitted.project(table[:1]).size:
        text = "the classes have the same means, so LDA has no axis and its predictions mean nothing"
        warnings.warn(text, MyochaosWarning, stacklevel=2)
    return fitted


def dudani_knn(features: ArrayLike, labels: ArrayLike, k: int = 7) -> Classifier:
    """Dudani's distance-weighted k-nearest-neighbour classifier, which assumes no shape of the classes.

    With d_1 to d_k for the Euclidean distances of the nearest rows, row j votes for its label with the weight
    (d_k - d_j) / (d_k - d_1), or 1 if all are equal.

    Args:
        features: One row for each window, shape (n_rows, n_columns), or (n_rows,) for one feature. The
            columns are not scaled, which suits D1 to D20. Standardise features of different units first.
        labels: The class of each row, shape (n_rows,), as text or numbers.
        k: How many neighbours vote, at most n_rows.

    Returns:
        The fitted classifier, with `predict`.

    References:
        Dudani, "The distance-weighted k-nearest-neighbor rule", IEEE Transactions on Systems, Man, and
        Cybernetics, 1976.

    Examples:
        >>> myochaos.dudani_knn([0, 5, 6], list("abb"), k=3).predict([1]).tolist()
        ['a']
    """
    from sklearn.neighbors import KNeighborsClassifier

    table, k = as_table(features), as_count(k, "k")
    as_groups(labels, len(table))  # comes first, because it gives the clearer error for a transposed table
    if k > len(table):
        raise InputError(f"k must be at most the number of rows, {len(table)}; got {k}")
    weights: Any = _dudani_weights
    # A tree subtracts coordinates; the brute search expands the square, and loses digits to an offset.
    return Classifier(KNeighborsClassifier(k, weights=weights, algorithm="kd_tree"), table, labels)


def _dudani_weights(distances: Floats) -> Floats:
    margin = distances[:, -1:] - distances
    return np.divide(margin, margin[:, :1], out=np.ones_like(margin), where=margin[:, :1] > 0)


def held_out_predictions(
    fit: Callable[[Floats, NDArray[Any]], Classifier],
    features: ArrayLike,
    labels: ArrayLike,
    trials: ArrayLike,
) -> NDArray[Any]:
    """Leave-one-trial-out cross-validation: each row is classified by a model that never saw its trial.

    Windows of one trial resemble each other, above all if they overlap, so splitting them between training
    and test inflates an accuracy.

    Args:
        fit: `lda`, `dudani_knn`, or another function from (features, labels) to a fitted classifier.
        features: One row for each window, shape (n_rows, n_columns), or (n_rows,) for one feature.
        labels: The true class of each row, shape (n_rows,). Each class needs at least two trials.
        trials: The trial of each row, shape (n_rows,). Pass the subjects to test across subjects.

    Returns:
        The predicted class of each row, shape (n_rows,).

    Examples:
        >>> values, trials = [1, 2, 3, 7, 8, 9], [1, 2, 3, 1, 2, 3]
        >>> myochaos.held_out_predictions(myochaos.lda, values, list("aaabbb"), trials).tolist()
        ['a', 'a', 'a', 'b', 'b', 'b']
    """
    table = as_table(features)
    names, codes = as_groups(labels, len(table))
    _, folds = as_groups(trials, len(table), "trials")
    for code, name in enumerate(names.tolist()):
        if np.ptp(folds[codes == code]) == 0:
            raise InputError(f"the label {name!r} has one trial only, so none is left to learn it from")
    predicted = np.empty(len(table), names.dtype)
    for fold in range(folds.max() + 1):
        held = folds == fold
        predicted[held] = fit(table[~held], names[codes[~held]]).predict(table[held])
    return predicted
