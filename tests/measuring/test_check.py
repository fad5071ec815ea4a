import math
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest

import myochaos
from myochaos._core.arguments import as_options
from myochaos.device.virtual.board import VirtualBoard
from myochaos.measuring.board import check_injected, check_live, known_signals
from myochaos.measuring.measurement import measured
from tests.boards import edited, noise


def failures(results):
    return {result.name for result in results if result.passed is False}


def test_check_prints_a_table_writes_junit_and_exits_1_on_a_planted_error(cli, data, tmp_path):
    files = edited("myonode/features/determinism.py", "on_lines / (w", "on_lines / (1.05 * w")
    with VirtualBoard(files) as board:
        done = cli(
            "check", board.port, data / "plux/emg_bursts.h5", "--seconds", 2, "--junit", tmp_path / "j.xml"
        )
    assert done.returncode == 1, done.stderr
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    failed = {
        (case.get("classname"), case.get("name"))
        for case in suite.iter("testcase")
        if case.find("failure") is not None
    }
    assert {pair for pair in failed if "live" not in pair[0]} == {
        (group, "det, worst error") for group in ("12-bit signals", "24-bit signals", "emg_bursts.h5")
    }
    assert int(suite.get("failures")) == len(failed) == done.stdout.count("FAILED")
    assert int(suite.get("tests")) == len(done.stdout.splitlines()) - 1


@pytest.mark.parametrize(
    ("path", "old", "new", "found"),
    [
        ("features/feature.py", "math.sqrt(", "1.004 * math.sqrt(", "rms, worst error"),
        ("features/median_frequency.py", "(k - 0.5 +", "(k + 0.5 +", "mf, worst error"),
        ("features/similarity.py", "math.log(", "0.01 + math.log(", "fuzzyen, worst error"),
        (
            "outbox.py",
            "out[at + _VALUES // 2] = values[at]",
            "out[at + _VALUES // 2] = values[at] | 1",
            "Samples returned unchanged",
        ),
    ],
)
@pytest.mark.slow
def test_each_planted_error_in_the_values_is_found(path, old, new, found):
    with VirtualBoard(edited(f"myonode/{path}", old, new)) as board:
        assert found in failures(check_injected(board.port, known_signals(1000, 1, 12), {}))


@pytest.mark.parametrize(
    ("path", "old", "new", "found"),
    [
        (
            "sources/injected.py",
            "self._then_ms) * self._samples_per_ms",
            "self._then_ms) * self._samples_per_ms * 2",
            "True rate",
        ),
        (
            "stream.py",
            "not self._raw_period_ms or self._is_raw_wanted()",
            "not 900 < index < 1000",
            "Lost samples",
        ),
        (
            "stream.py",
            "_SEND_EVERY_MS = const(30)",
            "_SEND_EVERY_MS = const(300)",
            "Longest wait of a sample",
        ),
        (
            "stream.py",
            "self.collector.garbage += _WINDOW_GARBAGE_BYTES",
            "self.kept = bytes(4000 + index * 9)",
            "Heap lost in the run",
        ),
    ],
)
@pytest.mark.slow
def test_each_planted_error_in_a_live_run_is_found(path, old, new, found):
    with VirtualBoard(edited(f"myonode/{path}", old, new)) as board:
        assert found in failures(check_live(board.port, {}, 2, 0.1))


