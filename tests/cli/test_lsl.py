"""`--lsl` and `--markers`, with real inlets and outlets, which conftest.py holds to the loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from typer.testing import CliRunner

import myochaos
from hil.amplifier import outlet
from hil.hooks import two_grasps
from hil.wrist import recording, wrist, wrist_model
from myochaos.acquisition import lsl_outlets
from myochaos.acquisition.lsl import lsl_streams
from myochaos.acquisition.lsl_markers import MarkerInlet
from myochaos.acquisition.lsl_outlets import DecisionOutlet
from myochaos.cli.main import app
from myochaos.events import STATES
from myochaos.io.own import Header
from myowire.settings import DEFAULTS
from tests.boards import noise

INLET = """
import json, pylsl
kinds = ("EMG", "Features", "Markers")
inlets = [pylsl.StreamInlet(pylsl.resolve_byprop("type", kind, timeout=60)[0]) for kind in kinds]
for inlet in inlets:
    inlet.open_stream()
pulled = [[inlet.pull_sample(60) for _ in range(count)] for inlet, count in zip(inlets, (3000, 2, 2))]
print(json.dumps([pulled, [inlet.info().get_channel_labels() for inlet in inlets]]))
"""


@pytest.mark.slow
def test_an_inlet_gets_samples_features_and_markers_at_their_times(tmp_path):
    samples = np.random.default_rng(0).normal(size=(120_000, 2))
    markers = tuple((second + 0.5, "grasp") for second in range(120))
    myochaos.write(myochaos.Recording(samples, 1000, ("a", "b"), ("mV", "mV"), markers), tmp_path / "in.bdf")
    command = [sys.executable, "-m", "myochaos", "record", f"virtual:{tmp_path}/in.bdf", "--lsl"]
    with subprocess.Popen([*command, "-o", tmp_path / "r.xdf"]) as recorder:
        done = subprocess.run([sys.executable, "-c", INLET], capture_output=True, text=True)
        recorder.terminate()
    assert (done.returncode, recorder.returncode) == (0, 0), done.stderr
    (rows, features, marks), labels = json.loads(done.stdout)
    assert (labels[0], labels[1][3:5]) == (["a", "b"], ["ch1_det", "ch2_rms"])
    recorded, board = myochaos.read(tmp_path / "r.xdf").samples, myochaos.verify(tmp_path / "r.xdf").board
    first = np.abs(recorded - rows[0][0]).sum(axis=1).argmin()
    np.testing.assert_allclose([values for values, _ in rows], recorded[first:][:3000], rtol=1e-6)
    stamps = np.array([stamp for _, stamp in rows])
    assert (np.diff(stamps) > 0).all() and np.median(np.diff(stamps)) == pytest.approx(0.001, abs=1e-6)
    for values, stamp in features:
        start = round((first + 1000 * (stamp - stamps[0])) / 1000)
        np.testing.assert_allclose(values, board[start].ravel(), rtol=1e-6)
    # An inlet may connect later than another, so not every stamp has its sample among the rows.
    shared = [(stamp, 0) for _, stamp in features] + [(stamp, 500) for _, stamp in marks]
    shared = [(stamp, phase) for stamp, phase in shared if stamps[0] <= stamp <= stamps[-1]]
    assert [values for values, _ in marks] == [["grasp"]] * 2 and shared
    for stamp, phase in shared:
        assert round(np.interp(stamp, stamps, first + np.arange(3000)), 3) % 1000 == phase


@pytest.mark.slow
def test_every_decision_is_published_and_a_late_marker_goes_to_its_own_sample():
    samples = np.vstack([noise(500, 2, 7, 10), noise(2100, 2, 8, 200)])
    samples[1200:2000, 1] = 2048
    played = myochaos.Recording(samples, 1000, ("a", "b"), ("counts",) * 2, simulated=True)
    cues, decisions, marks, rows = outlet("cues", 2, 0, "float32"), [], [], []
    with (
        closing(MarkerInlet("cues")) as markers,
        myochaos.open_board("virtual", model=two_grasps("can", "counts", 1), play=played) as board,
        lsl_streams(board, True, markers),
    ):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "Decisions", timeout=60)[0], recover=False)
        inlet.open_stream(60)
        info, began_s = inlet.info(60), pylsl.local_clock()
        for event in board.stream():
            if isinstance(event, myochaos.Decision):
                decisions.append((event, pylsl.local_clock()))
                if len(decisions) == 30:
                    # Sample 0 lies between the start of the run and the latest time that the arrivals allow.
                    latest_s = min(at_s - (each.index + 248) / 1000 for each, at_s in decisions)
                    cues.push_sample([7, 0.5], latest_s + 0.4)
                    while sum(row[0][0] >= 0 for row in rows) < 30 or rows[-1][0][0] >= 0:
                        rows.append(inlet.pull_sample(60))  # The host hangs, until the watchdog says so.
            elif isinstance(event, myochaos.Marker):
                marks.append(event)
        while sum(row[0][0] >= 0 for row in rows) < len(decisions) or rows[-1][0][0] >= 0:
            rows.append(inlet.pull_sample(60))
    assert info.get_channel_labels()[3:] == ["strength", "strength_can", "strength_rest"]
    assert "<simulated>true</simulated>" in info.as_xml() and "<state>flat</state>" in info.as_xml()
    assert rows[-1][0] == [-1, -1, 0, 0, 0, 0] and (np.diff([stamp for _, stamp in rows]) > 0).all()
    assert {"can", "rest", None} == {decision.label for decision, _ in decisions}
    published = [row for row in rows if row[0][0] >= 0]
    for (values, stamp), (decision, _) in zip(published, decisions, strict=True):
        label, strength = (
            (board.labels.index(decision.label), decision.strength) if decision.label else (-1, 0)
        )
        each = [strength * (label == number) for number in (0, 1)]
        assert values == pytest.approx(
            [STATES.index(decision.state), label, decision.confidence, strength, *each]
        )
        assert began_s + (decision.index + 247) / 1000 < stamp  # the window's end
    assert [marker.text for marker in marks] == ["7, 0.5"]
    assert 397 <= marks[0].index <= 403 + 1000 * (latest_s - began_s)


def test_a_rejected_decision_is_published_with_no_label_and_no_strength():
    header = SimpleNamespace(settings={"rate": 1000}, board={"id": "1"}, simulated=True, origin="", axes=())
    rows = []
    with closing(
        DecisionOutlet(header, {"labels": ["a", "b"], "window_ms": 250, "hop_ms": 10_000})
    ) as published:
        published.outlets[0] = SimpleNamespace(push_sample=lambda values, stamp: rows.append(values))
        for state in STATES:
            published.push(myochaos.Decision(0, state, "b", 0.9, 0.5), 1)
    rejected = [[number, -1, 0.9, 0, 0, 0] for number in range(1, len(STATES))]
    assert rows == [[0, 1, 0.9, 0.5, 0, 0.5], *rejected, [-1, -1, 0, 0, 0, 0]]


@pytest.mark.slow
def test_the_axes_have_a_stream_of_their_own_that_ends_with_zeros():
    played = recording(wrist("flexion+supination", 400))
    with (
        myochaos.open_board("virtual", model=wrist_model(), play=played) as board,
        lsl_streams(board, True, None),
    ):
        source = f"myochaos-{board.header.board['id']}-Axes"
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source, timeout=60)[0], recover=False)
        inlet.open_stream(60)
        sent = [event.values for event in board.stream() if isinstance(event, myochaos.Decision)]
        rows = []
        while len(rows) < len(sent):  # Zeros lie in between only if the computer has stalled.
            rows += filter(any, [tuple(inlet.pull_sample(60)[0])])
        assert (inlet.info().get_channel_labels(), rows) == (["bend", "turn"], sent)
        assert inlet.pull_sample(60)[0] == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("record virtual -o r.xdf --markers cues --fast", "`fast` does not keep"),
        ("record lsl:arm -o r.xdf --fast", "cannot run fast"),
        ("record lsl: -o r.xdf", "name of the LSL stream is missing"),
        ("record auto -o r.xdf --hook hook.py", "`hook` needs `model`"),
        ("deploy none lsl:arm", "a stream, not a board"),
    ],
)
def test_options_that_do_not_go_together_are_refused(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(myochaos.InputError, match=words):
        CliRunner().invoke(app, arguments.split(), catch_exceptions=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_markers_keep_a_label_named_flat_apart_from_the_rejection():
    samples = noise(2000, 2, 8, 200)
    samples[1200:, 1] = 2048
    played, texts = myochaos.Recording(samples, 1000, ("a", "b"), ("counts",) * 2), []
    with (
        myochaos.open_board("virtual", model=two_grasps("flat", "counts", 1), play=played) as board,
        lsl_streams(board, True, None),
    ):
        source = f"myochaos-{board.header.board['id']}-Markers"
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source, timeout=60)[0], recover=False)
        inlet.open_stream(60)
        list(board.stream())
        while "decision: flat" not in texts:
            texts += inlet.pull_sample(60)[0]
    assert "decision: flat (label)" in texts[: texts.index("decision: flat")]


def test_a_second_board_gets_names_of_its_own_even_while_the_first_is_starting(monkeypatch):
    def published(board):
        header = Header(("ch1",), ("counts",), (1.0,), None, DEFAULTS, {"id": board}, {})
        publisher = stack.enter_context(closing(lsl_outlets.Publisher(header)))
        return [outlet.get_info() for outlet in publisher._outlets.values()]

    def beside_another(board):
        with monkeypatch.context() as patch, pytest.warns(myochaos.MyochaosWarning, match="another board"):
            patch.setattr(lsl_outlets, "_LOOK_S", 120)  # The search ends as soon as it finds the other.
            return published(board)

    with ExitStack() as stack:
        with lsl_outlets._name_suffix(SimpleNamespace(board={"id": "aa"})):
            streams = beside_another("e6")
        streams += published("aa") + beside_another("virtual") + beside_another("virtual")
    names = [stream.name() for stream in streams]
    assert names[:4] == ["myochaos EMG e6", "myochaos Features e6", "myochaos Markers e6", "myochaos EMG"]
    assert len(set(names)) == len({stream.source_id() for stream in streams}) == 12
