import tracemalloc

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myochaos import InputError, MyochaosWarning, evaluate
from myochaos.learn import memory
from myochaos.learn.examples import collect_examples
from myochaos.learn.fitting import fit
from myochaos.learn.model.inputs import model_features
from myochaos.learn.training import train
from myochaos.learn.trials import check_alike, timed_windows
from tests.learn.made import gestures, trial


def noise(length, channels=2, seed=0):
    return np.random.default_rng(seed).normal(size=(length, channels))


def fit_without_copies(trials, window_s):
    examples = collect_examples(trials, window_s, 0.05, 0, None)
    return fit(examples.where(examples.is_real))


def test_windows_are_cut_from_the_high_passed_signal():
    x = 500 + noise(1020)
    filtered = signal.sosfilt(signal.butter(4, 20, "highpass", fs=1000, output="sos"), x - x[0], axis=0)
    start_s, windows = timed_windows(trial(x), 0.25, 0.1)
    np.testing.assert_allclose(start_s, np.arange(8) / 10)
    np.testing.assert_allclose(windows, [filtered[at : at + 250].T for at in range(0, 800, 100)], atol=1e-12)


@pytest.mark.parametrize("rate", [1000, 2000, 2500, 8000])
def test_just_the_windows_that_touch_a_gap_are_left_out(rate):
    random = np.random.default_rng(rate)
    for hole in [rate // 4 - 1, rate // 4, *random.integers(2 * rate, size=8)]:
        x = noise(2 * rate)
        x[hole, 1] = np.nan
        start_s, windows = timed_windows(trial(x, rate=rate), 0.25, 0.05)
        kept = [ms for ms in range(0, 1751, 50) if not ms * rate <= 1000 * hole < (ms + 250) * rate]
        assert np.rint(1000 * start_s).tolist() == kept
        assert windows.shape == (len(kept), 2, 250) and np.isfinite(windows).all()


def test_a_short_trial_has_no_windows_and_a_tiny_window_is_refused():
    assert trial(noise(249)).windows(0.25, 0.05).shape == (0, 2, 250)
    assert trial(noise(250)).windows(0.25, 0.05).shape == (1, 2, 250)
    with pytest.raises(InputError, match="holds 7 samples"):
        trial(noise(250)).windows(0.007, 0.05)


def test_the_notch_reaches_the_windows():
    hum = trial(np.sin(2 * np.pi * 0.05 * np.arange(4000))[:, None])
    assert hum.windows(1, 1, 50)[-1].std() < 0.001 and hum.windows(1, 1)[-1].std() > 0.7


@pytest.mark.parametrize(
    ("what", "other"),
    [
        ("channels", trial(noise(9, 3), name="odd")),
        ("rate", trial(noise(9), rate=2000, name="odd")),
        ("units", trial(noise(9), units=("mV", "mV"), name="odd")),
    ],
)
def test_trials_must_be_alike(what, other):
    check_alike([trial(noise(9)), trial(noise(9), rate=1000.001)])
    with pytest.raises(InputError, match=f"the {what} must be the same.*odd has"):
        check_alike([trial(noise(9)), other])


def test_the_scores_are_those_of_scikit_learn_up_to_a_temperature():
    """On columns of unit variance within the labels, its shrinkage toward the identity is ours."""
    trials = gestures(gains={"a": (1, 1, 1), "b": (1.1, 1, 1), "c": (1, 1.1, 1)}, channels=3)
    parts = [each.windows(0.05, 0.05) for each in trials]
    windows, labels = np.concatenate(parts), np.repeat([each.label for each in trials], len(parts[0]))
    table = model_features(windows)
    sd = np.sqrt(np.mean([table[labels == name].var(axis=0) for name in "abc"], axis=0))
    peer = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.15).fit(table / sd, labels)
    model = fit_without_copies(trials, 0.05)
    ours, theirs = np.diff(np.log(model.confidences(windows))), np.diff(peer.decision_function(table / sd))
    temperature = theirs[0, 0] / ours[0, 0]
    assert temperature > 0.999
    np.testing.assert_allclose(ours * temperature, theirs, atol=1e-8)
    assert model.predict(windows) == peer.predict(table / sd).tolist()


