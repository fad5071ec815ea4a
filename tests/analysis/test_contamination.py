"""`remove` and the detector's options, from the functions and the commands to the report."""

from dataclasses import replace

import numpy as np
import pytest

from myochaos import InputError, MyochaosWarning, Recording, analyze, artefacts, feature_table, write
from myochaos.analysis import verdict
from myochaos.nonlinearity import assess
from tests.features.test_cleaning import emg
from tests.features.test_contractions import gated

CLEAN = emg(20)
DIRTY = CLEAN + 20 * artefacts.heartbeats(20_000, 1000) + 2 * artefacts.hum(20_000, 1000, 60, (0, 1))


def recording(x, rate=1000):
    return Recording(x, rate, ("Trapezius",), ("mV",))


def test_removal_restores_the_features_and_applies_to_the_mvc():
    true = feature_table(recording(CLEAN), features="rms", mvc=recording(CLEAN))
    found = feature_table(recording(DIRTY), features="rms", mvc=recording(DIRTY), remove="ecg,hum")
    assert found["rms"] == pytest.approx(true["rms"], rel=0.05)
    assert found["rms_mvc"] == pytest.approx(true["rms_mvc"], rel=0.08)


def test_what_is_left_is_named_and_clipping_still_shows():
    with pytest.warns(MyochaosWarning) as said:
        feature_table(recording(DIRTY.clip(-7, None)), features="rms", remove=["hum"])
    assert [str(each.message).split()[2] for each in said] == ["clipping", "heartbeats"]


@pytest.mark.parametrize(("x", "message"), [(CLEAN, "found no heartbeats"), (CLEAN[:3000], "at least 4 s")])
def test_removing_nothing_is_said(x, message):
    with pytest.warns(MyochaosWarning, match=message):
        feature_table(recording(x), features="rms", remove="ecg")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"remove": "ekg"}, "`remove` must be ecg, hum or both; got ekg"),
        ({"min_rest": 0.1}, "`min_rest` needs `per='contraction'`"),
        ({"per": "contraction", "min_duration": -1}, "`min_duration`"),
    ],
)
def test_bad_options_are_named(given, message):
    with pytest.raises(InputError, match=message):
        feature_table(recording(CLEAN), **given)


def test_the_detector_gets_its_options_and_the_band():
    def count(x, **given):
        return len(feature_table(recording(x), per="contraction", features="rms", **given)["rms"])

    x = gated([(1, 2), (2.1, 3), (5, 5.3)])
    assert (count(x), count(x, min_rest=0.05), count(x, min_duration=0.5)) == (2, 3, 1)
    x[6000:7000] += 10 * np.sin(2 * np.pi * 83 * np.arange(1000) / 1000) * np.hanning(1000)
    assert (count(x), count(x, band=(200, 0))) == (3, 2)


def test_a_contraction_that_is_too_short_for_det_says_so():
    short = recording(gated([(1, 2), (4, 4.11)], rate=250), 250)
    with pytest.warns(MyochaosWarning) as said:
        det, found = feature_table(short, per="contraction")["det"], analyze(short, deep=0)
    assert np.isnan(det).tolist() == [False, True]
    text = "DET is nan for the contractions whose steady part is under 0.136 s"  # 8 * 4 + 2 samples
    assert sum(text in str(each.message) for each in said) == 2
    assert any(text in each for each in found.warnings)


def test_a_verdict_on_heartbeats_does_not_speak_of_motor_units():
    spikes = verdict.SegmentVerdict(replace(assess(emg(1), 1000), verdict="nonlinear"))
    usual, beating, removed = (
        verdict.overall([spikes] * 5, *flags)["meaning"] for flags in ((), (True,), (False, True))
    )
    assert ["motor" in text for text in (usual, beating, removed)] == [True, False, False]
    assert "`remove='ecg'`" in beating


@pytest.mark.slow
def test_the_commands_and_the_report(cli, tmp_path):
    path = write(recording(DIRTY), tmp_path / "trial.npz")
    done = cli("envelope", path, "--remove", "ecg,hum", "--window", "2", "--hop", "5")
    assert np.loadtxt(done.stdout.splitlines()[2:], delimiter=",")[:, 1] == pytest.approx(1, abs=0.1)
    analyze([path], tmp_path / "study", deep=0, remove="ecg,hum", min_rest=0.3)
    (page,) = (tmp_path / "study").rglob("report.html")
    text = " ".join(page.read_text().split())
    assert "after subtracting mains hum and heartbeats" in text
    assert text.count("This changed 20 s of channel Trapezius.") == 2
    assert "4 Hz. This" in text
    assert "The cleaned signal" in text
    assert "ends at a pause of 0.3 s." in text
