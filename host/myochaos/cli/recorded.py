"""Tells the user what a command took from recordings or from a model, and not from an option."""

from collections.abc import Sequence
from typing import Any

from myochaos.analysis.request import non_default_settings
from myochaos.cli.console import say
from myochaos.learn.board_model import assignments
from myochaos.learn.trials import Trial


def say_taken(settings: dict[str, Any], origin: str = "the recordings") -> None:
    """Tell the user which settings a command has from `origin` and not from an option.

    Those at their default go without saying, except for the source.
    """
    source = {"source": settings["source"]} if "source" in settings else {}
    if shown := source | non_default_settings(settings):
        say(f"Settings taken from {origin}: {assignments(shown)}")


def say_training_choices(
    trials: Sequence[Trial], window_s: float, rest: str | None, asked: str | None
) -> None:
    """Say which label is `rest`, and that a model's window is not that of the recordings' features."""
    windows = (
        non_default_settings({n: t.settings[n] for n in ("window_ms", "hop_ms") if n in t.settings})
        for t in trials
    )
    if held := next(filter(None, windows), None):
        say(
            f"The recordings' {assignments(held)} are those of the board's features. "
            f"The model has its own window, of {window_s:g} s; --window sets it."
        )
    if rest is not None:
        say(f"The label of rest is {rest!r}: it has strength 0, and is never delayed.")
    elif asked is None:
        say("No label is named as rest, so each counts as a movement. If one is rest, name it with --rest.")
