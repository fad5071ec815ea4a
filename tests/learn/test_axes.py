"""A model with axes on the host: training, its file and its evaluation."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from typer.testing import CliRunner

import myochaos
from hil.wrist import AXES, MUSCLES, recording, wrist, wrist_model, wrist_trials
from myochaos import artefacts
from myochaos.cli.main import app
from myochaos.learn.fitting import choose_examples
from myochaos.learn.model import model_from
from tests.learn.made import write_list

PROMPTS = {
    "rest": (0, 0),
    "flexion": (-1, 0),
    "extension": (1, 0),
    "pronation": (0, -1),
    "supination": (0, 1),
    "flexion+supination": (-1, 1),
    "Pronation + extension": (1, -1),
}


def values(samples, model=None):
    windows = myochaos.Trial("t", "t", recording(samples)).windows(0.25, 0.05)
    return (model or wrist_model()).axis_values(windows)


def held_out():
    """Test trials of every prompt, one of them with a label that is spelt loosely."""
    tests = wrist_trials((*list(PROMPTS)[:-1], "extension+pronation"), "test")
    return [replace(t, label=t.label.replace("extension+pronation", "Pronation + extension")) for t in tests]


def test_single_gestures_teach_their_combinations():
    for trial in held_out():
        mean, prompt = values(trial.recording.samples).mean(axis=0), np.array(PROMPTS[trial.label])
        assert (mean * prompt >= 0.3 * prompt**2).all() and (np.abs(mean[prompt == 0]) < 0.05).all()


def test_a_value_rises_with_the_effort_to_1_and_no_further():
    sizes = [values(wrist("extension", 2000, 1, effort))[5:, 0].mean() for effort in (0, 0.3, 0.6, 1, 4)]
    assert 0 == sizes[0] < sizes[1] < sizes[2] < sizes[3] <= sizes[4] == 1 and sizes[3] > 0.9


def test_a_weak_combination_continues_a_movement_and_starts_none():
    weak, firm = (wrist("flexion+supination", 1000, 1, effort) for effort in (0.16, 0.6))
    assert not values(weak).any() and values(np.vstack([firm, weak]))[20:].all()


def test_the_weights_are_those_of_ridge_regression():
    examples, regressor = choose_examples(wrist_trials(), 0.25, 0.05, 0, "rest"), wrist_model().regressor
    table, prompts = (
        examples.table - wrist_model().centre,
        [PROMPTS[examples.labels[c]] for c in examples.codes],
    )
    peer = Ridge(0.05 * len(table) * table.var(axis=0).mean()).fit(table, prompts)
    assert regressor.weights == pytest.approx(1.2 * peer.coef_, abs=1e-9)
    assert regressor.bias == pytest.approx(1.2 * peer.intercept_, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_rest_with_an_artefact_and_a_flat_channel_move_nothing(seed):
    rest, sizes = wrist("rest", 4000, seed), np.random.default_rng(seed).uniform(-1, 1, 3)
    for made in (artefacts.hum, artefacts.heartbeats, artefacts.cable_motion):
        artefact = made(4000, 1000, seed=seed)[:, None]
        assert not values(rest + 300 * sizes * artefact / artefact.std()).any()
    assert not values(wrist("flexion+pronation", 1000, seed) * [1, 1, 0]).any()


def test_a_label_on_no_axis_moves_nothing():
    model = myochaos.train(wrist_trials(), axis={"bend": ("Flexion", "extension")})
    assert model.axes == (("bend", "Flexion", "extension"),)
    assert not values(wrist("supination", 1000), model).any()
    assert values(wrist("flexion", 1000), model).max() < -0.8


def test_the_file_keeps_the_axes_and_a_model_without_them_gives_no_values(tmp_path):
    wrist_model().save(tmp_path / "m.json")
    read, samples = myochaos.load_model(tmp_path / "m.json"), wrist("flexion+pronation", 500)
    assert read.axes == wrist_model().axes and (values(samples, read) == values(samples)).all()
    plain = replace(read, regressor=None)
    assert values(samples, plain).shape == (6, 0) and "regressor" not in plain.to_fields()


@pytest.mark.parametrize(
    "damage",
    [{"axes": [["a", "b"]]}, {"axes": []}, {"bias": [0]}, {"moves": [1]}, {"full": 0}, {"dead_zone": 1}],
)
def test_a_damaged_regressor_is_refused(damage):
    fields = wrist_model().to_fields()
    with pytest.raises(myochaos.InputError, match="damaged model"):
        model_from(fields | {"regressor": fields["regressor"] | damage}, "m.json")


@pytest.mark.parametrize(
    ("axis", "words"),
    [
        ("flexion:extension", "must be NAME=NEGATIVE:POSITIVE"),
        ("x=flexion:", "must be NAME=NEGATIVE:POSITIVE"),
        ({"x": ["flexion"]}, "must be NAME=NEGATIVE:POSITIVE"),
        (7, "must be NAME=NEGATIVE:POSITIVE"),
        ("x=flexion:Flexion", "the label 'flexion' twice"),
        (["x=flexion:extension", "x=pronation:supination"], "the axis 'x' twice"),
        ("x=flexion:fist", "needs training trials of 'fist'; their labels are extension, flexion,"),
        ("x=rest:flexion", "'rest' is the label of rest"),
    ],
)
def test_a_bad_axis_is_refused(axis, words):
    with pytest.raises(myochaos.InputError, match=words):
        myochaos.train(wrist_trials(("rest", "flexion", "extension")), axis=axis)


def test_axes_without_a_label_of_rest_get_a_warning():
    with pytest.warns(myochaos.MyochaosWarning, match="the axes may move at rest"):
        myochaos.train(wrist_trials(("flexion", "extension")), axis=AXES[0])


def test_r2_is_that_of_scikit_learn_and_untrained_combinations_count_for_the_axes_alone():
    tests = held_out()
    given = [values(trial.recording.samples) for trial in tests]
    prompts = [PROMPTS[trial.label] for trial, part in zip(tests, given, strict=True) for _ in part]
    expected = r2_score(prompts, np.vstack(given), multioutput="raw_values")
    for found in (
        myochaos.evaluate(wrist_trials() + tests, axis=AXES, features="none"),
        myochaos.evaluate(tests, wrist_model()),
    ):
        summary = found.summary()
        assert [axis["r2"] for axis in summary["axes"]] == pytest.approx(expected)
        assert found.r2 == summary["r2"] == summary["subjects"][0]["r2"] == pytest.approx(expected.mean())
        assert (found.labels, found.accuracy) == (tuple(sorted(["rest", *MUSCLES])), 1)
        assert summary["axes_move_at_rest"] == 0


@pytest.mark.filterwarnings("ignore:the model no longer fits")
def test_movement_at_rest_is_counted_and_an_axis_that_is_never_prompted_has_no_r2():
    tests = [replace(trial, label="rest") for trial in wrist_trials(("rest", "flexion"), "test")]
    summary = myochaos.evaluate(tests, wrist_model()).summary()
    assert (summary["axes_move_at_rest"], summary["r2"]) == (0.5, None)
    with pytest.raises(myochaos.InputError, match="`axis` cannot be given with `model`"):
        myochaos.evaluate(tests, wrist_model(), axis=AXES)


@pytest.mark.slow
def test_the_commands_take_axes(tmp_path):
    def cli(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    trials, axes = write_list(tmp_path, wrist_trials() + held_out()), [f"--axis={each}" for each in AXES]
    done = cli("train", trials, *axes, "-o", tmp_path / "m.json")
    assert "The axis turn runs from -1 for pronation to 1 for supination." in done.stdout
    assert myochaos.load_model(tmp_path / "m.json").axes == wrist_model().axes
    found = json.loads(
        cli("evaluate", trials, *axes, "--features=none", "--json", "--out", tmp_path / "o").stdout
    )
    page = (tmp_path / "o/evaluation.html").read_text("utf-8")
    assert found["r2"] > 0.8 and f"<b>{found['r2']:.2f}</b>" in page and "not measured angles" in page
