"""How a model would behave on an arm: what it accepts, what moves the hand by mistake, and how late."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.errors import MyochaosWarning
from myochaos.learn.clipping import at_rail, is_clipping, saturation
from myochaos.learn.examples import Examples
from myochaos.learn.model import Model
from myochaos.learn.model.inputs import model_features
from myochaos.learn.model.versions import pipeline_of
from myochaos.learn.training import fit
from myochaos.learn.trials import Trial

FIGURES = ("right_and_accepted", "moves_at_rest", "unknown_moves", "wrong_movements_per_minute", "delay_s")


@dataclass
class Safety:
    """Counts over a subject's test trials. Each trial starts with no movement under way."""

    counts: Counter[str] = field(default_factory=Counter)
    delays_s: list[float] = field(default_factory=list)
    hop_s: float = 0.0

    def add(self, model: Model, examples: Examples, trials: Sequence[Trial]) -> None:
        """Test `model`, which was fitted to `examples`, and a model without each gesture in turn."""
        self.hop_s, rest = examples.hop_s, None if examples.rest is None else examples.labels[examples.rest]
        for label in dict.fromkeys(trial.label for trial in trials):
            lacking = model if label not in model.labels else None
            if not lacking and label != rest and len(model.labels) > 2:
                with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
                    lacking = fit(examples.without(label), model.threshold)
            for trial in (trial for trial in trials if trial.label == label):
                start_s, windows = trial.timed_windows(examples.window_s, examples.hop_s, examples.notch)
                features, clipping = model_features(windows), _clipping(trial, start_s, examples.window_s)
                if label in model.labels:
                    found = pipeline_of(model).score_windows(windows, features)
                    best = [model.labels[int(number)] for number in found.best]
                    self._add_known(pipeline_of(model).accepted(found, clipping), best, label, rest)
                if lacking:
                    pipeline = pipeline_of(lacking)
                    given = pipeline.accepted(pipeline.score_windows(windows, features), clipping)
                    self.counts.update(
                        unknown=len(given), unknown_moves=sum(g not in (None, rest) for g in given)
                    )

    def _add_known(self, given: list[str | None], best: list[str], label: str, rest: str | None) -> None:
        wrong = [each not in (None, label, rest) for each in given]
        starts = sum(
            bad and each != last for bad, each, last in zip(wrong, given, [None, *given], strict=False)
        )
        self.counts.update(windows=len(given), right=given.count(label), wrong_movements=starts)
        if label == rest:
            self.counts.update(rest=len(given), moves_at_rest=sum(wrong))
        elif label in given:
            self.delays_s.append((given.index(label) - best.index(label)) * self.hop_s)

    def figures(self) -> dict[str, float | None]:
        """By the names in `FIGURES`. One that the trials cannot give is None."""
        counts = self.counts
        ratios = (
            (counts["right"], counts["windows"]),
            (counts["moves_at_rest"], counts["rest"]),
            (counts["unknown_moves"], counts["unknown"]),
            (counts["wrong_movements"], counts["windows"] * self.hop_s / 60),
        )
        values = [part / whole if whole else None for part, whole in ratios]
        return dict(zip(FIGURES, [*values, median(self.delays_s) if self.delays_s else None], strict=True))


def mean_figures(subjects: Sequence[Safety]) -> dict[str, float | None]:
    known = {name: [x for each in subjects if (x := each.figures()[name]) is not None] for name in FIGURES}
    return {name: float(np.mean(values)) if values else None for name, values in known.items()}


def _clipping(trial: Trial, start_s: Floats, window_s: float) -> NDArray[np.bool_]:
    recording, per_ms = trial.recording, max(1, round(trial.recording.rate / 1000))
    levels = np.array(recording.rails) if recording.rails else saturation(recording.samples)
    flags, rate = at_rail(recording.samples, levels, per_ms), recording.rate / per_ms
    return np.array([is_clipping(flags[round(t * rate) :][: round(window_s * rate)]) for t in start_s], bool)
