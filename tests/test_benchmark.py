import sys

import pytest

from tools import benchmark
from tools.benchmarks import perfbench
from tools.benchmarks.harness import Row

MET, MISSED, UNJUDGED = (Row("what", "case", "1", met=met) for met in (True, False, None))


@pytest.fixture
def exit_status(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["benchmark.py", "perfbench"])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(benchmark, "THREAD_SETTINGS", [])
    return benchmark.main


@pytest.mark.parametrize(("rows", "status"), [([MET, UNJUDGED], 0), ([MISSED, MET], 1), ([], 2)])
def test_the_exit_status_tells_a_miss_and_a_group_without_rows(exit_status, monkeypatch, rows, status):
    monkeypatch.setattr(perfbench, "run", lambda: rows)
    assert exit_status() == status


def test_a_group_that_cannot_run_fails_and_says_why(exit_status, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert exit_status() == 2
    assert "the group perfbench did not run: " in capsys.readouterr().err
