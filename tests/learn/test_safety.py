"""The rules that keep a model from moving a hand by mistake, and the figures of `evaluate` for them."""

import numpy as np
import pytest

from myochaos import InputError, MyochaosWarning, evaluate
from myochaos.learn.clipping import RailWatch, saturation
from myochaos.learn.evaluation.safety import DecisionTally
from myochaos.learn.examples import collect_examples
from myochaos.learn.labels import rest_label
from myochaos.learn.model.gate import Candidate, Gate, earlier_rules
from myochaos.learn.training import train
from myochaos.learn.whitening import sparse_whitening
from myowire.decisions import CLEAR, HUM, STATES, STUCK, TOUCHING, VERSION_2_RULES
from tests.learn.made import GAINS, gestures, trial

QUICK = {"rise_power": 2, "resumed_novelty": 1.5, "confirm_ms": 0, "holds_uncertain": True}


def states(steps, hop_ms=50, **changes):
    """Each step is a candidate with the log of its amplitude for its rise, or None for a fault. 0 is rest."""
    rules = earlier_rules(VERSION_2_RULES | changes, 1)
    gate, history, levels = Gate(0.6, rules, np.array([False, True, True]), hop_ms, None), {}, {}
    for number, step in enumerate(steps):
        history[number] = HUM, 0
        if step:
            levels[number] = step.rise
            candidate = step._replace(rise=gate.rise(number, levels, history))
            history[number] = gate.state(number, candidate, history), step.best
    return "".join({"uncertain": "?"}.get(STATES[state], STATES[state][0]) for state, _ in history.values())


GRIP, OPEN, REST, ODD, ALIEN = (
    Candidate(b, True, n) for b, n in ((1, 0.5), (2, 0.5), (0, 0.5), (1, 2), (1, 4))
)
UNSURE, CLIPPED = GRIP._replace(is_confident=False), GRIP._replace(touches_rail=True)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([REST, GRIP, GRIP, GRIP, REST], "appaa"),
        ([GRIP, GRIP, OPEN, GRIP, GRIP, UNSURE, GRIP], "ppppp?p"),
        ([ODD, ODD, ODD, GRIP, ODD, ALIEN], "uuuaau"),
        ([GRIP] * 3 + [UNSURE] * 4 + [GRIP], "ppa????a"),
        ([GRIP] * 3 + [UNSURE] * 5 + [GRIP], "ppa?????p"),
    ],
    ids=["rest is not delayed", "flicker", "held", "a short pause", "a long pause"],
)
def test_in_version_2_a_movement_starts_after_100_ms_and_only_if_familiar(steps, expected):
    assert states(steps) == expected


def test_confirmation_never_takes_longer_than_100_ms():
    assert [states([GRIP] * 5, hop).count("p") for hop in (25, 60, 100, 250)] == [4, 1, 1, 0]


def odd(growth):
    return ODD._replace(rise=np.log(growth))


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([UNSURE, GRIP, UNSURE, ODD, ALIEN, UNSURE, ODD, ODD._replace(novelty=1.4)], "?aaau?ua"),
        ([REST, odd(1.41), odd(1.42)], "aua"),
        ([REST, odd(1.1), odd(1.1), odd(1.1), odd(1.1), odd(1.5)], "auuuuu"),
        ([REST, ALIEN._replace(rise=9)], "au"),
        ([REST, None, odd(9), GRIP, None, ODD], "ahuahu"),
        ([CLIPPED, GRIP, CLIPPED], "paa"),
    ],
    ids=["held", "the growth squared", "a slow rise", "never an alien", "a fault ends all", "at a rail"],
)
def test_in_version_3_a_rising_movement_may_be_less_familiar(steps, expected):
    assert states(steps, **QUICK) == expected


@pytest.mark.parametrize("order", [1, 3])
def test_the_sparse_whitening_is_exact_for_an_autoregression_of_its_order(order):
    steps = np.random.default_rng(order).uniform(0.2, 0.3, (9, 9))
    exact = np.eye(9) - np.tril(np.triu(steps, -order), -1)
    covariance = np.linalg.inv(exact.T @ exact)
    columns, weights = sparse_whitening(covariance, 8 if order > 1 else 1)
    found = np.zeros((9, 9))
    np.add.at(found, (np.arange(9)[:, None], columns), weights)
    np.testing.assert_allclose(found, exact, atol=1e-12)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ([0] * 5 + [9] * 29 + [0] * 15, CLEAR),
        ([0] * 5 + [9] * 29, TOUCHING),
        ([9] * 30 + [0] * 99, STUCK),
        ([9, -9] * 15, STUCK),
        ([9, -9, 0] * 80, CLEAR),
        ([9, -9, 9, 0] * 30, STUCK),
    ],
)
def test_a_channel_is_stuck_after_30_ms_at_the_rails_or_with_over_two_thirds_there(pattern, expected):
    watch, samples = RailWatch(np.array([[-9, 9]] * 2), 1000), np.outer(pattern, [0, 1])
    pushed = np.concatenate([watch.push(part) for part in np.array_split(samples, 3)])
    assert watch.verdict(pushed) == expected


