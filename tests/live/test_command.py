"""`myochaos live` as a user runs it, with its window in a second process."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import myochaos
from myochaos.cli.live import marker_texts
from myochaos.errors import InputError
from myochaos.live import launch
from tests.boards import noise, wait_until


@contextmanager
def live(*arguments):
    """The command, and the process id of its open window."""
    command = [sys.executable, "-m", "myochaos", "live", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("The window is open" in line for line in process.stderr)
            listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
            rows = [line.split(maxsplit=2) for line in listing.splitlines()]
            (window,) = (int(row[0]) for row in rows if int(row[1]) == process.pid and "spawn_main" in row[2])
            yield process, window
        finally:
            process.terminate()


@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL])
@pytest.mark.slow
def test_a_frozen_or_dead_window_costs_no_sample(tmp_path, fate):
    samples = noise(32000, 3)  # more than the pipe to the window holds
    np.save(tmp_path / "arm.npy", samples)
    device = f"virtual:{tmp_path / 'arm.npy'}"
    with live(device, "--rate", 8000, "--record", "--seconds", 4, "-o", tmp_path) as (process, window):
        os.kill(window, fate)
        path = Path(process.stdout.readline().strip())
        said = process.stderr.read()
        assert process.wait() == (2 if "the window ended unexpectedly" in said else 0)
    assert np.array_equal(myochaos.read(path).samples, samples)
    assert myochaos.verify(path).passed


@pytest.mark.slow
def test_ctrl_c_closes_the_recording_and_the_window(tmp_path):
    with live("virtual", "--record", "-o", tmp_path / "new") as (process, window):
        wait_until(lambda: any(path.stat().st_size > 10_000 for path in tmp_path.glob("new/*")))
        process.send_signal(signal.SIGINT)
        printed, said = process.communicate()
        assert process.returncode == 0
    assert "0 samples lost" in said
    assert "Traceback" not in said
    assert myochaos.verify(printed.strip()).passed
    with pytest.raises(ProcessLookupError):
        os.kill(window, 0)


def test_a_missing_extra_or_display_is_named(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(InputError, match="no display"):
        launch.check_display()
    monkeypatch.setitem(sys.modules, "pyqtgraph", None)
    with pytest.raises(InputError, match=r"pip install '\.\[live\]'"):
        launch.check_display()


def test_marker_keys():
    assert marker_texts("open, close")[:3] == ["open", "close", "marker 3"]
    for given in ("a,,b", ",".join("abcdefghij"), "a" * 1000):
        with pytest.raises(InputError, match="--markers"):
            marker_texts(given)
