import os
import re
import select
import signal
import subprocess
import sys
import warnings

import pytest

import myochaos
from myochaos.device.virtual.board import VirtualBoard
from myochaos.io.own import OwnRecording
from tests.boards import heed_hang_ups


def test_record_takes_its_settings_and_verifies(tmp_path, cli):
    path = tmp_path / "r.xdf"
    options = "--seconds 2 --rate 4000 --channels 2 --fast --window 0.5 --notch 50 --set features=rms,det"
    done = cli("record", "virtual", "-o", path, *options.split())
    assert (done.returncode, done.stdout) == (0, "")
    recording = OwnRecording(path)
    assert (recording.n_samples, len(recording.channels), recording.simulated) == (8000, 2, True)
    assert [recording.settings[name] for name in ("hop_ms", "notch", "features")] == [500, 50, ["rms", "det"]]
    done = cli("verify", path)
    assert done.returncode == 0 and "agree on all 8" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("virtual --rate 1500", "rate must be one of"),
        ("virtual --channels 0", "channels must be"),
        ("virtual --seconds -1", "--seconds must be"),
        ("virtual --set det_m", "NAME=VALUE"),
        ("virtual --window 0.07", "at least 83 ms"),
        ("virtual:absent.csv", "absent.csv"),
        ("./no-such-port", "no such port"),
        ("ble:arm", "no key for arm"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, cli, arguments, words):
    done = cli("record", *arguments.split(), "-o", "r.xdf", cwd=tmp_path)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_overwritten_only_when_asked(tmp_path, cli):
    path = tmp_path / "r.xdf"
    path.write_text("mine")
    done = cli("record", "virtual", "-o", path, "--seconds", 0.1)
    assert (done.returncode, path.read_text()) == (2, "mine") and "--overwrite" in done.stderr
    assert cli("record", "virtual", "-o", path, "--seconds", 0.1, "--overwrite").returncode == 0
    assert OwnRecording(path).n_samples == 100


def ended_by(number, path):
    """Record at a terminal, and send the signal at 2.5 s. Returns the time that it showed last."""
    master, slave = os.openpty()
    command = [sys.executable, "-m", "myochaos", "record", "virtual", "-o", path]
    process = subprocess.Popen(command, stderr=slave, start_new_session=True, preexec_fn=heed_hang_ups)
    shown, text = 0.0, b""
    while shown < 2.5:
        assert select.select([master], [], [], 120)[0]
        text += os.read(master, 4096)
        shown = max(map(float, re.findall(rb"\r([\d.]+) s  lost 0", text)), default=0)
    os.killpg(process.pid, number)
    status = process.wait(60)
    os.close(master)
    os.close(slave)
    return status, shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.slow
def test_ctrl_c_ends_it_cleanly(tmp_path, number):
    status, shown = ended_by(number, tmp_path / "r.xdf")
    with warnings.catch_warnings(action="error"):
        recording = OwnRecording(tmp_path / "r.xdf")
    assert status == 0
    assert recording.status["index"] == recording.n_samples >= 1000 * shown - 50
    assert myochaos.verify(tmp_path / "r.xdf").unchecked == 0


@pytest.mark.slow
def test_a_kill_loses_at_most_the_last_second(tmp_path):
    _, shown = ended_by(signal.SIGKILL, tmp_path / "r.xdf")
    with pytest.warns(myochaos.MyochaosWarning, match="cut off"):
        assert OwnRecording(tmp_path / "r.xdf").n_samples >= 1000 * (shown - 1)
        assert myochaos.verify(tmp_path / "r.xdf").passed


def test_devices_says_what_runs_on_a_port(cli, tmp_path):
    with VirtualBoard() as board:
        lines = cli("devices", board.port, tmp_path / "absent").stdout.splitlines()
    assert f"myochaos {myochaos.__version__} on virtual board" in lines[0] and "no such port" in lines[1]
