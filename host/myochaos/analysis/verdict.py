"""The recording's verdict: assess each segment, pool the answers, and pick a few for the deep analysis."""

from dataclasses import dataclass
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.wording import counted
from myochaos.analysis.segments import evenly
from myochaos.nonlinearity import Assessment, assess
from myochaos.nonlinearity.pooling import pool

_MEANINGS = {
    "linear noise": "Filtered noise with the same spectrum and amplitudes explains such a signal. "
    "A dimension or a Lyapunov slope can still be computed, but does not describe an attractor.",
    "nonstationary": "A change over time can fail a surrogate test and mimic a low dimension, so the tests "
    "can neither show chaos nor rule it out.",
    "nonlinear": "The signal has structure that filtered noise lacks, as single motor-unit potentials have.",
    "periodic": "In EMG a periodic signal usually means mains hum, a stimulator or a test signal.",
    "chaotic": "That is rare in EMG, so look at the evidence and the curves below.",
    "undecided": "",
}
_MAX_RETRIED = 3


@dataclass(frozen=True)
class SegmentVerdict:
    """`unfiltered_verdict` is None unless the segment was assessed again without the filters."""

    assessment: Assessment
    unfiltered_verdict: str | None = None


def assess_segments(
    cuts: list[tuple[Floats, Floats]], rate: float, raw_rate: float, filtered: bool, seed: int
) -> list[SegmentVerdict]:
    """`cuts` holds each segment after the filters, at `rate`, and as it was recorded.

    A filter adds dimensions, so it can turn chaos into mere nonlinearity. A few such segments are therefore
    assessed again as they were recorded.
    """
    found = [assess(x, rate, seed) for x, _ in cuts]
    doubtful = [k for k, one in enumerate(found) if filtered and one.verdict in ("nonlinear", "undecided")]
    retried = [doubtful[k] for k in evenly(len(doubtful), _MAX_RETRIED)]
    return [
        SegmentVerdict(one, assess(cuts[k][1], raw_rate, seed).verdict if k in retried else None)
        for k, one in enumerate(found)
    ]


def overall(
    segments: list[SegmentVerdict], heartbeats: bool = False, ecg_removed: bool = False
) -> dict[str, Any] | None:
    """The key `verdict` of results.json, or None if no segment was assessed."""
    if not segments:
        return None
    pooled = pool(segment.assessment for segment in segments)
    chaos, headline = pooled.chaos, pooled.headline
    meaning = _MEANINGS[pooled.verdict]
    if heartbeats and pooled.verdict != "linear noise":
        meaning = (
            "The signal holds heartbeats, which alone can give this result, so it says nothing about the "
            f"muscle. Run again with {argument('remove', 'ecg')}."
        )
    elif ecg_removed and pooled.verdict == "nonlinear":
        meaning = "It has structure that filtered noise lacks, which may be a remnant of the heartbeats."
    meaning = f"{pooled.reason} {meaning}".strip()
    if hidden := sum(segment.unfiltered_verdict == "chaotic" for segment in segments):
        meaning += (
            f" Without the filters, {counted(hidden, 'segment comes', 'segments come')} out chaotic. "
            f"A filter can hide chaos: run again with {argument('band', (0, 0))}."
        )
        if chaos in ("no", "unknown"):
            chaos, headline = "unknown", "Chaos is not shown, but the filters may hide it"
    counts = {"counts": pooled.counts, "chaos_counts": pooled.chaos_counts}
    return {"chaos": chaos, "verdict": pooled.verdict, **counts, "headline": headline, "meaning": meaning}


def examples(segments: list[SegmentVerdict], verdict: str, count: int, leading: int = 0) -> list[int]:
    """The indices of `count` segments, mostly with the pooled `verdict`. A chaotic one is never hidden.

    If other channels follow the first `leading` segments, one of those is shown: they lead the report.
    """
    kinds = [segment.assessment.verdict for segment in segments]
    chosen = [kinds.index("chaotic")] if count and verdict != "chaotic" and "chaotic" in kinds else []
    own = [k for k in range(leading) if kinds[k] == verdict] or list(range(leading))
    if leading < len(kinds) and len(chosen) < count and not any(k < leading for k in chosen):
        chosen += [own[k] for k in evenly(len(own), 1)]
    for typical in (True, False):
        left = [k for k, kind in enumerate(kinds) if (kind == verdict) == typical and k not in chosen]
        chosen += [left[k] for k in evenly(len(left), count - len(chosen))]
    return sorted(chosen)


def caveat(assessment: Assessment, tests: list[Any]) -> str:
    """Says why single surrogate tests can reject although the verdict's own did not."""
    own = next((found for found in assessment.evidence if found["name"] == "surrogate tests"), None)
    rejected = sum(test.rejected for test in tests if test.kind in ("iaaft", "aaft", "fourier"))
    if not rejected or (own and own["passed"]):
        return ""
    cause = (
        "the changing amplitude, which the verdict removed"
        if assessment.envelope_normalized
        else "values that are not Gaussian"
    )
    return (
        f"Of the single surrogate tests below, {rejected} against filtered noise "
        f"{'rejects' if rejected == 1 else 'reject'} at the 5 % level. The verdict asks for more, because it "
        f"allows for the number of tests, and because such a test can also react to {cause}."
    )
