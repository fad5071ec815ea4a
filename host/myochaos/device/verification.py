"""Checks every feature that a board computed against the host's own, from the raw samples."""

import os
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._checks import Floats
from myochaos._parallel import spread
from myochaos._progress import task
from myochaos.device.decision_check import DecisionCheck, check_decisions
from myochaos.device.replay import (
    Arithmetic,
    rounded_window,
    trusted_arithmetic,
)
from myochaos.device.stretches import FLAT_COUNTS, Window, windows
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.spectrum import power_below
from myochaos.features.windows import NAMES, Parameters, measure
from myochaos.io.own import OwnRecording

TOLERANCES = np.array([0.002, 0.5, 0.005, 0.005])  # RMS as a share, MF in Hz
_HOLE_SHARE = 0.0005  # 0.1 % of half the power


@dataclass(frozen=True, eq=False)
class Verification:
    """The board against the host.

    Counts are of channel-windows, and features are in the order rms, mf, fuzzyen, det.

    Attributes:
        start_s: (windows,).
        board, host: (windows, channels, 4), RMS in the channel's unit. NaN where there is no value.
        errors: (windows, channels, 4): RMS as a share, MF in Hz. Infinite where only one side has a value.
        status: (windows, channels) of "passed", "failed" or "unchecked".
        on_rounded: How many of those that passed did so only against the window as the board rounded it.
        lost_samples: Rows missing from the recording.
        decisions: If the board ran a model, how many of its decisions were `checked`, `agreed`, `failed` and
            `unchecked`.
    """

    start_s: Floats
    board: Floats
    host: Floats
    errors: Floats
    status: NDArray[np.str_]
    failures: tuple[dict[str, Any], ...]
    on_rounded: int
    lost_samples: int
    window_s: float
    hop_s: float
    board_name: str
    decisions: DecisionCheck | None = None

    @property
    def checked(self) -> int:
        return self.status.size - self.unchecked

    @property
    def failed(self) -> int:
        return int((self.status == "failed").sum())

    @property
    def unchecked(self) -> int:
        return int((self.status == "unchecked").sum())

    @property
    def passed(self) -> bool:
        """Something was checked, and nothing failed."""
        decisions = self.decisions or DecisionCheck(0, 0, 0, 0)
        return self.checked + decisions.checked > 0 and self.failed == 0 and decisions.passed

    def summary(self) -> dict[str, Any]:
        """What `myochaos verify --json` prints."""
        finite = [column[np.isfinite(column)] for column in self.errors.reshape(-1, len(NAMES)).T]
        return {
            "passed": self.passed,
            "checked": self.checked,
            "failed": self.failed,
            "unchecked": self.unchecked,
            "on_rounded": self.on_rounded,
            "lost_samples": self.lost_samples,
            "worst_error": {
                name: float(e.max()) if len(e) else None for name, e in zip(NAMES, finite, strict=True)
            },
            "tolerance": dict(zip(NAMES, TOLERANCES.tolist(), strict=True)),
            "failed_by_feature": {name: sum(f["feature"] == name for f in self.failures) for name in NAMES},
            "failures": list(self.failures[:20]),
            "decisions": self.decisions and asdict(self.decisions),
        }


@dataclass(frozen=True, eq=False)
class _Outcome:
    host: Floats
    errors: Floats
    agrees: NDArray[np.bool_]


