"""Publishes a board's runs as LSL streams. docs/reference/lsl.md specifies them."""

import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from myochaos._core.warn import warn
from myochaos.device.clock import Timeline
from myochaos.device.lsl.inlet import require_pylsl
from myochaos.events import STATES, Decision, Event, Features, Gap, Marker, Samples, decision_text, gap_text
from myochaos.features import catalog
from myochaos.io.own import Header

FORMAT_VERSION = 1
NO_DECISION = -1

_OVERDUE_S = 0.5
_DELIVERY_S = 0.2  # An outlet that is destroyed drops what it has not sent yet.
_LOOK_S = 1.0  # LSL asks the peers that its configuration names only after 0.5 s.
_CLAIM = "myochaos starting"


@contextmanager
def _name_suffix(header: Header) -> Iterator[str]:
    """Nothing for the only board on the network, and otherwise its id. Make the outlets within the block.

    Until then a stream of its own stands for this board, so that two which start at once see each other.
    """
    lsl, board = require_pylsl(), header.board["id"]
    claim = lsl.StreamOutlet(lsl.StreamInfo(_CLAIM, "Claim", 1, 0, "string", secrets.token_hex(8)))
    own = claim.get_info().uid()
    if not lsl.resolve_bypred(f"(name='myochaos EMG' or name='{_CLAIM}') and uid!='{own}'", 1, _LOOK_S):
        yield ""
        return
    suffix = f" {board}-{own[:6]}" if board == "virtual" else f" {board}"  # Virtual boards share their id.
    warn(f"another board is on LSL, so this one's streams are named 'myochaos EMG{suffix}', and so on")
    yield suffix


def _outlet(
    header: Header,
    suffix: str,
    kind: str,
    rate: float,
    labels: Sequence[str],
    units: Sequence[str],
    more: Sequence[tuple[str, object]] = (),
) -> Any:
    lsl, form = require_pylsl(), "float32" if rate else "string"
    source = f"myochaos-{suffix.strip() or header.board['id']}-{kind}"
    info = lsl.StreamInfo(f"myochaos {kind}{suffix}", kind, len(labels), rate, form, source)
    info.set_channel_labels(list(labels))
    info.set_channel_units(list(units))
    info.desc().append_child("synchronization").append_child_value("can_drop_samples", "true")
    own = info.desc().append_child("myochaos")
    facts = {
        "format_version": FORMAT_VERSION,
        "simulated": str(header.simulated).lower(),
        "origin": header.origin,
    }
    for name, value in (*facts.items(), *more):
        own.append_child_value(name, str(value))
    return lsl.StreamOutlet(info)


class DecisionOutlet:
    """Only an accepted decision has a label and a strength, so a program that ignores the state stays safe.

    When decisions stop, a sample with the state NO_DECISION follows, for a program that holds the last one.
    The values of a model's axes have a stream of their own, which then gets zeros.
    """

    def __init__(self, header: Header, model: dict[str, Any], suffix: str = "") -> None:
        self._labels = list(model["labels"])
        self.window = model["window_ms"] * header.settings["rate"] // 1000
        names = ["state", "label", "confidence", "strength", *(f"strength_{label}" for label in self._labels)]
        more = [("window_ms", model["window_ms"]), *(("state", state) for state in STATES)]
        more += [("label", label) for label in self._labels]
        rate, self._still = 1000 / model["hop_ms"], (0.0,) * len(header.axes)
        self.outlets = [_outlet(header, suffix, "Decisions", rate, names, [""] * len(names), more)]
        if header.axes:
            self.outlets.append(
                _outlet(header, suffix, "Axes", rate, header.axes, [""] * len(header.axes), more[:1])
            )
        self._patience_s = _OVERDUE_S + model["hop_ms"] / 1000
        self._changed = threading.Condition()
        self._last_stamp: float | None = None  # None while decisions are stopped
        self._closed = False
        self._watchdog = threading.Thread(target=self._watch, name="myochaos decisions", daemon=True)
        self._watchdog.start()

    def push(self, decision: Decision, stamp: float) -> None:
        label = -1 if decision.label is None else self._labels.index(decision.label)
        with self._changed:
            self._push(STATES.index(decision.state), label, decision.confidence, decision.strength, stamp)
            self._push_axes(decision.values, stamp)
            self._last_stamp = stamp
            self._changed.notify()

    def _push(self, state: int, label: int, confidence: float, strength: float, stamp: float) -> None:
        strengths = [strength if number == label else 0.0 for number in range(len(self._labels))]
        self.outlets[0].push_sample([state, label, confidence, sum(strengths), *strengths], stamp)

    def _push_axes(self, values: Sequence[float], stamp: float) -> None:
        if values:
            self.outlets[1].push_sample(list(values), stamp)

    def stop(self) -> None:
        with self._changed:
            if self._last_stamp is not None:
                self._push(NO_DECISION, -1, 0, 0, self._last_stamp + 0.001)
                self._push_axes(self._still, self._last_stamp + 0.001)
                self._last_stamp = None

    def _watch(self) -> None:
        """A thread of its own, as no event comes from a board whose link is lost."""
        with self._changed:
            while not self._closed:
                if not self._changed.wait(self._patience_s):
                    self.stop()

    def close(self) -> None:
        with self._changed:
            self.stop()
            self._closed = True
            self._changed.notify()
        self._watchdog.join()


