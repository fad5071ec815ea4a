"""What keeps a model from moving a hand by mistake: limits on novelty and hum, and a short confirmation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from myochaos._core.checks import Floats
from myochaos.learn.model.inputs import mains_hum
from myowire import decisions
from myowire.decisions import ACCEPTED, PENDING, UNCERTAIN, UNKNOWN

MAX_SCORE = 127  # A standardised feature is limited to this, as on the board.

History = Mapping[int, tuple[int, int]]  # the state and the best label of earlier decisions, by number


@dataclass(frozen=True, eq=False)
class Discriminants:
    """A fitted LDA, and how far from each label its own windows lie.

    Attributes:
        scale: The SD of each feature within the labels, shape (n_features,).
        means: Each label's mean features, less the centre and over `scale`, shape (n_labels, n_features).
        projection: From such features to discriminants with an SD of 1, shape (n_labels - 1, n_features).
        limits: The distance at which a window's novelty is 1, for each label.
    """

    scale: Floats
    means: Floats
    projection: Floats
    limits: Floats

    def linear_form(self) -> tuple[Floats, Floats]:
        """Minus half the squared distance to each label, less what all labels share: weights and a bias."""
        positions = self.means @ self.projection.T
        return positions @ self.projection / self.scale, -np.square(positions).sum(axis=1) / 2

    def novelties(self, centred: Floats) -> Floats:
        """How unlike each label each window is, shape (n_windows, n_labels). Above 1 it starts no movement.

        The Mahalanobis distance along the discriminants finds most unknown gestures. The plain distance finds
        what they ignore, such as an artefact. A window that is far from every other label is allowed more.
        """
        u = centred / self.scale
        along = cdist(u @ self.projection.T, self.means @ self.projection.T, "sqeuclidean")
        plain = cdist(u, self.means, "sqeuclidean") / len(self.scale)
        margin = np.clip((np.sort(along, axis=1)[:, 1:2] - along) / 2, 0, decisions.MAX_MARGIN)
        return np.cbrt((along + 1) ** 2 * plain) / (1 + margin) ** decisions.MARGIN_POWER / self.limits


@dataclass(frozen=True, eq=False)
class Rejection(Discriminants):
    """The numbers of a `NoveltyGate`. `hum` is the RMS of mains hum above which each channel is unsafe."""

    hum: Floats


@dataclass(frozen=True)
class GateRules:
    """When a movement starts. They are the same for all wearers, and a model keeps those it was made with."""

    confirm_ms: int = decisions.CONFIRM_MS


@dataclass(frozen=True, eq=False)
class Gate:
    """Accepts the best label of any window that is confident enough."""

    threshold: float

    @property
    def memory(self) -> int:
        """How many earlier decisions a state can depend on."""
        return 0

    def measure(self, windows: Floats, centred: Floats) -> tuple[Floats, Floats]:
        """The `novelties` and the `hum` of `WindowScores`. A gate that has no use for them gives zeros."""
        return np.zeros((len(windows), 0)), np.zeros(len(windows))

    def state(self, number: int, best: int, is_confident: bool, novelties: Floats, history: History) -> int:
        """The state of decision `number`, whose signal has no fault. `novelties` has one for each label."""
        return ACCEPTED if is_confident else UNCERTAIN


@dataclass(frozen=True, eq=False)
class NoveltyGate(Gate):
    """Starts a movement only when it has been the confident best label for 100 ms, and is familiar.

    Once it is under way, or was a moment ago, it needs no confirmation and may be less familiar. Rest, the
    label for which `is_movement` is false, is never delayed. `rate` is that of the conditioned windows.
    """

    rejection: Rejection
    is_movement: NDArray[np.bool_]
    hop_ms: int
    rate: float

    @property
    def memory(self) -> int:
        return max(1, decisions.HOLD_MS // self.hop_ms)

    def measure(self, windows: Floats, centred: Floats) -> tuple[Floats, Floats]:
        rms, share = mains_hum(windows, self.rate)
        hum = np.minimum(np.square(rms / self.rejection.hum), share / decisions.HUM_SHARE).max(axis=1)
        return self.rejection.novelties(centred), hum

    def state(self, number: int, best: int, is_confident: bool, novelties: Floats, history: History) -> int:
        if not is_confident:
            return UNCERTAIN
        if not self.is_movement[best] or best == self._held(number, history):
            return ACCEPTED if novelties[best] <= decisions.HELD_NOVELTY else UNKNOWN
        if novelties[best] > 1:
            return UNKNOWN
        earlier = range(number - decisions.CONFIRM_MS // self.hop_ms, number)
        waited = (PENDING, best), (UNKNOWN, best)
        return ACCEPTED if all(history.get(each) in waited for each in earlier) else PENDING

    def _held(self, number: int, history: History) -> int | None:
        for earlier in range(number - 1, number - 1 - self.memory, -1):
            state, best = history.get(earlier, (UNCERTAIN, 0))
            if state == ACCEPTED:
                return best
            if state in decisions.UNSAFE:
                break
        return None
