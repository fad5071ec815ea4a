"""`train`: from trials to a model."""

import os
from dataclasses import replace

from myochaos._core.arguments import argument
from myochaos._core.checks import as_path, as_positive, to_float
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io.suffixes import check_suffix
from myochaos.learn.axes import AxisChoice, as_axes, with_axes
from myochaos.learn.board_model import needed_settings
from myochaos.learn.fitting import HOP_S, THRESHOLD, WINDOW_S, choose_examples, fit
from myochaos.learn.labels import rest_label
from myochaos.learn.memory import advising_on_memory, check_training_memory
from myochaos.learn.model import CONVERTER_SETTINGS, Model, load_model
from myochaos.learn.polarity import aligned_sessions
from myochaos.learn.reading import Trials, as_trials
from myochaos.learn.recorded import chosen_notch, majority_settings
from myochaos.learn.trials import check_alike

_LONGEST_S = 30  # A larger figure was meant as milliseconds.


@advising_on_memory()
def train(
    trials: Trials,
    *,
    subject: str | int | None = None,
    window: float = WINDOW_S,
    hop: float = HOP_S,
    notch: int | None = None,
    threshold: float = THRESHOLD,
    rest: str | None = None,
    axis: AxisChoice = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    rate: float | None = None,
    evenly_spaced: bool = False,
) -> Model:
    """Train the gesture classifier that a board can run: a shrinkage LDA, and a gate for unknown gestures.

    Args:
        trials: The path of a trial list, a list of `Trial`, or a list of pairs (samples, label), whose
            samples are a path, a `Recording` or of shape (n_samples, n_channels). Test trials are left out.
        subject: Use this subject's trials alone. A model fits one wearer and one placing of the electrodes.
        window: Length of a window, in seconds. A longer one is more accurate, and follows the hand later.
        hop: Time between decisions, in seconds.
        notch: The mains frequency to remove: 50, 60, or 0 for none. By default, that of the recordings.
        threshold: A window whose best confidence is lower is rejected as uncertain.
        rest: The label that moves nothing, or "none". By default, one with a name such as rest or neutral.
        axis: Axes that can move at once, each as "NAME=NEGATIVE:POSITIVE" with two labels, or as a dict from
            the name to the two labels. The model then also gives each a value from -1 to 1. The label "a+b"
            is both movements together.
        output: Also save the model to this file. One that is no model is replaced only with `overwrite`.
        overwrite: Replace `output`, whatever it is.
        rate: The sampling rate in Hz of arrays, and of files as for `read`.
        evenly_spaced: As for `read`.

    Returns:
        The model, for `evaluate`, `open_board` and `deploy`.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(4, 1000, 2))
        >>> myochaos.train(zip([*noise[:2], *9 * noise[2:]], ["rest", "rest", "grip", "grip"]), rate=1000)
        <Model of grip, rest: 2 x 1000 Hz, 250 ms every 50 ms>
    """
    for name, value in (("window", window), ("hop", hop)):
        if not 0.001 <= as_positive(value, argument(name)) <= _LONGEST_S:
            raise InputError(f"{argument(name)} must be 0.001 to {_LONGEST_S} s; got {value:g}")
    if not 0 <= to_float(threshold) <= 1:
        raise InputError(f"{argument('threshold')} must be 0 to 1; got {threshold!r}")
    if output is not None:
        _check_output(as_path(output, "output"), overwrite)
    axes = as_axes(axis)
    used = as_trials(trials, subject, "train", rate, evenly_spaced)
    if (count := len({trial.subject for trial in used})) > 1:
        warn(f"one model is fitted to {count} subjects; one for each, by {argument('subject')}, does better")
    rest = rest_label(sorted({trial.label for trial in used}), rest)
    check_alike(used)
    check_training_memory(used, hop)
    notch = chosen_notch(used, notch)
    examples = choose_examples(aligned_sessions(used, notch), window, hop, notch, rest)
    model = with_axes(fit(examples, float(threshold)), examples, axes)
    sampled = [trial for trial in used if trial.settings.get("source") != "injected"]
    model = replace(model, converter=majority_settings(sampled, CONVERTER_SETTINGS))
    if output is not None:
        model.save(output)
    try:
        needed_settings(model, is_played=True)
    except InputError as error:
        warn(f"no board can run it: {error}")
    return model


def _check_output(output: str | os.PathLike[str], overwrite: bool) -> None:
    check_suffix(output, "json")
    if os.path.exists(output) and not overwrite:
        try:
            load_model(output)
        except InputError:
            raise InputError(
                f"{output} exists and is no model that this myochaos reads; "
                f"choose another name, or pass {argument('overwrite', True)}"
            ) from None
