"""Activity, trends, and the contractions in the results."""

import re

import numpy as np
import pytest

import myochaos
from myochaos import artefacts
from myochaos.analysis.activity import find_activity, windows_inside
from myochaos.analysis.pipeline import run
from myochaos.analysis.request import AnalysisRequest
from myochaos.analysis.trends import disjoint, trend
from myochaos.report import time_figures
from myochaos.report.page import render
from tests.analysis.signals import analysed, emg, write


def test_rest_is_told_from_activity_only_if_there_is_some():
    rms, usable, nowhere = np.array([1, 1.2, 20, 25, 3, 22, 30]), np.arange(7) < 6, np.zeros(7, bool)
    activity = find_activity(rms, usable, nowhere)
    assert (np.flatnonzero(activity.active).tolist(), activity.rest_rms) == ([2, 3, 5], 1)
    level = find_activity(rms + 100, usable, nowhere)
    assert (level.active.tolist(), level.rest_rms) == (usable.tolist(), None)


def test_a_window_that_holds_rest_is_not_inside_a_contraction():
    inside = windows_inside(np.arange(7.0), 1.0, np.array([0.5, 4.02]), np.array([3.3, 6]))
    assert np.flatnonzero(inside).tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize("count", [21, 5000])
@pytest.mark.parametrize(
    ("change", "direction"), [(-20, "falls"), (20, "rises"), (-2, "steady"), (0, "steady")]
)
def test_a_line_is_found_despite_an_outlier(count, change, direction):
    mf = np.linspace(80, 80 + change, count)
    mf[3] = 400
    line = trend(np.arange(float(count)), mf, 8)
    assert line.finding == line.direction == direction
    assert (line.start, line.end, line.per_minute) == pytest.approx(
        (80, 80 + change, 60 * change / (count - 1))
    )


def test_scatter_is_rarely_a_trend_and_the_interval_holds_the_true_slope():
    lines = [trend(np.arange(20.0), mf, 8) for mf in np.random.default_rng(0).normal(80, 10, (200, 20))]
    assert sum(line.direction != "steady" for line in lines) <= 6
    assert 180 <= sum(line.interval[0] <= 0 <= line.interval[1] for line in lines) < 200


def test_a_trend_allows_for_the_number_of_channels_and_a_wide_interval_is_not_steady():
    t, mf = np.arange(6.0), np.array([65, 62, 57, 55, 54, 49.0])  # One order in 6! / 2 is this regular.
    alone, one_of_many = trend(t, mf, 5), trend(t, mf, 5, channels=13)
    assert (alone.finding, alone.p_adjusted) == ("falls", pytest.approx(2 / 720))
    assert (one_of_many.finding, one_of_many.p_adjusted) == ("unclear", pytest.approx(26 / 720))
    scattered = trend(t, np.array([90, 60, 130, 70, 110, 80.0]), 5)
    assert (scattered.finding, scattered.direction) == ("unclear", "steady")


def sweep(seconds, hertz, gains=(1, 1)):
    """A tone whose frequency and amplitude move from the first value to the second, in a little noise."""
    n = 1000 * seconds
    tone = np.sin(2 * np.pi * np.linspace(*hertz, n).cumsum() / 1000) * np.linspace(*gains, n)
    return 200 * tone + emg(n)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "meaning"),
    [
        (sweep(20, (90, 65)), "the usual sign of fatigue"),
        (sweep(10, (90, 65)), "too short a time"),
        (sweep(20, (90, 65), gains=(1, 0.7)), "less effort"),
    ],
    ids=["long", "short", "fading"],
)
def test_fatigue_is_named_only_after_a_long_effort_that_was_kept_up(tmp_path, x, meaning):
    text = " ".join(analysed(tmp_path, x, deep=0).results["summary"])
    assert meaning in text and ("fatigue" in text) == ("fatigue" in meaning)


