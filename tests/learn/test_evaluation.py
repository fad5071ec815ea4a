from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from myochaos import InputError, MyochaosWarning, evaluate, train
from myochaos.learn.evaluation.differences import differences
from myochaos.learn.evaluation.scoring import score_training
from myochaos.learn.evaluation.splits import plan
from tests.learn.made import gestures, trial

CLOSE = {"a": (1, 1), "b": (1.06, 1), "c": (1, 1.06)}
SPLIT = ("train", "train", "test", "test")


def names(trials):
    return sorted(each.name for each in trials)


@pytest.mark.slow
def test_accuracy_is_that_of_train_over_every_window_and_then_over_subjects():
    subjects = gestures(SPLIT, "1", CLOSE), gestures(SPLIT, "2", length=4000)
    shares = []
    for trials in subjects:
        model = train(trials[:6], window=0.6)
        right = [given == t.label for t in trials[6:] for given in model.predict(t.windows(0.6, 0.05))]
        shares.append(np.mean(right))
    found = evaluate(subjects[0] + subjects[1], window=0.6, features=["rms"])
    assert shares[0] < shares[1] and found.accuracy == pytest.approx(np.mean(shares))
    first = found.summary()["subjects"][0]
    assert (first["windows"], {each["windows"] for each in first["sets"].values()}) == (6 * 19, {6 * 2})


@pytest.mark.slow
def test_labels_that_are_random_by_trial_are_not_learned():
    """Each trial has amplitudes of its own, so any of its windows in training would give its label away."""
    random = np.random.default_rng(0)
    trials = [
        trial(random.normal(size=(1000, 16)) * random.uniform(1, 4, 16), "abcd"[n % 4]) for n in range(24)
    ]
    found = evaluate(trials, features=["rms", "mf", "dq"])
    assert max(found.accuracy, *(row["accuracy"] for row in found.sets)) < 0.5
    leaky = evaluate(
        [replace(t, split=split) for t in trials for split in ("train", "test")], features=["dq"]
    )
    assert min(leaky.accuracy, leaky.summary()["sets"]["dq"]["accuracy"]) > 0.9


@pytest.mark.slow
def test_no_test_trial_changes_what_another_is_called():
    trials = gestures(SPLIT, gains=CLOSE)
    wild = [
        trial(t.recording.samples.cumsum(axis=0).repeat(5, axis=0) * [1e4, 0], t.label, split="test")
        if t.split == "test" and t.label != "a"
        else t
        for t in trials
    ]

    def verdicts(trials):
        (subject,) = score_training(trials).subjects
        scores = [subject.default, *subject.scores.values()]
        points = [
            each[np.array(labels) == "a"].round(9).tolist() for each, labels in subject.projections.values()
        ]
        return [[score.counts["a", given] for given in "abc"] for score in scores], points

    with pytest.warns(MyochaosWarning, match="flat"):
        assert verdicts(wild) == verdicts(trials)


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_without_a_split_each_trial_is_tested_once_and_its_label_is_always_learned():
    random = np.random.default_rng(0)
    for _ in range(50):
        counts = dict(zip("abcd", [*random.integers(1, 13, 3), 2], strict=True))
        trials = [trial(np.zeros((1, 1)), k, name=f"{k}{n}") for k in counts for n in range(counts[k])]
        random.shuffle(trials)
        (found,) = plan(trials, set(trials))
        tested = [each for fold in found.folds for each in fold.test]
        assert names(tested) == names(each for each in trials if counts[each.label] > 1)
        for fold in found.folds:
            assert names(fold.train + fold.test) == names(trials)
            assert {each.label for each in fold.train} == set(counts)


@pytest.mark.slow
def test_each_subject_has_its_own_kind_of_split():
    mixed, blank = gestures(("train", "", "test"), "1"), gestures(subject="2")
    taught, new = gestures(("train",), "3"), gestures(("test",), "4")
    with pytest.warns(MyochaosWarning, match="subject 3: the split names no test trial"):
        found = score_training(mixed + blank + taught + new, features=["dq"])
    plans = [subject.plan for subject in found.subjects]
    assert [each.method for each in plans] == ["split", "held-out trials", "not tested", "other subjects"]
    assert (plans[0].folds[0].train, plans[0].folds[0].test) == (mixed[:6], mixed[6:])
    assert all(set(fold.train + fold.test) == set(blank) for fold in plans[1].folds)
    assert (plans[3].folds[0].train, plans[3].folds[0].test) == (mixed[:6] + blank + taught, new)
    assert [subject.default.accuracy for subject in found.tested] == [1] * 3
    assert all("dq" in each.values for each in found.measured.values())


