"""A board that drops windows or decisions says so once, with what would fit."""

import re
import warnings

import pytest

import myochaos
from myochaos.acquisition.collection import Collection, plan
from myochaos.acquisition.session import Session
from myochaos.device.firmware import firmware_files
from myochaos.device.virtual.board import VirtualBoard

pytestmark = pytest.mark.slow

# Appended to the firmware's status.py, it replaces some counters of every status.
PLANTED = """
_report = Status.report
Status.report = lambda *arguments: dict(_report(*arguments), **{!r})
"""


def dropping(**counters):
    files = firmware_files()
    files["myonode/status.py"] += PLANTED.format(counters)
    return VirtualBoard(files)


def test_each_run_from_python_ends_with_its_counts_and_the_boards_advice():
    with (
        dropping(dropped_windows=164, dropped_decisions=1, advice="hop_ms 40 would fit") as virtual,
        myochaos.open_board(virtual, fast=True) as board,
    ):
        for _ in range(2):
            with pytest.warns(myochaos.MyochaosWarning) as caught:
                list(board.stream(2))
            assert [str(each.message) for each in caught] == [
                "the board dropped 164 channel-windows and 1 decision; hop_ms 40 would fit"
            ]


def test_a_board_that_keeps_up_gets_no_warning_however_its_runs_end():
    with warnings.catch_warnings(action="error"), myochaos.open_board("virtual", fast=True) as board:
        list(board.stream(1.5))
        for event in board.stream():
            if event.index > 1500:
                board.stop()


def test_a_command_ends_with_one_warning_for_all_its_runs_and_a_general_remedy(tmp_path):
    trials, collection = plan(["a", "b"], 1, "1", ""), Collection(tmp_path, "1", "")
    with (
        dropping(dropped_windows=3, advice="") as virtual,
        pytest.warns(myochaos.MyochaosWarning) as caught,
        Session(virtual, {}, fast=True).open() as board,
    ):
        for trial in trials:
            collection.record(board, trial, 1, lambda event: None)
        assert not caught
    (warning,) = caught
    assert re.search(r"dropped 6 channel-windows; .*fewer channels", str(warning.message))
