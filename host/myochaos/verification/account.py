"""What happened in a run besides its results: it decides which results may be absent."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from myochaos._core.wording import counted
from myochaos.events import FRAMES_LOST, RUN_ENDED, WAS_RESET, board_error, describe_errors, lead_change
from myochaos.io.own import Header, OwnRecording
from myowire.settings import settling_ms

RATE_TOLERANCE = 0.01
_TIMING_SLACK_MS = 100
_SENDING_MS = 250  # what a board may need to send a result, beyond the time that it has to compute it
_FOREVER = 1 << 62
_MAX_RESETS = 2  # A pulled cable resets a board too, so a reset alone is no fault of its firmware.
# The reference in volts and the default gain, from the data sheets.
_CONVERTERS = {"ads1292": (2.42, 12), "ads1298": (2.4, 12), "ads1299": (4.5, 24)}

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Schedule:
    """When one kind of result is due, in samples.

    Attributes:
        length, hop: Of its windows.
        delay: How long after its window's end a result may still be on the board.
        per_window: How many results a window has.
        dropped: The field of the status that counts those which the board left out.
    """

    length: int
    hop: int
    delay: int
    per_window: int
    dropped: str

    def count(self, samples: int) -> int:
        """How many whole windows there are in this many samples."""
        return max(0, (samples - self.length) // self.hop + 1)


class RunAccount:
    """The gaps, interruptions, lead-off times and counts of one run. All positions are sample indices.

    Attributes:
        features, decisions: Their schedules. Without a model, the latter is None.
        status: The board's latest, as a dict.
    """

    def __init__(self, header: Header) -> None:
        settings, model = header.settings, header.model
        self._header, self._samples_per_ms = header, settings["rate"] // 1000
        self.features = self._schedule(settings, settings["channels"], "dropped_windows")
        self.decisions = self._schedule(model, 1, "dropped_decisions") if model else None
        self.status: Mapping[str, Any] = {}
        self._n_samples = 0  # of a recording, which can reach beyond the last status
        self._absent_samples: int | None = None  # those never put to the board, if all else is its doing
        self._gaps: list[tuple[int, int]] = []
        self._interruptions: list[int] = []
        self._errors: Counter[str] = Counter()
        self._resets = 0
        self._input_has_gaps = False  # Such a gap can hide within one that `raw_every` leaves.
        self._lead_off: list[tuple[int, int]] = []
        self._off_since: dict[str, int] = {}

    @classmethod
    def of(cls, recording: OwnRecording) -> Self:
        account = cls(recording.header)
        account.status, account._n_samples = recording.status, recording.n_samples
        account._input_has_gaps = bool(recording.outcome.get("absent_samples"))
        for first, count in recording.gaps:
            account.note_gap(first, first + count)
        for time_s, text in recording.markers:
            account.note_marker(round(time_s * recording.rate), text)
        if not is_complete(recording):
            account.note_gap(recording.n_samples, _FOREVER)
        elif not (recording.damage or account._interruptions):  # Earlier versions did not count them.
            account._absent_samples = recording.outcome.get("absent_samples")
        return account

    def _schedule(self, timing: Mapping[str, Any], per_window: int, dropped: str) -> Schedule:
        settings, length, hop = self._header.settings, int(timing["window_ms"]), int(timing["hop_ms"])
        delay = hop
        if settings["source"] == "injected":  # samples may come as fast as the board's ring takes them
            delay = max(hop, settings["window_ms"] + settings["hop_ms"] - length)
        samples = self._samples_per_ms
        return Schedule(length * samples, hop * samples, (delay + _SENDING_MS) * samples, per_window, dropped)

    def note_gap(self, first: int, end: int) -> None:
        """Gaps come in order. One that starts where the last did makes that one longer."""
        if self._gaps and self._gaps[-1][0] == first:
            self._gaps.pop()
        self._gaps.append((first, end))

    def note_marker(self, index: int, text: str) -> None:
        if text in (WAS_RESET, RUN_ENDED, FRAMES_LOST):
            self._interruptions.append(index)
            self._resets += text == WAS_RESET
        elif (error := board_error(text)) is not None:
            self._errors[error] += 1
        elif (change := lead_change(text)) and self._detects_lead_off():
            channel, is_off = change
            if is_off:
                self._off_since.setdefault(channel, index)
            elif channel in self._off_since:
                self._lead_off.append((self._off_since.pop(channel), index))

    def _detects_lead_off(self) -> bool:
        """An ADS129x does, and so does a virtual board on which a test has planted that fault."""
        return self._header.settings["source"] in _CONVERTERS or "detects_lead_off" in self._header.stream

    def lead_was_off(self, first: int, end: int) -> bool:
        spans = [*self._lead_off, *((index, _FOREVER) for index in self._off_since.values())]
        return any(since < end and until > first for since, until in spans)

    def near_gap(self, first: int, end: int) -> bool:
        return any(since < end and until > first for since, until in self._gaps)

    def _is_planned(self, first: int, end: int) -> bool:
        """Whether the gap is no more than what `raw_every` leaves out."""
        settings, samples = self._header.settings, self._samples_per_ms
        period = settings["raw_every"] * settings["hop_ms"] * samples
        before = settling_ms(settings) * samples
        phase = (first + before) % period
        return (
            settings["raw_every"] > 1
            and not self._input_has_gaps
            and phase >= before + self.features.length
            and phase + end - first <= period + samples
        )

    def lost(self, schedule: Schedule, starts: Indices) -> NDArray[np.bool_]:
        """For each window's first sample, whether a gap or an interruption can have taken its results."""
        spans = [(index, index + 1) for index in self._interruptions]
        spans += [
            (first, end)
            for first, end in self._gaps
            if not self._is_planned(first, end) or any(first <= index <= end for index in self._interruptions)
        ]
        firsts, ends = np.sort(np.array(spans, np.int64).reshape(-1, 2), axis=0).T
        delay = schedule.delay * (2 if self.status.get("late_windows") else 1)
        begun = np.searchsorted(firsts, starts + schedule.length + delay)
        return begun > np.searchsorted(ends, starts, "right")

    def explained_by_count(self, schedule: Schedule, lost: int) -> int:
        """How many absent results the board's own count explains, where `lost` are explained by gaps.

        The board also counts those that its overruns took, and one count must not excuse two results.
        """
        overruns, samples = self.status.get("overruns", 0), self.status.get("lost_samples", 0)
        most = (samples + overruns * (schedule.length + schedule.hop)) // schedule.hop * schedule.per_window
        return int(max(0, self.status.get(schedule.dropped, 0) - min(lost, most)))

    def missing(self, schedule: Schedule, absent: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Of the `absent` results, (n_windows, per_window), those that nothing explains."""
        lost = absent & self.lost(schedule, np.arange(len(absent)) * schedule.hop)[:, None]
        left = absent & ~lost
        return left & (left.cumsum().reshape(left.shape) > self.explained_by_count(schedule, int(lost.sum())))

    def dropped(self, schedule: Schedule, absent: int) -> int:
        """How many of the results that are `absent`, but not missing, the board dropped.

        Its own count is taken only where the link, a reset or a gap in the input can have cost some too.
        """
        return absent if self._absent_samples == 0 else int(min(absent, self.status.get(schedule.dropped, 0)))

    def _unexplained_samples(self) -> int:
        if self._absent_samples is None:
            return 0
        known = (
            self._absent_samples + self.status.get("lost_samples", 0) + self.status.get("unsent_samples", 0)
        )
        if known and self._header.settings["raw_every"] > 1:
            return 0  # Nothing tells how much of a longer gap was planned.
        gone = sum(end - first for first, end in self._gaps if not self._is_planned(first, end))
        return int(max(0, gone - known))

    def _impossible_counts(self, sent: Mapping[str, int]) -> list[str]:
        status = self.status
        if "index" not in status:
            return []
        index, lost = max(status["index"], self._n_samples), status.get("lost_samples", 0)

        def begun(schedule: Schedule | None) -> int:
            """At an overrun the board also counts the windows that have only begun."""
            if not schedule:
                return 0
            ahead = schedule.length if status.get("overruns") else 0
            return schedule.count(index + ahead) * schedule.per_window

        gone = sum(min(end, index) - min(first, index) for first, end in self._gaps)
        most = {
            "lost_samples": gone,
            "unsent_samples": gone - min(max(lost, 0), gone),
            "overruns": max(lost, 0),
            "dropped_windows": max(0, begun(self.features) - sent.get("dropped_windows", 0)),
            "dropped_decisions": max(0, begun(self.decisions) - sent.get("dropped_decisions", 0)),
            "late_windows": begun(self.features) // self.features.per_window,
            "timed_rows": index,
            "timed_ms": _FOREVER,
            "free_heap": _FOREVER,
            "load": 1,
        }
        return [
            f"The board gives {name} as {status[name]:,}, where this run allows "
            + ("no negative value." if status[name] < 0 else f"at most {limit:,}.")
            for name, limit in most.items()
            if not 0 <= status.get(name, 0) <= limit
        ]

    def faults(self, sent: Mapping[str, int] | None = None) -> list[str]:
        """A sentence on each fault that no window would show, such as an exception or a wrong rate.

        `sent` tells how many results of each kind have arrived, under the name `Schedule.dropped`.
        """
        settings = self._header.settings
        found = describe_errors(self._errors) + self._impossible_counts(sent or {})
        if count := self._unexplained_samples():
            found.append(
                f"The board left out {counted(count, 'sample')}, and none of its counts explains that."
            )
        if self._resets > _MAX_RESETS:
            found.append(
                f"The board was reset {self._resets} times: its firmware, hook or supply is at fault."
            )
        samples, milliseconds = self.status.get("timed_rows", 0), self.status.get("timed_ms", 0)
        if (
            abs(samples / self._samples_per_ms - milliseconds)
            > RATE_TOLERANCE * milliseconds + _TIMING_SLACK_MS
        ):
            found.append(
                f"By its own clock the board sampled at {1000 * samples / max(milliseconds, 1):.0f} Hz, "
                f"not at {settings['rate']} Hz."
            )
        volts, gain = _CONVERTERS.get(settings["source"], (0, 1))
        right = volts * 1e6 / (settings["gain"] or gain) / (2**23 - 1) if volts else 1
        scale = self._header.stream.get("scale", right)
        if not isinstance(scale, int | float) or not abs(scale / right - 1) < 1e-4:
            found.append(f"The board gives a count the scale {scale}, where its converter has {right:.6g}.")
        return found


def is_complete(recording: OwnRecording) -> bool:
    """Whether the board ended the run in order. The first release noted only its last status."""
    return bool(recording.outcome.get("complete", recording.status.get("index") == recording.n_samples))
