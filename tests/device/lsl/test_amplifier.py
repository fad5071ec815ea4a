"""The DEVICE lsl:NAME, on a simulated amplifier behind the real liblsl."""

import sys
import warnings
from contextlib import closing

import numpy as np
import pytest

import myochaos
from hil.amplifier import SimulatedAmplifier, outlet
from hil.hooks import two_grasps
from myochaos.acquisition.lsl import lsl_streams
from myochaos.acquisition.lsl_markers import MarkerInlet
from myochaos.device.lsl import inlet
from myochaos.errors import BoardError, InputError, MyochaosWarning
from myochaos.io.own import OwnRecording
from tests.boards import noise

pytestmark = pytest.mark.slow
NOISE = noise(1 << 15, 1)[:, 0] - 2048


def counting(numbers):
    """Noise, and each sample's own number."""
    return np.column_stack([NOISE[numbers % len(NOISE)], numbers, numbers % 2])


def test_samples_gaps_and_markers_keep_their_places_and_the_run_verifies(tmp_path):
    cues, path, steps = outlet("cues", 1, 0, "string"), tmp_path / "arm.xdf", {}

    def watch(event):
        if isinstance(event, myochaos.Samples) and not steps:
            steps["lost"] = amplifier.dropped = range(amplifier.sent + 700, amplifier.sent + 956)
            steps["marked"] = int(event.counts[0, 1]) + 5, amplifier.dropped.stop + 100
            cues.push_sample(["too early"], amplifier.origin_s)
            for number, text in zip(steps["marked"], ("<go> é", b"\xff"), strict=True):
                cues.push_sample([text], amplifier.origin_s + number / amplifier.true_rate)
        elif isinstance(event, myochaos.Samples) and event.counts[-1, 1] > steps["lost"].stop + 2100:
            board.stop()

    model = two_grasps("can", "counts", 1)
    with (
        SimulatedAmplifier(counting, 1000, 1000.1, "int32", ["a", "b", "trigger"]) as amplifier,
        closing(MarkerInlet("cues")) as markers,
        myochaos.open_board(amplifier.device, model=model) as board,
        lsl_streams(board, False, markers),
    ):
        board.record(path, watch=watch)
    recording = myochaos.read(path)
    first = int(recording.samples[0, 1])
    expected = counting(first + np.arange(len(recording.samples)))[:, :2].astype(float)
    expected[(gap := steps["lost"].start - first) : gap + 256] = np.nan
    np.testing.assert_array_equal(recording.samples, expected)
    assert (recording.channels, recording.units) == (("a", "b"), ("counts",) * 2)
    assert [(round(1000 * time) + first, text) for time, text in recording.markers] == [
        (steps["marked"][0], "<go> é"),
        (steps["lost"].start, "gap: 256 samples lost"),
        (steps["marked"][1], "\ufffd"),
    ]
    due = range(0, len(expected) - 249, 50)
    assert sorted(OwnRecording(path).decisions) == [at for at in due if at + 250 <= gap or at >= gap + 256]
    found = myochaos.verify(path)
    assert found.passed and found.checked and found.decisions.checked


def test_a_stream_is_resampled_from_its_true_rate_and_outlasts_a_restart_of_its_sender(tmp_path):
    def sine(numbers):
        return (0.02 + 1e-4 * np.sin(2 * np.pi * 80 * numbers / 1950))[:, None]

    def watch(event):
        if isinstance(event, myochaos.Gap):
            gaps.append(event)
        elif isinstance(event, myochaos.Samples) and gaps:
            if event.index > gaps[0].index + gaps[0].count + 1000:
                board.stop()
        elif isinstance(event, myochaos.Samples | myochaos.Status) and event.index > 1000:
            amplifier.is_up = any("is lost" in str(each.message) for each in said)

    gaps = []
    with (
        warnings.catch_warnings(record=True, action="always") as said,
        SimulatedAmplifier(sine, 1926, 1950, "double64", unit="volts") as amplifier,
        myochaos.open_board(amplifier.device) as board,
    ):
        board.record(tmp_path / "arm.xdf", watch=watch)
    assert any("states 1926 Hz and runs at 1950;" in str(each.message) for each in said)
    recording = myochaos.read(tmp_path / "arm.xdf")
    assert (recording.rate, recording.units, len(gaps)) == (2000, ("V",), 1)
    phasors = (recording.samples[:, 0] - 0.02) * np.exp(
        -2j * np.pi * 80 / 2000 * np.arange(len(recording.samples))
    )
    starts = 100, 700, gaps[0].index + gaps[0].count + 100
    early, later, after = (2 * phasors[at : at + 250].mean() for at in starts)
    assert abs(early) == pytest.approx(1e-4, rel=0.005) and later == pytest.approx(early, rel=0.005)
    assert (
        abs(np.angle(after / early)) < 2 * np.pi * 80 / 2000 * 0.6
    )  # the gap is right to about half a sample


def test_nan_is_a_gap_and_a_value_out_of_range_is_clipped_with_a_warning():
    def signal(numbers):
        values = 1e-3 * NOISE[numbers % len(NOISE), None]
        values[numbers % 500 < 7], values[is_running & (numbers % 500 == 250)] = np.nan, 1e9
        return values

    is_running = False
    with (
        SimulatedAmplifier(signal) as amplifier,
        myochaos.open_board(amplifier.device) as board,
        pytest.warns(MyochaosWarning, match="is clipped"),
    ):
        is_running = True
        events = list(board.stream(1.1))
    gaps = [event for event in events if isinstance(event, myochaos.Gap) and event.index + 7 < 1100]
    assert [(gap.index - gaps[0].index, gap.count) for gap in gaps[:2]] == [(0, 7), (500, 7)]
    assert max(event.counts.max() for event in events if isinstance(event, myochaos.Samples)) == 2**23 - 1


def test_a_stream_that_stays_away_ends_the_run_with_its_samples_kept(tmp_path):
    def watch(event):
        amplifier.is_up = event.index < 300 and amplifier.is_up

    with (
        SimulatedAmplifier(lambda numbers: counting(numbers)[:, :1], form="int16") as amplifier,
        myochaos.open_board(amplifier.device, reconnect=0) as board,
        pytest.warns(MyochaosWarning, match="is lost"),
        pytest.raises(BoardError, match="has sent nothing for"),
    ):
        board.record(tmp_path / "arm.xdf", watch=watch)
    recording = OwnRecording(tmp_path / "arm.xdf")
    ((first, count),) = recording.gaps
    assert first >= 300 and count >= 2000 and first + count == recording.n_samples
    assert (recording.header.stream["low"], recording.header.stream["high"]) == (-32768, 32767)


@pytest.mark.parametrize(
    ("streams", "words"),
    [
        ([("Arm", 2, 1000, "float32")], "no LSL stream named 'arm'; there are .*'Arm'"),
        ([("arm", 1, 0, "string")], "holds markers"),
        ([("arm", 32, 1000, "float32")], "32 channels.*`channels`"),
        ([("arm", 2, 1000, "float32")] * 2, "2 LSL streams are named"),
    ],
)
def test_a_wrong_stream_is_refused_with_its_cause(monkeypatch, streams, words):
    monkeypatch.setattr(inlet, "FIND_S", 1 if "no LSL" in words else 30)
    outlets = [outlet(*stream) for stream in streams]
    try:
        with pytest.raises(myochaos.MyochaosError, match=words):
            myochaos.open_board("lsl:arm")
    finally:
        outlets.clear()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match=r"pip install '\.\[lsl\]'"):
        myochaos.open_board("lsl:arm")
