"""`myochaos recalibrate` on the virtual board. The tutorial's test runs its usual course."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

import myochaos
from hil.wrist import recording
from myochaos.acquisition import guided
from myochaos.cli.main import app
from myochaos.device.virtual.board import VirtualBoard
from myochaos.errors import InputError
from tests.cli.test_collect import QUICK, collect, rows
from tests.learn.arm import arm, arm_model

pytestmark = pytest.mark.slow


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setattr(VirtualBoard, "deployed", None)
    replace(arm_model(has_axes=True), threshold=0.7, hop_ms=40).save(tmp_path / "m.json")
    return tmp_path / "m.json"


def recalibrate(model, *more, device="virtual"):
    arguments = ["recalibrate", str(model), device, "--fast", "--seconds", "2", *map(str, more)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def perform(monkeypatch, signals):
    """The simulated arm gives these signals, one at each prompt."""
    trials = iter([signals[0], *signals])  # `collect` looks at the board once before the first prompt.
    monkeypatch.setattr(guided, "simulate_grasp", lambda *_: recording(next(trials)))


def test_the_new_model_keeps_the_options_and_axes_and_a_swap_is_named(model, monkeypatch):
    before, earlier = model.read_bytes(), myochaos.load_model(model)
    perform(monkeypatch, [arm(label, 2000, 7, [1, -1, 1]) for label in earlier.labels])
    with pytest.warns(myochaos.MyochaosWarning, match="the leads of b are swapped"):
        done = recalibrate(model)
    new = myochaos.load_model(done.stdout.strip())
    assert done.exit_code == 0 and model.read_bytes() == before
    assert (new.labels, new.axes, new.threshold, new.hop_ms) == (earlier.labels, earlier.axes, 0.7, 40)
    assert date.fromisoformat(done.stdout.strip().removesuffix(".json")[-10:])
    assert np.array_equal(VirtualBoard.deployed.weights, new.weights)


def test_a_gesture_that_was_made_twice_deploys_and_saves_nothing(model, monkeypatch):
    labels = ["extension", "extension", *json.loads(model.read_text())["labels"][2:]]
    perform(monkeypatch, [arm(label, 2000, seed) for seed, label in enumerate(labels)])
    done = recalibrate(model)
    assert (done.exit_code, done.stdout, VirtualBoard.deployed) == (1, "", None)
    assert "Nothing was deployed: extension and flexion cannot be told apart." in done.stderr
    assert list(model.parent.glob("*.json")) == [model]


def test_bad_input_is_refused_before_the_first_prompt(model):
    for more, device, words in (
        (("-o", model), "virtual", "exists, and no model is replaced"),
        (("-o", model.parent / "no/m.json"), "virtual", "there is no folder"),
        (("--seconds", 0.5), "virtual", "at least 1 for this model"),
        ((), "virtual:arm.xdf", "same signal"),
    ):
        with pytest.raises(InputError, match=words):
            recalibrate(model, *more, device=device)
    assert list(model.parent.iterdir()) == [model]


def test_a_repeated_collect_says_that_it_recorded_nothing_and_a_session_records_anew(tmp_path):
    collect(tmp_path, "a", *QUICK)
    with pytest.warns(myochaos.MyochaosWarning, match="nothing was recorded.*`session`.*recalibrate"):
        assert collect(tmp_path, "a", *QUICK).exit_code == 0
    collect(tmp_path, "a", *QUICK, "--session", "day 2")
    assert rows(tmp_path)[1]["file"] == "subject-1/session-day%202/a_1.xdf"
    assert [trial.session for trial in myochaos.read_trials(tmp_path)] == ["", "day 2"]