class Publisher:
    """Its streams last until it is closed, across any number of runs."""

    def __init__(self, header: Header) -> None:
        self._header, self._names = header, header.feature_columns
        self._window = np.full((len(header.channels), len(self._names)), np.nan, np.float32)
        self._window_index = -1
        self._decided = ""
        labels = [
            f"ch{number}_{name}" for number in range(1, len(header.channels) + 1) for name in self._names
        ]
        units = [each for unit in header.units for each in catalog.units(self._names, unit)]
        settings = header.settings
        with _name_suffix(header) as suffix:
            self._outlets = {
                "EMG": _outlet(header, suffix, "EMG", settings["rate"], header.channels, header.units),
                "Features": _outlet(header, suffix, "Features", 1000 / settings["hop_ms"], labels, units),
                "Markers": _outlet(header, suffix, "Markers", 0, ["text"], [""]),
            }
            self._decisions = DecisionOutlet(header, header.model, suffix) if header.model else None

    def close(self) -> None:
        outlets = list(self._outlets.values())
        if self._decisions:
            self._decisions.close()
            outlets += self._decisions.outlets
        if any(outlet.have_consumers() for outlet in outlets):
            time.sleep(_DELIVERY_S)
        self._outlets, self._decisions = {}, None

    def published(self, events: Iterator[Event | None], timeline: Timeline) -> Iterator[Event | None]:
        """A run's events, each after it was published."""
        self._window_index, self._decided = -1, ""
        try:
            for event in events:
                if event and not timeline.is_empty:
                    self._publish(event, timeline)
                yield event
        finally:
            if self._decisions:
                self._decisions.stop()

    def _publish(self, event: Event, timeline: Timeline) -> None:
        def stamp(offset: int = 0) -> float:
            return float(timeline.times([event.index + offset])[0])

        def mark(text: str) -> None:
            self._outlets["Markers"].push_sample([text], stamp())

        if isinstance(event, Samples):
            values = (event.counts * np.array(self._header.scales)).astype(np.float32)
            self._outlets["EMG"].push_chunk(
                values, timeline.times(event.index + np.arange(len(values))).tolist()
            )
        elif isinstance(event, Features):
            if event.index != self._window_index:
                self._window[:], self._window_index = np.nan, event.index
            scale = self._header.scales[event.channel]
            self._window[event.channel] = np.multiply(event.values, catalog.gains(self._names, scale))
            if event.channel == len(self._window) - 1:
                self._outlets["Features"].push_sample(self._window.ravel().tolist(), stamp())
        elif isinstance(event, Decision) and self._decisions:
            self._decisions.push(event, stamp(self._decisions.window - 1))
            if self._decided != (text := decision_text(event.state, event.label)):
                self._decided = text
                mark(f"decision: {text}")
        elif isinstance(event, Marker):
            mark(event.text)
        elif isinstance(event, Gap):
            mark(gap_text(event.count))
            if self._decisions and self._header.settings["raw_every"] == 1:
                self._decisions.stop()
