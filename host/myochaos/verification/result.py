"""What came of a verification, as numbers and in words."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats, to_float
from myochaos._core.wording import counted
from myochaos.errors import InputError
from myochaos.features.catalog import FEATURES
from myochaos.features.windows import NAMES
from myochaos.verification.decisions import DecisionCheck


@dataclass(frozen=True, eq=False)
class Extent:
    """What `Verification.part` needs to know of the recording. Times are in seconds."""

    first_s: float = 0
    end_s: float = 0
    channels: tuple[str, ...] = ()
    rate: float = 1
    gaps: tuple[tuple[int, int], ...] = ()
    decision_spans_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    decision_status: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, str))


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """How the board's results compare with the host's, as `verify` returns it.

    Counts are of channel-windows: one window of one channel. Printed, it reads as `myochaos verify` does.

    Attributes:
        start_s: When each window starts, in seconds, shape (n_windows,).
        board: The board's values, shape (n_windows, n_channels, n_features), with amplitudes in the
            channel's unit. NaN where there is no value.
        host: The host's float64 values, in the same shape.
        errors: Their differences, in the same shape: amplitudes as a share, MF in Hz. Infinite where only one
            side has a value.
        status: "passed", "imprecise", "failed" or "unchecked", shape (n_windows, n_channels).
        failures: One dict for each feature that failed and for each missing window, with its `cause`.
        on_rounded: The same as `imprecise`.
        lost_samples: How many samples of each channel are missing from the recording.
        window_s: The length of a window, in seconds.
        hop_s: The time from one window's start to the next, in seconds.
        board_name: What the board called itself.
        decisions: If the board ran a model, how many of its decisions were `checked`, `agreed`, `failed`,
            `unchecked` and `missing`.
        run_faults: A sentence for each fault that belongs to no one window, such as an exception, a wrong
            sampling rate or damage to the file.
        flagged: True where the board flagged a low resolution, shape (n_windows, n_channels).
        names: The features in order: "rms", "mf", "fuzzyen", "det", and any optional ones that were on.
        dropped_share: The share of its channel-windows or of its decisions that the board dropped in the
            whole recording, whichever is larger.

    Examples:
        >>> with myochaos.open_board("virtual", fast=True) as board:
        ...     _ = board.record("arm.xdf", seconds=2)
        >>> result = myochaos.verify("arm.xdf")
        >>> result.passed, result.errors.shape
        (True, (2, 1, 4))
        >>> result
        <Verification passed: 2 of 2 channel-windows agree>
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
    run_faults: tuple[str, ...] = ()
    flagged: NDArray[np.bool_] = field(default_factory=lambda: np.empty((0, 0), bool))
    names: tuple[str, ...] = NAMES
    _extent: Extent = field(default_factory=Extent)
    dropped_share: float = 0.0
    _excess_drops: tuple[str, ...] = ()

    def __repr__(self) -> str:
        text = f"{self.agreed:,} of {counted(self.checked, 'channel-window')} agree"
        if self.decisions:
            text += f", and {self.decisions.agreed:,} of {counted(self.decisions.checked, 'decision')}"
        text = ". ".join([text, *self._faults()[:1]])
        return f"<Verification {'passed' if self.passed else 'FAILED'}: {text}>"

    def __str__(self) -> str:
        summary = self.summary()
        counts = ["checked", "agreed", "imprecise", "failed", "unchecked", "lost_samples"]
        lines = [f"{name:<14}{summary[name]}" for name in counts if name != "imprecise" or summary[name]]
        for name, worst in summary["worst_error"].items():
            factor, unit = FEATURES[name].error_unit
            if worst is not None:
                allowed = summary["tolerance"][name] * factor
                lines.append(f"{name:<14}worst error {worst * factor:.2g}{unit}, allowed {allowed:g}{unit}")
        lines += map(_describe_failure, summary["failures"][:5])
        return "\n".join([*lines, *summary["findings"], *([] if self.passed else ["FAILED"])])

    def _count(self, status: str) -> int:
        return int((self.status == status).sum())

    @property
    def _compared(self) -> NDArray[np.bool_]:
        return (self.status != "unchecked") & ~np.isnan(self.board).all(axis=2)

    @property
    def checked(self) -> int:
        """How many channel-windows were compared with the host's, whatever the outcome."""
        return int(self._compared.sum())

    @property
    def agreed(self) -> int:
        """How many have every feature within its tolerance of float64."""
        return self._count("passed")

    @property
    def imprecise(self) -> int:
        """How many miss float64 through the board's rounding alone. They neither agree nor fail."""
        return self._count("imprecise")

    @property
    def failed(self) -> int:
        """How many disagree or are missing."""
        return self._count("failed")

    @property
    def missing(self) -> int:
        """How many the board did not send, with no gap, setting or count of its own to explain it."""
        return self.status.size - self.unchecked - self.checked

    @property
    def unchecked(self) -> int:
        """How many touch a gap, or are absent for a known reason."""
        return self._count("unchecked")

    @property
    def checked_share(self) -> float:
        """The share of the recording's samples, from 0 to 1, that lie in a checked window."""
        covered_s = sum(
            np.minimum(np.diff(self.start_s[compared], append=np.inf), self.window_s).sum()
            for compared in self._compared.T
        )
        whole_s = (self._extent.end_s - self._extent.first_s) * self.status.shape[1]
        return min(1.0, round(float(covered_s / whole_s), 9)) if whole_s else 0.0

    @property
    def passed(self) -> bool:
        """Whether something was checked, and nothing failed."""
        decisions = self.decisions or DecisionCheck(0, 0, 0, 0)
        return self.checked + decisions.checked > 0 and decisions.passed and not self._faults()

    def _faults(self) -> list[str]:
        found = _failed(self.failed - self.missing, self.checked, self.missing, "channel-window")
        if decided := self.decisions:
            found += _failed(decided.failed - decided.missing, decided.checked, decided.missing, "decision")
        return [*self.run_faults, *found, *self._excess_drops]

    def _findings(self) -> list[str]:
        """The result in whole sentences, faults first."""
        lines, checked, decided = self._faults(), self.checked, self.decisions
        of_checked = f"{counted(checked, 'channel-window')} checked"
        if checked and self.agreed == checked and not lines:
            lines.append(f"Board and host agree on {'all ' if checked > 1 else ''}{of_checked}.")
        elif checked:
            lines.append(f"Within tolerance: {self.agreed:,} of {of_checked}.")
        if self.imprecise:
            lines.append(
                f"{counted(self.imprecise, 'channel-window')} {'is' if self.imprecise == 1 else 'are'} "
                "imprecise: the board's rounding moved a feature beyond its tolerance. Use the host's values."
            )
        if checked:
            rest = f"; {counted(self.unchecked, 'channel-window')} could not be" if self.unchecked else ""
            lines.append(f"{math.floor(1000 * self.checked_share) / 10:g} % of the signal was checked{rest}.")
        elif not (decided and decided.checked):
            lines.append(
                "Of the board's features, nothing could be checked: that takes a whole window of "
                f"{self.window_s:g} s with no gap."
            )
        if decided and (decided.checked or decided.unchecked):
            lines.append(
                f"{decided.agreed} of {decided.checked} decisions agree; {decided.failed} failed, "
                f"{decided.unchecked} unchecked."
            )
        return lines

    def summary(self) -> dict[str, Any]:
        """The result as plain numbers and sentences.

        Returns:
            What `myochaos verify --json` prints.
        """
        finite = [column[np.isfinite(column)] for column in self.errors.reshape(-1, len(self.names)).T]
        own = "passed", "checked", "agreed", "imprecise", "failed", "missing", "unchecked", "checked_share"
        return {
            **{name: getattr(self, name) for name in own},
            "flagged": int(self.flagged.sum()),
            "on_rounded": self.on_rounded,
            "lost_samples": self.lost_samples,
            "dropped_share": self.dropped_share,
            "worst_error": {
                name: float(e.max()) if len(e) else None for name, e in zip(self.names, finite, strict=True)
            },
            "tolerance": {name: FEATURES[name].tolerance for name in self.names},
            "failed_by_feature": {
                name: sum(f["feature"] == name for f in self.failures) for name in self.names
            },
            "failures": list(self.failures[:20]),
            "decisions": self.decisions and asdict(self.decisions),
            "faults": self._faults(),
            "findings": self._findings(),
        }

    def part(self, first_s: float, end_s: float, channels: Sequence[int]) -> "Verification":
        """The result for a part of the recording.

        A board that fails elsewhere is not to be trusted here either, so that stays among `run_faults`.

        Args:
            first_s: Where the part starts, in seconds.
            end_s: Where it ends, in seconds.
            channels: Its channels, numbered from 0.

        Returns:
            The verification of the windows that lie wholly inside it.
        """
        whole, channels = self._extent, list(channels)
        if not (abs(to_float(first_s)) < 1e300 and abs(to_float(end_s)) < 1e300):
            raise InputError(f"`first_s` and `end_s` must be times in seconds; got {first_s!r} and {end_s!r}")
        count = len(whole.channels)
        if not all(isinstance(each, Integral) and -count <= int(each) < count for each in channels):
            raise InputError(f"`channels` must be whole numbers from 0 to {count - 1}; got {channels}")
        names = tuple(whole.channels[channel] for channel in channels)

        def inside(start_s: Any, stop_s: Any) -> Any:
            return (start_s >= first_s - 1e-9) & (stop_s <= end_s + 1e-9)

        kept, decided = inside(self.start_s, self.start_s + self.window_s), inside(*whole.decision_spans_s.T)
        status, decision_status = self.status[kept][:, channels], whole.decision_status[decided]
        first, end = round(first_s * whole.rate), round(end_s * whole.rate)
        part = replace(
            self,
            start_s=self.start_s[kept],
            **{
                name: getattr(self, name)[kept][:, channels]
                for name in ("board", "host", "errors", "flagged")
            },
            status=status,
            failures=tuple(
                f
                for f in self.failures
                if f["channel"] in names and inside(f["start_s"], f["start_s"] + self.window_s)
            ),
            on_rounded=int((status == "imprecise").sum()),
            lost_samples=sum(max(0, min(at + samples, end) - max(at, first)) for at, samples in whole.gaps),
            decisions=self.decisions and DecisionCheck.of(decision_status),
            _extent=Extent(
                first_s,
                end_s,
                names,
                whole.rate,
                whole.gaps,
                whole.decision_spans_s[decided],
                decision_status,
            ),
        )
        elsewhere = self.failed - part.failed
        if self.decisions and part.decisions:
            elsewhere += self.decisions.failed - part.decisions.failed
        text = f"Outside the chosen part, {counted(elsewhere, 'result')} of the board failed."
        return replace(part, run_faults=(*self.run_faults, text)) if elsewhere else part


def _failed(wrong: int, checked: int, missing: int, noun: str) -> list[str]:
    lines = [f"Board and host DISAGREE on {wrong:,} of {counted(checked, noun)}."] if wrong else []
    if missing:
        unexplained = "and no gap, setting or count of the board explains it"
        lines.append(f"The board's result is MISSING for {counted(missing, noun)}, {unexplained}.")
    return lines


def _describe_failure(failure: dict[str, Any]) -> str:
    place = f"{failure['channel']} at {failure['start_s']:g} s"
    if failure["cause"] == "missing":
        return f"{place}: the board sent no result"
    board, host = (
        "no value" if failure[side] is None else f"{failure[side]:.6g}" for side in ("board", "host")
    )
    unflagged = ", and the board did not flag its rounding" if failure["cause"] == "not flagged" else ""
    return f"{place}: {failure['feature']} is {board} on the board, {host} on the host{unflagged}"
