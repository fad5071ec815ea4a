"""The demo on real fatigue, with its report, is in tests/report/test_browser.py."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

import myochaos
from myochaos.device.firmware import firmware_files

CHECKOUT = Path(__file__).parents[2]


def test_a_recording_is_never_overwritten_unasked(tmp_path, cli):
    (tmp_path / "recording.xdf").write_text("precious")
    done = cli("demo", "--out", tmp_path)
    assert done.returncode == 2 and "--overwrite" in done.stderr
    assert (tmp_path / "recording.xdf").read_text() == "precious"


def test_a_file_with_no_rate_needs_one_and_seconds_limit_it(data, tmp_path, cli):
    trial, out = data / "3dc/Participant1/test/3dc_EMG_gesture_0_3.txt", tmp_path / "out"
    done = cli("demo", trial, "--out", out)
    assert done.returncode == 2 and "--rate" in done.stderr and not out.exists()
    done = cli("demo", trial, "--out", out, "--rate", 1000, "--seconds", 2, "--deep", 1)
    assert done.returncode == 0 and "agree on all 20" in done.stderr, done.stderr
    assert myochaos.read(out / "recording.xdf").samples.shape == (2000, 10)


def lend_kernels(package):
    """Give an install the checkout's compiled kernels. Numba knows a source by its size and time."""
    ours = CHECKOUT / "host" / "myochaos"
    for cached in ours.rglob("*.nb[ic]"):
        place = cached.relative_to(ours)
        source = place.parents[1] / f"{cached.name.split('.')[0]}.py"
        copy, original = package / source, ours / source
        if copy.exists() and original.exists() and copy.read_bytes() == original.read_bytes():
            shutil.copystat(original, copy)
            (package / place.parent).mkdir(exist_ok=True)
            shutil.copy(cached, package / place)


def installed(source, tmp_path):
    """Runs the program from an install of `source` alone, which comes before the checkout on the path."""
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--target", site, source], check=True)
    lend_kernels(site / "myochaos")

    def run(*arguments, program=site / "bin" / "myochaos"):
        environment = os.environ | {"PYTHONPATH": str(site)}
        command = [program, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    code = "import myochaos, myowire; print(myochaos.__file__, myowire.__file__)"
    assert run("-c", code, program=sys.executable).stdout.count(str(site)) == 2
    return run


def follow_the_test_bench_tutorial(run, folder):
    text = (CHECKOUT / "docs/tutorials/test-bench.md").read_text()
    for kind, block in re.findall(r"^```(sh|py)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if kind == "py":
            (folder / block.split()[1]).write_text(block)
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            module = [] if program == "python" else ["-m", program]
            done = run(*module, *arguments, program=sys.executable)
            assert done.returncode == 0, done.stdout + done.stderr
    (suite,) = ElementTree.parse(folder / "results.xml").getroot()
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["6", "0", "0"]
    done = run("-m", "pytest", "--board=emulated-pico", "-k", "firmware", program=sys.executable)
    assert "1 skipped" in done.stdout, done.stdout


@pytest.mark.slow
def test_the_wheel_carries_the_firmware_and_runs_the_demo_and_the_test_bench_tutorial(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path, CHECKOUT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    names = {name.removeprefix("myochaos/_firmware/") for name in zipfile.ZipFile(wheel).namelist()}
    assert names >= set(firmware_files())
    run = installed(wheel, tmp_path)
    done = run("demo", "--seconds", "5", "--deep", "1")
    assert (done.returncode, done.stdout) == (0, "myochaos-demo/report.html\n"), done.stderr
    assert "simulated signal" in (tmp_path / done.stdout.strip()).read_text(encoding="utf-8")
    assert "not in the installed package" in run("demo", "--board", "emulated-pico").stderr
    follow_the_test_bench_tutorial(run, tmp_path)


@pytest.mark.slow
def test_an_install_from_git_runs_the_demo(tmp_path):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this is no git checkout")
    done = installed(f"git+{CHECKOUT.as_uri()}", tmp_path)("demo", "--seconds", "2", "--deep", "0")
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "myochaos-demo/results.json").read_text())["verification"]["checked"] == 4
