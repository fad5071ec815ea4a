"""The events that a running board yields.

Every event has an `index`: the sample number, counted per channel from 0 at the start of the run. Divide it
by the sampling rate to get the time in seconds.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myochaos._core.wording import counted
from myowire.decisions import STATES as STATES

# The texts of the markers that are placed where results of the board may have been lost.
WAS_RESET = "board error: it was reset"
RUN_ENDED = "link error: the board ended the run while the link was down"
FRAMES_LOST = "link error: frames were lost"

_ERRORS_SHOWN = 3

MarkerKind = Literal["user", "gap", "lead", "link", "error", "decision", "join"]

# Files store only a marker's text, so the kind is derived from that.
_KINDS: dict[MarkerKind, re.Pattern[str]] = {
    "gap": re.compile(r"gap: \d+ samples lost"),
    "lead": re.compile(r"lead (off|on): (.*)", re.DOTALL),
    "link": re.compile(r"link error: .*", re.DOTALL),
    "error": re.compile(r"board error: .*", re.DOTALL),
    "decision": re.compile(r"decision: .*", re.DOTALL),
}


class JoinText(str):
    """Marks where a reader joined two blocks of a file. The type tells it from a user's own "block 2"."""


def marker_kind(text: str) -> MarkerKind:
    if isinstance(text, JoinText):
        return "join"
    for kind, pattern in _KINDS.items():
        if pattern.fullmatch(text):
            return kind
    return "user"


def board_error(text: str) -> str | None:
    """What went wrong in the firmware or the hook, if a marker with this text reports that.

    A reset is not among those, as it cannot be told from a cable that was pulled.
    """
    return text.partition(": ")[2] if marker_kind(text) == "error" and text != WAS_RESET else None


def describe_errors(counts: Mapping[str, int]) -> list[str]:
    """A sentence for each of the most frequent results of `board_error`, given how often each came."""
    ranked = sorted(counts, key=lambda error: -counts[error])
    lines = [f"The board had {counted(counts[error], 'error')}: {error}" for error in ranked[:_ERRORS_SHOWN]]
    if others := sum(counts[error] for error in ranked[_ERRORS_SHOWN:]):
        lines.append(
            f"The board had {counted(others, 'other error')}; the recording's markers hold the texts"
        )
    return [line.rstrip(".:") + "." for line in lines]


def gap_text(count: int) -> str:
    return f"gap: {count} samples lost"


def lead_change(text: str) -> tuple[str, bool] | None:
    """For the text of a marker of kind "lead", the channel's name and whether its lead is now off."""
    found = _KINDS["lead"].fullmatch(text)
    return (found[2], found[1] == "off") if found else None


class TimedMarker(NamedTuple):
    """A marker of a recording. It equals the plain pair of its time and its text."""

    time_s: float
    text: str

    @property
    def kind(self) -> MarkerKind:
        return marker_kind(self.text)


@dataclass(frozen=True, eq=False)
class Samples:
    """A block of consecutive raw samples, as the ADC delivered them.

    Attributes:
        index: The number of the block's first sample, from 0 at the start of the run.
        counts: ADC counts, shape (n_samples, n_channels). Multiply by `Board.scales` to get `Board.units`.
        lead_off: The channels, numbered from 0, whose electrodes have lost contact.

    Examples:
        >>> block = myochaos.Samples(500, np.array([[2048, 2050], [2047, 2052]]))
        >>> block.index + len(block.counts)  # where the next block starts
        502
    """

    index: int
    counts: NDArray[np.int32]
    lead_off: tuple[int, ...] = ()


@dataclass(frozen=True)
class Features:
    """The features that the board computed for one channel in one window.

    A feature is NaN if it is switched off, or if it is undefined because the window is flat.

    Attributes:
        index: The number of the window's first sample.
        channel: The channel, numbered from 0.
        rms: Root mean square, in ADC counts.
        mf: Median frequency, in Hz.
        fuzzyen: Fuzzy entropy, in nats.
        det: Determinism of the recurrence plot, from 0 to 1.
        low_resolution: A large artefact, such as an electrode pop, left too few of the board's fixed-point
            levels for the rest of the window. The values, above all DET, may then be far off.
        optional: The further features that the setting `features` names, such as "mav", by name.

    Examples:
        >>> window = myochaos.Features(2000, 0, rms=41.5, mf=88.0, fuzzyen=1.2, det=0.4)
        >>> window.index / 1000, window.mf  # at a sampling rate of 1000 Hz
        (2.0, 88.0)
    """

    index: int
    channel: int
    rms: float
    mf: float
    fuzzyen: float
    det: float
    low_resolution: bool = False
    optional: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def values(self) -> tuple[float, ...]:
        """RMS, MF, FuzzyEn and DET, and then the optional features."""
        return self.rms, self.mf, self.fuzzyen, self.det, *self.optional.values()


