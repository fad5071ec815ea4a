import json
import struct

import numpy as np
import pytest

import myochaos
from myochaos.features.conditioning import condition
from myochaos.io.own import OwnRecording
from myochaos.verification.replay import IntegerConditioner, trusted_arithmetic
from myowire import messages
from tests.boards import edited, hard_signals, noise, playing, recorded

FEATURES = "myonode/features/"
PLANTED = {
    "rms": ("feature.py", "self.value = math.sqrt(", "self.value = 1.003 * math.sqrt("),
    "mf": ("median_frequency.py", "(k - 0.5 + ", "(k + 0.5 + "),
    "fuzzyen": ("similarity.py", "(_CUTOFF * r) **", "(_CUTOFF * r * 1.04) **"),
    "det": ("viper/determinism.py", "added += 2 - (halves[run] - stamp)", "added += 2"),
}


@pytest.mark.parametrize("feature", PLANTED)
def test_a_planted_error_is_caught_and_named(tmp_path, cli, feature):
    name, old, new = PLANTED[feature]
    path = recorded(tmp_path / "r.xdf", noise(4000), files=edited(FEATURES + name, old, new))
    done = cli("verify", path, "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 1
    assert result["checked"] == 4 and result["failed"] >= 3
    assert {name for name, count in result["failed_by_feature"].items() if count} == {feature}
    assert result["worst_error"][feature] > result["tolerance"][feature]


def test_a_wrong_filter_fails_although_the_board_reports_it_truly(tmp_path):
    files = edited(FEATURES + "design.py", "_HIGH_PASS_HZ = 20", "_HIGH_PASS_HZ = 26")
    assert myochaos.verify(recorded(tmp_path / "r.xdf", noise(3000), files=files)).failed == 3


def test_a_planted_error_is_caught_on_windows_that_need_the_rounding(tmp_path):
    name, old, new = PLANTED["det"]
    square = hard_signals(1000, 3, 4095)["square of 50 Hz"]
    assert (
        myochaos.verify(recorded(tmp_path / "r.xdf", square, files=edited(FEATURES + name, old, new))).failed
        == 3
    )


def test_a_value_missing_on_the_board_alone_fails(tmp_path):
    files = edited(FEATURES + "window.py", "FLAT_COUNTS = 1 / 64", "FLAT_COUNTS = 1e9")
    result = myochaos.verify(recorded(tmp_path / "r.xdf", noise(1000), files=files))
    assert [(f["feature"], f["board"]) for f in result.failures] == [
        ("mf", None),
        ("fuzzyen", None),
        ("det", None),
    ]
    json.dumps(result.summary(), allow_nan=False)


@pytest.mark.parametrize(("rate", "notch"), [(1000, 0), (5000, 60)])
@pytest.mark.slow
def test_the_integer_filters_follow_the_float_ones(tmp_path, rate, notch):
    counts = noise(2 * rate, 2).astype(np.int32)
    claimed = OwnRecording(recorded(tmp_path / "r.xdf", counts, rate, notch=notch)).header.stream[
        "arithmetic"
    ]
    arithmetic = trusted_arithmetic(claimed, rate, notch)
    exact = IntegerConditioner(arithmetic, rate // 1000, 2)
    values = (
        np.concatenate([exact.push(part) for part in np.split(counts, [1, 7, 1003])])
        * arithmetic.gain
        / 2**14
    )
    expected = condition(counts, rate, notch)[0]
    assert np.abs(values - expected).max() < 2e-4 * np.abs(expected).max()


def lose_frames(board, is_lost):
    """Frames of rows are lost for good if `is_lost(index)`. Returns a list that holds their sizes."""
    receive, lost = board.link.receive, []

    def lossy(timeout_s):
        frame = receive(timeout_s)
        if not frame or frame[0] != messages.SAMPLES or not is_lost(struct.unpack_from("<Q", frame[2])[0]):
            return frame
        lost.append((len(frame[2]) - messages.ROWS_BYTES) // (2 * len(board.channels)))

    board.link.receive = lossy
    return lost


@pytest.mark.parametrize(
    ("first", "end", "notch", "unchecked"),
    [
        (2200, 2300, 0, [2]),
        (2700, 2800, 0, [2, 3]),
        (2200, 2300, 50, [2, 3, 4, 5]),
        (0, 1, 0, [0]),
        (6500, 7000, 0, [6]),
    ],
)
@pytest.mark.slow
def test_windows_at_a_gap_and_its_settling_are_unchecked(tmp_path, first, end, notch, unchecked):
    samples = noise(21000, 2)
    with playing(samples, 3000, notch=notch) as board:
        lost = lose_frames(board, lambda index: 3 * first <= index < 3 * end)
        board.record(tmp_path / "r.xdf")
    result = myochaos.verify(tmp_path / "r.xdf")
    assert result.lost_samples == sum(lost) > 0
    assert result.status[:, 1].tolist() == ["unchecked" if w in unchecked else "passed" for w in range(7)]
    back = myochaos.read(tmp_path / "r.xdf")
    kept = np.isfinite(back.samples[:, 0])
    assert len(kept) == 21000 and (~kept).sum() == sum(lost)
    np.testing.assert_array_equal(back.samples[kept], samples[kept])
    assert [text for _, text in back.markers] == [f"gap: {sum(lost)} samples lost"]


@pytest.mark.parametrize("frames", [256, 65536])
@pytest.mark.slow
def test_a_round_number_of_lost_frames_is_counted_exactly(frames):
    with playing(noise(40 * (frames + 4)), features=[], hop_ms=10000) as board:
        lost = lose_frames(board, lambda index: index > 0 and len(lost) < frames)
        gaps = [event.count for event in board.stream() if isinstance(event, myochaos.Gap)]
    assert len(lost) == frames and gaps == [sum(lost)]


def test_nothing_to_check_is_a_failure(tmp_path, cli):
    done = cli("verify", recorded(tmp_path / "r.xdf", noise(900)))
    assert done.returncode == 1 and "nothing could be checked" in done.stdout


def test_a_file_that_no_board_made_is_bad_input(tmp_path, cli):
    (tmp_path / "a.csv").write_text("1\n2\n")
    done = cli("verify", tmp_path / "a.csv")
    assert done.returncode == 2 and "not a recording made by myochaos" in done.stderr
    done = cli("verify", tmp_path / "absent.xdf")
    assert done.returncode == 2 and "absent.xdf: No such file" in done.stderr
