"""`myochaos collect` on the virtual board, with and without a terminal."""

import csv
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import myochaos
from myochaos.acquisition.coach import Coach
from myochaos.acquisition.collection import Collection, plan
from myochaos.acquisition.effort import LevelMeter
from myochaos.cli.main import app
from myochaos.device.connect import connect
from myochaos.device.virtual.board import VirtualBoard
from myochaos.errors import BoardError, InputError
from tests.boards import noise, playback

QUICK = ("--fast", "--seconds", "1", "--repetitions", "1")


def collect(folder, labels, *more, device="virtual"):
    arguments = ["collect", device, "--labels", labels, "--out", str(folder), *more]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def rows(folder):
    with open(folder / "trials.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.xdf")}


def test_trials_are_listed_simulated_and_differ_by_label(cli, tmp_path):
    done = cli(
        *("collect", "virtual", "--labels", "rest,can,dumbbell", "--out", tmp_path, "--fast"),
        *("--seconds", 2, "--repetitions", 2, "--subject", "Ada"),
        stdin=subprocess.DEVNULL,
    )
    assert (done.returncode, done.stdout) == (0, f"{tmp_path / 'trials.csv'}\n")
    assert "simulated" in done.stderr
    assert "Enter" not in done.stderr
    listed = rows(tmp_path)
    assert list(listed[0].items()) == [
        *(("file", "subject-Ada/rest_1.xdf"), ("label", "rest")),
        *(("subject", "Ada"), ("split", ""), ("rate", "1000")),
    ]
    assert [row["label"] for row in listed] == ["rest", "can", "dumbbell"] * 2
    recordings = [myochaos.read(tmp_path / row["file"]) for row in listed]
    assert all(each.simulated and each.samples.shape == (2000, 3) for each in recordings)
    assert myochaos.verify(tmp_path / listed[1]["file"]).passed
    first, second = np.log([each.samples.std(axis=0) for each in recordings]).reshape(2, 3, 3)
    assert np.abs(first - second).max() < 0.3
    assert first[0].max() < first[1:].min() - 1
    assert np.ptp(first[1] - first[2]) > 1
    assert abs(np.corrcoef(recordings[1].samples[:, 0], recordings[4].samples[:, 0])[0, 1]) < 0.2


@pytest.mark.slow
def test_a_second_run_records_only_what_is_missing_and_keeps_edits(tmp_path):
    collect(tmp_path, "a,b", *QUICK)
    lines = (tmp_path / "trials.csv").read_text().splitlines()
    (tmp_path / "trials.csv").write_text(f"{lines[0]},note\n{lines[1]},tired\n{lines[2]}\n")
    (tmp_path / "subject-1/b_1.xdf").unlink()
    before = contents(tmp_path)
    assert "1 of 2 trials" in collect(tmp_path, "a,b", *QUICK).stderr
    collect(tmp_path, "a", *QUICK, "--split", "test")
    assert before.items() < contents(tmp_path).items()
    assert [(row["file"], row["split"], row["note"]) for row in rows(tmp_path)] == [
        ("subject-1/a_1.xdf", "", "tired"),
        ("subject-1/b_1.xdf", "", ""),
        ("subject-1/test/a_1.xdf", "test", ""),
    ]
    with pytest.raises(InputError, match=r"3 simulated channels .* gives 2 simulated channels"):
        collect(tmp_path, "c", *QUICK, "--channels", "2")
    with pytest.raises(InputError, match="differs only in case"):
        collect(tmp_path, "A", *QUICK)


@pytest.mark.slow
def test_odd_labels_stay_text_and_come_back_whole(tmp_path):
    labels = ["=1+1", '../<b>"é"']
    collect(tmp_path / "out", ",".join(labels), *QUICK, "--subject", "..")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert rows(tmp_path / "out")[0]["label"] == "'=1+1"
    assert [trial.label for trial in myochaos.read_trials(tmp_path / "out")] == labels


