"""Checks every feature that a board computed against the host's own, from the raw samples."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import as_path
from myochaos._core.parallel import spread
from myochaos._core.progress import task
from myochaos._core.wording import counted
from myochaos.errors import InputError
from myochaos.features.catalog import gains
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.io.own import OwnRecording
from myochaos.verification.account import RunAccount, Schedule, is_complete
from myochaos.verification.decisions import DecisionCheck, check_decisions, decision_comparer
from myochaos.verification.result import Extent, Verification
from myochaos.verification.segments import SegmentWindow, windows
from myochaos.verification.windows import WindowComparer, WindowResult


class _Delivery(NamedTuple):
    """How many results of one kind were due, did not arrive, and did not arrive for no known reason."""

    schedule: Schedule
    noun: str
    due: int
    absent: int
    missing: int


def verify(path: str | os.PathLike[str], *, max_dropped: float = 0.01) -> Verification:
    """Recompute every window and decision of a recording from its raw samples, and compare with the board's.

    A window is unchecked if it touches a gap or the filters' settling after one. One that the board did not
    send fails, unless a gap or the board's own count of dropped windows explains it. An exception in
    the firmware or the hook fails the recording, and so does damage to the file.

    Args:
        path: A recording from `myochaos record` or `Board.record`.
        max_dropped: The share of its windows, and of its decisions, that the board may drop, from 0 to 1.

    Returns:
        Both sides' values, and what came of each window. `passed` sums it up.

    Examples:
        >>> with myochaos.open_board("virtual", fast=True) as board:
        ...     _ = board.record("arm.xdf", seconds=2)
        >>> myochaos.verify("arm.xdf").agreed
        2
    """
    if isinstance(max_dropped, bool) or not isinstance(max_dropped, Real) or not 0 <= max_dropped <= 1:
        raise InputError(f"{argument('max_dropped')} must be a share from 0 to 1; got {max_dropped!r}")
    recording = OwnRecording(as_path(path, "path"))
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
    deliveries = (
        [_Delivery(schedule, "channel-window", absent.size, int(absent.sum()), int(missing.sum()))]
        if settings["features"]
        else []
    )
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
    extent = Extent(0, recording.n_samples / rate, recording.channels, rate, tuple(recording.gaps))
    if decider and account.decisions:
        decided = check_decisions(recording, decider, account)
        spans = np.arange(len(decided))[:, None] * account.decisions.hop + (0, account.decisions.length)
        extent = replace(extent, decision_spans_s=spans / rate, decision_status=decided)
        unsent = sum(start not in recording.decisions for start in spans[:, 0].tolist())
        deliveries.append(
            _Delivery(account.decisions, "decision", len(decided), unsent, int((decided == "missing").sum()))
        )
    dropped_share, excess_drops = _drops(account, deliveries, max_dropped)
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
        run_faults=tuple(_run_faults(recording, account, deliveries)),
        flagged=flagged,
        names=names,
        _extent=extent,
        dropped_share=dropped_share,
        _excess_drops=excess_drops,
    )


def _drops(account: RunAccount, deliveries: list[_Delivery], allowed: float) -> tuple[float, tuple[str, ...]]:
    """The largest share that the board dropped, and a sentence for each that is more than `allowed`."""
    largest, lines = 0.0, []
    for schedule, noun, due, absent, missing in deliveries:
        dropped = account.dropped(schedule, absent - missing)
        largest = max(largest, share := dropped / max(due, 1))
        if share > allowed:
            lines.append(
                f"The board DROPPED {dropped:,} of {counted(due, noun)}, a share of {share:.3g}, "
                f"where {allowed:g} is allowed."
            )
    return largest, tuple(lines)


def _run_faults(recording: OwnRecording, account: RunAccount, deliveries: list[_Delivery]) -> list[str]:
    end = recording.n_samples if is_complete(recording) else math.inf

    def off_schedule(starts: Iterable[int], schedule: Schedule | None) -> int:
        return sum(
            not schedule or start % schedule.hop > 0 or start + schedule.length > end for start in starts
        )

    found = [f"The file {recording.damage}."] if recording.damage else []
    found += account.faults({each.schedule.dropped: each.due - each.absent for each in deliveries})
    if count := off_schedule(recording.windows, account.features) + off_schedule(
        recording.decisions, account.decisions
    ):
        found.append(f"The board sent {counted(count, 'result')} for a time at which none is due.")
    if recording.repeats:
        found.append(f"The board sent {counted(recording.repeats, 'result')} twice.")
    if count := int(recording.outcome.get("altered_samples", 0)):
        found.append(f"The board sent back {counted(count, 'injected sample')} with another value.")
    return found
