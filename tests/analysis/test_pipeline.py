import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from myochaos import InputError, dynamics, fractal, systems
from myochaos._core import strict_json
from myochaos.nonlinearity.statistics import STATISTICS
from myochaos.nonlinearity.surrogate_data import MAKERS
from myochaos.report import page
from tests.analysis import signals
from tests.analysis.signals import analysed, emg
from tests.features import literal


@pytest.mark.slow
def test_every_method_is_in_the_results_with_its_curve(troubled):
    (window,) = troubled.results["deep"]["windows"]
    estimators = {name for name in (*dynamics.__all__, *fractal.__all__) if name.islower()}
    no_estimate = {"embed", "correlation_sums", "delay_components", "denoise"}
    assert set(window["estimates"]) == estimators - no_estimate
    for estimate in window["estimates"].values():
        assert estimate["reason"] and len(estimate["curve"]["x"]) == len(estimate["curve"]["y"][0]) > 2
    assert {test["statistic"] for test in window["surrogate_tests"]} == set(STATISTICS)
    assert {test["kind"] for test in window["surrogate_tests"]} == set(MAKERS)
    assert window["components"]["principal"][-1] < 1e-12 < window["components"]["principal"][-2]


@pytest.mark.slow
def test_the_manual_names_every_key(troubled):
    manual = (Path(__file__).parents[2] / "docs/reference/report.md").read_text()
    results = troubled.results
    (window,), channel = results["deep"]["windows"], results["features"]["channels"][2]
    parts = results, results["recording"], results["settings"], results["verdict"], results["deep"], window
    keys = {key for part in (*parts, channel, channel["mf_trend"], window["estimates"]) for key in part}
    assert keys - set(re.findall(r"`(\w+)`", manual)) == set()


def test_results_are_strict_json_with_a_version(troubled):
    results = json.loads(strict_json.dumps(troubled.results), parse_constant=pytest.fail)
    assert results == troubled.results
    assert (results["format"], results["format_version"]) == ("myochaos analysis", 1)
    assert results["recording"]["channels"] == signals.AWKWARD_NAMES


@pytest.mark.slow
def test_window_features_follow_their_formulas(troubled):
    raw = signals.troubled()[:, 3]
    x = signal.sosfilt(signal.butter(4, 20, "highpass", fs=1000, output="sos"), raw - raw[0])[4000:5000]
    channel = troubled.results["features"]["channels"][3]
    expected = np.sqrt(np.mean(x**2)), literal.fuzzy_entropy(x), literal.determinism(x)
    assert [channel[name][4] for name in ("rms", "fuzzyen", "det")] == pytest.approx(expected, abs=1e-9)


def test_the_deep_analysis_is_of_the_segment_that_it_names(troubled):
    (window,) = troubled.results["deep"]["windows"]
    assert window["channel_index"] == 0  # the channel with hum is stronger
    first, stop = (round(1000 * window[edge]) - 6500 for edge in ("start_s", "end_s"))
    edges = (20, "highpass"), (450, "lowpass")
    sections = np.vstack([signal.butter(4, hz, kind, fs=1000, output="sos") for hz, kind in edges])
    x = signal.sosfiltfilt(sections, signals.troubled()[6500:, 0])[first:stop]
    assert troubled.signals[0] == pytest.approx(x, abs=1e-4)
    assert window["entropy"]["sample"][0] == pytest.approx(literal.sample_entropy(x), abs=1e-6)
    assert troubled.results["verdict"]["verdict"] == "linear noise"
    assert not window["estimates"]["correlation_dimension"]["reliable"]


def test_gaps_and_dead_channels_are_marked_and_named(troubled):
    contraction, dead, _, _ = troubled.results["features"]["channels"]
    assert contraction["note"] == [""] * 5 + ["gap"] * 2 + [""] * 5
    assert contraction["active"] == [False] * 3 + [True] * 2 + [False] * 2 + [True] * 5
    assert contraction["rms"][5:7] == [None, None]
    assert (set(dead["rms"]), set(dead["mf"]), set(dead["note"])) == ({0}, {None}, {"flat"})
    for name, cause in zip(signals.AWKWARD_NAMES, ("gap", "flat", "hum", "clipping"), strict=True):
        assert any(name in text and cause in text for text in troubled.results["warnings"])


