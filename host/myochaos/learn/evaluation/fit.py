"""Whether a model still fits the trials of a later session, and whether leads have been swapped since."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.learn.model import Model
from myochaos.learn.polarity import leads_of, swapped_channels
from myochaos.learn.trials import Trial
from myowire.decisions import ACCEPTED, PENDING, UNSAFE

_MIN_ACCEPTED, _MAX_MOVES_AT_REST = 0.5, 0.1


@dataclass
class Fit:
    """A subject's findings. `fits` is None unless `judge` has had windows to go by."""

    counts: Counter[str] = field(default_factory=Counter)
    fits: bool | None = None
    swapped: list[str] = field(default_factory=list)

    def add(self, states: Sequence[int], best: Sequence[str], label: str, rest: str | None) -> None:
        """The decisions on a trial of a label that the model has. Faulty and pending ones say nothing."""
        for state, given in zip(states, best, strict=True):
            if state == PENDING or state in UNSAFE:
                continue
            if label == rest:
                self.counts.update(rest=1, moves=state == ACCEPTED and given != rest)
            else:
                self.counts.update(gestures=1, right=state == ACCEPTED and given == label)

    def judge(self, model: Model, trials: Sequence[Trial], prefix: str) -> None:
        """Warn of swapped leads and of a model that no longer fits. `prefix` names the subject."""
        sessions: dict[tuple[str, ...], list[str]] = {}
        for session in dict.fromkeys(trial.session for trial in trials):
            own = [trial for trial in trials if trial.session == session]
            sessions.setdefault(tuple(swapped_channels(model, own)), []).append(session)
        for names in filter(None, sessions):
            where = f" in session {listed(sessions[names])}" if len(sessions) > 1 else ""
            warn(
                f"{prefix}{leads_of(names, model.channels)} are swapped{where}, compared with the model's "
                "trials; swap them back, or recalibrate"
            )
            self.swapped += [name for name in names if name not in self.swapped]
        counts, faults = self.counts, []
        if counts["right"] < _MIN_ACCEPTED * counts["gestures"]:
            faults.append(
                f"only {counts['right'] / counts['gestures']:.0%} of gestures are right and accepted"
            )
        if counts["moves"] > _MAX_MOVES_AT_REST * counts["rest"]:
            faults.append(f"{counts['moves'] / counts['rest']:.0%} of rest moves the hand")
        if faults:
            warn(
                f"{prefix}the model no longer fits: {', and '.join(faults)}; "
                "run `myochaos recalibrate MODEL DEVICE`"
            )
        self.fits = False if faults else True if counts["gestures"] else None
