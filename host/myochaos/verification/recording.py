"""Checks every feature that a board computed against the host's own, from the raw samples."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.parallel import spread
from myochaos._core.progress import task
from myochaos._core.wording import counted
from myochaos.features.catalog import FEATURES, gains
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.windows import NAMES
from myochaos.io.own import OwnRecording
from myochaos.verification.account import RunAccount, Schedule, is_complete
from myochaos.verification.decisions import DecisionCheck, check_decisions, decision_comparer
from myochaos.verification.segments import SegmentWindow, windows
from myochaos.verification.windows import WindowComparer, WindowResult


@dataclass(frozen=True, eq=False)
class _Extent:
    """What `Verification.part` needs to know of the recording. Times are in seconds."""

    first_s: float = 0
    end_s: float = 0
    channels: tuple[str, ...] = ()
    rate: float = 1
    gaps: tuple[tuple[int, int], ...] = ()
    decision_spans_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    decision_status: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, str))


@dataclass(frozen=True, eq=False)
class Verification:
    """How the board's results compare with the host's, as `verify` returns it.

    Counts are of channel-windows: one window of one channel.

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
        run_faults: A sentence for each fault that belongs to no one window, such as a wrong sampling rate.
        flagged: True where the board flagged a low resolution, shape (n_windows, n_channels).
        names: The features in order: "rms", "mf", "fuzzyen", "det", and any optional ones that were on.

    Examples:
        >>> with myochaos.open_board("virtual", fast=True) as board:
        ...     _ = board.record("arm.xdf", seconds=2)
        >>> result = myochaos.verify("arm.xdf")
        >>> result.passed, result.errors.shape
        (True, (2, 1, 4))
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
    _extent: _Extent = field(default_factory=_Extent, repr=False)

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
        return found + list(self.run_faults)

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
            _extent=_Extent(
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


def verify(path: str | os.PathLike[str]) -> Verification:
    """Recompute every window and decision of a recording from its raw samples, and compare with the board's.

    A window is unchecked if it touches a gap or the filters' settling after one. One that the board did not
    send fails, unless a gap or the board's own count of dropped windows explains it.

    Args:
        path: A recording from `myochaos record` or `Board.record`.

    Returns:
        Both sides' values, and what came of each window. `passed` sums it up.

    Examples:
        >>> with myochaos.open_board("virtual", fast=True) as board:
        ...     _ = board.record("arm.xdf", seconds=2)
        >>> myochaos.verify("arm.xdf").agreed
        2
    """
    recording = OwnRecording(path)
    decider, comparer = decision_comparer(recording), WindowComparer(recording.header)
    account = RunAccount.of(recording)
    schedule, settings, rate = account.features, recording.settings, recording.rate
    shape = schedule.count(recording.n_samples), len(recording.channels)
    names = recording.header.feature_columns
    board, host, errors = np.full((3, *shape, len(names)), np.nan)
    flagged, unflagged = np.zeros((2, *shape), bool)
    for number in range(shape[0]):
        board[number] = recording.windows.get(number * schedule.hop, np.nan)
        flagged[number] = recording.low_resolution.get(number * schedule.hop, False)
    absent = np.asarray(np.isnan(board).all(axis=2))
    status, wrong = np.full(shape, "unchecked"), np.zeros(board.shape, bool)

    def compare(window: SegmentWindow) -> WindowResult:
        place = window.number, window.channel
        return comparer.compare(window, board[place], flagged[place])

    with task("Checking the board against the host", status.size) as advance:
        for batch in windows(recording, settings, comparer.arithmetic):
            sent = [window for window in batch if not absent[window.number, window.channel]]
            for window, result in zip(sent, spread(compare, sent), strict=True):
                place = window.number, window.channel
                host[place], errors[place], status[place] = result.host, result.errors, result.status
                wrong[place] = ~result.agrees & (result.status == "failed")
                unflagged[place] = result.unflagged
            advance(len(batch))
    missing = account.missing(schedule, absent & bool(settings["features"]))
    status[missing] = "failed"
    to_units = [gains(names, scale) for scale in recording.header.scales]
    board, host = board * to_units, host * to_units
    start_s = np.arange(shape[0]) * settings["hop_ms"] / FEATURE_RATE

    def failure(w: int, c: int, feature: str, values: Iterable[Any], cause: str) -> dict[str, Any]:
        on_board, on_host = (float(value) if np.isfinite(value) else None for value in values)
        place = {"start_s": float(start_s[w]), "channel": recording.channels[c], "feature": feature}
        return place | {"board": on_board, "host": on_host, "cause": cause}

    failures = [
        failure(
            w, c, names[f], (board[w, c, f], host[w, c, f]), "not flagged" if unflagged[w, c] else "differs"
        )
        for w, c, f in np.argwhere(wrong)
    ]
    failures += [failure(w, c, "all", (np.nan, np.nan), "missing") for w, c in np.argwhere(missing)]
    extent = _Extent(0, recording.n_samples / rate, recording.channels, rate, tuple(recording.gaps))
    if decider and account.decisions:
        decided = check_decisions(recording, decider, account)
        spans = np.arange(len(decided))[:, None] * account.decisions.hop + (0, account.decisions.length)
        extent = replace(extent, decision_spans_s=spans / rate, decision_status=decided)
    return Verification(
        start_s=start_s,
        board=board,
        host=host,
        errors=errors,
        status=status,
        failures=tuple(failures),
        on_rounded=int((status == "imprecise").sum()),
        lost_samples=sum(samples for _, samples in recording.gaps),
        window_s=settings["window_ms"] / FEATURE_RATE,
        hop_s=settings["hop_ms"] / FEATURE_RATE,
        board_name=str(recording.header.board.get("board", "")),
        decisions=decider and DecisionCheck.of(extent.decision_status),
        run_faults=tuple(_run_faults(recording, account)),
        flagged=flagged,
        names=names,
        _extent=extent,
    )


def _run_faults(recording: OwnRecording, account: RunAccount) -> list[str]:
    end = recording.n_samples if is_complete(recording) else math.inf

    def off_schedule(starts: Iterable[int], schedule: Schedule | None) -> int:
        return sum(
            not schedule or start % schedule.hop > 0 or start + schedule.length > end for start in starts
        )

    found = account.faults()
    if count := off_schedule(recording.windows, account.features) + off_schedule(
        recording.decisions, account.decisions
    ):
        found.append(f"The board sent {counted(count, 'result')} for a time at which none is due.")
    if recording.repeats:
        found.append(f"The board sent {counted(recording.repeats, 'result')} twice.")
    if count := int(recording.outcome.get("altered_samples", 0)):
        found.append(f"The board sent back {counted(count, 'injected sample')} with another value.")
    return found
