"""Firmware with one planted fault, against every check that we ship."""

from dataclasses import replace

import numpy as np
import pytest

import myochaos
from myochaos.device.connect import connect
from myochaos.device.virtual.board import VirtualBoard
from myochaos.learn.training import train
from myochaos.learn.trials import Trial
from myochaos.live.comparison import LiveComparison
from myochaos.live.window import GREEN, RED, agreement
from myochaos.measuring.board import check_injected, check_live, known_signals
from myochaos.report.templating import fill
from tests.boards import edited, noise, playback

pytestmark = pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")

ENGINE, STREAM, CLASSIFIER = "features/engine.py", "stream.py", "classify/classifier.py"
EMIT = "emit(start * self._factor, channel, values)"
DECIDE = "index = self._start * self._conditioner.factor"

# The file, the text in it and what replaces it, and the words in which `verify` names the fault.
FEATURE_FAULTS = {
    "stale values": (
        ENGINE,
        EMIT,
        "self.old, new = getattr(self, 'old', {}), list(values); "
        "emit(start * self._factor, channel, self.old.get(channel, new)); self.old[channel] = new",
        "DISAGREE",
    ),
    "a stale DET alone": (
        "features/determinism.py",
        "self.value = self._on_lines",
        "self.value = self.value or self._on_lines",
        "DISAGREE",
    ),
    "channels swapped": (
        ENGINE,
        EMIT,
        EMIT.replace("channel", "len(conditioner.rings) - 1 - channel"),
        "DISAGREE",
    ),
    "features swapped": (ENGINE, EMIT, f"values[2], values[3] = values[3], values[2]; {EMIT}", "DISAGREE"),
    "results a window late": (ENGINE, EMIT, EMIT.replace("start", "(start + self._hop)"), "MISSING"),
    "results a row late": (ENGINE, EMIT, EMIT.replace("_factor", "_factor + 1"), "none is due"),
    "windows cut 20 ms early": (ENGINE, "load(ring, start)", "load(ring, start - 20)", "DISAGREE"),
    "every other window absent": (ENGINE, EMIT, f"start // self._hop % 2 or {EMIT}", "MISSING"),
    "all but the first absent": (ENGINE, EMIT, f"start or {EMIT}", "MISSING"),
    "one channel absent": (ENGINE, EMIT, f"channel == 1 or {EMIT}", "MISSING"),
    "one channel all NaN": (
        ENGINE,
        EMIT,
        EMIT.replace("values", "[_NAN] * 4 + [0] if channel else values"),
        "MISSING",
    ),
    "one feature absent": (ENGINE, EMIT, f"values[1] = _NAN; {EMIT}", "DISAGREE"),
    "a wrong result, then the right one": (
        ENGINE,
        EMIT,
        f"{EMIT.replace('values', '[1] * 4 + [0]')}; {EMIT}",
        "twice",
    ),
    "a wrong result that is flagged": (ENGINE, EMIT, f"values[3] += 0.02; values[4] = 1; {EMIT}", "DISAGREE"),
    "an exception after a result": (
        ENGINE,
        "self._sent += 1",
        "self._sent += 1; assert start",
        "AssertionError",
    ),
    "RMS in a wrong scale": ("features/window.py", "else 16384)", "else 16000)", "DISAGREE"),
    "counts in a wrong scale": ("sources/base.py", "scale = 1.0", "scale = 2.0", "the scale 2"),
    "MF on a wrong rate": ("features/median_frequency.py", "_HZ / size", "_HZ / size * 1.024", "DISAGREE"),
    "filters for a wrong rate": (
        "features/design.py",
        "_PASS_HZ / FEATURE_RATE_HZ",
        "_PASS_HZ / 2000",
        "DISAGREE",
    ),
}
DECISION_FAULTS = {
    "stale decisions": (
        CLASSIFIER,
        "yield from scorer.score(conditioner.rings, start)",
        "yield from scorer.score(conditioner.rings, start) if start % 1000 == 0 else ()",
        "DISAGREE",
    ),
    "labels swapped": (CLASSIFIER, "index, state, best,", "index, state, 1 - best,", "DISAGREE"),
    "decisions a hop late": (CLASSIFIER, DECIDE, f"{DECIDE} + self.hop", "MISSING"),
    "nine of ten decisions absent": (
        CLASSIFIER,
        DECIDE,
        f"{DECIDE}\n        if index % 500: return",
        "MISSING",
    ),
    "a lead off that is not there": (
        CLASSIFIER,
        "if start < self._lead_off_until:",
        "if start % 500:",
        "DISAGREE",
    ),
}
FAULTS = FEATURE_FAULTS | DECISION_FAULTS
QUARTER = {"window_ms": 250, "hop_ms": 250}


def planted(path, old, new):
    return VirtualBoard(edited(f"myonode/{path}", old, new))


@pytest.fixture(scope="module")
def model():
    def trial(label, size):
        return Trial(label, label, playback(noise(3000, 2, size, size)).recording)

    return train([trial("rest", 20), trial("grasp", 200)])


