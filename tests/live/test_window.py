"""The window, offscreen, on the virtual board."""

import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import myochaos
from hil.hooks import two_grasps
from hil.wrist import recording, wrist, wrist_model
from myochaos.device.connect import connect
from myochaos.events import STATES, Decision, Features, Samples, Status
from myochaos.live.messages import State, Update
from myochaos.live.recorder import Recorder
from myochaos.live.window import LiveWindow, attached
from myowire.fit import LIMIT_MS
from tests.boards import noise, playback


@pytest.fixture(scope="module", autouse=True)
def application():
    return QApplication.instance() or QApplication([])


def until(done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline, "the window has not got there in two minutes"
        QApplication.processEvents()
        time.sleep(0.02)


@contextmanager
def live(folder, played, fast=False):
    near, far = multiprocessing.Pipe()
    with connect("virtual", {}, played, fast) as board, ThreadPoolExecutor(1) as pool:
        recorder, saved = Recorder(board, far, folder, lambda text: None), []
        running = pool.submit(recorder.run, False, None, saved.append)
        window = attached(near, board.header, ["<b>open</b>", "close"])
        window.timer.setInterval(100)
        try:
            yield window, saved
        finally:
            window.close()
            window.timer.stop()
            running.result()
            far.close()
            for thread in threading.enumerate():
                if thread.name in ("myochaos receive", "myochaos analyse"):
                    thread.join()


@pytest.mark.slow
def test_the_button_and_the_keys_make_recordings_that_verify(tmp_path):
    samples = noise(16000, 3)
    with live(tmp_path, replace(playback(samples, 8000), loops=True)) as (window, saved):
        until(lambda: window.monitor.end > 0)
        for number in (1, 2):
            QTest.mouseClick(window.button, Qt.MouseButton.LeftButton)
            QTest.keyClick(window, str(number))
            until(lambda: "Stop" in window.button.text() and window.monitor.state.n_samples > 9000)
            QTest.keyClick(window, "r")
            until(lambda: "Record" in window.button.text())
        until(lambda: "agree" in window.agreement.text() and "0 samples lost" in window.notice.text())
    assert sorted(saved) == sorted(tmp_path.iterdir())
    for path, marker in zip(saved, ["<b>open</b>", "close"], strict=True):
        recording = myochaos.read(path)
        assert myochaos.verify(path).passed
        rows = np.arange(len(recording.samples))
        assert np.array_equal(recording.samples, samples.take(rows, axis=0, mode="wrap"))
        assert [text for _, text in recording.markers] == [marker]


@pytest.mark.slow
def test_an_ended_file_stays_on_show_and_a_bad_folder_is_reported(tmp_path):
    with live(tmp_path / "gone", playback(noise(1500)), fast=True) as (window, saved):
        until(lambda: window.link.text() == "The file has ended")
        QTest.keyClick(window, "r")
        until(lambda: "Cannot record" in window.notice.text() and window.monitor.state.ended)
        (tmp_path / "gone").mkdir()
        QTest.keyClick(window, "r")
        until(lambda: saved)
    assert len(myochaos.read(saved[0]).samples) == 1500


@pytest.fixture(scope="module")
def run():
    """Three seconds of a good, a clipped, a humming and a dead channel, and a sine of RMS 500."""
    t = np.arange(3000) / 1000
    samples = noise(3000, 5)
    samples[:, 1] = np.clip(8 * (samples[:, 1] - 2048) + 2048, 0, 4095)
    samples[:, 2] += np.rint(400 * np.sin(2 * np.pi * 50 * t))
    samples[:, 3] = 2048
    samples[:, 4] = np.rint(2048 + 500 * 2**0.5 * np.sin(2 * np.pi * 120.7 * t))
    with connect("virtual", {}, playback(samples), fast=True) as board:
        return board.header, list(board.stream())


def shown(header, events, state=None, channel=0):
    window = LiveWindow(header, [], lambda *order: None)
    window.feed(Update(state or State(), [(1, event) for event in events]))
    for _ in range(channel):
        QTest.keyClick(window, Qt.Key.Key_Down)
    window.analysis.step()
    for _ in range(10):
        window.draw()
    return window


@pytest.mark.slow
def test_every_panel_shows_the_chosen_channel(run):
    window = shown(*run, channel=4)
    assert [lane.quality.text() for lane in window.traces.lanes] == [
        "good",
        "clipping",
        "hum",
        "flat",
        "hum",  # 120.7 Hz is the second harmonic of mains that run 0.6 % fast.
    ]
    assert window.agreement.text() == "All 15 windows agree"
    rms, mf = window.features[:2]
    for panel, expected in ((rms, 500), (mf, 120.7)):
        for item in (panel.board, panel.host):
            np.testing.assert_allclose(item.getData(), [[-2, -1, 0], [expected] * 3], rtol=0.01)
    hz, level = window.spectrum.curves[4].getData()
    assert hz[level.argmax()] == 120
    assert window.recurrence.image.image.shape == (242, 242)
    assert window.dimensions.line.getData()[1][1] == pytest.approx(1, abs=0.2)
    picture = window.traces.view.grab().toImage()
    middle = picture.width() * 3 // 4
    colours = {picture.pixelColor(middle, y).name() for y in range(picture.height())}
    assert {"#1f63a8", "#d9731a", "#1d8a6b", "#7b52ab"} <= colours


def test_a_dead_channel_shows_no_dynamics(run):
    window = shown(*run, channel=3)
    assert [card.note.text() for card in (window.features[3], window.recurrence)] == ["no value", "none"]


def test_faults_of_board_link_and_electrodes_are_shown(run):
    def spoilt(event):
        if isinstance(event, Features) and event.channel == 0:
            return replace(event, det=event.det + 0.02)
        return replace(event, lead_off=(0,)) if isinstance(event, Samples) else event

    header, events = run
    state = State(lost=256, status=Status(0, 2, 256, 7, 0, 0.5, 2048, 0))
    window = shown(replace(header, channels=("<script>", *"bcde")), map(spoilt, events), state)
    assert window.agreement.text() == "3 of 15 windows differ"
    lane = window.traces.lanes[0]
    assert (lane.name.text(), lane.quality.text()) == ("<script>", "lead off")
    assert lane.name.textFormat() == Qt.TextFormat.PlainText
    assert window.health.text() == "board load 50% · 2 KB free · overruns 2 · windows dropped 7"
    window.monitor.heard_s = float("inf")
    window.draw()
    assert window.link.text() == "256 samples lost"
    window.monitor.heard_s = time.monotonic() - 10
    window.draw()
    assert window.link.text().startswith("No data for")


@pytest.mark.slow
def test_each_axis_shows_its_value_until_decisions_stop():
    played = recording(wrist("flexion+supination", 300))
    with myochaos.open_board("virtual", model=wrist_model(), play=played, fast=True) as board:
        window, events = LiveWindow(board.header, [], lambda *order: None), list(board.stream())
    last = [event for event in events if isinstance(event, Decision)][-1]
    window.feed(Update(State(), [(1, event) for event in events]))
    for age_s, values in ((-600, last.values), (600, (0, 0))):
        window.monitor.decided_s = time.monotonic() - age_s
        window.draw()
        assert tuple(bar.value for bar in window.decision.axes) == values
    assert last.values[0] < 0 < last.values[1]


@pytest.mark.slow
def test_the_decision_its_strength_and_every_confidence_are_shown():
    trained = two_grasps("<b>can", "counts", 1)
    played = myochaos.Recording(noise(1000, 2), 1000, ("a", "b"), ("counts",) * 2)
    signal = myochaos.condition(played.samples, 1000)[0][-250:].T[None]
    softer = (replace(trained, weights=trained.weights / 2**k, bias=trained.bias / 2**k) for k in range(40))
    model = next(each for each in softer if each.confidences(signal).max() < 0.9)
    with myochaos.open_board("virtual", model=model, play=played, fast=True) as board:
        header, events = board.header, list(board.stream())
    window = LiveWindow(header, [], lambda *order: None)
    panel, last = window.decision, [event for event in events if isinstance(event, Decision)][-1]

    def shows(*events, age_s=0):
        window.feed(Update(State(), [(1, event) for event in events]))
        window.confidences.step()
        window.monitor.decided_s = time.monotonic() + 600 - age_s
        window.draw()
        return panel.headline.text(), panel.strength.share, [bar.share for bar in panel.bars.values()]

    assert 0.55 < last.confidence < 0.95
    shares = pytest.approx([last.confidence, 1 - last.confidence], abs=0.002)
    assert shows(*events, SimpleNamespace(index=0))[2] == shares
    assert shows(replace(last, state="accepted", strength=0.5)) == ("<b>can", 0.5, shares)
    assert shows(replace(last, state="accepted", best="hum"))[0] == "hum (label)"
    before = window.monitor.states
    for state in STATES[1:]:
        assert shows(replace(last, state=state)) == (state, 0, shares)
        assert f"{before[state] + 1} {state}" in panel.tally.text()
    window.feed(Update(State(), [(1, replace(last, index=last.index + 50, best="rest", confidence=1))]))
    window.draw()  # before the host has scored that window
    assert sum(bar.share for bar in panel.bars.values()) == pytest.approx(1, abs=0.002)
    assert shows(Decision(last.index, "lead off", None, 0, 0)) == ("lead off", 0, [None, None])
    assert shows(replace(last, state="accepted"), age_s=700) == ("no decision", 0, [None, None])
    assert panel.title.text() == "Decision"
    shows(*[replace(last, state="unknown")] * (LIMIT_MS // 50))
    assert "recalibrate" in panel.title.text()


def test_a_board_that_only_sends_its_status_has_no_data(run):
    window = LiveWindow(run[0], [], lambda *order: None)
    window.feed(Update(State(), [(1, event) for event in run[1]]))
    window.monitor.heard_s -= 10
    window.feed(Update(State(), [(1, run[1][-1])]))
    window.draw()
    assert window.link.text().startswith("No data for")
