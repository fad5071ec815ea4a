"""A short run of each board's target. `tools/benchmark.py pico` makes the long ones."""

import shlex
from contextlib import closing
from pathlib import Path

import pytest

import myochaos
from hil import pico
from hil.ble import rig as ble
from hil.boards import edited
from hil.signals import real_emg, real_grasps
from hil.targets import MAX_PEAK_LOAD, MIN_FREE_BYTES, SPARE_BYTES, TARGETS, Target, run_target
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


def test_four_channels_on_one_core_miss_the_target(data):
    one_core = edited("myonode/allocation.py", "budget.plan(settings, source)", "1, 1, True, 1")
    run = run_target(Target("pico", 4, 8000, "ads1299"), data, 4, files=compiled("armv6m", one_core))
    assert run.faults["Windows not verified"] > 0


def test_the_advertising_pico_w_has_its_radio_on_and_its_cipher_loaded():
    with pico.EmulatedPico(**ble.advertising_pico_w()) as board:
        with closing(SerialLink(board.port)) as link:
            assert link.greet(tries=120)["radio"] == "arm"
        assert board.exec("import sys; print('myonode.links.cipher' in sys.modules)") == "True\n"


def test_a_pico_w_with_its_radio_on_stores_the_model_of_eight_channels_and_runs_it(data):
    model, played = real_grasps(data, 1, ads1299=True)
    options = {"chip": "ads1299", "samples": played.counts, "less_heap": SPARE_BYTES}
    with (
        pico.EmulatedPico(**ble.advertising_pico_w(), **options) as board,
        pytest.warns(myochaos.MyochaosWarning, match="no room for its other features"),
    ):
        done = myochaos.deploy(model, board.port, settings={"source": "ads1299"})
    assert (done.settings["channels"], done.settings["window_ms"]) == (8, 1000)


def test_the_readmes_commands_take_a_new_pico_w_with_its_radio_on_to_a_verified_recording(
    cli, data, tmp_path
):
    readme = (Path(__file__).parents[2] / "README.md").read_text().splitlines()
    lines = [
        line for line in readme if line.startswith(("myochaos install", "myochaos record", "myochaos verify"))
    ]
    options = ble.advertising_pico_w()
    options["files"] = {name: data for name, data in options["files"].items() if "/myo" not in name}
    del options["files"]["main.py"], options["files"]["myochaos-selftest.json"]
    with pico.EmulatedPico(**options, samples=real_emg(data, 3, 3).counts) as board:
        for line in lines:
            words = [board.port if word == "auto" else word for word in shlex.split(line, comments=True)[1:]]
            done = cli(*words, *(["--seconds", 3] if words[0] == "record" else []), cwd=tmp_path)
            assert done.returncode == 0, done.stderr
        with closing(SerialLink(board.port)) as link:
            assert link.greet(tries=120)["radio"] == "arm"
    assert (len(lines), myochaos.verify(tmp_path / "arm.xdf").agreed) == (3, 9)