@pytest.mark.slow
def test_counters_that_admit_a_loss_or_cannot_be_fail():
    old = '"load": round(max(0, load), 3),'
    new = '"load": -1, "late_windows": -1, "overruns": 3,'
    with VirtualBoard(edited("myonode/status.py", old, new)) as board:
        found = failures(check_live(board.port, {}, 1.2, 9))
    assert found >= {"Lost samples", "Late or dropped windows", "Load"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the samples that the board returns differ")
def test_each_level_is_reported_and_a_converter_that_is_stuck_or_freezes_fails():
    square = "1000 + 20 * ((self.played + k) % 2)"
    new = f"""        for k in range(samples):
            out[3 * k], out[3 * k + 1] = {square}, 0
            out[3 * k + 2] = {square} if self.played + k < 400 else 5
        self.played += samples
"""
    with VirtualBoard(
        edited("myonode/sources/injected.py", "        self.played += samples\n", new)
    ) as board:
        rows = {(row.name, row.channel): row for row in check_live(board.port, {"channels": 3}, 1, 9)}
    assert [rows[name, "ch1"].value for name in ("Level", "Noise")] == pytest.approx([1010, 10])
    assert [rows["Longest stuck value", f"ch{k}"].value for k in (1, 2, 3)] == [1, 1000, 600]
    assert {key for key, row in rows.items() if row.passed is False and row.channel} == {
        ("Level", "ch2"),
        ("Longest stuck value", "ch2"),
        ("Longest stuck value", "ch3"),
    }


@pytest.mark.slow
def test_a_live_run_with_no_window_to_check_fails():
    assert "Windows that disagree" in failures(check_live("virtual", {"window_ms": 4000}, 0.5, 9))


@pytest.mark.slow
def test_the_fixtures_work_in_a_users_own_pytest(tmp_path):
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["myochaos.testing"]\n')
    (tmp_path / "test_own.py").write_text(
        "import myochaos\n"
        "def test_own(play):\n"
        "    assert myochaos.verify(play([k * k % 997 for k in range(1000)], notch=50)).passed\n"
    )
    with VirtualBoard() as board:
        command = [sys.executable, "-m", "pytest", "-q", f"--board={board.port}"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout


@pytest.mark.slow
def test_check_takes_a_recording_and_gives_rows_for_a_data_frame():
    own = myochaos.Recording(noise(2000, 2), 1000, ("biceps", "triceps"), ("counts",) * 2)
    files = edited("myonode/features/feature.py", "math.sqrt(", "1.004 * math.sqrt(")
    with VirtualBoard(files) as board:
        result = myochaos.check(board, own, seconds=2, window=0.25, hop=1)
    table = pandas.DataFrame(result.measurements)
    assert list(table)[:7] == ["name", "channel", "value", "unit", "low", "high", "passed"]
    rows = table[table.signal == "the recording"].set_index("name")
    assert rows.loc["Samples returned unchanged", ["value", "passed"]].tolist() == [4000, True]
    rms = rows.loc["rms, worst error"]
    assert (rms.value, rms.unit, rms.high) == (pytest.approx(0.4, abs=0.01), "%", 0.2)
    assert rms.channel in own.channels and not rms.passed and not result.passed
    assert re.search(r"the recording +rms, worst error +0.4 % on .* at most 0.2 % +FAILED", repr(result))


@pytest.mark.parametrize(
    ("value", "limits", "passed"),
    [
        (5, {"low": 5, "high": 5}, True),
        (4.9, {"low": 5}, False),
        (1, {"high": 0}, False),
        (math.nan, {"high": 0}, False),
        (1, {}, None),
    ],
)
def test_a_measurement_is_judged_by_its_limits(value, limits, passed):
    assert measured("Load", value, signal="live", **limits).passed is passed


@pytest.mark.parametrize(
    ("arguments", "in_python", "in_the_command"),
    [
        ({"seconds": 1}, "`seconds` must be at least 2", "--seconds must be at least 2"),
        ({"seconds": 2, "window": 4}, "`seconds` is 2, so the run would end before", "shorter --window"),
        ({"latency": -1}, "`latency` must be", "--latency must be"),
        ({"files": ["x.npy"]}, "with `file_rate`", "with --file-rate"),
    ],
)
def test_an_error_names_the_argument_or_the_option(
    tmp_path, monkeypatch, arguments, in_python, in_the_command
):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", noise(2000))
    with pytest.raises(myochaos.InputError, match=in_python):
        myochaos.check("virtual", **arguments)
    with as_options(), pytest.raises(myochaos.InputError, match=in_the_command):
        myochaos.check("virtual", **arguments)
