"""What keeps a model from moving a hand by mistake: limits on hum, and on how unfamiliar a window is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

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
class GateRules:
    """When a movement starts, and how long it is held. A model keeps the rules that it was trained with.

    A window has two squared Mahalanobis distances from a label: `along` the discriminants, and `whole`, a
    mean over the whitened features. Its novelty is their weighted geometric mean, over the label's limit.

    Attributes:
        along_power: The weight of `along` + 1 in that mean, where `whole` has 1.
        margin_power: The novelty is divided by 1 + the margin to the next label, to this power.
        rise_power: A movement starts at a novelty of 1, times the amplitude's recent growth to this power.
        held_novelty: The limit for the movement of the previous decision, and for rest. No start gets more.
        resumed_novelty: The limit for the last accepted movement, after a break of up to 250 ms.
        confirm_ms: For so long a movement must be the confident best label before it starts.
        holds_uncertain: Whether the movement of the previous decision may fall below the model's `threshold`.
        columns, whitening: A whitened feature is the sum of a few standardised ones, whose numbers are a row
            of `columns`, times that row of `whitening`. The others are the same for all wearers.
    """

    along_power: float
    margin_power: float
    rise_power: float
    held_novelty: float
    resumed_novelty: float
    confirm_ms: int
    holds_uncertain: bool
    columns: NDArray[np.intp]
    whitening: Floats

    def whiten(self, standardized: Floats) -> Floats:
        terms = zip(self.columns.T, self.whitening.T, strict=True)
        return np.asarray(sum(standardized[:, columns] * weights for columns, weights in terms))

    def blend(self, along: Floats, whole: Floats) -> Floats:
        return ((along + 1) ** self.along_power * whole) ** (1 / (self.along_power + 1))


def earlier_rules(rules: Mapping[str, float], features: int) -> GateRules:
    """The rules of a model of version 1 or 2, which whitens nothing."""
    unwhitened = {"columns": np.arange(features)[:, None], "whitening": np.ones((features, 1))}
    return GateRules(**rules, **unwhitened)  # pyright: ignore[reportArgumentType]


@dataclass(frozen=True, eq=False)
class Discriminants:
    """A fitted LDA.

    Attributes:
        scale: The SD of each feature within the labels, shape (n_features,).
        means: Each label's mean features, less the centre and over `scale`, shape (n_labels, n_features).
        projection: From such features to discriminants with an SD of 1, shape (n_labels - 1, n_features).
    """

    scale: Floats
    means: Floats
    projection: Floats

    def linear_form(self) -> tuple[Floats, Floats]:
        """Minus half the squared distance to each label, less what all labels share: weights and a bias."""
        positions = self.means @ self.projection.T
        return positions @ self.projection / self.scale, -np.square(positions).sum(axis=1) / 2


@dataclass(frozen=True, eq=False)
class Rejection(Discriminants):
    """What tells unknown gestures and hum.

    Attributes:
        limits: The distance at which a window's novelty is 1, for each label.
        hum: The RMS of mains hum above which each channel is unsafe.
    """

    limits: Floats
    hum: Floats

    def novelties(self, centred: Floats, rules: GateRules) -> Floats:
        """How unlike each label each window is, shape (n_windows, n_labels).

        The distance along the discriminants finds most unknown gestures. The whole distance finds what they
        ignore, such as an artefact. A window that is far from every other label is allowed more.
        """
        u = centred / self.scale
        along = cdist(u @ self.projection.T, self.means @ self.projection.T, "sqeuclidean")
        whole = cdist(rules.whiten(u), rules.whiten(self.means), "sqeuclidean") / len(rules.columns)
        margin = np.clip((np.sort(along, axis=1)[:, 1:2] - along) / 2, 0, decisions.MAX_MARGIN)
        return (
            rules.blend(np.asarray(along, np.float64), whole)
            / (1 + margin) ** rules.margin_power
            / self.limits
        )

    def hum_sizes(self, windows: Floats, rate: float) -> Floats:
        """Above 1, a window has a channel with too much hum."""
        rms, share = mains_hum(windows[..., 2:], rate)
        return np.minimum(np.square(rms / self.hum), share / decisions.HUM_SHARE).max(axis=1)


class Candidate(NamedTuple):
    """The best label of a window that has no fault. `rise` is from `Gate.rise`."""

    best: int
    is_confident: bool
    novelty: float
    rise: float = 0.0
    touches_rail: bool = False


@dataclass(frozen=True, eq=False)
class Gate:
    """Starts a movement only if it is confident and familiar, and holds it while it is less so.

    An onset resembles no steady gesture, so a rising amplitude is allowed more novelty. Rest, the label for
    which `is_movement` is false, is never delayed. `measure` takes windows and their centred features, and
    gives the `novelties` and the `hum` of `WindowScores`.
    """

    threshold: float
    rules: GateRules
    is_movement: NDArray[np.bool_]
    hop_ms: int
    measure: Callable[[Floats, Floats], tuple[Floats, Floats]]

    @property
    def memory(self) -> int:
        """How many earlier decisions a state can depend on."""
        return max(1, max(decisions.HOLD_MS, self.rules.confirm_ms) // self.hop_ms)

    def rise(self, number: int, levels: Mapping[int, float], history: History) -> float:
        """By how much the log of the amplitude lies above its lowest since 200 ms ago, or since a fault."""
        recent = self._since_fault(number, decisions.RISE_MS, history)
        return levels[number] - min(levels[each] for each in (number, *recent) if each in levels)

    def state(self, number: int, candidate: Candidate, history: History) -> int:
        rules, (best, is_confident, novelty, rise, touches_rail) = self.rules, candidate
        is_familiar, is_rest = novelty <= rules.held_novelty, not self.is_movement[best]
        is_held = not is_rest and history.get(number - 1) == (ACCEPTED, best)
        if not is_confident:
            return ACCEPTED if is_held and is_familiar and rules.holds_uncertain else UNCERTAIN
        if is_rest or is_held:
            return ACCEPTED if is_familiar else UNKNOWN
        if novelty <= rules.resumed_novelty and is_familiar and best == self._last_accepted(number, history):
            return ACCEPTED
        if not is_familiar or np.log(max(novelty, 1)) > rules.rise_power * rise:
            return UNKNOWN
        earlier = range(number - rules.confirm_ms // self.hop_ms, number)
        has_waited = all(history.get(each) in ((PENDING, best), (UNKNOWN, best)) for each in earlier)
        # A channel that has just stuck at a rail looks like an onset, until it has stayed there for a while.
        return ACCEPTED if has_waited and not touches_rail else PENDING

    def _since_fault(self, number: int, span_ms: int, history: History) -> list[int]:
        """The decisions made in that time with no fault after them, the latest first."""
        found = []
        for earlier in range(number - 1, number - 1 - max(1, span_ms // self.hop_ms), -1):
            if earlier in history:
                if history[earlier][0] in decisions.UNSAFE:
                    break
                found.append(earlier)
        return found

    def _last_accepted(self, number: int, history: History) -> int | None:
        recent = (history[each] for each in self._since_fault(number, decisions.HOLD_MS, history))
        return next((best for state, best in recent if state == ACCEPTED), None)
