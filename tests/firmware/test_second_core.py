"""Workers and the second thread, on the virtual board. hil/on_pico/test_second_core.py has the real core."""

import numpy as np
import pytest

import myochaos
from hil.boards import edited, hard_signals, noise, playing, recorded

PLAN = "budget.plan(settings, source)"


def forced(cores, workers, short_rings=False):
    return edited("myonode/allocation.py", PLAN, repr((cores, workers, short_rings, 0)))


@pytest.fixture(scope="module")
def uneven():
    """Channels whose windows differ widely in cost, so that one worker overtakes the other."""
    square = hard_signals(1000, 3, 4095)["square of 50 Hz"]
    return np.column_stack([square, np.full(3000, 7), noise(3000, 2), np.full(3000, 9)])


@pytest.mark.parametrize("plan", [(2, 1), (2, 2), (1, 1, True), (2, 2, True)])
@pytest.mark.slow
def test_every_plan_gives_the_results_of_one_core_in_order(uneven, plan):
    def results(files):
        with playing(uneven, files=files, hop_ms=500) as board:
            return repr([event for event in board.stream() if isinstance(event, myochaos.Features)])

    expected = results(None)
    assert results(forced(*plan)) == expected and expected.count("Features") == 5 * 5


def test_a_kernel_that_allocates_is_reported_and_costs_only_its_window(tmp_path):
    files, path = forced(2, 1), "myonode/features/determinism.py"
    line = "        points, columns, delay = w[_POINTS], w[_COLUMNS], w[_DELAY]\n"
    once = "        self._on_lines += 1\n        self._on_lines > 1 or [guess]\n"
    files[path] = files[path].replace(line, once + line)
    with pytest.warns(myochaos.MyochaosWarning, match="MemoryError"):
        result = myochaos.verify(recorded(tmp_path / "r.xdf", noise(3000), files=files))
    assert result.status[:, 0].tolist() == ["unchecked", "passed", "passed"]


@pytest.mark.slow
def test_a_run_that_is_abandoned_in_a_kernel_leaves_the_next_one_right(tmp_path):
    with playing(noise(3000, 3), files=forced(2, 2)) as board:
        for count in (1, 2, 4):
            features = (event for event in board.stream() if isinstance(event, myochaos.Features))
            assert len([next(features) for _ in range(count)]) == count
            features.close()
        board.record(tmp_path / "r.xdf")
    assert myochaos.verify(tmp_path / "r.xdf").agreed == 9
