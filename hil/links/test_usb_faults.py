"""The virtual board behind a faulty cable."""

import errno
import io
import os
import time

import numpy as np
import pytest

import myochaos
from hil.boards import noise, playback, playing, wait_until
from hil.cable import FaultyCable
from hil.soak import soak
from myochaos.device.connect import connect
from myochaos.device.virtual.board import VirtualBoard
from myochaos.io.own import lock
from myowire import frames, messages


def test_a_quick_soak_records_every_sample_in_its_place():
    found = soak("usb", faults=400, outages=1, seed=1)
    assert found.is_clean, found
    assert (len(found.faults), found.passed > 100) == (8, True)
    assert found.lost < found.samples / 10


def test_damaged_bytes_alone_lose_nothing():
    found = soak("usb", faults=300, outages=0, seed=2)
    assert (found.is_clean, found.lost) == (True, 0)


def test_injection_goes_on_when_its_last_frame_is_lost(tmp_path):
    lost = []

    def lose(data):
        if lost or frames.SYNC + bytes([messages.INJECT]) not in data:
            return data
        lost.append(data)
        return b""

    def give_up(event):
        if isinstance(event, myochaos.Status) and time.monotonic() > deadline:
            board.stop()

    with (
        VirtualBoard() as virtual,
        FaultyCable(virtual.port, up=lose) as cable,
        connect(cable.port, {}, playback(noise(100)), fast=True) as board,
    ):
        board.link.quiet_s, deadline = 60, time.monotonic() + 20
        board.record(tmp_path / "r.xdf", watch=give_up)
    assert lost
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, noise(100))


def test_after_a_reset_a_converter_goes_on_at_the_true_time_and_windows_keep_their_grid(tmp_path):
    samples, done = noise(1000), []

    def reset(event):
        if isinstance(event, myochaos.Features) and not done:
            done.append(virtual.reset())
        if isinstance(event, myochaos.Gap):
            done.append(event.index + event.count)
        if len(done) > 1 and event.index > done[-1] + 1500:
            board.stop()

    settings = {"loop_rows": 1000, "window_ms": 200, "hop_ms": 300}
    with (
        VirtualBoard(resettable=True) as virtual,
        connect(virtual.port, settings, playback(samples)) as board,
        pytest.warns(myochaos.MyochaosWarning, match="reconnect"),
    ):
        board.link.quiet_s = 0.3
        board.record(tmp_path / "r.xdf", watch=reset)
    recording, result = myochaos.read(tmp_path / "r.xdf"), myochaos.verify(tmp_path / "r.xdf")
    kept = np.flatnonzero(np.isfinite(recording.samples))
    np.testing.assert_array_equal(recording.samples[kept, 0], samples[kept % 1000, 0])
    assert result.lost_samples >= 250
    assert "board error: it was reset" in [text for _, text in recording.markers]
    assert (result.failed, result.status[0, 0]) == (0, "passed")
    assert result.status[-1, 0] == "passed"


def test_another_board_on_the_port_is_not_taken_for_ours(tmp_path):
    with (
        VirtualBoard() as virtual,
        FaultyCable(virtual.port) as cable,
        connect(cable.port, {}, playback(noise(60000)), reconnect_s=2) as board,
    ):

        def swap(_):
            if board.header.board["id"] == "virtual":
                board.header.board["id"], cable.plugged = "earlier", False
                wait_until(lambda: not os.path.lexists(cable.port))
                cable.plugged = True

        with pytest.raises(myochaos.BoardError, match="another board"), pytest.warns(match="reconnect"):
            board.record(tmp_path / "r.xdf", watch=swap)


@pytest.fixture
def disk(monkeypatch):
    """Its `room` is the size that a file can reach."""

    class Small(io.FileIO):
        room = 20000

        def write(self, data):
            if self.tell() >= Small.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: Small.room - self.tell()])

    monkeypatch.setattr(lock, "FileIO", Small)
    monkeypatch.setattr("myochaos.io.own.writer._HOLD_S", 0)
    return Small


def test_a_disk_that_is_full_for_a_while_loses_nothing(tmp_path, disk):
    samples = noise(30000)
    with (
        playing(samples) as board,
        pytest.warns(myochaos.MyochaosWarning, match="no room .* waits in memory"),
    ):
        board.record(
            tmp_path / "r.xdf", watch=lambda event: event.index > 25000 and setattr(disk, "room", 10**9)
        )
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, samples)


def test_a_disk_that_stays_full_leaves_a_file_that_opens_and_says_what_is_lost(tmp_path, disk):
    samples = noise(30000)
    with (
        playing(samples) as board,
        pytest.warns(myochaos.MyochaosWarning, match="no room"),
        pytest.raises(OSError, match=r"No space left.*last \d+ bytes are lost"),
    ):
        board.record(tmp_path / "r.xdf")
    with pytest.warns(myochaos.MyochaosWarning, match="cut off"):
        kept = myochaos.read(tmp_path / "r.xdf").samples
    assert len(kept) > 3000
    np.testing.assert_array_equal(kept, samples[: len(kept)])
