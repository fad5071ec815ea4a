"""The board settings that trials hold, as the defaults of training and evaluation."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.learn.board_model import assignments
from myochaos.learn.trials import Trial


def chosen_notch(trials: Sequence[Trial], notch: int | None) -> int:
    if notch is None:
        # The samples are never filtered, so a notch that any trial needed can be applied to all.
        notched = [trial for trial in trials if trial.settings.get("notch")]
        remedy = f"; choose with {argument('notch')}"
        return majority_settings(trials, ["notch"], notched, remedy).get("notch", 0)
    if notch not in (0, 50, 60):
        raise InputError(f"{argument('notch')} must be 0 (none), 50 or 60; got {notch!r}")
    return int(notch)


def majority_settings(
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
