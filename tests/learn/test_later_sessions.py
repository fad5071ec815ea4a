"""Sessions, swapped leads, the check of one repetition, and a model that no longer fits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myochaos
from hil.wrist import recording
from myochaos import MyochaosWarning
from myochaos.acquisition.recalibration import retrained
from myochaos.device.fit import warning_of_misfit
from myochaos.learn.polarity import leads_of, swapped_channels
from myochaos.learn.separation import faults_of
from myochaos.learn.trials import fold_numbers
from myochaos.testing import run_hook
from myowire.decisions import ACCEPTED, HUM, PENDING, UNKNOWN
from myowire.fit import LIMIT_MS, FitMonitor
from tests.learn.arm import arm, arm_model, session
from tests.learn.made import gestures, trial

pytestmark = pytest.mark.filterwarnings("error")


def test_whole_sessions_are_the_folds_but_for_a_label_that_only_one_has():
    made = [("a", 1), ("b", 1), ("a", 1), ("a", 2), ("b", 2), ("c", 2), ("c", 2), ("a", 3)]
    trials = [replace(trial(np.zeros((1, 1)), label), session=str(day)) for label, day in made]
    assert fold_numbers(trials) == [0, 0, 0, 1, 1, 0, 1, 2]


@pytest.mark.slow
def test_evaluate_holds_out_sessions_so_that_a_pattern_of_the_day_is_not_learned():
    days = {"mon": {"a": (8, 2), "b": (2, 8)}, "tue": {"a": (2, 8), "b": (8, 2)}}
    trials = [replace(t, session=day) for day, gains in days.items() for t in gestures(("", ""), gains=gains)]
    found = myochaos.evaluate(trials, features="none")
    assert (found.subjects[0]["method"], found.accuracy, found.fits) == ("held-out sessions", 0, None)


@given(st.lists(st.booleans(), min_size=5, max_size=5), st.integers(0, 99))
@pytest.mark.slow
def test_any_set_of_swapped_channels_is_found_and_a_channel_that_shares_nothing_is_never_named(signs, seed):
    def made(seed, signs=1):
        rng = np.random.default_rng(seed)
        shared = rng.normal(size=(2, 1000, 1)) * [1, -1, 1, 0.7, -2, 0] + rng.normal(size=(2, 1000, 6))
        return [trial(shared[0] * signs, "a"), trial(5 * shared[1] * signs, "b")]

    named = swapped_channels(
        myochaos.train(made(100) + made(101)), made(seed, np.where([*signs, True], -1, 1))
    )
    assert named == [f"ch{n + 1}" for n, each in enumerate(signs) if each == (sum(signs) < 3)]


def test_of_two_channels_either_may_be_the_swapped_one():
    assert leads_of(["b"], ["a", "b"]) == "the leads of b (or else of a)"


@pytest.mark.slow
def test_train_gives_each_session_the_polarity_of_most():
    expected = myochaos.train(session("1", 1) + session("2", 2) + session("3", 3))
    with pytest.warns(MyochaosWarning, match="in session '1' the leads of c were swapped"):
        model = myochaos.train(session("1", 1, [1, 1, -1]) + session("2", 2) + session("3", 3))
    np.testing.assert_allclose(model.weights, expected.weights, atol=1e-6)


@pytest.mark.slow
def test_evaluate_says_whether_a_model_fits_and_names_a_swap():
    model = arm_model()
    same = myochaos.evaluate(session("", 20), model)
    assert (same.fits, same.swapped) == (True, ()) and "The model fits." in repr(same)
    with pytest.warns(MyochaosWarning, match="no longer fits: only .* recalibrate"):
        moved = myochaos.evaluate(
            session("1", 1) + session("2", 2) + session("3", 3, [3, 1, 0.3], "test"), features=()
        )
    assert (moved.fits, moved.summary()["subjects"][0]["fits"], moved.swapped) == (False, False, ())
    with pytest.warns(MyochaosWarning) as said:
        assert myochaos.evaluate(session("1", 20) + session("2", 21, [-1, 1, 1]), model).swapped == ("a",)
    assert "the leads of a are swapped in session 2" in str(said[0].message)


@pytest.mark.slow
def test_one_repetition_passes_its_check_unless_a_channel_is_dead():
    for gains, count in ((1, 0), ([1, 1, 0], 5)):
        trials = session("", 30, gains)
        faults = faults_of(retrained(arm_model(), trials), trials, arm_model())
        assert sum("is accepted in only 0%" in fault for fault in faults) == count and bool(faults) == bool(
            count
        )


def test_the_monitor_counts_rejections_against_movements_and_nothing_else():
    told = []
    monitor, steps = FitMonitor({"full": [1.0, 0.0], "hop_ms": 30}, told.append), LIMIT_MS // 30
    for state, best, values, count, expected in (
        (ACCEPTED, 0, (), 999, []),  # A good hour earns no credit.
        (UNKNOWN, 0, (), steps - 1, []),
        *((state, 0, values, 999, []) for state, values in ((PENDING, ()), (HUM, ()), (UNKNOWN, (0, 1)))),
        (UNKNOWN, 0, (), 1, [False]),
        (ACCEPTED, 1, (), 999, [False]),
        (ACCEPTED, 0, (), steps * 3 // 2 - 1, [False]),
        (ACCEPTED, 0, (), 1, [False, True]),
    ):
        for _ in range(count):
            monitor.note(state, best, values)
        assert told == expected


@pytest.mark.slow
def test_the_hook_and_the_host_learn_that_the_model_no_longer_fits():
    model, rows = arm_model(), LIMIT_MS + 1000
    played = recording(arm("flexion", rows, 1, [0.1, 3, -3]), arm("flexion", rows * 3 // 2, 2))
    hook = "def decide(label, strength): pass\ndef safe(reason): pass\ndef model_fits(fits): {}\n"
    told = [call for call in run_hook(model, hook.format("pass"), played).calls if call.name == "model_fits"]
    assert [call.arguments for call in told] == [(False,), (True,)]
    assert told[0].time == pytest.approx((LIMIT_MS + 200) / 1000, abs=0.01)
    with pytest.raises(myochaos.InputError, match=r"in model_fits\(False\): ZeroDivisionError"):
        myochaos.deploy(model, "virtual", hook.format("1 / fits"))
    with (
        myochaos.open_board(
            "virtual", model=model, play=played, fast=True, settings={"features": []}
        ) as board,
        warning_of_misfit(board),
        pytest.warns(MyochaosWarning, match="no longer fits.*recalibrate"),
    ):
        list(board.stream(rows / 1000))
