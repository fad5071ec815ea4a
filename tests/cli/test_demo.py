import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import myochaos
from myochaos.device.firmware import firmware_files

CHECKOUT = Path(__file__).parents[2]


def test_real_emg_gives_a_verified_recording_and_a_report(data, tmp_path, cli):
    done = cli("demo", data / "plux/emg_fatigue.h5", "--out", tmp_path)
    assert (done.returncode, done.stdout.strip()) == (0, str(tmp_path / "report.html")), done.stderr
    assert "agree on all 126" in done.stderr
    assert json.loads((tmp_path / "results.json").read_text())["verification"]["checked"] == 126
    before = (tmp_path / "recording.xdf").read_bytes()
    again = cli("demo", "--out", tmp_path)
    assert again.returncode == 2 and (tmp_path / "recording.xdf").read_bytes() == before


def test_a_file_with_no_rate_needs_one_and_seconds_limit_it(data, tmp_path, cli):
    trial = data / "3dc/Participant1/test/3dc_EMG_gesture_0_3.txt"
    done = cli("demo", trial, "--out", tmp_path / "out")
    assert done.returncode == 2 and "--rate" in done.stderr and not (tmp_path / "out").exists()
    assert cli("demo", trial, "--out", tmp_path / "out", "--rate", 1000, "--seconds", 2).returncode == 0
    assert myochaos.read(tmp_path / "out/recording.xdf").samples.shape == (2000, 10)


def installed(source, tmp_path):
    """Runs the program from an install of `source` alone, which comes before the checkout on the path."""
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True
    )

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert (
        run("-c", "import myochaos, myowire; print(myochaos.__file__, myowire.__file__)").stdout.count(
            str(site)
        )
        == 2
    )
    return run


def test_the_wheel_carries_the_firmware_and_runs_the_demo(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path, CHECKOUT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    names = {name.removeprefix("myochaos/_firmware/") for name in zipfile.ZipFile(wheel).namelist()}
    assert names >= set(firmware_files())
    run = installed(wheel, tmp_path)
    done = run("-m", "myochaos", "demo", "--seconds", "4")
    assert done.returncode == 0, done.stderr
    assert "simulated" in (tmp_path / done.stdout.strip()).read_text()
    assert "not in the installed package" in run("-m", "myochaos", "demo", "--board", "emulated-pico").stderr


def test_an_install_from_git_boots_the_firmware(tmp_path):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this is no git checkout")
    run = installed(f"git+{CHECKOUT.as_uri()}", tmp_path)
    assert (
        run("-m", "myochaos", "record", "virtual", "-o", "r.xdf", "--seconds", "2", "--fast").returncode == 0
    )
    assert myochaos.verify(tmp_path / "r.xdf").checked == 2
