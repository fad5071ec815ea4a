"""From windows to decisions: the inputs measure them, the predictor scores them, and the gate accepts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from myochaos._core.checks import Floats
from myochaos.learn.model.gate import Candidate, Gate
from myochaos.learn.model.inputs import Inputs
from myowire.decisions import ACCEPTED, CLIPPING, FLAT, HUM, STUCK, TOUCHING


@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """A linear classifier, whose attributes `Model` explains."""

    weights: Floats
    bias: Floats
    rest: float
    full: Floats

    def predict(self, centred: Floats, amplitudes: Floats) -> tuple[Floats, Floats]:
        """Each label's confidence and its strength."""
        span = np.where(self.full > self.rest, self.full - self.rest, np.inf)
        strengths = np.clip((amplitudes - self.rest) / span, 0, 1)
        return softmax(self.bias + centred @ self.weights.T, axis=1), strengths


@dataclass(frozen=True, eq=False)
class WindowScores:
    """What a model makes of each window by itself.

    Attributes:
        confidences, strengths: Shape (n_windows, n_labels).
        best: The number of the most likely label.
        novelties: How unlike each label the window is; above 1 it starts no steady movement.
        hum: Above 1, a channel has too much mains hum.
        flat: Whether a channel is constant.
        centred: The features, less the model's centre.
    """

    confidences: Floats
    strengths: Floats
    best: NDArray[np.intp]
    novelties: Floats
    hum: Floats
    flat: NDArray[np.bool_]
    centred: Floats


@dataclass(frozen=True, eq=False)
class Pipeline:
    labels: tuple[str, ...]
    inputs: Inputs
    predictor: LinearPredictor
    gate: Gate

    @property
    def rest_label(self) -> str | None:
        return next(
            (label for label, full in zip(self.labels, self.predictor.full, strict=True) if not full), None
        )

    def score_windows(self, windows: Floats, features: Floats | None = None) -> WindowScores:
        """`features` are those of `inputs.measure`, if they are at hand."""
        centred = self.inputs.centred(self.inputs.measure(windows) if features is None else features)
        confidences, strengths = self.predictor.predict(centred, self.inputs.amplitudes(centred))
        novelties, hum = self.gate.measure(windows, centred)
        flat = ~np.asarray(np.ptp(windows, axis=2).all(axis=1))
        return WindowScores(confidences, strengths, confidences.argmax(axis=1), novelties, hum, flat, centred)

    def accepted(self, scores: WindowScores, clipping: NDArray[np.intp] | None = None) -> list[str | None]:
        """The accepted label of each decision, or None, if the windows follow one another."""
        decided = zip(self.states(scores, clipping), scores.best.tolist(), strict=True)
        return [self.labels[best] if state == ACCEPTED else None for state, best in decided]

    def states(self, scores: WindowScores, clipping: NDArray[np.intp] | None = None) -> list[int]:
        """`clipping` has the verdict of a `RailWatch` on each window."""
        history: dict[int, tuple[int, int]] = {}
        levels = dict(enumerate(scores.centred[:, 0].tolist()))
        rails = np.zeros(len(levels)) if clipping is None else clipping
        for number, best in enumerate(scores.best.tolist()):
            if scores.flat[number]:
                state = FLAT
            elif rails[number] == STUCK:
                state = CLIPPING
            elif scores.hum[number] > 1:
                state = HUM
            else:
                is_confident = bool(scores.confidences[number, best] >= self.gate.threshold)
                novelty, rise = scores.novelties[number, best], self.gate.rise(number, levels, history)
                candidate = Candidate(best, is_confident, novelty, rise, rails[number] == TOUCHING)
                state = self.gate.state(number, candidate, history)
            history[number] = state, best
        return [state for state, _ in history.values()]
