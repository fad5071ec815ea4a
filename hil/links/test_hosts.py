"""Hosts that come at the same time, and hosts that die."""

import subprocess
import sys
import time

import pytest

import myochaos
from hil.ble.rig import BleRig, missing
from hil.boards import noise, playback, wait_until
from myochaos.device.connect import connect

pytestmark = pytest.mark.skipif(bool(missing()), reason=str(missing()))

LOOP = {"loop_rows": 1000}
HOST = """
import sys, numpy, myochaos
played = myochaos.Recording(numpy.arange(1000.0)[:, None] % 97, 1000, ("a",), ("counts",))
with myochaos.open_board(sys.argv[1], play=played, settings={"loop_rows": 1000}) as board:
    if sys.argv[2] == "running":
        stream = board.stream()
        next(stream)
    print("ready", flush=True)
    sys.stdin.read()
"""


def killed(device, state):
    command = [sys.executable, "-c", HOST, device, state]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as host:
        assert host.stdout.readline() == "ready\n"
        host.kill()


@pytest.mark.parametrize("first", ["USB", "Bluetooth"])
def test_a_second_host_is_refused_and_disturbs_nothing(tmp_path, cli, first):
    refused = []

    def intrude(event):
        if not refused:
            refused.append(cli("record", second, "-o", tmp_path / "second.xdf", "--seconds", 1))
        elif isinstance(event, myochaos.Features):
            board.stop()

    with BleRig() as rig:
        own, second = (rig.board.port, rig.device)[:: 1 if first == "USB" else -1]
        with connect(own, LOOP, playback(noise(1000))) as board:
            with pytest.raises(myochaos.BoardError, match="busy"):  # also before the run starts
                connect(second, {}, None)
            board.record(tmp_path / "first.xdf", watch=intrude)
        connect(second, {}, None).close()
    assert refused[0].returncode == 2 and f"busy with a host on {first}" in refused[0].stderr
    result = myochaos.verify(tmp_path / "first.xdf", max_dropped=1)  # A busy computer may starve the board.
    assert (result.passed, result.lost_samples, myochaos.read(tmp_path / "first.xdf").markers) == (
        True,
        0,
        (),
    )
    assert not (tmp_path / "second.xdf").exists()


@pytest.mark.parametrize("state", ["running", "idle"])
def test_the_board_drops_a_central_whose_program_was_killed(state):
    with BleRig() as rig:
        killed(rig.device, state)
        assert rig.air.connected
        wait_until(lambda: rig.air.advertised)


def test_a_host_gets_the_board_from_one_that_was_just_killed():
    with BleRig() as rig:
        killed(rig.board.port, "idle")
        with connect(rig.device, {"rate": 2000}, None) as board:
            assert board.rate == 2000


def test_a_host_that_only_waits_keeps_its_connection_and_the_board():
    with BleRig() as rig, connect(rig.device, {}, playback(noise(100))) as board:
        time.sleep(6.5)
        with pytest.raises(myochaos.BoardError, match="busy"):
            connect(rig.board.port, {}, None)
        assert (
            sum(len(event.counts) for event in board.stream() if isinstance(event, myochaos.Samples)) == 100
        )
