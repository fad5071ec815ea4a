"""Terminals that close, pipes that break, disks that fill, and consoles that lack a letter."""

import os
import re
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

import myochaos
from myochaos.io.own import OwnRecording
from tests.boards import heed_hang_ups, noise, recorded, recording_process

PROGRAM = [sys.executable, "-m", "myochaos"]


def unread(*arguments):
    """The exit status with both outputs in a pipe whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        return subprocess.run([*PROGRAM, *map(str, arguments)], stdout=pipe, stderr=pipe).returncode


@pytest.mark.slow
def test_a_recording_goes_on_when_nobody_reads_its_messages(tmp_path):
    assert unread("record", "virtual", "-o", tmp_path / "r.xdf", "--seconds", 3, "--fast") == 0
    assert OwnRecording(tmp_path / "r.xdf").n_samples == 3000


@pytest.mark.slow
def test_the_exit_status_outlasts_the_reader(tmp_path):
    short, whole = (recorded(tmp_path / f"{rows}.xdf", noise(rows)) for rows in (900, 1000))
    commands = [("verify", short), ("verify", whole), ("verify", tmp_path / "absent"), ("features", whole)]
    assert [unread(*command) for command in commands] == [1, 0, 2, 0]


@pytest.mark.slow
def test_a_result_that_cannot_be_written_is_an_error(tmp_path):
    with open("/dev/full", "w") as full:
        command = [*PROGRAM, "verify", recorded(tmp_path / "r.xdf", noise(1000)), "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "No space left" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


@pytest.mark.slow
def test_a_terminal_that_closes_ends_the_recording_in_order(tmp_path):
    def log_in():
        heed_hang_ups()
        os.login_tty(0)

    master, slave = os.openpty()
    terminal = {"stdin": slave, "stdout": slave, "stderr": slave, "preexec_fn": log_in}
    with recording_process("virtual", tmp_path / "r.xdf", **terminal) as process:
        os.close(slave)
        os.close(master)
        process.send_signal(signal.SIGHUP)  # a shell passes it on as well
    assert (process.returncode, OwnRecording(tmp_path / "r.xdf").outcome["complete"]) == (0, True)


@pytest.mark.slow
def test_under_nohup_the_recording_goes_on(tmp_path):
    ignoring = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    with recording_process("virtual", tmp_path / "r.xdf", "--seconds", 2.5, **ignoring) as process:
        process.send_signal(signal.SIGHUP)
    assert OwnRecording(tmp_path / "r.xdf").n_samples == 2500


def test_on_a_full_disk_the_length_is_that_of_the_file(tmp_path, cli):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    options = ["--seconds", "10", "--rate", "8000", "--fast"]
    done = cli("record", "virtual", "-o", tmp_path / "r.xdf", *options, preexec_fn=limit)
    with pytest.warns(myochaos.MyochaosWarning, match="cut off"):
        rows = len(myochaos.read(tmp_path / "r.xdf").samples)
    seconds, lost = re.search(r"only the first ([\d.]+) s were kept, and (\d+) samples", done.stderr).groups()
    assert (done.returncode, float(seconds), int(lost)) == (2, pytest.approx(rows / 8000), 80000 - rows)
    assert 0 < rows < 80000 and " 0 samples lost" not in done.stderr


ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def test_a_file_name_that_the_system_cannot_encode_is_a_clear_error(tmp_path, cli):
    (tmp_path / "trials.csv").write_text("file,label\n休.csv,a\n握.csv,b\n", "utf-8")
    for name in "休握":
        np.savetxt(tmp_path / f"{name}.csv", noise(1500))
    done = cli(
        "train", tmp_path / "trials.csv", "--rate", 1000, "-o", tmp_path / "m.json", env=os.environ | ASCII
    )
    assert (done.returncode, "set PYTHONUTF8=1" in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("environment", [{"PYTHONIOENCODING": "cp1252"}, ASCII], ids=["cp1252", "ASCII"])
@pytest.mark.slow
def test_names_that_the_console_lacks_end_no_command(tmp_path, environment):
    def run(*arguments):
        done = subprocess.run(
            [*PROGRAM, *arguments], cwd=tmp_path, env=os.environ | environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode(errors="replace")
        return done.stdout

    np.savetxt(tmp_path / "筋.csv", noise(1500), header="мышца (μV)", comments="", encoding="utf-8")
    assert "мышца".encode() in run("info", "筋.csv", "--rate", "1000")
    report = run("demo", "筋.csv", "--rate", "1000", "--out", "結果", "--deep", "0")
    assert "мышца" in (tmp_path / report.decode().strip()).read_text("utf-8")
    assert "мышца".encode() in run("features", "結果/recording.xdf")
    run("convert", "結果/recording.xdf", "筋.mat")
    run("collect", "virtual", "--labels=a,b", "--out=試", "--fast", "--repetitions=2", "--seconds=1")
    listed = tmp_path / "試/trials.csv"
    listed.write_text(listed.read_text("utf-8").replace(",b,", ",握,"), "utf-8")
    assert "握".encode() in run("train", "試/trials.csv", "-o", "型.json")
    assert "握".encode() in run("deploy", "型.json", "virtual")