@given(st.lists(st.text(min_size=1, max_size=6).filter(str.isprintable), min_size=1, unique_by=str.casefold))
@pytest.mark.slow
def test_every_trial_has_a_plain_file_of_its_own(labels):
    files = [slot.file for slot in plan(labels, 11, "s", "")]
    assert len(set(files)) == 11 * len(labels)
    assert all(file.count("/") == 1 and not set(file) & set('\\:*?"<>| ') for file in files)


@pytest.mark.parametrize(
    ("labels", "more", "cause"),
    [
        ("a,,b", (), "none empty"),
        ("a,A", (), "twice"),
        ("a\tb", (), "cannot be printed"),
        ("a" * 101, (), "too long"),
        ("a", ("--seconds", "0"), "`seconds`"),
        ("a", ("--rest", "-1"), "`rest`"),
        ("a", ("--rate", "1234"), "rate"),
        ("a", ("--subject", " "), "`subject`"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, labels, more, cause):
    with pytest.raises(InputError, match=cause):
        collect(tmp_path / "out", labels, *more)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("text", [b"name;value\n", b"file,label\na,b,c\n", b"\xff\xfe"])
def test_another_table_is_left_alone(tmp_path, text):
    (tmp_path / "trials.csv").write_bytes(text)
    with pytest.raises(InputError, match=r"trials\.csv"):
        collect(tmp_path, "a", *QUICK)
    assert (tmp_path / "trials.csv").read_bytes() == text


def test_a_board_on_a_port_records_trial_after_trial(tmp_path, monkeypatch):
    samples = noise(1000, 2)
    samples[:, 1] = 2048
    with VirtualBoard() as virtual:
        board = connect(virtual.port, {}, playback(samples), fast=True)
        monkeypatch.setattr("myochaos.acquisition.session.open_connection", lambda *_, **__: board)
        done = collect(tmp_path, "a,b", *QUICK, device=virtual.port)
    assert "warning: subject-1/b_1.xdf: ch2: flat" in done.stderr
    for row in rows(tmp_path):
        assert np.array_equal(myochaos.read(tmp_path / row["file"]).samples, samples)


def test_a_redo_that_fails_keeps_the_earlier_take(tmp_path):
    def lose(event):
        raise BoardError("lost")

    (slot,), collection = plan(["a"], 1, "1", ""), Collection(tmp_path, "1", "")
    with connect("virtual", {}, playback(noise(1000)), fast=True) as board:
        assert collection.record(board, slot, 1, lambda event: None) == []
        before = contents(tmp_path)
        with pytest.raises(BoardError):
            collection.record(board, slot, 1, lose)
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.slow
def test_ramps_rise_and_lie_beside_steady_trials(tmp_path):
    collect(tmp_path, "Rest,a", *QUICK)
    said = collect(tmp_path, "Rest,a", *QUICK, "--seconds", "3", "--ramp").stderr
    assert said.count("NOW: a, as hard as") == 1 and "NOW: Rest" not in said and "warning" not in said
    assert [(row["file"], row["label"]) for row in rows(tmp_path)][1:] == [
        ("subject-1/a_1.xdf", "a"),
        ("subject-1/a_1_ramp.xdf", "a"),
    ]
    thirds = myochaos.read(tmp_path / "subject-1/a_1_ramp.xdf").samples.reshape(3, 1000, -1).std(axis=1)
    levels = np.linalg.norm(thirds, axis=1)
    assert levels / levels[1] == pytest.approx([0.3 / 0.5, 1, 0.7 / 0.5], rel=0.15)


def sine(sizes):
    """150 Hz on an offset, with these RMS values."""
    return 2048 + np.rint(sizes * 2**0.5 * np.sin(2 * np.pi * 0.15 * np.arange(len(sizes))))


def test_the_level_is_the_rms_over_the_channels_without_their_offset():
    board = SimpleNamespace(rate=1000, channels="ab", settings={"notch": 0}, scales=(0.5, 2))
    counts = np.column_stack([sine(np.full(600, 600)), sine(np.full(600, 200))])
    meter = LevelMeter(board)
    levels = [meter.push(myochaos.Samples(at, counts[at : at + 30])) for at in range(0, 600, 30)]
    assert levels[-1] == pytest.approx(((300**2 + 400**2) / 2) ** 0.5, rel=0.01)


@pytest.mark.slow
def test_a_wearer_who_holds_half_their_strength_is_told_how_to_follow_the_ramp(tmp_path):
    def boards(trial, strongest):
        return connect("virtual", {}, playback(sine(np.full(2000, 800 if strongest else 400))), fast=True)

    shown = []
    prompter = SimpleNamespace(tell=lambda *_, **__: None, sleep=lambda seconds: None, show=shown.append)
    coach, (trial,) = Coach(Collection(tmp_path, "1", ""), boards, prompter, 2), plan(["a"], 1, "1", "", True)
    coach.measure_strongest(trial)
    assert float(re.search(r"RMS (\d+)", shown[-1])[1]) == pytest.approx(800, rel=0.01)
    shown.clear()
    assert "the level did not rise" in coach.record(trial)[-1]
    advice = [re.search(r": (\w+)", line)[1] for line in shown]
    assert list(dict.fromkeys(advice)) == ["softer", "good", "harder"]
    assert shown[-1].startswith(f"  [{'#' * 15}{' ' * 8}|{' ' * 6}]  50%, aim 80%")


@contextmanager
def at_a_terminal(folder, *more):
    """Gives the process, and a function that waits for a prompt and answers it."""
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "myochaos", "collect", "virtual", "--labels", "a,b", "--out", folder]
    process = subprocess.Popen([*command, *more], stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    unread = b""

    def answer(prompt, typed=""):
        nonlocal unread
        while prompt.encode() not in unread:
            assert select.select([ours], [], [], 120)[0], f"no prompt {prompt!r} came"
            unread += os.read(ours, 4096)
        unread = unread.partition(prompt.encode())[2]
        os.write(ours, typed.encode())

    try:
        yield process, answer
    finally:
        process.kill()
        process.wait()
        os.close(ours)


@pytest.mark.slow
def test_the_wearer_redoes_pauses_and_quits(tmp_path):
    with at_a_terminal(tmp_path, *QUICK) as (process, answer):
        answer("Enter starts.", "\n")
        answer("That was the last.", "r\n")
        answer("NOW: b")
        answer("That was the last.", "\n")
        assert process.wait() == 0
    assert [row["label"] for row in rows(tmp_path)] == ["a", "b"]
    assert [path.name for path in (tmp_path / "replaced").rglob("*.xdf")] == ["b_1.take1.xdf"]
    with at_a_terminal(tmp_path, "--rest", "3600", "--repetitions", "2") as (process, answer):
        answer("Enter starts.", "\n")
        answer("Next: a (trial 3 of 4)", "p\n")
        answer("Paused.", "q\n")
        assert process.wait() == 0
    assert len(rows(tmp_path)) == 2


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_trial_is_not_listed_and_is_taken_again(tmp_path, ending):
    collect(tmp_path, "a", *QUICK)
    before = contents(tmp_path)
    with at_a_terminal(tmp_path, "--seconds", "120", "--rest", "0", "--repetitions", "1") as (
        process,
        answer,
    ):
        answer("Enter starts.", "\n")
        answer("NOW: b")
        answer(" RMS ")
        process.send_signal(ending)
        assert process.wait() != 0
    assert (contents(tmp_path), len(rows(tmp_path))) == (before, 1)
    collect(tmp_path, "a,b", *QUICK)
    assert [row["label"] for row in rows(tmp_path)] == ["a", "b"]
    assert sorted(path.name for path in (tmp_path / "subject-1").iterdir()) == ["a_1.xdf", "b_1.xdf"]
