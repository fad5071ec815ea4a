import os
import threading
import time
import tracemalloc
import tty
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myochaos
from myochaos.device.connect import connect
from myochaos.device.links import link, ports
from myochaos.device.virtual.board import VirtualBoard
from myowire import messages
from tests.boards import edited, noise, playback, playing, recorded


def counts_of(events):
    return np.concatenate([event.counts for event in events if isinstance(event, myochaos.Samples)])


@pytest.mark.slow
def test_a_stream_yields_samples_features_and_a_last_status():
    with myochaos.open_board("virtual", rate=2000, channels=3, fast=True) as board:
        events = list(board.stream(seconds=2))
    assert counts_of(events).shape == (4000, 3)
    windows = [(event.index, event.channel) for event in events if isinstance(event, myochaos.Features)]
    assert windows == [(index, channel) for index in (0, 2000) for channel in range(3)]
    assert (events[-1].index, events[-1].lost_samples, events[-1].dropped_windows) == (4000, 0, 0)


@pytest.mark.slow
def test_true_pace_is_never_ahead_of_the_clock():
    with myochaos.open_board("virtual") as board:
        began = time.monotonic()
        for event in board.stream(seconds=1):
            if isinstance(event, myochaos.Samples):
                assert (event.index + len(event.counts)) / 1000 <= time.monotonic() - began + 0.002


@pytest.mark.slow
def test_a_marker_sent_mid_stream_moves_no_sample():
    samples, events = noise(30000), []
    with playing(samples) as board:
        for event in board.stream():
            events.append(event)
            if len(events) == 5:
                board.mark("grasp \x03 ü")
    np.testing.assert_array_equal(counts_of(events), samples)
    (at,) = [k for k, event in enumerate(events) if isinstance(event, myochaos.Marker)]
    assert events[at] == myochaos.Marker(len(counts_of(events[:at])), "grasp \x03 ü")


def test_a_run_can_be_left_or_stopped_and_the_next_starts_clean():
    samples = noise(30000)
    with playing(samples) as board:
        next(board.stream())
        events = []
        for event in board.stream():
            events.append(event)
            board.stop()
        assert 0 < events[-1].index < 30000
        np.testing.assert_array_equal(counts_of(events), samples[: events[-1].index])
        np.testing.assert_array_equal(counts_of(board.stream(seconds=1)), samples[:1000])


@pytest.mark.slow
def test_a_stop_before_the_first_event_is_not_lost():
    with myochaos.open_board("virtual") as board:
        events = board.stream(seconds=60)
        board.stop()
        assert list(events)[-1].index < 60000


@pytest.mark.slow
def test_an_injection_lost_on_the_link_is_sent_again():
    samples = noise(6000)
    with playing(samples) as board:
        send, sent = board.link.send, []
        board.link.send = lambda *frame: (sent.append(frame[0]), len(sent) == 3 or send(*frame))
        np.testing.assert_array_equal(counts_of(board.stream()), samples)
    assert sent[2] == messages.INJECT


@pytest.mark.slow
def test_messages_of_a_later_firmware_are_skipped(tmp_path):
    line = "        self._append(kind, _START + calcsize(layout))\n"
    extra = "        self.raw(0x7F, b'later')\n        self.buffer.link.send(0x7E, b'not kept')\n"
    path = recorded(tmp_path / "r.xdf", noise(2000), files=edited("myonode/outbox.py", line, line + extra))
    assert myochaos.verify(path).checked == 2


@pytest.mark.parametrize(
    ("rate", "gaps", "lost", "starts"),
    [
        (1000, [(1100, 1234)], [(1100, 134)], [0, 2000, 3000]),
        (4000, [(0, 2), (8001, 8002), (15_990, 15_999)], [(0, 4), (8001, 3), (15_990, 9)], [4000]),
    ],
)
@pytest.mark.slow
def test_the_board_computes_nothing_across_a_gap_of_a_played_file(tmp_path, rate, gaps, lost, starts):
    samples, events = noise(max(4 * 1000, gaps[-1][1]), 2), []
    for first, end in gaps:
        samples[first:end, 1] = np.nan
    with playing(samples, rate) as board:
        board.record(tmp_path / "r.xdf", watch=events.append)
    assert [(each.index, each.count) for each in events if isinstance(each, myochaos.Gap)] == lost
    assert [each.index for each in events if isinstance(each, myochaos.Features)][::2] == starts
    assert isinstance(events[-1], myochaos.Status) and events[-1].index == len(samples)
    for first, count in lost:
        samples[first : first + count] = np.nan
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, samples)
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.passed, result.agreed) == (True, 2 * len(starts))


