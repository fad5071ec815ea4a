import socket

import pytest

from myochaos import InputError
from myochaos.study import pools


def test_jobs_spread_over_processes_and_a_crash_costs_one_job(monkeypatch):
    monkeypatch.setenv("MYOCHAOS_THREADS", "2")
    pid, crash = "__import__('os').getpid()", "__import__('os')._exit(9)"
    results = dict(pools.on_cores(eval, [pid, f"-{pid}", crash, "6 * 7", "6 * 9"]))
    assert results[pid] != -results[f"-{pid}"]
    assert "died" in str(results[crash])
    assert (results["6 * 7"], results["6 * 9"]) == (42, 54)


@pytest.mark.slow
@pytest.mark.not_on_windows("under Wine, a connection that is refused never returns")
def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(pools, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers at tcp"):
            next(pools.on_cluster(abs, [1], f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