class _Judge:
    def __init__(self, settings: dict[str, Any], arithmetic: Arithmetic | None) -> None:
        self._names = settings["features"]
        self._parameters = Parameters(**{field.name: settings[field.name] for field in fields(Parameters)})
        self._arithmetic = arithmetic

    def __call__(self, window: Window, board: Floats) -> tuple[_Outcome, bool]:
        """The outcome, and whether it took the rounded window to agree."""
        plain = self._against(board, window.signal, window.signal)
        if plain.agrees.all() or window.integers is None or self._arithmetic is None:
            return plain, False
        rounded = self._against(board, *rounded_window(window.integers, self._arithmetic))
        if not (plain.agrees | rounded.agrees).all():
            return plain, False
        host, errors = np.where(plain.agrees, (plain.host, plain.errors), (rounded.host, rounded.errors))
        return _Outcome(host, errors, plain.agrees | rounded.agrees), True

    def _against(self, board: Floats, counts: Floats, shape: Floats) -> _Outcome:
        """RMS and flatness come from `counts`; the features that ignore scale come from `shape`."""
        flat = np.ptp(counts) < FLAT_COUNTS
        host = measure(shape, FEATURE_RATE, self._parameters, np.inf if flat else 0, self._names)
        errors = np.abs(board - host)
        if "rms" in self._names:
            host[0] = np.sqrt(np.mean(counts**2))
            both_nil = flat and 0 <= board[0] < FLAT_COUNTS
            errors[0] = 0 if both_nil else abs(board[0] - host[0]) / max(host[0], 1e-9)
        errors[np.isnan(board) != np.isnan(host)] = np.inf
        agrees = ~(errors > TOLERANCES)
        if np.isfinite(errors[1]) and not agrees[1]:
            agrees[1] = abs(power_below(shape, FEATURE_RATE, board[1]) - 0.5) <= _HOLE_SHARE
        return _Outcome(host, errors, agrees)


def verify(path: str | os.PathLike[str]) -> Verification:
    """Recompute every window of a recording from its raw samples, and compare with what the board sent.

    A window is unchecked if it touches a gap or the filters' settling after one, or was not sent.
    """
    recording = OwnRecording(path)
    settings, channels = recording.settings, len(recording.channels)
    factor, length, hop = settings["rate"] // FEATURE_RATE, settings["window_ms"], settings["hop_ms"]
    count = max(0, (recording.n_samples // factor - length) // hop + 1)
    board, host, errors = np.full((3, count, channels, len(NAMES)), np.nan)
    for number in range(count):
        board[number] = recording.windows.get(number * hop * factor, np.nan)
    status = np.full((count, channels), "unchecked")
    wrong = np.zeros(board.shape, bool)
    arithmetic = trusted_arithmetic(
        recording.header.stream.get("arithmetic"), settings["rate"], settings["notch"]
    )
    judge = _Judge(settings, arithmetic)
    on_rounded = 0
    with task("Checking the board against the host", status.size) as advance:
        for batch in windows(recording, settings, arithmetic):
            sent = [w for w in batch if not np.isnan(board[w.number, w.channel]).all()]
            outcomes = spread(lambda w: judge(w, board[w.number, w.channel]), sent)
            for window, (outcome, rounded) in zip(sent, outcomes, strict=True):
                place = window.number, window.channel
                host[place], errors[place], wrong[place] = outcome.host, outcome.errors, ~outcome.agrees
                status[place] = "passed" if outcome.agrees.all() else "failed"
                on_rounded += rounded
            advance(len(batch))
    board[..., 0] *= recording.header.scales
    host[..., 0] *= recording.header.scales
    start_s = np.arange(count) * hop / FEATURE_RATE
    failures = tuple(
        {"start_s": float(start_s[w]), "channel": recording.channels[c], "feature": NAMES[f]}
        | {
            side: float(v) if np.isfinite(v) else None
            for side, v in (("board", board[w, c, f]), ("host", host[w, c, f]))
        }
        for w, c, f in np.argwhere(wrong)
    )
    return Verification(
        start_s=start_s,
        board=board,
        host=host,
        errors=errors,
        status=status,
        failures=failures,
        on_rounded=on_rounded,
        lost_samples=sum(rows for _, rows in recording.gaps),
        window_s=length / FEATURE_RATE,
        hop_s=hop / FEATURE_RATE,
        board_name=str(recording.header.board.get("board", "")),
        decisions=check_decisions(recording),
    )