def test_a_label_that_was_never_trained_counts_as_wrong():
    trials = gestures(("train", "test")) + gestures(("test",), gains={"pinch": (20, 20)})
    with pytest.warns(MyochaosWarning, match="no training trial of pinch"):
        assert evaluate(trials, features=["rms"]).accuracy == 0.75


@pytest.mark.slow
def test_a_lone_or_short_trial_is_not_tested():
    trials = [*gestures(), *gestures([""], gains={"pinch": (20, 20)}), trial(np.eye(99, 2), name="brief")]
    with pytest.warns(MyochaosWarning) as caught:
        (subject,) = score_training(trials).subjects
    said = " ".join(str(each.message) for each in caught)
    assert "no trial of pinch is left to test" in said and "not measured or tested: brief" in said
    assert subject.default.counts == {(label, label): 3 * 26 for label in ("rest", "grip", "open")}


@pytest.mark.parametrize(
    ("trials", "options", "cause"),
    [
        (gestures([""]), {}, "no label has two trials"),
        (gestures(["test"] * 2), {}, "none to learn from"),
        (gestures(gains={"a": (1, 1)}), {}, "at least 2 labels"),
        (gestures(), {"window": 1e300}, "the longest lasts 1.5 s"),
        (gestures(), {"window": 0.08, "features": ["det"]}, "det needs a window of at least 0.083 s"),
    ],
)
def test_what_cannot_be_evaluated_says_why(trials, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(trials, **options)


def test_a_short_window_leaves_out_det_and_dq():
    with pytest.warns(MyochaosWarning, match="(det|dq) needs a window"):
        (subject,) = score_training(gestures(length=300), 0.05).subjects
    assert list(subject.scores) == ["default", "rms+mf", "rms+mf+fuzzyen", "mav+wl+zc+ssc"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("channels", "length"), [(1, 1500), (16, 1500), (2, 250)])
@pytest.mark.slow
def test_any_number_of_channels_and_a_single_window(channels, length):
    gains = {"a": (1,), "b": (4,), "c": (16,)}
    found = evaluate(gestures(gains=gains, channels=channels, length=length))
    assert found.accuracy == 1 and len(found.sets) == 6


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_a_dead_channel_costs_no_window():
    trials = gestures(channels=3)
    for each in trials:
        each.recording.samples[:, 2] = 512
    trials[0].recording.samples[500:, 1] = 0
    with pytest.warns(MyochaosWarning, match="channel ch(3 is flat in windows of 9|2 .* of 1) of 9"):
        found = score_training(trials)
    (subject,) = found.subjects
    assert all(score.counts.total() == 54 and score.accuracy > 0.8 for score in subject.scores.values())
    assert np.isnan(found.measured[trials[0]].values["mf"][-1, :, 0]).tolist() == [False, True, True]
    assert {(each["channel"], bool(each["reason"])) for each in differences(found, subject)} == {
        *(("ch1", False), ("ch2", False), ("ch3", True))
    }


def test_the_tests_are_over_trials():
    trials = gestures(SPLIT, gains=CLOSE)
    found = evaluate(trials, features=["rms"])
    means = np.array([np.sqrt((t.windows(0.25, 0.25) ** 2).mean(axis=2)).mean(axis=0) for t in trials])
    for each, values in zip(found.summary()["subjects"][0]["tests"], means.T, strict=True):
        groups = values.reshape(4, 3).T
        peer = stats.f_oneway(*groups)
        assert (each["anova"]["f"], each["anova"]["p_value"]) == pytest.approx((peer.statistic, peer.pvalue))
        f = (groups[0].mean() - groups[1].mean()) ** 2 / (groups.var(axis=1, ddof=1).mean() * 2 / 4) / 2
        assert each["scheffe"]["a"]["b"] == pytest.approx(stats.f.sf(f, 2, 9))
