import warnings

import numpy as np
import pytest

from myochaos import InputError, MyochaosWarning
from myochaos.cli.train import command
from myochaos.learn.model import load_model
from myochaos.learn.reading import read_trials
from myochaos.learn.training import train
from tests.learn.made import gestures, write_list

TRIALS = gestures(("train", "", "test"), "ann") + gestures(("train", "test"), "bo", seed=1)


@pytest.fixture
def listed(tmp_path):
    return write_list(tmp_path, TRIALS)


def test_it_writes_the_model_of_one_subject_without_the_test_trials(cli, listed, tmp_path):
    options = "--subject", "ann", "--window", 0.2, "--hop", 0.1, "--notch", 50, "--threshold", 0.9
    done = cli("train", listed, "-o", tmp_path / "model.json", *options)
    assert done.returncode == 0 and "grip, open, rest, from 6 trials of 2 x 1000 Hz" in done.stdout
    model = load_model(tmp_path / "model.json")
    np.testing.assert_allclose(model.weights, train(TRIALS[:6], window=0.2, hop=0.1, notch=50).weights)
    assert (model.window_ms, model.hop_ms, model.notch, model.threshold) == (200, 100, 50, 0.9)


def test_several_subjects_in_one_model_get_a_warning(listed, tmp_path):
    with pytest.warns(MyochaosWarning, match="2 subjects"):
        command(listed, tmp_path / "model.json")


def test_only_a_model_is_replaced_unasked(listed, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(InputError, match="`overwrite=True`"):
        command(listed, notes, "ann")
    assert notes.read_text() == "mine"
    command(listed, notes, "ann", overwrite=True)
    command(listed, notes, "bo", window=0.3)
    assert load_model(notes).window_ms == 300


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": -1}, "`window` must be"),
        ({"window": 1e308}, "`window` must be"),
        ({"window": 0.001}, "needs at least 8"),
        ({"hop": 1e-5}, "`hop`"),
        ({"hop": 1e308}, "`hop`"),
        ({"threshold": float("nan")}, "`threshold`"),
        ({"notch": 55}, "`notch` must be"),
        ({"subject": "cy"}, "no subject 'cy'; it has 'ann', 'bo'"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(listed, tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        command(listed, tmp_path / "model.json", **{"subject": "ann"} | options)
    assert not (tmp_path / "model.json").exists()


def test_a_list_gives_its_samples_labels_subjects_and_splits(listed):
    for found, made in zip(read_trials(listed.parent), TRIALS, strict=True):
        assert (found.label, found.subject, found.split) == (made.label, made.subject, made.split)
        assert np.array_equal(found.recording.samples, made.recording.samples)


def test_columns_are_optional_and_of_any_case(listed):
    listed.write_text("File;Label;SPLIT;start;end\n0.npy;a;Training;0;1\n0.npy;b;TEST;1;1.5\n")
    with warnings.catch_warnings(action="error"):
        found = read_trials(listed, rate=1000)
    assert [(t.label, t.subject, t.split, len(t.recording.samples)) for t in found] == [
        ("a", "", "train", 1000),
        ("b", "", "test", 500),
    ]


@pytest.mark.parametrize("rows", ["0.npy,a,train,,\n0.npy,a,test,,", "0.npy,a,test,0.9,\n0.npy,a,train,0,1"])
def test_trials_that_share_samples_get_a_warning(listed, rows):
    listed.write_text(f"file,label,split,start,end\n{rows}\n")
    with pytest.warns(MyochaosWarning, match=r"share samples of 0\.npy"):
        read_trials(listed, rate=1000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3,4\n", "no trial list"),
        ("", "no trial list"),
        ("file,label\n", "no recording"),
        ("file,gesture\n0.npy,a\n", "column label"),
        ("file,label\n0.npy,a\n1.npy,\n", r"1\.npy no label"),
        ("file,label,split\n0.npy,a,dev\n", "train or test; 0.npy has 'dev'"),
        ("file,label,split\n0.npy,a,test\n", "no trial whose split is train"),
        ("file,label\nlost.npy,a\n", r"lost\.npy"),
    ],
)
def test_a_bad_list_says_what_is_wrong(listed, text, cause):
    listed.write_text(text)
    with pytest.raises((InputError, FileNotFoundError), match=cause):
        read_trials(listed, rate=1000, split="train")


def test_a_channel_that_is_slow_in_one_trial_is_kept(tmp_path):
    trials = gestures()
    trials[0].recording.samples[:, 1] += 5000 * np.sin(2 * np.pi * 3 * np.arange(1500) / 1000)
    with pytest.warns(MyochaosWarning) as noted:
        found = read_trials(write_list(tmp_path, trials))
    assert np.array_equal(found[0].recording.samples, trials[0].recording.samples)
    assert "ch2 is read after all" in str(noted[-1].message)
