from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import myochaos
from myochaos.analysis.pipeline import run
from myochaos.analysis.request import AnalysisRequest
from myochaos.events import JoinText, TimedMarker
from myochaos.io import open_recording
from myochaos.report import page
from tests.analysis.signals import emg


def marked(folder, texts, seconds=4, **options):
    """Parts of equal length, each marked half a second in. "rest" is ten times weaker than the others."""
    gain = np.repeat([1 if text == "rest" else 10 for text in texts], round(1000 * seconds))
    np.save(folder / "x.npy", np.c_[gain * emg(len(gain)), 0 * gain])
    markers = tuple(TimedMarker(seconds * number + 0.5, text) for number, text in enumerate(texts))
    recording = replace(open_recording(folder / "x.npy", 1000).load(), markers=markers)
    return run(AnalysisRequest(recording=recording, deep=0, **options))


@pytest.mark.slow
def test_whole_windows_between_markers_are_compared_and_held_out_runs_classified(tmp_path):
    analysis = marked(tmp_path, ["rest", "<b>grip</b>"] * 2)
    found = analysis.results["marked"]
    assert found["window_start_s"] == [second for second in range(16) if second % 4]
    assert found["window_label"] == (["rest"] * 3 + ["<b>grip</b>"] * 3) * 2
    rms = np.reshape(analysis.results["features"]["channels"][0]["rms"], (4, 4))[:, 1:]
    test = found["tests"][0]
    assert test["anova"]["f"] == pytest.approx(stats.f_oneway(rms[::2].ravel(), rms[1::2].ravel()).statistic)
    assert (test["feature"], test["scheffe"][0]["significant"], len(found["tests"])) == ("rms", True, 4)
    assert found["accuracy"]["lda"] == 1
    html = page.render(analysis)
    assert "&lt;b&gt;grip" in html and "<b>" not in html and "LDA labels 100 % correctly" in html


@pytest.mark.slow
def test_overlapping_windows_count_once_and_single_runs_get_no_accuracy(tmp_path):
    analysis = marked(tmp_path, ["rest", "grip", "pinch"], hop=0.25)
    found = analysis.results["marked"]
    assert np.diff(found["window_start_s"]).min() == 1
    assert found["accuracy"] is None and np.shape(found["projection"]) == (11, 2)
    assert "marked at least twice" in page.render(analysis)


@pytest.mark.parametrize(("texts", "seconds"), [(["go"] * 3, 4), (["a", "b", "c"], 2), (["a", "b"], 0.3)])
def test_markers_that_make_no_two_groups_give_no_comparison(texts, seconds, tmp_path):
    assert marked(tmp_path, texts, seconds).results["marked"] is None


def test_only_the_users_markers_are_labels():
    x = np.repeat([1, 10, 1, 10], 8000) * emg(32_000)
    x[2100:2105] = x[10_100:10_105] = np.nan
    labels = [(0, "rest"), (8, "grip"), (16, "rest"), (24, "grip")]
    others = [(2.1, "gap: 5 samples lost"), (10.1, "gap: 5 samples lost"), (17, "decision: grip")]
    recording = myochaos.Recording(x, 1000, ("ch1",), ("uV",), tuple(sorted(labels + others)))
    with pytest.warns(myochaos.MyochaosWarning, match="2 gaps"):
        found = myochaos.analyze(recording, deep=0).results["marked"]
    assert (found["labels"], found["accuracy"]["lda"]) == (["rest", "grip"], 1)
    assert found["window_start_s"] == [second for second in range(32) if second not in (2, 10)]


def test_spellings_of_a_marker_are_one_label(tmp_path):
    results = marked(tmp_path, ["rest", "grip", "rest", "Grip"]).results
    assert results["marked"]["window_label"] == (["rest"] * 3 + ["grip"] * 3) * 2
    assert any("'grip' and 'Grip' count as one label" in text for text in results["warnings"])


def test_a_join_of_blocks_ends_a_label_and_is_none_itself(tmp_path):
    found = marked(tmp_path, ["rest", JoinText("block 2"), "block 3"]).results["marked"]
    assert found["window_label"] == ["rest"] * 3 + ["block 3"] * 3
