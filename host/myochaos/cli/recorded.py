"""The board settings that recordings hold, as the defaults of a later command."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from myochaos._core.warn import warn
from myochaos.analysis.request import PARAMETERS, AnalysisRequest, unusual
from myochaos.analysis.settings import Settings
from myochaos.cli.console import say
from myochaos.learn.board_model import assignments
from myochaos.learn.model import CONVERTER_SETTINGS, Model
from myochaos.learn.trials import Trial


def say_taken(settings: dict[str, Any], origin: str = "the recordings") -> None:
    """Tell the user which settings a command has from `origin` and not from an option.

    Those at their default go without saying, except for the source.
    """
    shown = {name: settings[name] for name in ("source",) if name in settings} | unusual(settings)
    if shown:
        say(f"Settings taken from {origin}: {assignments(shown)}")


def say_taken_from_model(model: Model, chosen: dict[str, Any], settings: dict[str, Any]) -> None:
    """Name the board's `settings` that are the model's, and that the user has not `chosen`."""
    held = {"notch": model.notch} | ({} if settings["source"] == "injected" else model.converter)
    say_taken(
        {n: value for n, value in held.items() if n not in chosen and settings[n] == value}, "the model"
    )


def trial_settings(
    trials: Sequence[Trial], notch: int | None, with_parameters: bool = False
) -> tuple[Settings, dict[str, Any]]:
    """The notch and, if asked, the feature parameters to use; and what of that the trials supplied."""
    held = _majority_settings(trials, PARAMETERS) if with_parameters else {}
    if notch is None:
        # The samples are never filtered, so a notch that any trial needed can be applied to all.
        notched = [trial for trial in trials if trial.settings.get("notch")]
        held |= _majority_settings(trials, ["notch"], notched or trials, "; choose with --notch")
    request = AnalysisRequest(Path(), notch=notch)
    return request.settings(held), request.taken(held)


def trial_converter(trials: Sequence[Trial]) -> dict[str, Any]:
    """The settings of the converter that recorded the trials. Injected samples had no converter."""
    measured = [trial for trial in trials if trial.settings.get("source") != "injected"]
    return _majority_settings(measured, CONVERTER_SETTINGS)


def explain_window(trials: Sequence[Trial], window_s: float) -> None:
    """A board's window and hop are those of its four features. A model has its own, so say so."""
    for trial in trials:
        held = {name: value for name, value in trial.settings.items() if name in ("window_ms", "hop_ms")}
        if unusual(held):
            say(
                f"The recordings' {assignments(held)} are those of the board's features. "
                f"The model has its own window, of {window_s:g} s; --window sets it."
            )
            return


def _majority_settings(
    trials: Sequence[Trial], names: Sequence[str], voters: Sequence[Trial] | None = None, remedy: str = ""
) -> dict[str, Any]:
    """The settings `names`, as most of `voters` hold them, with a warning if any of `trials` has others.

    They are chosen as one group, since a mixture might be one that no trial had. The first wins a tie.
    """
    held = {
        trial: {name: trial.settings[name] for name in names}
        for trial in trials
        if all(name in trial.settings for name in names)
    }
    candidates = [trial for trial in voters or trials if trial in held]
    if not candidates:
        return {}
    votes = Counter(repr(held[trial]) for trial in candidates)
    chosen = max(candidates, key=lambda trial: votes[repr(held[trial])])
    if others := [trial for trial in held if held[trial] != held[chosen]]:
        differing = [name for name in names if held[others[0]][name] != held[chosen][name]]
        used, other = (assignments({n: held[trial][n] for n in differing}) for trial in (chosen, others[0]))
        warn(
            f"{len(others)} of {len(held)} recordings differ in their settings: {others[0].name} has "
            f"{other}, and {chosen.name} has {used}, which is used for all{remedy}"
        )
    return held[chosen]
