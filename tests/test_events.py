import pickle

import pytest

import myochaos


@pytest.mark.parametrize("module", ["myochaos.device.events", "myochaos.io.own.events"])
def test_an_event_that_a_release_pickled_opens(module):
    stored = pickle.dumps(myochaos.Gap(5, 2), protocol=0).replace(b"myochaos.events", module.encode())
    assert module.encode() in stored and pickle.loads(stored) == myochaos.Gap(5, 2)