@pytest.fixture(scope="module")
def signal():
    """Rest and grasp in turn, 0.7 s each."""
    swell = np.where(np.arange(5000) // 700 % 2, 1, 0.1)[:, None]
    return playback(np.rint((noise(5000, 2, 1) - 2048) * swell + 2048))


def live(header, events):
    comparison = LiveComparison(header)
    comparison.feed([(1, event) for event in events])
    comparison.check(1000)
    return agreement(comparison.tally)


def outcomes(port, path, signal, model):
    """What `verify` finds; the live window's colour; and the report's board section, whole and cropped."""
    events = []
    with myochaos.open_board(port, play=signal.recording, fast=True, settings=QUARTER, model=model) as board:
        board.record(path, watch=events.append)
    sections = [
        fill("board.html", board_cards=[], **myochaos.analyze(path, deep=0, **crop).results)
        for crop in ({}, {"start": 1.1, "end": 3.2})
    ]
    return myochaos.verify(path), live(board.header, events)[1], sections


def failed_rows(results):
    return {result.name for result in results if result.passed is False}


@pytest.mark.slow
def test_the_shipped_firmware_passes_every_check(tmp_path, signal, model):
    with VirtualBoard() as virtual:
        result, colour, sections = outcomes(virtual.port, tmp_path / "r.xdf", signal, model)
        assert not failed_rows(check_injected(virtual.port, known_signals(1000, 0.5, 12), QUARTER))
    assert (result.passed, result.agreed, result.decisions.agreed, colour) == (True, 40, 96, GREEN)
    assert all("they agree" in section and "alarm" not in section for section in sections)
    assert "all 14 channel-windows" in sections[1]  # from 1.25 to 3 s


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_every_check_catches(fault, tmp_path, signal, model):
    *change, words = FAULTS[fault]
    with planted(*change) as virtual:
        ran = model if fault in DECISION_FAULTS else None
        result, colour, sections = outcomes(virtual.port, tmp_path / "r.xdf", signal, ran)
        if not ran:
            assert failed_rows(check_injected(virtual.port, known_signals(1000, 0.5, 12), QUARTER))
    assert not result.passed and words in " ".join(result.summary()["faults"])
    assert colour == RED
    for section in sections:
        assert 'class="alarm"' in section and "they agree" not in section and "host agree" not in section


@pytest.mark.parametrize(("factor", "words"), [("* 5 // 4", "at 12"), ("* 3 // 4", "at 7")])
@pytest.mark.slow
def test_every_check_catches_a_converter_at_a_wrong_rate(tmp_path, factor, words):
    pace = "self._due - self.played"
    events, path = [], tmp_path / "r.xdf"
    with planted("sources/injected.py", pace, f"self._due {factor} - self.played") as virtual:
        with connect(virtual.port, {"loop_rows": 4000}, playback(noise(4000))) as board:
            board.record(path, 4.5, watch=events.append)
        assert "True rate" in failed_rows(check_live(virtual.port, {}, 2, 9))
    result = myochaos.verify(path)
    assert (result.failed, result.passed, words in result.run_faults[0]) == (0, False, True)
    assert live(board.header, events)[:2] == ("the board is at fault", RED)
    assert myochaos.analyze(path, deep=0, end=2).results["verification"]["faults"] == list(result.run_faults)


@pytest.mark.slow
def test_samples_that_the_board_alters_before_its_features_are_caught(tmp_path, signal):
    with (
        planted("sources/injected.py", "ring[to] = value", "ring[to] = value >> 1") as virtual,
        connect(virtual.port, {}, signal, True) as board,
        pytest.warns(myochaos.MyochaosWarning, match="differ from those that were injected"),
    ):
        board.record(tmp_path / "r.xdf")
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.failed, result.passed) == (0, False)
    assert "10,000 injected samples" in result.run_faults[0]


def test_a_board_that_runs_other_settings_is_refused(signal):
    with (
        planted("configuration.py", "  # Allocate again after", '; settings["notch"] = 0  #') as virtual,
        pytest.raises(myochaos.BoardError, match="set to notch 50, but reports 0"),
    ):
        connect(virtual.port, {"notch": 50}, signal)


@pytest.mark.slow
def test_check_catches_a_run_that_ends_early():
    with planted(STREAM, "else index + samples", "else index + samples // 2") as virtual:
        assert "Lost samples" in failed_rows(check_live(virtual.port, QUARTER, 2, 9))


@pytest.mark.slow
def test_windows_that_the_board_counts_as_dropped_are_unchecked_but_no_more_than_those(tmp_path, signal):
    results = []
    for counted in ("1", "start < 3000"):
        fault = f"self.dropped += start > 0 and {counted}; start or {EMIT}"
        with planted(ENGINE, EMIT, fault) as virtual, connect(virtual.port, {}, signal, True) as board:
            board.record(tmp_path / "r.xdf", overwrite=True)
        results.append(myochaos.verify(tmp_path / "r.xdf", max_dropped=0.8))
    assert [(each.passed, each.checked, each.unchecked, each.missing) for each in results] == [
        (True, 2, 8, 0),
        (False, 2, 4, 4),
    ]
    assert "20 % of the signal was checked" in " ".join(results[0].summary()["findings"])


def test_the_gaps_of_raw_every_excuse_no_window(tmp_path, signal):
    with (
        planted(ENGINE, EMIT, f"start in (750, 2500) or {EMIT}") as virtual,
        connect(virtual.port, QUARTER | {"raw_every": 10}, signal, True) as board,
    ):
        board.record(tmp_path / "r.xdf")
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.checked, {failure["start_s"] for failure in result.failures}) == (2, {0.75, 2.5})


def test_a_cropped_analysis_counts_its_own_part_and_names_failures_elsewhere(tmp_path, cli, signal):
    with (
        planted(ENGINE, EMIT, f"values[0] *= 1 + (start == 4000); {EMIT}") as virtual,
        connect(virtual.port, {}, replace(signal, missing=np.arange(5000) // 1000 == 1), True) as board,
    ):
        board.record(path := tmp_path / "r.xdf")
    found = myochaos.analyze(path, deep=0, start=1, end=3, channels=2).results["verification"]
    assert [found[name] for name in ("checked", "failed", "unchecked", "lost_samples")] == [0, 0, 2, 1000]
    done = cli("analyze", path, "--end", 1, "--deep", 0, "--out", tmp_path / "out")
    assert done.returncode == 1 and "Outside the chosen part, 2 results of the board failed" in done.stderr
