"""A short run of each board's target. `tools/benchmark.py pico` makes the long ones."""

from contextlib import closing

import pytest

from hil import pico
from hil.ble import rig as ble
from hil.boards import edited
from hil.targets import MAX_PEAK_LOAD, MIN_FREE_BYTES, TARGETS, Target, run_target
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup.compiler import compiled


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_nothing_is_lost_or_late_and_every_window_verifies(target, data):
    if reason := pico.missing(target.board) or (target.radio == "connected" and ble.missing()):
        pytest.skip(reason)
    run = run_target(target, data, 4)
    assert set(run.faults.values()) == {0}, run
    assert run.peak_load <= MAX_PEAK_LOAD
    assert run.free_heap >= MIN_FREE_BYTES
    assert (run.cycles[1] > 1e6) == (target.board != "pico-w")  # One core is enough for three channels.


def test_four_channels_on_one_core_miss_the_target(data):
    one_core = edited("myonode/allocation.py", "budget.plan(settings, source)", "1, 1, True, 1")
    run = run_target(Target("pico", 4, 8000, "ads1299"), data, 4, files=compiled("armv6m", one_core))
    assert run.faults["Windows not verified"] > 0


def test_the_advertising_pico_w_has_its_radio_on_and_its_cipher_loaded():
    with pico.EmulatedPico(**ble.advertising_pico_w()) as board:
        with closing(SerialLink(board.port)) as link:
            assert link.greet(tries=120)["radio"] == "arm"
        assert board.exec("import sys; print('myonode.links.cipher' in sys.modules)") == "True\n"
