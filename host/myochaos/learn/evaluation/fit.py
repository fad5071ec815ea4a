"""Whether a model still fits the trials of a later session, and whether leads have been swapped since."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from myochaos._core.warn import warn
from myochaos._core.wording import listed, plural
from myochaos.learn.model import Model
from myochaos.learn.polarity import leads_of, swapped_channels
from myochaos.learn.trials import Trial
from myowire.decisions import ACCEPTED, PENDING, UNSAFE

_MIN_RIGHT, _MAX_MOVES_AT_REST = 0.6, 0.1


@dataclass
class Fit:
    """A subject's findings, from `counts` by session. `fits` is None until `judge` has windows to go by."""

    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    fits: bool | None = None
    swapped: list[str] = field(default_factory=list)

    def add(self, trial: Trial, states: Sequence[int], best: Sequence[str], rest: str | None) -> None:
        """The decisions on a trial of a label that the model has. Faulty and pending ones say nothing."""
        for state, given in zip(states, best, strict=True):
            if state == PENDING or state in UNSAFE:
                continue
            if trial.label == rest:
                self.counts[trial.session].update(rest=1, moves=int(state == ACCEPTED and given != rest))
            else:
                is_right = state == ACCEPTED and given == trial.label
                self.counts[trial.session].update(gestures=1, right=int(is_right))

    def judge(self, model: Model, trials: Sequence[Trial], prefix: str) -> None:
        """Warn of swapped leads and of sessions that the model does not fit. `prefix` names the subject."""
        sessions = dict.fromkeys(trial.session for trial in trials)

        def where(some: Sequence[str]) -> str:
            return f" in {plural('session', len(some))} {listed(some)}" if len(sessions) > 1 else ""

        swaps = {s: tuple(swapped_channels(model, [t for t in trials if t.session == s])) for s in sessions}
        for names in filter(None, dict.fromkeys(swaps.values())):
            warn(
                f"{prefix}{leads_of(names, model.channels)} are swapped"
                f"{where([each for each in sessions if swaps[each] == names])}, compared with the model's "
                "trials; swap them back, or recalibrate"
            )
            self.swapped += [name for name in names if name not in self.swapped]
        if poor := [session for session, counts in self.counts.items() if _faults(counts)]:
            faults = _faults(sum((self.counts[each] for each in poor), Counter())) or _faults(
                self.counts[poor[0]]
            )
            warn(
                f"{prefix}the model no longer fits{where(poor)}: {', and '.join(faults)}; "
                "run `myochaos recalibrate MODEL DEVICE`"
            )
        if poor or any(counts["gestures"] for counts in self.counts.values()):
            self.fits = not poor


def _faults(counts: Counter[str]) -> list[str]:
    faults = []
    if counts["right"] < _MIN_RIGHT * counts["gestures"]:
        faults.append(
            f"only {counts['right'] / counts['gestures']:.0%} of the gestures' windows are right and accepted"
        )
    if counts["moves"] > _MAX_MOVES_AT_REST * counts["rest"]:
        faults.append(f"{counts['moves'] / counts['rest']:.0%} of the windows of rest move the hand")
    return faults
