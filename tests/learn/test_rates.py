"""Models of trials whose sampling rate no board has."""

from dataclasses import replace

import numpy as np
import pytest

import myochaos
from hil.amplifier import SimulatedAmplifier
from myochaos.learn.model.inputs import model_features
from myochaos.learn.trials import as_played
from tests.learn.made import gestures, trial

pytestmark = pytest.mark.filterwarnings("ignore:.*(resampled from|under 1 kHz)")


def weak_gestures(rate, seed=0):
    """Rest is one count strong, as on a Myo, so that any rounding after the resampling shows."""
    made = gestures(length=2 * rate, seed=seed)
    return [trial(np.rint(t.recording.samples / 10), t.label, rate=rate, units=("counts",) * 2) for t in made]


def accepted(path):
    labels = [text for _, text, *_ in myochaos.read(path).decisions]
    return {label: labels.count(label) / len(labels) for label in labels}


def test_a_slow_trial_is_interpolated_and_keeps_its_gap():
    x = 7 + np.sin(2 * np.pi * 30 * np.arange(400) / 200)[:, None]
    x[300] = np.nan
    played = as_played(trial(x, rate=200)).recording
    assert played.rate == 1000 and np.flatnonzero(np.isnan(played.samples)).tolist() == [*range(1500, 1505)]
    expected = 7 + np.sin(2 * np.pi * 30 * np.arange(2000) / 1000)
    np.testing.assert_allclose(played.samples[100:1400, 0], expected[100:1400], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [200, 1003, 2048])
def test_the_model_runs_and_verifies_where_its_file_plays(rate, tmp_path):
    model, rest = myochaos.train(weak_gestures(rate)), weak_gestures(rate, seed=1)[0]
    assert model.rate == rate and set(model.predict(rest.windows(0.25, 0.05))) == {"rest"}
    options = {"model": model, "fast": True, "settings": {"features": []}}
    with myochaos.open_board("virtual", play=rest.recording, **options) as board:
        board.record(tmp_path / "rest.xdf")
    assert myochaos.verify(tmp_path / "rest.xdf").decisions.passed
    assert accepted(tmp_path / "rest.xdf")["rest"] > 0.9
    if rate != 1003:
        assert myochaos.evaluate([(tmp_path / "rest.xdf", "rest")], model).safety.right_and_accepted > 0.9


@pytest.mark.slow
def test_the_model_runs_and_verifies_on_a_stream_of_whole_numbers(tmp_path):
    model, rest = myochaos.train(weak_gestures(200)), weak_gestures(200, seed=1)[0].recording.samples
    with (
        SimulatedAmplifier(lambda numbers: rest[numbers % len(rest)], 200, 200, "int8") as amplifier,
        myochaos.open_board(amplifier.device, model=model, settings={"features": []}) as board,
    ):
        board.record(tmp_path / "rest.xdf", seconds=1.5)
    assert myochaos.verify(tmp_path / "rest.xdf").decisions.passed
    assert accepted(tmp_path / "rest.xdf")["rest"] > 0.8


@pytest.mark.slow
def test_a_signal_of_another_rate_is_refused_with_the_rate_of_the_models_trials():
    model, other = myochaos.train(weak_gestures(2048)), weak_gestures(1000)[0].recording
    with pytest.raises(myochaos.InputError, match=r"a signal of 2048 Hz.*runs at 1000 Hz; train on"):
        myochaos.open_board("virtual", play=other, model=model).close()


def test_an_earlier_model_keeps_its_own_rate_and_no_board_takes_it():
    trials = weak_gestures(200)
    earlier, windows = replace(myochaos.train(trials), gate=None), trials[0].windows(0.25, 0.25)
    scores = earlier.bias + (model_features(windows) - earlier.centre) @ earlier.weights.T
    assert earlier.predict(windows) == [earlier.labels[best] for best in scores.argmax(axis=1)]
    assert as_played(trials[0], earlier) is trials[0]
    with pytest.raises(myochaos.InputError, match=r"200 Hz by an earlier myochaos.*train it again"):
        myochaos.open_board("virtual", model=earlier)
    with pytest.raises(myochaos.InputError, match="rate must be the same"):
        myochaos.evaluate(weak_gestures(1000), myochaos.train(trials))