@pytest.mark.slow
def test_the_henon_map_is_chaotic_with_its_published_figures(tmp_path):
    analysis = analysed(tmp_path, systems.henon(2000), band=(0, 0), deep_s=2)
    estimates = analysis.results["deep"]["windows"][0]["estimates"]
    d2, exponent = estimates["correlation_dimension"], estimates["largest_lyapunov"]
    assert analysis.results["verdict"]["verdict"] == "chaotic"
    assert d2["reliable"] and d2["value"] == pytest.approx(1.21, abs=0.1)
    assert exponent["reliable"] and exponent["value"] == pytest.approx(420, rel=0.15)
    assert analysis.results["deep"]["windows"][0]["embedding"]["delay"] == 1
    assert "Chaos: the signal is deterministic" in page.render(analysis)


@pytest.mark.slow
def test_the_delay_is_that_of_the_estimator_which_the_report_names(tmp_path):
    """Filtered noise is as rough as a map, and its mutual information has no minimum either."""
    x = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=1000))
    (window,) = analysed(tmp_path, x, band=(0, 0), deep_s=1).results["deep"]["windows"]
    source = window["estimates"][window["embedding"]["delay_from"]]
    assert source["reliable"] and source["value"] == window["embedding"]["delay"] > 1


@pytest.mark.slow
def test_chaos_is_not_lost_to_the_band_pass_in_silence(tmp_path):
    verdict = analysed(tmp_path, systems.henon(2000)).results["verdict"]
    assert verdict["verdict"] == "chaotic" or "`band=(0, 0)`" in verdict["meaning"]


@pytest.mark.slow
def test_a_band_pass_that_removes_most_of_the_power_is_a_warning(tmp_path):
    x = emg(2000)
    results = analysed(tmp_path, x + x.std() * 18**0.5 * np.sin(2 * np.pi * np.arange(2000) / 200)).results
    assert results["deep"]["windows"][0]["power_in_band"] == pytest.approx(0.1, abs=0.02)
    assert any("the band-pass keeps only" in text for text in results["warnings"])


@pytest.mark.slow
def test_unit_offset_and_threads_change_nothing(tmp_path, monkeypatch):
    counts, windows = np.rint(emg(600)), []
    for threads, samples in (("1", counts), ("3", (counts + 2048) * 2.0**-20)):
        monkeypatch.setenv("MYOCHAOS_THREADS", threads)
        windows += analysed(tmp_path, samples).results["deep"]["windows"]
    one, other = (
        [w["estimates"][name]["value"] for name in ("correlation_dimension", "largest_lyapunov")]
        + [test["p_value"] for test in w["surrogate_tests"]]
        + w["entropy"]["fuzzy"]
        for w in windows
    )
    assert one == pytest.approx(other, rel=1e-6)
    assert windows[0]["assessment"]["verdict"] == windows[1]["assessment"]["verdict"]


@pytest.mark.slow
def test_times_stay_those_of_the_file_when_it_is_cropped(tmp_path):
    results = analysed(tmp_path, emg(9000), start=4, end=7, window=0.5, hop=1).results
    assert results["features"]["start_s"] == [4, 5, 6]
    assert 4 <= results["deep"]["windows"][0]["start_s"] <= 6


@pytest.mark.slow
def test_a_rate_under_1_khz_is_kept_with_a_warning_and_a_longer_segment(tmp_path):
    results = analysed(tmp_path, emg(2000, 250), rate=250).results
    (window,) = results["deep"]["windows"]
    assert (window["rate"], window["n_samples"], results["deep"]["band"]["high"]) == (250, 1000, None)
    assert any("under 1 kHz" in text for text in results["warnings"])


@pytest.mark.parametrize("samples", [emg(1), emg(30), np.full((3000, 2), 5.0)], ids=["one", "short", "dead"])
@pytest.mark.slow
def test_too_little_signal_gives_a_report_that_says_so(samples, tmp_path):
    analysis = analysed(tmp_path, samples)
    assert analysis.results["verdict"] is None and analysis.results["warnings"]
    html = page.render(analysis)
    assert "No verdict on chaos" in html and "no channel has 400 samples in a row" in html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"deep": -1}, "`deep` must"),
        ({"deep_s": 0.1}, "between 0.4 and 20"),
        ({"band": (450, 20)}, "LOW < HIGH"),
        ({"band": (600, 700)}, "holds only 500 Hz"),
        ({"notch": 55}, "`notch` must"),
        ({"window": 0.05}, "at least 0.083 s"),
    ],
)
def test_bad_settings_are_named(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        analysed(tmp_path, emg(2000), **options)
