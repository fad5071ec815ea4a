"""`evaluate`: from trials to the figures of a model, and the files that show them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.strict_json import dumps
from myochaos._core.warn import on_warning, warn
from myochaos.analysis.output import check_folder, write_texts
from myochaos.errors import InputError
from myochaos.features.catalog import as_names
from myochaos.learn.axes import AxisChoice, as_axes
from myochaos.learn.evaluation.results import Evaluation, evaluation_of
from myochaos.learn.evaluation.scoring import score_model, score_training
from myochaos.learn.evaluation.tables import features_csv
from myochaos.learn.memory import advising_on_memory
from myochaos.learn.model import Model, as_model
from myochaos.learn.reading import Trials, as_trials, list_path


@advising_on_memory()
def evaluate(
    trials: Trials,
    model: Model | str | os.PathLike[str] | None = None,
    *,
    subject: str | int | None = None,
    window: float | None = None,
    features: str | Sequence[str] | None = None,
    notch: int | None = None,
    rest: str | None = None,
    axis: AxisChoice = None,
    out: str | os.PathLike[str] | None = None,
    rate: float | None = None,
    evenly_spaced: bool = False,
) -> Evaluation:
    """Find how well and how safely the model of `train` decides on trials that it has not seen.

    Each subject gets a model of their own. It is tested on the trials whose split is test or, if there are
    none, on whole trials held out in turn. Sets of features are compared on the same trials.

    Args:
        trials: As for `train`: a path, a list of `Trial`, or pairs (samples, label).
        model: Test this model or model file, and train none. It is tested on the trials whose split is test
            or, if there are none, on all. It has its own window, features, notch, label of rest and axes.
        subject: Use this subject's trials alone.
        window: Length of a window, in seconds. By default 0.25.
        features: The features to compare, such as ["rms", "mf"], or "none". By default all but lam, entr
            and width, which is slow.
        notch, rest, rate, evenly_spaced: As for `train`.
        axis: As for `train`. The result's `r2` then says how closely the axes follow the prompts. A test
            trial of a combination "a+b" that was not trained counts for the axes alone.
        out: A folder for evaluation.html, evaluation.json and evaluation.csv.

    Returns:
        The figures and tables. It prints as the command's text.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(3, 2, 2000))
        >>> trials = [pair for x, y in noise for pair in ((x, "rest"), (9 * y, "grip"))]
        >>> found = myochaos.evaluate(trials, rate=1000, features="none")
        >>> found.accuracy, found.safety.moves_at_rest
        (1.0, 0.0)
    """
    own = {"window": window, "features": features, "notch": notch, "rest": rest, "axis": axis}
    if model is not None and (given := [name for name, value in own.items() if value is not None]):
        raise InputError(f"{argument(given[0])} cannot be given with {argument('model')}, which has its own")
    is_model_alone = features.lower() == "none" if isinstance(features, str) else features in ([], ())
    names = () if is_model_alone else None if features is None else as_names(features)
    path = list_path(trials) if isinstance(trials, str | os.PathLike) else None
    if out is not None:
        check_folder(as_path(out, "out"))
        if path and Path(out, "evaluation.csv").resolve() == path.resolve():
            raise InputError(f"the table of features would replace {path}; choose another {argument('out')}")
    stored, axes, warnings = None if model is None else as_model(model), as_axes(axis), []
    with _noted(warnings):
        read = as_trials(trials, subject, None, rate, evenly_spaced)
    with _noted(warnings):
        found = (
            score_model(read, stored)
            if stored
            else score_training(read, window, names, notch, rest, axes=axes)
        )
    source = "/".join(path.absolute().parts[1:][-2:]) if path else "trials in memory"
    result = evaluation_of(found, source, warnings)
    if out is not None:
        from myochaos.report.evaluation.page import render  # It loads Matplotlib.

        files = {
            "evaluation.csv": features_csv(result.features),
            "evaluation.html": render(found, result.summary()),
            "evaluation.json": dumps(result.summary()) + "\n",
        }
        write_texts(Path(out), files)
    return result


@contextmanager
def _noted(warnings: list[str]) -> Iterator[None]:
    """Add a step's warnings to the list, and give them when it ends, so that the caller's filters apply."""
    first = len(warnings)
    try:
        with on_warning(warnings.append):
            yield
    finally:
        for text in dict.fromkeys(warnings[first:]):
            warn(text)