@pytest.mark.slow
def test_a_short_walk_is_described_by_one_channel_and_shows_no_fatigue(data):
    analysis = run(AnalysisRequest(data / "gait/walk.csv", deep=0))
    text, page = " ".join(analysis.results["summary"]), render(analysis)
    assert "fatigue" not in text and "mix burst and rest" in text
    (lead,) = re.findall(r"Channel (\w+), one of the strongest", text)
    assert f"in channel {lead} is unclear" in text and f"<details open><summary>Channel {lead}<" in page


@pytest.mark.slow
def test_a_contaminated_channel_does_not_lead_however_strong_it_is(tmp_path):
    x = emg(8000)
    beating = 3 * x + 30 * x.std() * artefacts.heartbeats(8000, 1000, seed=0)
    text = " ".join(analysed(tmp_path, np.c_[beating, x, x / 2], ["a", "b", "c"], deep=0).results["summary"])
    assert "heartbeats" in text and "Channel b, one of the strongest" in text


@pytest.mark.slow
def test_every_value_lies_within_its_axes_and_a_gap_is_shaded_at_its_own_length(tmp_path, monkeypatch):
    t = np.arange(6000) / 1000
    x = emg(len(t)) * np.where(t % 0.7 > 0.35, 20, 1)
    x[2500:2505] = np.nan
    analysis = analysed(tmp_path, x, deep=0)
    monkeypatch.setattr(time_figures, "_both", lambda draw: draw(980))
    for axes in time_figures.timeline(analysis.results, analysis.survey, 0, None).axes[1:]:
        drawn, (low, high) = np.concatenate([line.get_ydata() for line in axes.lines]), axes.get_ylim()
        assert low < np.nanmin(drawn) < np.nanmax(drawn) < high
        (gap,) = axes.collections[0].get_paths()
        assert gap.get_extents().intervalx == pytest.approx([2.5, 2.505])


@pytest.mark.slow
def test_a_study_counts_rises_and_a_goniometer_is_no_warning(tmp_path):
    x = np.c_[sweep(10, (65, 90)), np.linspace(0, 90, 10_000)]
    study = myochaos.analyze(
        [write(tmp_path / "a.csv", x, ["EMG biceps", "Knee angle (deg)"])],
        tmp_path / "study",
        deep=0,
        rate=1000,
        reports=False,
    )
    page = study.index.read_text()
    assert study.warnings == [] and "left out: Knee angle" in page
    assert "falls in 0 trials, and rises in 1" in page


def test_overlapping_windows_do_not_count_as_evidence():
    assert disjoint(np.arange(50) / 10, 1.0).tolist() == [0, 10, 20, 30, 40]


@pytest.mark.slow
def test_each_contraction_is_measured_assessed_and_pooled(tmp_path):
    t = np.arange(18_000) / 1000
    x = emg(len(t)) * np.where(t % 3 >= 1.2, 10 + 5 * (t // 3), 1)
    results = analysed(tmp_path, x, deep=3, assessed=30).results
    (channel,) = results["features"]["channels"]
    assert channel["contractions"]["start_s"] == pytest.approx(1.2 + 3 * np.arange(6), abs=0.02)
    assert channel["contractions"]["rms"] == pytest.approx(
        emg(len(t)).std() * (10 + 5 * np.arange(6)), rel=0.1
    )
    low, high = channel["trends"]["rms"]["interval"]
    assert channel["trends_over"] == "contractions" and low < 100 * emg(len(t)).std() < high
    assert (len(results["deep"]["assessed"]), len(results["deep"]["windows"])) == (6, 3)
    assert results["verdict"]["verdict"] == "linear noise"


@pytest.mark.slow
def test_fatigue_shows_in_the_entropy_of_the_contractions(data, cli):
    done = cli("features", data / "plux/emg_fatigue.h5", "--per", "contraction", "--features", "fuzzyen")
    start_s, fuzzyen = np.loadtxt(done.stdout.splitlines(), delimiter=",", skiprows=1, usecols=(0, 3)).T
    assert len(start_s) == 30 and np.corrcoef(start_s, fuzzyen)[0, 1] < -0.6
