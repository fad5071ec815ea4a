"""`read_trials`, `train` and `evaluate`, as a notebook uses them."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import myochaos
from myochaos import InputError, MyochaosWarning
from myochaos.features.catalog import FEATURES, columns_of
from myochaos.learn.model import model_from
from tests.learn.made import GAINS, gestures, trial, write_list
from tests.learn.test_model import VERSION_1

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = gestures()
SAMPLES = TRIALS[0].recording.samples


@pytest.fixture(scope="module")
def model():
    return myochaos.train(TRIALS)


def test_a_path_trials_recordings_and_arrays_give_the_same_model(tmp_path, model):
    listed = write_list(tmp_path, TRIALS)
    for given in (
        str(listed),
        tmp_path,
        myochaos.read_trials(listed),
        [(each.recording, each.label) for each in TRIALS],
        [(tmp_path / each.name, each.label) for each in myochaos.read_trials(listed)],
        ((each.recording.samples.astype(np.int16), np.str_(each.label)) for each in TRIALS),
    ):
        np.testing.assert_allclose(myochaos.train(given, rate=1000).weights, model.weights)


def test_trials_in_memory_are_selected_as_those_of_a_list():
    trials = gestures(("train", "Training", "TEST"), 1) + gestures(subject=2, seed=1)
    expected = myochaos.train(trials[:6])
    assert np.array_equal(myochaos.train(trials, subject=1).weights, expected.weights)
    notched = [(replace(each.recording, notch=50.0), GAINS[each.label][0]) for each in TRIALS]
    found = myochaos.train(notched, rest=1)
    assert (found.labels, found.notch, found.full[0]) == (("1", "2", "8"), 50, 0)


def test_a_list_gives_the_channels_that_are_asked_for(tmp_path):
    trials = gestures(channels=3)
    for channels in ("3,1", [3, 1]):
        first = myochaos.read_trials(write_list(tmp_path, trials), channels=channels)[0]
        assert np.array_equal(first.recording.samples, trials[0].recording.samples[:, [2, 0]])
    assert myochaos.read_trials(tmp_path, channels=2)[0].recording.channels == ("ch2",)


@pytest.mark.parametrize("function", [myochaos.train, myochaos.evaluate])
@pytest.mark.parametrize(
    ("trials", "options", "cause"),
    [
        (None, {}, "trials must be a path or a list"),
        ([], {}, "no trials"),
        ([SAMPLES], {}, r"trials\[0\] must be a Trial or a pair"),
        ([(SAMPLES, "a")], {}, "must be given as `rate`"),
        ([(SAMPLES.T, "a")], {"rate": 1000}, "transpose it"),
        ([("a", SAMPLES)], {"rate": 1000}, r"samples of trials\[0\] must hold real numbers"),
        ([(SAMPLES, np.nan)], {"rate": 1000}, r"trials\[0\] no label"),
        (TRIALS, {"window": "1"}, "`window` must be"),
        (TRIALS, {"notch": 55}, "`notch` must be"),
        (TRIALS, {"rest": "calm"}, "`rest` must be one of grip, open, rest"),
        (TRIALS, {"subject": "cy"}, "no subject 'cy'"),
    ],
)
def test_an_error_names_the_argument(function, trials, options, cause):
    with pytest.raises(InputError, match=cause):
        function(trials, **options)


@pytest.mark.parametrize("other", ["Rest", "REST", " rest_"])
def test_spellings_of_a_label_are_one_label(tmp_path, other):
    trials = [replace(TRIALS[0], label=other), *TRIALS[1:]]
    for given in (trials, write_list(tmp_path, trials)):
        with pytest.warns(MyochaosWarning, match="and 'rest' count as one label, 'rest'"):
            assert myochaos.train(given).labels == ("grip", "open", "rest")
    with pytest.warns(MyochaosWarning, match="count as one label"):
        found = myochaos.evaluate(given, features="none")
    assert (found.accuracy, found.safety.moves_at_rest, len(found.summary()["warnings"])) == (1, 0, 1)


def test_spellings_of_a_subject_are_one_subject(tmp_path):
    listed = write_list(tmp_path, gestures(["", ""], "Ann") + gestures([""], "ann"))
    with pytest.warns(MyochaosWarning, match="count as one subject, 'Ann'"):
        assert [each.subject for each in myochaos.read_trials(listed, subject="ANN")] == ["Ann"] * 9


def test_labels_that_are_named_like_rejections_get_the_same_figures():
    names = {"grip": "hum", "open": "pending", "rest": "unknown"}
    renamed = [replace(each, label=names[each.label]) for each in TRIALS]
    found = myochaos.evaluate(renamed, features="none", rest="unknown")
    assert (found.labels, found.safety) == (
        tuple(names.values()),
        myochaos.evaluate(TRIALS, features=[]).safety,
    )


def test_the_callers_filters_apply_to_the_warnings_of_evaluate():
    with warnings.catch_warnings(record=True, action="ignore") as shown:
        found = myochaos.evaluate([*TRIALS, trial(SAMPLES[:99], name="brief")], features="none")
    assert not shown and "brief" in found.summary()["warnings"][0]


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_the_tables_go_into_pandas_with_every_feature():
    trials = gestures(("train", "train", "test"), "ann", length=500)
    found = myochaos.evaluate(trials, features="all")
    assert pd.DataFrame(found.subjects).loc[0, ["subject", "method", "accuracy"]].tolist() == [
        "ann",
        "split",
        1,
    ]
    assert pd.DataFrame(found.sets).set_index("set").loc["rms+mf", "accuracy"] == 1
    assert np.array_equal(found.confusion, 6 * np.eye(3))  # (500 - 250) / 50 + 1 windows
    table = pd.DataFrame(found.features)
    assert list(table)[7:] == columns_of(*FEATURES) and len(table) == 9 * 2 * 2
    row = table.set_index(["trial", "start_s", "channel"]).loc[2, 0.25, "ch2"]
    assert row["label"] == "grip" and row["rms"] == pytest.approx(
        np.sqrt(np.mean(trials[1].windows(0.25, 0.25)[1, 1] ** 2))
    )
    assert repr(found).startswith("Default model: 100.0 % of held-out windows right.\n")


def test_a_given_model_scores_as_the_one_that_evaluate_trains(tmp_path):
    trials = gestures(("train", "train", "test"), gains={"rest": (1, 1), "a": (3, 3), "b": (3.2, 3)})
    myochaos.train(trials, output=tmp_path / "m.json")
    with pytest.warns(MyochaosWarning, match="no longer fits"):  # Its labels overlap on purpose.
        given = myochaos.evaluate(trials, tmp_path / "m.json")
    trained = myochaos.evaluate(trials, features=[])
    assert 0.5 < given.accuracy == trained.accuracy < 1
    assert given.safety == replace(trained.safety, unknown_moves=None)


def test_a_given_model_meets_other_spellings_and_unknown_gestures(tmp_path, model):
    today = gestures([""], gains={"Rest": (1, 1), "twin": GAINS["open"]}, seed=1)
    with pytest.warns(MyochaosWarning, match="the model has no label twin"):
        found = myochaos.evaluate(today, model, out=tmp_path)
    assert (found.labels, found.accuracy) == (("grip", "open", "rest", "twin"), 0.5)
    assert found.confusion[3].tolist() == [0, 26, 0, 0] and found.safety.unknown_moves > 0.8
    assert json.loads((tmp_path / "evaluation.json").read_text()) == found.summary()
    page = (tmp_path / "evaluation.html").read_text()
    assert "The given model labels 50.0 %" in page
    assert "held-out" not in (page + repr(found)).lower()  # Nobody knows what a given model learnt from.


def test_a_model_of_version_1_is_evaluated_without_a_delay():
    """By its closed form it says `grip` where the mean absolute value is well above e."""
    trials = gestures([""], gains={"rest": (0.1,), "grip": (2,)}, channels=1)
    found = myochaos.evaluate(trials, model_from(VERSION_1, "made"))
    assert (found.safety.right_and_accepted, found.safety.delay_s) == (1, 0)


@pytest.mark.parametrize(
    ("trials", "options", "cause"),
    [
        (gestures(channels=3), {}, "channels must be the same: the model has 2, and rest0 has 3"),
        ([trial(SAMPLES, rate=2000)], {}, "the model has 1000"),
        ([trial(SAMPLES, units=("mV", "mV"))], {}, "units must be the same"),
        (TRIALS, {"window": 1}, "`window` cannot be given with `model`"),
    ],
)
def test_a_model_that_does_not_fit_the_trials_is_refused(model, trials, options, cause):
    with pytest.raises(InputError, match=cause):
        myochaos.evaluate(trials, model, **options)
