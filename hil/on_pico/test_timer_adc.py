"""The source for STM32 and ESP32, run on the emulated Pico's own timer and `machine.ADC`."""

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.boards import edited
from hil.hooks import two_grasps
from hil.pico import probe
from myochaos.device.connect import connect
from myochaos.device.setup.compiler import compiled

TAPE = np.arange(2000)[:, None] * 2 + np.arange(2)
# The Pico's timer callbacks are soft, like an ESP32's: none runs during a viper call, and few are queued.
HOG = """
@micropython.viper
def hog(turns: int):
    while turns:
        turns -= 1
began = time.ticks_us()
hog(400_000)
took = time.ticks_diff(time.ticks_us(), began)
"""


@pytest.fixture(scope="module")
def adc():
    with rig.EmulatedPico(probe.source_files(), uptime_us=2**30 - 1_500_000) as pico:
        yield probe.Probe(pico, "timer_adc")


def taken(adc, rows, *script, **settings):
    adc.make(features=[], **settings)
    adc.pico.play(TAPE)
    return adc.take(rows, *script)


def test_rows_come_at_the_rate_with_none_lost_as_the_clock_wraps(adc):
    script = (0, "began = time.ticks_us()"), (1900, "ended = time.ticks_us()")
    rows = taken(adc, 1901, *script, rate=1000, channels=2)
    np.testing.assert_array_equal(rows.index, np.arange(1901))
    np.testing.assert_array_equal(rows.counts, TAPE[:1901])
    assert adc.value("probe.ended - probe.began") + 2**30 == pytest.approx(1.9e6, abs=8000)


def test_missed_ticks_are_counted(adc):
    rows = taken(adc, 400, (200, HOG), rate=2000)
    assert adc.value("probe.took") > 20_000
    assert rows.index[-1] - 399 == pytest.approx(adc.value("probe.took") / 500, abs=2)


def test_a_full_ring_loses_the_newest_rows_and_counts_them(adc):
    rows = taken(adc, 1300, (100, "time.sleep_ms(1500)"), rate=1000)
    assert rows.index[-1] - 1299 == pytest.approx(500, abs=10)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rate": 8000, "channels": 3}, r"cannot hold 8000 Hz.*rate \d000 would fit"),
        ({"rate": 1000}, r"stands still while a feature.*features \[\] would fit"),
        ({"rate": 3000}, "cannot tick at 3000"),
        ({"pins": [3]}, "pin 3 is no ADC pin"),
    ],
)
def test_what_the_board_cannot_hold_is_refused(adc, settings, words):
    with pytest.raises(rig.BoardError, match=words):
        adc.make(**settings)


def test_a_model_with_no_features_is_refused_too_as_the_timer_would_stand_still_for_it():
    files = compiled("armv6m", edited("myonode/sources/factory.py", 'sys.platform == "rp2"', "False"))
    with (
        rig.EmulatedPico(files) as pico,
        connect(pico.port, {"channels": 2, "features": []}, None) as board,
        pytest.raises(myochaos.BoardError, match="timer stands still"),
    ):
        board.try_model(two_grasps("can", "counts", 1))
