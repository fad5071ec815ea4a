import json
import os

import pytest
from typer.testing import CliRunner

from myochaos import InputError
from myochaos.cli.main import app
from tests.analysis.signals import emg, write
from tests.boards import edited, noise, recorded

pytestmark = pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")


def analyze(path, out, *options):
    """In this process, which saves the imports. Returns the exit status, the results and the report."""
    done = CliRunner().invoke(
        app, ["analyze", str(path), "--out", str(out), *map(str, options)], catch_exceptions=False
    )
    assert sorted(os.listdir(out)) == ["report.html", "results.json"]
    results, report = ((out / name).read_text(encoding="utf-8") for name in ("results.json", "report.html"))
    return done.exit_code, json.loads(results), report


def test_the_path_goes_to_standard_output_and_the_findings_to_standard_error(tmp_path, cli):
    done = cli(
        "analyze", write(tmp_path / "arm.csv", emg(1500, 500)), "--rate", 500, "--deep", 1, cwd=tmp_path
    )
    assert (done.returncode, done.stdout) == (0, "arm-analysis/report.html\n"), done.stderr
    results = json.loads((tmp_path / "arm-analysis/results.json").read_text())
    assert all(line in done.stderr for line in (*results["summary"], results["verdict"]["headline"]))
    assert done.stderr.count("warning: ") == 1 and "under 1 kHz" in done.stderr and ".py" not in done.stderr


def test_a_file_with_no_rate_is_one_error_and_leaves_nothing(tmp_path, cli):
    done = cli("analyze", write(tmp_path / "arm.csv", emg(1500)), "--out", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert "--rate" in done.stderr and "Traceback" not in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_failed_run_keeps_the_last_results_and_a_repeat_gives_the_same_bytes(tmp_path):
    path, out = write(tmp_path / "arm.csv", emg(2000)), tmp_path / "out"
    first = analyze(path, out, "--rate", 1000, "--deep", 0)
    with pytest.raises(InputError, match="window must be at least"):
        analyze(path, out, "--rate", 1000, "--window", 0.01)
    assert json.loads((out / "results.json").read_text()) == first[1]
    assert analyze(path, out, "--rate", 1000, "--deep", 0) == first
    with pytest.raises(InputError, match="`out` must be a folder"):
        analyze(path, path / "out", "--rate", 1000)


@pytest.mark.slow
def test_our_own_recording_brings_its_settings_and_is_verified(tmp_path):
    path = recorded(tmp_path / "r.xdf", noise(3000, 2), window_ms=500, hop_ms=250)
    status, results, report = analyze(path, tmp_path / "out", "--deep", 0, "--channels", 2)
    assert (status, results["verification"]["checked"], results["recording"]["channels"]) == (0, 11, ["ch2"])
    assert results["features"]["start_s"] == [number / 4 for number in range(11)]
    assert "they agree" in report and "%3EBoard%3C" in report
    _, _, other_windows = analyze(path, tmp_path / "out", "--deep", 0, "--window", 1)
    assert "they agree" in other_windows and "%3EBoard%3C" not in other_windows


@pytest.mark.slow
def test_a_board_that_disagrees_is_status_1_and_stands_in_the_report(tmp_path):
    files = edited("myonode/features/design.py", "_HIGH_PASS_HZ = 20", "_HIGH_PASS_HZ = 26")
    path = recorded(tmp_path / "r.xdf", noise(3000), files=files)
    status, results, report = analyze(path, tmp_path / "out", "--deep", 0)
    assert (status, results["verification"]["failed"]) == (1, 3)
    assert "DISAGREE on 3 of 3" in report and "The first failures" in report


@pytest.mark.parametrize("name", ["plux/emg_bursts.h5", "biosppy/emg.txt"])
@pytest.mark.slow
def test_real_emg_is_not_called_chaotic(name, data, tmp_path):
    status, results, _ = analyze(data / name, tmp_path, "--deep", 1)
    assert status == 0 and results["verdict"]["verdict"] != "chaotic"
    (channel,), (window,) = results["features"]["channels"], results["deep"]["windows"]
    assert any(channel["active"][int(window["start_s"]) :][:2])
    assert not any("fatigue" in line for line in results["summary"])  # the MF of the weak one falls


def test_a_channel_that_may_not_be_emg_is_named_in_the_findings(tmp_path):
    path = tmp_path / "plate.csv"
    path.write_text("Plate (N)\n" + "\n".join(map(str, emg(3000, 1000).ravel())))
    status, results, report = analyze(path, tmp_path / "out", "--rate", 1000, "--channels", 1, "--deep", 1)
    assert status == 0
    assert "not_emg" in [problem["kind"] for problem in results["quality"]["channels"][0]["problems"]]
    assert "a signal that may not be EMG" in report
