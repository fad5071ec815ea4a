"""Checks a board's decisions against the host's, from the raw samples."""

from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from myochaos._checks import Floats
from myochaos.device.stretches import FLAT_COUNTS, windows
from myochaos.errors import InputError
from myochaos.io.own import OwnRecording
from myowire import messages

if TYPE_CHECKING:
    from myochaos.learn.model import Model

TOLERANCE = 0.02  # of a confidence or a strength
_QUIET_COUNTS = 1  # between flat and this, the board's last bits decide


@dataclass(frozen=True)
class DecisionCheck:
    """Counts of decisions.

    Attributes:
        agreed: Board and host chose the same label, and both accepted or both rejected it.
        failed: Their confidences or strengths differ by more than 0.02. The rest are near ties.
        unchecked: Not sent, at a gap, made with a lead off, or of a channel that spans under one count.
    """

    checked: int
    agreed: int
    failed: int
    unchecked: int

    @property
    def passed(self) -> bool:
        """None failed, and some were checked if any were due."""
        return not self.failed and (self.checked > 0 or not self.unchecked)


def check_decisions(recording: OwnRecording) -> DecisionCheck | None:
    """None if the board ran no model."""
    if not recording.header.model:
        return None
    from myochaos.device.package import unpackaged

    try:
        model = unpackaged(recording.header.model, recording.header)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{recording.path} has a damaged model ({error!r})") from None
    settings = recording.settings | {"window_ms": model.window_ms, "hop_ms": model.hop_ms}
    factor = settings["rate"] // 1000
    outcomes = []
    for batch in windows(recording, settings, None):
        for number, channels in groupby(batch, key=lambda window: window.number):
            if (sent := recording.decisions.get(number * model.hop_ms * factor)) is not None:
                outcomes += _judged(model, np.array([window.signal for window in channels]), sent.tolist())
    expected = max(0, (recording.n_samples // factor - model.window_ms) // model.hop_ms + 1)
    agreed, close = np.array(outcomes, bool).reshape(-1, 2).sum(axis=0).tolist()
    return DecisionCheck(len(outcomes), agreed, len(outcomes) - close, expected - len(outcomes))


def _judged(model: "Model", window: Floats, sent: list[float]) -> list[tuple[bool, bool]]:
    """Whether they agree and whether they are close, or nothing if that cannot be told."""
    state, best, confidence, strength = int(sent[0]), int(sent[1]), sent[2], sent[3]
    span = np.ptp(window, axis=1).min()
    if state == messages.LEAD_OFF or FLAT_COUNTS / 2 <= span < _QUIET_COUNTS:
        return []
    if state == messages.FLAT or span < FLAT_COUNTS or not 0 <= best < len(model.labels):
        both_flat = state == messages.FLAT and span < FLAT_COUNTS
        return [(both_flat, both_flat)]
    own, strengths = model.confidences(window[None])[0], model.strengths(window[None])[0]
    accepted = state == messages.ACCEPTED
    agrees = best == own.argmax() and accepted == (own.max() >= model.threshold)
    errors = own[best] - confidence, own.max() - confidence, strengths[best] - strength
    judged_rightly = accepted == (confidence >= model.threshold) or abs(confidence - model.threshold) < 1e-5
    return [(agrees, judged_rightly and all(abs(error) <= TOLERANCE for error in errors))]