@pytest.mark.slow
def test_a_gap_that_is_played_in_real_time_takes_its_time_and_can_be_stopped():
    samples = noise(1_000_000)
    samples[50:250] = samples[300:] = np.nan
    with connect("virtual", {}, playback(samples)) as board:
        began_s, events = time.monotonic(), []
        for event in board.stream():
            events.append(event)
            if isinstance(event, myochaos.Status) and event.index == 300:
                assert time.monotonic() - began_s >= 0.25
                threading.Timer(0.05, board.stop).start()
    assert myochaos.Gap(50, 200) in events
    assert sum(len(each.counts) for each in events if isinstance(each, myochaos.Samples)) == 100
    with pytest.raises(myochaos.InputError, match="gap in its first 100 samples"):
        connect("virtual", {"loop_rows": 100}, playback(samples))


@given(st.lists(st.booleans(), min_size=1, max_size=12), st.integers(0, 40))
def test_a_stretch_is_the_next_run_of_samples_that_are_present(missing, index):
    played = replace(playback(noise(len(missing))), missing=np.array(missing))
    ahead = range(index, index + 3 * len(missing))
    first = next((at for at in ahead if not missing[at % len(missing)]), np.inf)
    end = next((at for at in ahead if at > first and missing[at % len(missing)]), np.inf)
    assert played.stretch(index) == (first, end)


def test_a_block_of_an_array_in_column_order_is_played_without_copying_the_array():
    samples = noise(100_000, 9)[:, [2, 5, 8]]
    played = playback(samples)
    tracemalloc.start()
    block = played.rows(99_990, 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(block, np.vstack([samples[-10:], samples[:10]]))
    assert peak < played.counts.nbytes / 10


@pytest.mark.parametrize(("rate", "played"), [(500, 1000), (1925.926, 2000), (44100, 8000)])
def test_other_rates_are_resampled_with_a_warning(rate, played):
    with pytest.warns(myochaos.MyochaosWarning, match=f"to {played} Hz"):
        result = playback(np.sin(2 * np.pi * 50 * np.arange(round(2 * rate)) / rate), rate)
    expected = np.sin(2 * np.pi * 50 * np.arange(len(result.counts)) / played)
    assert abs(len(expected) - 2 * played) <= 1
    np.testing.assert_allclose(
        (result.counts[:, 0] * result.scales[0])[100:-100], expected[100:-100], atol=0.01
    )


@pytest.mark.slow
def test_a_board_that_dies_leaves_a_whole_recording(tmp_path):
    with (
        VirtualBoard() as virtual,
        connect(virtual.port, {}, playback(noise(60000)), True, reconnect_s=0.3) as board,
    ):

        def unplug(event):
            if isinstance(event, myochaos.Features):
                virtual.process.kill()

        with (
            pytest.raises(myochaos.BoardError, match=r"unplugged.*Reconnecting failed"),
            pytest.warns(match="reconnect"),
        ):
            board.record(tmp_path / "r.xdf", watch=unplug)
    assert myochaos.verify(tmp_path / "r.xdf").passed


@contextmanager
def other_device(answer):
    master, slave = os.openpty()
    tty.setraw(slave)

    def serve():
        try:
            while data := os.read(master, 999):
                os.write(master, answer(data))
        except OSError:
            pass

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        os.close(slave)
        thread.join()
        os.close(master)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda data: b"", "is silent"),
        (lambda data: b"512\r\n", "runs other firmware"),
        (lambda data: data, "like a REPL"),
    ],
)
@pytest.mark.slow
def test_a_port_without_our_firmware_says_what_it_is(monkeypatch, answer, words):
    monkeypatch.setattr(link, "_HELLO_WAIT_S", 0.1)
    with other_device(answer) as port, pytest.raises(myochaos.BoardError, match=f"{words}.*myochaos install"):
        myochaos.open_board(port)


def test_a_port_that_does_not_open_says_why(tmp_path, monkeypatch):
    with pytest.raises(myochaos.BoardError, match="no such port"):
        myochaos.open_board(str(tmp_path / "ttyACM9"))
    with playing(noise(10)) as board, pytest.raises(myochaos.BoardError, match="busy"):
        myochaos.open_board(board.link.port)

    def forbid(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", forbid)
    with pytest.raises(myochaos.BoardError, match=r"permission is denied.*dialout"):
        myochaos.open_board(str(tmp_path / "ttyACM9"))


def test_a_board_of_another_protocol_is_told_apart():
    files = edited("myowire/__init__.py", "PROTOCOL = 1", "PROTOCOL = 2")
    with VirtualBoard(files) as board, pytest.raises(myochaos.BoardError, match="speaks protocol 2"):
        myochaos.open_board(board.port)


def test_auto_asks_only_ports_of_board_makers(monkeypatch):
    from types import SimpleNamespace

    class Listed(SimpleNamespace):
        serial_number = pid = None

        def __lt__(self, other):
            return self.device < other.device

    heard = []
    with VirtualBoard() as board, other_device(lambda data: heard.append(data) or b"") as modem:
        listed = [Listed(device=modem, vid=0x1234, description="Modem")]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
        with pytest.raises(myochaos.BoardError, match="no board was found"):
            ports.find_board()
        listed.append(Listed(device=board.port, vid=0x2E8A, description="Board"))
        assert ports.find_board() == ports.find_port() == board.port
    assert not heard
