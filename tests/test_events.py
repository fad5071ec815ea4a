import pickle

import pytest

import myochaos
from myochaos.events import STATES, decision_text


@pytest.mark.parametrize("module", ["myochaos.device.events", "myochaos.io.own.events"])
def test_an_event_that_a_release_pickled_opens(module):
    stored = pickle.dumps(myochaos.Gap(5, 2), protocol=0).replace(b"myochaos.events", module.encode())
    assert module.encode() in stored and pickle.loads(stored) == myochaos.Gap(5, 2)


def test_no_label_has_the_text_of_a_rejection_or_of_another_label():
    others = [*STATES[1:], "missing", "no decision"]  # An export and the live window use the last two.
    labels = [name + suffix for name in ("fist", *others) for suffix in ("", " (label)", " (label) (label)")]
    texts = [decision_text("accepted", label) for label in labels]
    assert texts[0] == "fist" and len({*texts, *others}) == len(labels) + len(others)


KINDS = {
    "gap: 5 samples lost": "gap",
    "lead off: ch1": "lead",
    "lead on: left: arm": "lead",
    "link error: frames were lost": "link",
    "board error: it was reset": "error",
    "decision: fist": "decision",
    "gap": "user",
    "gap: wide": "user",
    "lead off the step": "user",
    "block 2": "user",
}


def test_a_marker_has_its_kind_as_an_event_and_in_a_file(tmp_path):
    assert {text: myochaos.Marker(0, text).kind for text in KINDS} == KINDS
    markers = tuple((number / 8, text) for number, text in enumerate(KINDS, 1))
    made = myochaos.Recording([1.0, -1.0] * 1000, 1000, ("Biceps",), ("mV",), markers)
    path = myochaos.write(made, tmp_path / "x.npz")
    assert myochaos.read(path).markers == markers
    assert {marker.text: marker.kind for marker in myochaos.read(path, start=0.1).markers} == KINDS
