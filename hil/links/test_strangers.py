"""A central without the key disturbs nothing on the emulated Pico W, and a stalled stack is restarted."""

import json
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import serial

import myochaos
from hil import pico
from hil.ble.air import Conditions
from hil.ble.measure import host_on_emulated_time
from hil.ble.rig import BleRig, advertising_pico_w, missing
from hil.ble.stranger import INTERVAL_S, KNOCK, VISITS, Stranger, Visit
from hil.boards import noise, playback
from hil.hooks import two_grasps
from hil.pico.boards import RADIO_BYTES
from myochaos.device.connect import connect, open_link
from myochaos.learn.board_model import packaged
from myowire.settings import DEFAULTS

_MISSING = missing() or pico.missing("pico-w")
pytestmark = pytest.mark.skipif(bool(_MISSING), reason=str(_MISSING))

AIR = Conditions(throughput=40_000, interval_s=INTERVAL_S, mtu=247)
CONTROLLER_BUFFERS = 8
HOP_MS = 50
HOOK = """
import time
def decide(label, strength):
    print("@ decided", time.ticks_ms())
def safe(reason):
    print("@ safe", time.ticks_ms())
"""
TAKEN = """
import gc, json
from myonode import heap, node, radio
node = node.Node()
for step in [compile(text, "step", "exec") for text in {}]:
    gc.collect()
    free = gc.mem_free()
    exec(step)
    heap.unload_setup_code()
    gc.collect()
    print(free - gc.mem_free())
"""


def test_a_usb_recording_outlasts_all_that_a_stranger_does_and_a_key_holder_gets_in(tmp_path):
    counts, statuses, strangers = noise(8000, 3), [], []

    def watch(event):
        if isinstance(event, myochaos.Status):
            statuses.append(event)
            if len(statuses) == 2:
                strangers.append(Stranger(rig.air))
            elif strangers and strangers[0].made.total() > len(VISITS):
                strangers[0].leave()
                board.stop()

    settings = {"rate": 8000, "channels": 3, "features": ["rms", "mf"]}
    with (
        BleRig(AIR, emulated={"samples": counts}) as rig,
        host_on_emulated_time(rig),
        connect(rig.board.port, settings, None) as board,
    ):
        switches = rig.air.switches
        board.record(tmp_path / "r.xdf", 30, watch=watch)
        assert (set(strangers[0].made), rig.air.switches) == (set(VISITS), switches)
        assert 0 < rig.air.max_queued_packets <= CONTROLLER_BUFFERS
        with closing(open_link(rig.device)) as link:
            assert link.greet()["radio"]
    samples = myochaos.read(tmp_path / "r.xdf").samples
    np.testing.assert_array_equal(samples, counts[np.arange(len(samples)) % len(counts)])
    assert myochaos.verify(tmp_path / "r.xdf").passed
    assert (statuses[-1].late_windows, statuses[-1].dropped_windows) == (0, 0)
    # These two are measured while no window is being computed, which holds about 1 KB.
    assert statuses[-1].free_heap > statuses[0].free_heap - 1024


def stored_model():
    settings = DEFAULTS | {"source": "adc", "channels": 2, "features": []}
    header = SimpleNamespace(settings=settings, units=("counts",) * 2, scales=(1, 1), rails=None)
    return {
        "myochaos.json": json.dumps({"version": 1, "settings": settings}).encode(),
        "myochaos-model.json": packaged(replace(two_grasps("can", "counts", 1), hop_ms=HOP_MS), header, HOOK),
    }


def test_a_stored_model_decides_on_time_whatever_a_stranger_does():
    with BleRig(AIR, emulated={"samples": noise(3000, 2, 9, 200)}, stored=stored_model()) as rig:
        with host_on_emulated_time(rig), connect(rig.device, {}, None) as board:
            assert next(board.stream())
        rig.board.wait(2)  # The port gives the latest lines, and those of the host's run must be past.
        with serial.Serial(rig.board.port, timeout=120) as usb:
            assert usb.read_until(b"@ decided").endswith(b"decided")
            switches, stranger, calls = rig.air.switches, Stranger(rig.air), []
            usb.readline()
            while stranger.made.total() <= len(VISITS) and len(calls) < 600:
                calls.append(usb.readline().split()[1:3])
        assert (set(stranger.made), rig.air.switches) == (set(VISITS), switches)
    assert {word for word, _ in calls} == {b"decided"}
    gaps_ms = np.diff([int(ms) for _, ms in calls])
    assert gaps_ms.max() < 2 * HOP_MS


def test_a_stranger_does_not_keep_the_board_for_a_host_that_has_gone():
    with BleRig(AIR) as rig:
        with closing(open_link(rig.device)) as link:
            link.greet()
            link.configure({}, False)
        Stranger(rig.air, {"asks": Visit((KNOCK,))})
        with connect(rig.board.port, {}, playback(noise(1000))) as board:
            assert next(board.stream())


@pytest.mark.parametrize("after_a_break", [False, True])
def test_a_stack_whose_notifications_stop_is_restarted_and_the_run_loses_nothing(tmp_path, after_a_break):
    def stall(event):
        if isinstance(event, myochaos.Features) and event.index == 0:
            rig.air.stalled = True
            if after_a_break:
                rig.drop()

    played = playback(noise(3000))
    with BleRig(AIR) as rig, connect(rig.device, {"features": ["rms"]}, played, reconnect_s=30) as board:
        board.link.quiet_s, switches = 0.5, rig.air.switches
        with pytest.warns(myochaos.MyochaosWarning, match="reconnect"):
            board.record(tmp_path / "r.xdf", watch=stall)
        assert rig.air.switches == switches + 2
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, played.counts)


def test_an_idle_board_that_cannot_answer_the_handshake_restarts_its_stack():
    with BleRig(AIR) as rig:
        rig.air.stalled = True
        with closing(open_link(rig.device)) as link:
            link.quiet_s = 0.5
            with pytest.raises(myochaos.BoardError):
                link.greet()
            link.reopen()
            assert link.greet()["radio"]


def test_the_heap_that_the_emulator_sets_aside_is_what_the_radio_takes():
    options = advertising_pico_w()
    del options["files"]["main.py"]
    stored = options["files"].pop("myochaos-radio.json")
    steps = ["import bluetooth", f"radio.switch(node, json.loads({stored!r}) | dict(on=1))"]
    with pico.EmulatedPico(**options) as board:
        taken = board.exec(TAKEN.format(steps)).split()
    assert int(taken[1]) == pytest.approx(RADIO_BYTES, abs=400)
