"""What differs on Windows. Each fault is provoked on every system, and under Wine by Windows' own rules."""

import _thread
import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import myochaos
from hil.boards import noise
from myochaos.acquisition.collection import Collection, plan
from myochaos.acquisition.prompter import Prompter
from myochaos.device.firmware import firmware_files
from myochaos.device.hooks.dry_run import try_hook
from myochaos.device.hooks.source import load_hook
from myochaos.device.links.keys import keys_path
from myochaos.device.virtual import consoles
from myochaos.io import atomic
from myochaos.study.pools import on_cores
from myochaos.testing import Fault, VirtualBoard

pytestmark = pytest.mark.slow
IS_WINDOWS = sys.platform == "win32"


@contextmanager
def open_in_excel(path):
    replace = os.replace

    def refuse(source, target):
        if os.path.basename(target) == path.name:
            raise PermissionError(13, "Access is denied", source)
        replace(source, target)

    with path.open("rb"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(atomic, "_RETRY_S", 0)
        if not IS_WINDOWS:
            patch.setattr(os, "replace", refuse)
        yield


@contextmanager
def ctrl_c_once(condition):
    """Like Windows' Ctrl-C, this one does not end a wait that has no timeout."""

    def press():
        while not condition():
            time.sleep(0.05)
        time.sleep(0.2)
        _thread.interrupt_main()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores the signal.
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=press, daemon=True).start()
            yield
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_the_virtual_board_runs_over_pipes_and_says_why_it_has_died(tmp_path, monkeypatch):
    monkeypatch.setattr(consoles, "Console", consoles.Pipes)
    played = myochaos.Recording(noise(3000, 2), 1000, ("a", "b"), ("counts",) * 2)
    with VirtualBoard(faults=[Fault("reset", 1.2, 0.3)]) as virtual:
        with myochaos.open_board(virtual, play=played, fast=True) as board:
            with pytest.raises(myochaos.BoardError, match="busy"):
                myochaos.open_board(virtual)
            board.record(tmp_path / "r.xdf")
        myochaos.open_board(virtual).close()
    samples = myochaos.read(tmp_path / "r.xdf").samples
    assert np.array_equal(samples[np.r_[:1200, 1500:3000]], played.samples[np.r_[:1200, 1500:3000]])
    assert myochaos.verify(tmp_path / "r.xdf").failed == 0
    with (
        pytest.raises(myochaos.BoardError, match="ZeroDivisionError"),
        VirtualBoard(firmware_files() | {"main.py": "1 / 0"}) as dead,
    ):
        myochaos.open_board(dead)


def test_an_output_that_is_open_is_named_and_kept(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with open_in_excel(path), pytest.raises(OSError, match=r"open in another program.*table\.csv'"):
        myochaos.write(myochaos.Recording(noise(9), 1000, ("a",), ("uV",)), path, overwrite=True)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("table.csv", "old")]


def test_no_trial_is_lost_while_its_list_is_open(tmp_path):
    collection, trials = Collection(tmp_path, "1", ""), plan(["rest", "can", "key"], 1, "1", "")
    with myochaos.open_board("virtual", settings={"features": []}, fast=True) as board:
        collection.record(board, trials[0], 0.3, print)
        with open_in_excel(collection.list_path), pytest.warns(myochaos.MyochaosWarning, match="Close it"):
            for trial in trials[1:]:
                collection.record(board, trial, 0.3, print)
    with pytest.warns(myochaos.MyochaosWarning, match=r"lacks the trials in trials-waiting\.csv"):
        assert len(myochaos.read_trials(tmp_path)) == 1
    assert Collection(tmp_path, "1", "").missing(trials) == []
    assert [trial.label for trial in myochaos.read_trials(tmp_path)] == ["rest", "can", "key"]
    assert [path.name for path in tmp_path.glob("*.csv")] == ["trials.csv"]


def test_a_hook_and_its_driver_work_for_a_user_whose_name_the_code_page_lacks(tmp_path, monkeypatch):
    (home := tmp_path / "Łukasz é" / "lib").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(home.parent))
    (home / "hand.py").write_text("def move(*_): pass")
    hook = home.with_name("hook.py")
    hook.write_text("from hand import move\ndef decide(label, strength): move()\ndef safe(why): move()")
    with pytest.warns(myochaos.MyochaosWarning, match=r"was tried with .*hand\.py"):
        try_hook(load_hook(hook), ["rest"], 50)


def test_a_path_that_is_written_to_a_pipe_can_be_opened(cli, tmp_path):
    options = "--labels", "rest", "--repetitions", 1, "--seconds", 0.3, "--fast"
    done = cli("collect", "virtual", "--out", "Łé", *options, cwd=tmp_path)
    assert (tmp_path / done.stdout.strip()).is_file(), done.stderr


def work_until_told(path):
    path.touch()
    while path.exists():
        time.sleep(0.05)


def test_ctrl_c_ends_a_study_whose_jobs_go_on(tmp_path):
    with ctrl_c_once((tmp_path / "working").exists):
        list(on_cores(work_until_told, [tmp_path / "working"]))


def test_ctrl_c_ends_a_question_and_the_console_gets_no_escape_codes(capsys):
    prompter = Prompter(waits=False)
    prompter.asks = prompter._rewrites = True
    prompter.show("3 s")
    with ctrl_c_once(lambda: True):
        prompter.ask("Again?")
    said = capsys.readouterr().err
    assert "\x1b" not in said and said.endswith("    \rAgain?\n")


def test_keys_go_where_the_system_keeps_them_private_unless_there_are_some(tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    for name, folder in (("HOME", ""), ("USERPROFILE", ""), ("APPDATA", "Roaming")):
        monkeypatch.setenv(name, str(tmp_path / folder))
    assert keys_path() == tmp_path / "Roaming/myochaos/keys.json"
    (old := tmp_path / ".config/myochaos/keys.json").parent.mkdir(parents=True)
    old.touch()
    assert keys_path() == old