@pytest.mark.parametrize(
    ("labels", "asked", "expected"),
    [
        (["fist", "No Motion"], None, "No Motion"),
        (["wrist", "press"], None, None),
        (["0", "1"], 0, "0"),
        (["Still", "rest"], "still", "Still"),
        (["fist", "rest"], "none", None),
        (["fist", "none"], "none", "none"),
    ],
)
def test_rest_is_taken_by_its_name_or_as_asked(labels, asked, expected):
    assert rest_label(labels, asked) == expected
    with pytest.raises(InputError, match="`rest` must be one of"):
        rest_label(labels, "absent")


def test_a_second_name_for_rest_gets_a_warning():
    with pytest.warns(MyochaosWarning, match="'neutral' is taken for rest, so 'rest' moves the hand"):
        assert rest_label(["fist", "neutral", "rest"], None) == "neutral"


def test_a_trained_model_starts_no_movement_on_a_single_window():
    trials = gestures()
    rest, grip = (each.windows(0.25, 0.25)[:2] for each in trials[:2])
    windows = [rest[0], grip[0], rest[1], *grip]
    assert train(trials).decide(windows) == ["rest", None, "rest", None, "grip"]


def test_with_no_rest_every_grasp_has_a_strength():
    trials = gestures(gains={"weak": (2, 2), "strong": (9, 9)})
    assert train(trials).strengths(trials[0].windows(0.25, 0.25))[:, 1].min() > 0.8


def test_copies_at_other_efforts_are_added_only_where_the_trials_lack_them():
    steady = gestures()
    ramps = [trial(t.recording.samples * np.linspace(0.2, 1, 1500)[:, None], t.label) for t in steady]
    found = [collect_examples(each, 0.25, 0.05, 0, "rest") for each in (steady, ramps)]
    assert [each.is_real.all() for each in found] == [False, True]
    weak = trial(gestures(seed=1)[1].recording.samples * 0.4)
    assert set(train(steady).predict(weak.windows(0.25, 0.25))) == {"grip"}


def test_labels_that_differ_only_by_effort_stay_apart():
    gains = {"rest": (1, 1), "light": (4, 2), "firm": (8, 4)}
    model, unseen = train(gestures(gains=gains)), gestures([""], gains=gains, seed=1)
    assert [set(model.predict(each.windows(0.25, 0.25))) for each in unseen] == [{label} for label in gains]


def test_evaluate_counts_wrong_and_unknown_movements():
    """The test trial of `grip` is in truth `open`, and `twin` is `open` in all but name."""
    trials = gestures(["train"] * 3 + ["test"], length=3000)
    trials[-2] = trial(trials[-1].recording.samples[::-1], "grip", split="test")
    found = evaluate(trials, features=()).safety
    assert found.wrong_movements_per_minute == pytest.approx(60 / (3 * 56 * 0.05))
    assert found.right_and_accepted == pytest.approx(2 / 3, abs=0.06)
    assert (found.moves_at_rest, found.never_accepted) == (0, 0.5)
    assert found.delay_s == pytest.approx(56 * 0.05 / 2, abs=0.026)  # `grip` is never accepted
    unknown = [
        evaluate(gestures(["train"] * 3 + ["test"], gains=gains), features=()).safety
        for gains in (GAINS, GAINS | {"twin": GAINS["open"]})
    ]
    assert unknown[0].unknown_moves == 0 and unknown[1].unknown_moves > 0.4


def test_a_gesture_that_is_never_accepted_counts_with_the_length_of_its_trial():
    tally = DecisionTally(hop_s=0.05)
    tally.add_known([None] * 3 + ["grip"] * 17, ["open"] + ["grip"] * 19, "grip", "rest")
    assert (tally.safety().delay_s, tally.safety().never_accepted) == (0.1, 0)
    for best in ("grip", "open"):
        tally.add_known([None] * 20, [best] * 20, "grip", "rest")
    assert (tally.safety().delay_s, tally.safety().never_accepted) == (1, 2 / 3)


def test_only_a_pile_of_samples_at_an_extreme_is_a_rail():
    x = np.rint(100 * np.random.default_rng(0).normal(size=(5000, 3))).clip(
        [-999, -999, -200], [999, 150, 200]
    )
    assert saturation(x).tolist() == [[-np.inf, np.inf], [-np.inf, 150], [-200, 200]]