def test_labels_count_alike_however_many_trials_they_have():
    many, few = (
        gestures([""] * 8, gains={"a": (1,)}, channels=1),
        gestures([""], gains={"b": (3,)}, channels=1),
    )
    model = fit_without_copies(many + few, 0.25)
    means = [np.vstack([model_features(t.windows(0.25, 0.05)) for t in each]).mean(0) for each in (many, few)]
    first, second = model.bias + model.weights @ (np.mean(means, axis=0) - model.centre)
    assert first == pytest.approx(second)


def test_confidence_is_low_where_labels_are_random_by_trial_and_high_where_they_are_real():
    random = np.random.default_rng(1)
    trials = [trial(noise(1500, 4, n) * random.uniform(1, 3, 4), "ab"[n % 2]) for n in range(16)]
    unseen = np.concatenate([each.windows(0.25, 0.25) for each in trials[8:]])
    assert np.median(train(trials[:8]).confidences(unseen).max(axis=1)) < 0.7
    real = np.concatenate([each.windows(0.25, 0.25) for each in gestures(seed=1)])
    assert train(gestures()).confidences(real).max(axis=1).min() > 0.99


def test_strength_runs_from_rest_to_the_trained_effort():
    model = train(gestures(gains={"rest": (1, 1), "grip": (9, 9)}))
    strengths = [model.strengths(trial(10 * gain * noise(5000)).windows(1, 1)).mean(0) for gain in (1, 5, 20)]
    assert model.labels == ("grip", "rest")
    np.testing.assert_allclose(strengths, [[0, 0], [0.5, 0], [1, 0]], atol=0.05)


def test_the_unit_an_offset_and_a_dead_channel_change_no_decision():
    trials = gestures(gains={"a": (1, 1), "b": (1.05, 1)})

    def decisions(change):
        changed = [trial(change(each.recording.samples), each.label) for each in trials]
        return train(changed[:4]).predict(np.concatenate([each.windows(0.25, 0.05) for each in changed[4:]]))

    plain = decisions(lambda x: x)
    assert set(plain) == {"a", "b"}
    assert decisions(lambda x: 1e-6 * x + 2) == plain
    # A dead channel takes part in the mean level, so it can move a near tie.
    trials = gestures(gains={"a": (1, 1), "b": (2, 1)})
    assert decisions(lambda x: x) == decisions(lambda x: np.c_[x, np.full(len(x), 7)])


def test_the_wait_before_the_onset_of_a_single_trial_is_not_learned_as_the_gesture():
    late = np.vstack([noise(1500, seed=1), 9 * noise(2500, seed=2)])
    with pytest.warns(MyochaosWarning, match="one trial of each label"):
        model = train([trial(noise(3000), "rest"), trial(late, "grip")])
    grip, rest = (model.rejection.means * model.rejection.scale)[:, 0]
    assert grip - rest > np.log(9) - 0.4  # With the wait, it would be 5/8 of log 9, or 0.8 less.


def test_the_settings_are_kept():
    rails = ((-5000.0, 5000.0),) * 2
    trials = [trial(each.recording.samples, each.label, rate=2000, rails=rails) for each in gestures([""])]
    model = train(trials, window=1, hop=0.1, notch=60, threshold=0.9)
    assert (model.window_ms, model.hop_ms, model.notch, model.threshold) == (1000, 100, 60, 0.9)
    assert (model.rate, model.units, model.rails) == (2000, ("uV", "uV"), rails[0])


@pytest.mark.slow
def test_memory_follows_the_features_and_not_the_windows():
    trials = gestures(("", ""), gains={"rest": (1,), "grip": (9,)}, length=30_000, channels=1)
    train(gestures())  # The imports are not counted.
    tracemalloc.start()
    try:
        train(trials, window=0.5, hop=0.01)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 500 * 3000 * 2  # the windows of two of the four trials


@pytest.mark.parametrize("function", [train, evaluate])
def test_too_many_channels_are_refused_before_a_feature_is_computed(function, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16e9)
    with pytest.raises(InputError, match=r"256 channels has 66,561 features.*column channels$"):
        function(gestures(length=300, channels=256))


def test_too_little_to_learn_from():
    with pytest.raises(InputError, match="no trials"):
        train([])
    with pytest.raises(InputError, match="at least 2 labels; got only 'a'"):
        train(gestures(gains={"a": (1, 1)}))
    with pytest.warns(MyochaosWarning, match="such as brief"):
        assert len(train([*gestures(), trial(noise(100), name="brief")]).labels) == 3
    with pytest.warns(MyochaosWarning), pytest.raises(InputError, match="no trial of 'pinch'"):
        train([*gestures(), trial(noise(100), "pinch")])
