import pytest

import myochaos
import myowire
from myowire.settings import DEFAULTS, Refusal, changed


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate": 1500}, "rate must be one of 1000, .* 8000; got 1500"),
        ({"channels": 17}, "from 1 to 16; got 17"),
        ({"channels": True}, "whole number"),
        ({"bits": 25}, "from 12 to 24"),
        ({"fuzzy_r": float("nan")}, "fuzzy_r must be from"),
        ({"features": "rms"}, "a list out of rms, mf"),
        ({"features": ["sampen"]}, "a list out of rms, mf"),
        ({"windw_ms": 500}, "no setting 'windw_ms'"),
        ({"window_ms": 82}, "at least 83 ms"),
    ],
)
def test_a_bad_setting_is_refused_by_name(changes, words):
    with pytest.raises(Refusal, match=words):
        changed(DEFAULTS, changes)


def test_features_come_in_their_fixed_order_and_the_rest_stays():
    assert changed(DEFAULTS, {"features": ["det", "rms", "det"]}) == DEFAULTS | {"features": ["rms", "det"]}


def test_firmware_and_host_carry_one_version():
    assert myochaos.__version__ == myowire.VERSION
