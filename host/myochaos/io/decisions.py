"""A board's decisions: from one of our recordings, and as markers for formats that hold only those."""

from itertools import pairwise
from typing import TYPE_CHECKING

from myochaos.events import decision_text
from myochaos.io.contents import Marker
from myochaos.io.recording import DecisionRow
from myowire.decisions import ACCEPTED, STATES

if TYPE_CHECKING:
    from myochaos.io.own import OwnRecording

_REJECTIONS = {number: state for number, state in enumerate(STATES) if number != ACCEPTED}


def decisions_of(own: "OwnRecording", rate: float) -> tuple[DecisionRow, ...]:
    labels = dict(enumerate((own.header.model or {}).get("labels", ())))
    rows = []
    for index in sorted(own.decisions):
        state, label, confidence, strength = own.decisions[index].tolist()[:4]
        accepted = str(labels[label]) if state == ACCEPTED and label in labels else None
        text = decision_text(_REJECTIONS.get(state, "unknown"), accepted)
        rows.append((index / rate, text, confidence, strength))
    return tuple(rows)


def change_markers(decisions: tuple[DecisionRow, ...]) -> list[Marker]:
    """A marker at the first decision and at each change. One more says where decisions are missing."""
    steps = [later[0] - earlier[0] for earlier, later in pairwise(decisions)]
    hop_s = min((step for step in steps if step > 0), default=0.0)
    markers, last = [], None
    for (time, text, *_), step in zip(decisions, [*steps, 0.0], strict=False):
        if text != last:
            markers.append((time, f"decision: {text}"))
        last = text
        if step > 1.5 * hop_s:
            markers.append((round(time + hop_s, 9), "decision: missing"))
            last = None
    return markers
