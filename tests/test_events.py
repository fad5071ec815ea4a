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
