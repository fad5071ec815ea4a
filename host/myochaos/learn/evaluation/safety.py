"""How a model would behave on an arm: what it accepts, what moves the hand by mistake, and how late."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from itertools import groupby
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.io import Recording
from myochaos.learn.clipping import RailWatch, saturation


@dataclass(frozen=True)
class Safety:
    """Shares are from 0 to 1. A figure that the trials cannot give is None."""

    right_and_accepted: float | None
    moves_at_rest: float | None
    unknown_moves: float | None
    wrong_movements_per_minute: float | None
    delay_s: float | None
    never_accepted: float | None


@dataclass
class DecisionTally:
    """Counts over a subject's test trials. `given` has the accepted label of each window of one, or None."""

    hop_s: float
    counts: Counter[str] = field(default_factory=Counter)
    delays_s: list[float] = field(default_factory=list)

    def add_unknown(self, given: list[str | None], rest: str | None) -> None:
        self.counts.update(unknown=len(given), unknown_moves=sum(each not in (None, rest) for each in given))

    def add_known(self, given: list[str | None], best: list[str], label: str, rest: str | None) -> None:
        harmless = None, label, rest
        wrong_movements = sum(each not in harmless for each, _ in groupby(given))
        self.counts.update(windows=len(given), right=given.count(label), wrong_movements=wrong_movements)
        if label == rest:
            self.counts.update(rest=len(given), moves_at_rest=sum(each not in harmless for each in given))
        elif label in given:
            self.delays_s.append((given.index(label) - best.index(label)) * self.hop_s)
        else:  # The wearer waited for the whole trial, which is longer than any delay within it.
            self.delays_s.append(len(given) * self.hop_s)
            self.counts.update(never_accepted=1)

    def safety(self) -> Safety:
        def ratio(name: str, whole: float) -> float | None:
            return self.counts[name] / whole if whole else None

        return Safety(
            right_and_accepted=ratio("right", self.counts["windows"]),
            moves_at_rest=ratio("moves_at_rest", self.counts["rest"]),
            unknown_moves=ratio("unknown_moves", self.counts["unknown"]),
            wrong_movements_per_minute=ratio("wrong_movements", self.counts["windows"] * self.hop_s / 60),
            delay_s=median(self.delays_s) if self.delays_s else None,
            never_accepted=ratio("never_accepted", len(self.delays_s)),
        )


def mean_safety(subjects: Sequence[Safety]) -> Safety:
    """Each figure's mean over the subjects that have it."""
    columns = ([x for x in column if x is not None] for column in zip(*map(astuple, subjects), strict=True))
    return Safety(*(fmean(known) if known else None for known in columns))


def clipping_windows(recording: Recording, start_s: Floats, window_s: float) -> NDArray[np.intp]:
    """The verdict of a `RailWatch` on each window."""
    levels, rate = np.array(recording.rails or saturation(recording.samples)), recording.rate
    watch = RailWatch(levels, rate)
    pushed = watch.push(recording.samples)
    return np.array(
        [watch.verdict(pushed[round(t * rate) :][: round(window_s * rate)]) for t in start_s], int
    )
