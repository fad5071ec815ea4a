"""Windows in which the board's integers cannot follow float64."""

import json

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st

import myochaos
from myochaos.device.playback import prepare
from myochaos.features.catalog import Parameters
from myochaos.live.comparison import LiveComparison
from myochaos.live.window import ORANGE, agreement
from myochaos.verification.windows import tied_share
from tests.boards import edited, playing, recorded


def popped(step=4_000_000, at=1500, seed=0):
    return np.rint(np.random.default_rng(seed).normal(0, 20, 3000) + step * (np.arange(3000) >= at))


def test_an_electrode_pop_is_imprecise_and_named_everywhere(tmp_path, cli):
    events, path = [], tmp_path / "r.xdf"
    with playing(popped()) as board:
        board.record(path, watch=events.append)
    flags = [event.low_resolution for event in events if isinstance(event, myochaos.Features)]
    (stream,) = pyxdf.load_xdf(path, select_streams=[{"type": "Flags"}])[0]
    assert (flags, stream["time_stamps"].tolist()) == ([False, True, False], [1])

    result = myochaos.verify(path)
    det = myochaos.determinism(myochaos.condition(popped(), 1000)[0][1000:2000])
    assert result.status[:, 0].tolist() == ["passed", "imprecise", "passed"]
    assert result.host[1, 0, 3] == pytest.approx(det, abs=1e-12)
    assert result.errors[1, 0, 3] == pytest.approx(result.board[1, 0, 3] - det) and det < 0.5

    done = cli("verify", path, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["agreed"], found["imprecise"], found["on_rounded"]) == (0, 2, 1, 1)
    assert found["worst_error"]["det"] == result.errors[1, 0, 3] > 0.3
    assert cli("analyze", path, "--deep", 0, "--out", tmp_path).returncode == 0
    for words in (cli("verify", path).stdout, (tmp_path / "report.html").read_text()):
        assert (
            "1 channel-window is imprecise" in words
            and "agree on all" not in words
            and "they agree" not in words
        )

    comparison = LiveComparison(board.header)
    comparison.feed([(1, event) for event in events])
    comparison.check(9)
    assert agreement(comparison.tally)[:2] == ("2 windows agree · 1 imprecise", ORANGE)


@pytest.mark.slow
def test_the_same_window_fails_if_the_board_does_not_flag_it(tmp_path):
    files = edited("myonode/features/window.py", "_QUIET_LEVELS = const(32)", "_QUIET_LEVELS = const(0)")
    result = myochaos.verify(recorded(tmp_path / "r.xdf", popped(), files=files))
    assert [(f["start_s"], f["feature"], f["cause"]) for f in result.failures] == [(1, "det", "not flagged")]


@settings(max_examples=12)
@given(st.floats(2, 6.6), st.integers(100, 2900), st.integers(0, 999))
@pytest.mark.slow
def test_a_pop_of_any_size_agrees_or_is_flagged(tmp_path_factory, digits, at, seed):
    result = myochaos.verify(recorded(tmp_path_factory.mktemp("pop") / "r.xdf", popped(10**digits, at, seed)))
    assert (result.flagged | (result.status == "passed")).all() and result.passed


@pytest.mark.parametrize(("notch", "mains"), [(50, 50), (50, 50.05), (60, 59.98)])
@pytest.mark.slow
def test_what_the_notch_leaves_of_strong_hum_agrees(tmp_path, notch, mains):
    hum = 5000 * np.sin(2 * np.pi * mains * np.arange(5000) / 1000)
    samples = np.rint(hum + np.random.default_rng(0).normal(0, 10, 5000))
    assert myochaos.verify(recorded(tmp_path / "r.xdf", samples, notch=notch)).agreed == 5


def test_a_sine_is_all_ties_and_noise_has_next_to_none():
    sine = np.sin(2 * np.pi * np.arange(1000) / 10)  # each point has 95 copies or more
    assert tied_share(sine, Parameters()) == 1
    assert tied_share(np.random.default_rng(0).normal(size=1000), Parameters()) < 0.01


@pytest.mark.slow
def test_bursts_a_thousand_times_the_rest_agree_on_finer_levels(tmp_path, data):
    with pytest.warns(myochaos.MyochaosWarning):
        bursts = prepare(myochaos.read(data / "wav/pulse_max.wav"), "the file").counts
    result = myochaos.verify(recorded(tmp_path / "r.xdf", bursts, 8000))
    assert (result.status.tolist(), result.flagged.tolist()) == ([["passed"]], [[True]])
    coarse = edited("myonode/features/engine.py", "if self._max_levels:", "if False:")
    assert not myochaos.verify(recorded(tmp_path / "r.xdf", bursts, 8000, coarse)).agreed