@dataclass(frozen=True)
class Decision:
    """The classification of one window by the model that the board runs.

    Attributes:
        index: The number of the window's first sample.
        state: "accepted"; "uncertain", "unknown" (unlike every label) or "pending" (about to start); or
            a fault of the signal: "lead off", "flat", "clipping" or "hum".
        best: The most probable label, accepted or not. It is None at a fault of the signal.
        confidence: The probability of `best`, from 0 to 1.
        strength: The intensity of the contraction, from 0 to 1, for proportional control.
        values: For each axis of the model, if it has any, a value from -1 to 1. They can be acted on as
            they are: at a fault of the signal they are 0, and a combination moves them though it is unknown.

    Examples:
        >>> myochaos.Decision(0, "accepted", "fist", 0.97, 0.6).label
        'fist'
        >>> myochaos.Decision(50, "uncertain", "fist", 0.51, 0.6).label is None
        True
    """

    index: int
    state: str
    best: str | None
    confidence: float
    strength: float
    values: tuple[float, ...] = ()

    @property
    def label(self) -> str | None:
        """The label to act on: `best` if the decision was accepted, and otherwise None."""
        return self.best if self.state == "accepted" else None


def decision_text(state: str, label: str | None) -> str:
    """The accepted label, or else the state. A label that could be taken for a state gets " (label)"."""
    if label is None:
        return state
    is_ambiguous = label in (*STATES[1:], "missing", "no decision") or label.endswith(" (label)")
    return f"{label} (label)" if is_ambiguous else label


@dataclass(frozen=True)
class Gap:
    """Consecutive samples that were lost, on the board or on the link. Later samples keep their true index.

    Attributes:
        index: The number of the first lost sample.
        count: How many samples were lost, per channel.

    Examples:
        >>> gap = myochaos.Gap(index=1000, count=256)
        >>> gap.index + gap.count  # where the samples resume
        1256
    """

    index: int
    count: int


@dataclass(frozen=True)
class Marker:
    """A text annotation: from `Board.mark`, from a played file, or about a lead off or an error.

    Attributes:
        index: The number of the sample that it marks.
        text: The annotation.

    Examples:
        >>> marker = myochaos.Marker(1500, "grasp")
        >>> marker.index / 1000  # in seconds, at a sampling rate of 1000 Hz
        1.5
        >>> marker.kind, myochaos.Marker(2000, "lead off: ch1").kind
        ('user', 'lead')
    """

    index: int
    text: str

    @property
    def kind(self) -> MarkerKind:
        """Who set it: the "user", or myochaos at a "gap", a "lead" that came off or on, a "link" that failed
        or an "error" of the board. In a file it may also be an exported "decision" or a "join" of blocks."""
        return marker_kind(self.text)


@dataclass(frozen=True)
class Status:
    """The board's health counters, sent about once a second and at the end of the run.

    The counters are totals since the start of the run. Samples are counted per channel.

    Attributes:
        index: How many samples the board has acquired.
        overruns: How often its sample buffer overflowed.
        lost_samples: How many samples those overruns cost.
        dropped_windows: Windows whose features it did not compute, counted once for each channel.
        late_windows: Windows that it finished only after the next one was complete.
        load: Its CPU load over the last second, from 0 to 1.
        free_heap: Its free heap, in bytes.
        unsent_samples: Samples that it did not send, because the link was down or too slow.
        dropped_decisions: Decisions that were due, and that it did not make.
        timed_rows: How many samples the ADC delivered in `timed_ms`, which gives the measured sampling rate.
        timed_ms: The length of that measurement by the board's own clock, in ms.

    Examples:
        >>> status = myochaos.Status(8000, 1, 80, 0, 0, load=0.4, free_heap=90_000, unsent_samples=0)
        >>> status.lost_samples / status.index
        0.01
    """

    index: int
    overruns: int
    lost_samples: int
    dropped_windows: int
    late_windows: int
    load: float
    free_heap: int
    unsent_samples: int
    dropped_decisions: int = 0
    timed_rows: int = 0
    timed_ms: int = 0


Event = Samples | Features | Decision | Gap | Marker | Status
