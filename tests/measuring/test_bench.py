import hashlib
import json
import math
import re
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import integrate, optimize, signal
from scipy.io import wavfile

import myochaos
from hil.front_end import FrontEnd, played, random_front_end
from myochaos.device.virtual.simulation import simulate
from myochaos.measuring.amplifier.capture import _square_amplitude

GOOD = FrontEnd(rate=1000)


@cache
def good():
    return GOOD.samples()


def recording(*columns, rate=1000, units=None, **more):
    names = tuple("abcdef"[: len(columns)])
    return myochaos.Recording(np.column_stack(columns), rate, names, units or ("uV",) * len(names), **more)


def hiss(size=2.0, seed=1):
    return size * np.random.default_rng(seed).normal(size=len(good()))


def values(result, channel=None):
    return {each.name: each.value for each in result.measurements if channel in (None, each.channel)}


def failures(result):
    return {each.name for each in result.measurements if each.passed is False}


def assert_true_to(model, result):
    found, truth = values(result), model.truth()
    for name, tolerance in (("gain", 0.02), ("low_cutoff", 0.05), ("high_cutoff", 0.05), ("noise", 0.2)):
        assert found[name] == pytest.approx(truth[name], rel=tolerance), name
    assert found["hum"] == pytest.approx(model.hum, rel=0.02, abs=0.2 * model.noise)
    assert found["clock_error"] == pytest.approx(model.ppm, abs=10)


@pytest.mark.parametrize("model", [*map(random_front_end, range(6)), replace(GOOD, notch_hz=50, hum=3000)])
def test_a_modelled_front_end_gets_its_known_answers(model):
    assert_true_to(model, myochaos.bench(model.recording()))


def test_the_stimulus_stays_the_one_that_users_have_stored():
    assert np.abs(played()).max() == 1
    assert hashlib.sha256(np.rint(played() * 32767).astype("<i2")).hexdigest()[:8] == "c83d958e"


@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.tile(x, 3)[11_000:-9_000],
        lambda x: np.r_[np.zeros(50_000), -x, np.zeros(9_000)],
        lambda x: np.where(np.arange(len(x)) % 9500 < 40, np.nan, x),
        lambda x: np.r_[np.where(np.arange(len(x)) // 2000 == 2, np.nan, x), x],
    ],
    ids=["looped", "padded", "short gaps", "a damaged copy and a whole one"],
)
def test_the_stimulus_is_found_wherever_it_lies(change):
    result = myochaos.bench(recording(change(good())))
    assert result.passed
    assert_true_to(GOOD, result)


@pytest.mark.parametrize(
    ("fault", "failed"),
    [
        ({"high_hz": 40, "low_hz": 5}, {"high_cutoff", "rms_shift"}),
        ({"low_hz": 60}, {"low_cutoff"}),
        ({"envelope_hz": 2}, {"raw_output"}),
        ({"hum": 15, "mains_hz": 60}, {"hum"}),
        ({"noise": 30}, {"noise"}),
        ({"noise": 600}, {"gain"}),
        ({"clip": 900}, {"distortion"}),
        ({"ppm": 15_000}, {"clock_error"}),
        ({"rate": 500}, {"sampling_rate"}),
    ],
)
def test_each_fault_of_the_front_end_fails_its_row_with_advice(fault, failed):
    result = myochaos.bench(replace(GOOD, **fault).recording())
    assert failures(result) == failed and not result.passed
    assert not result.findings[0].startswith("The gain is the recorded")


def test_too_little_gain_lost_samples_and_a_dead_channel_fail():
    assert failures(myochaos.bench(recording(np.rint(good() / 25)))) == {"gain"}
    jumped = myochaos.bench(recording(np.delete(good(), range(20_000, 20_005))))
    assert (failures(jumped), values(jumped)["timing_jump"]) == ({"timing_jump"}, pytest.approx(5, abs=0.1))
    assert failures(myochaos.bench(recording(good(), hiss()), driven="a,b")) == {"gain"}
    assert failures(myochaos.bench(recording(good(), 0 * good(), rails=((0, 4095),) * 2))) == {"gain"}
    assert failures(myochaos.bench(recording(good(), np.nan * good()))) == {"gain"}


def test_a_response_that_changes_or_has_a_wide_notch_or_no_silence_fails():
    t = np.arange(len(good())) / 1000
    loose = myochaos.bench(recording(good() * np.where(t < 20, 1, 0.6)))
    assert failures(loose) == {"instability"}
    assert values(loose)["instability"] == pytest.approx(100 * 0.4 / 0.8, rel=0.02)
    assert "instability" in failures(myochaos.bench(recording(np.delete(good(), range(5000, 5020)))))
    notched = signal.sosfilt(signal.butter(1, (30, 160), "bandstop", fs=1000, output="sos"), good())
    assert failures(myochaos.bench(recording(notched))) == {"rms_shift"}
    unheard = np.where((t > 20) & (t < 26.6), np.nan, good())
    assert failures(myochaos.bench(recording(good(), unheard))) == {"noise", "hum"}


def test_distortion_is_that_of_a_polynomial():
    # A sine through x + a x^3 has a fundamental of 1 + 3a/4, and a third harmonic of a/4.
    x, a = played()[::4], 0.1
    found = values(myochaos.bench(recording(x + a * x**3, rate=4000)))
    assert found["distortion"] == pytest.approx(100 * (a / 4) / (1 + 3 * a / 4), rel=0.01)


def test_crosstalk_is_measured_across_units_and_an_envelope_beside_it_is_named():
    smooth = np.convolve(np.abs(good()), np.ones(100) / 100, "same")
    columns = (0.05 * good() + hiss()) / 1000, good(), -0.01 * good() + hiss(0.5), good() / 2, smooth
    result = myochaos.bench(recording(*columns, units=("mV", "uV", "uV", "uV", "uV")), level=2)
    leaks = {each.channel: (each.value, each.passed) for each in result.measurements if each.unit == "dB"}
    assert leaks == {"a": (pytest.approx(-26.0, abs=0.3), False), "c": (pytest.approx(-40, abs=0.3), True)}
    assert [values(result, name)["gain"] for name in "bd"] == pytest.approx([0.5, 0.25], rel=0.01)  # in V/V
    assert values(result, "e") == {"raw_output": 0}


def test_an_envelope_that_a_reader_would_leave_out_fails(tmp_path):
    np.save(tmp_path / "x.npy", np.c_[np.convolve(np.abs(good()), np.hanning(200), "same"), good()])
    assert failures(myochaos.bench(tmp_path / "x.npy", rate=1000)) == {"raw_output"}


def test_an_aliased_harmonic_is_hum_and_not_noise():
    ninth = 30 * math.sqrt(2) * np.sin(2 * np.pi * 540 * np.arange(len(good())) / 1000)
    found = values(myochaos.bench(recording(replace(GOOD, hum=40, mains_hz=60).samples() + ninth)))
    assert (found["hum"], found["noise"]) == pytest.approx((50, 2), rel=0.05)


def test_the_shifts_of_rms_and_mf_follow_from_the_spectrum():
    model = FrontEnd(rate=1000, low_hz=40, high_hz=150, noise=0)

    def power(top, is_filtered):
        def density(f):  # Shwedyk's spectrum, after the features' own high-pass
            emg = f**2 / ((f**2 + 60**2) * (f**2 + 120**2) ** 2) / (1 + (20 / f) ** 8) * 1e12
            return emg * (abs(model.response(f)) / gain) ** (2 * is_filtered)

        return integrate.quad(density, 1, top)[0]

    def median(is_filtered):
        half = power(500, is_filtered) / 2
        return optimize.brentq(lambda f: power(f, is_filtered) - half, 20, 400, xtol=0.05)

    gain, found = model.truth()["gain"], values(myochaos.bench(model.recording()))
    assert found["rms_shift"] == pytest.approx(100 * math.sqrt(power(500, 1) / power(500, 0)) - 100, abs=1)
    assert found["mf_shift"] == pytest.approx(median(1) - median(0), abs=1.5)
    assert found["fuzzyen_shift"] < -0.05 and found["det_shift"] > 0.02  # A narrower band is more regular.


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: simulate(1000, 2, 40), "the stimulus is not in it"),
        (lambda: recording(hiss()), "the stimulus is not in it"),
        (lambda: recording(0 * hiss()), "the stimulus is not in it"),
        (lambda: recording(good(), rate=2000), "check the wiring, the volume and the sampling rate"),
        (lambda: recording(good()[:3000]), "it lasts 3 s, and the stimulus lasts 34 s"),
        (lambda: recording(good()[4700:]), "it starts 4 s too late"),
        (lambda: recording(good()[:-5000]), "it ends 5 s too early"),
        (lambda: recording(np.where(np.arange(len(good())) // 2000 == 2, np.nan, good())), "gaps take 6"),
    ],
)
def test_a_recording_without_the_whole_stimulus_gets_a_clear_error(make, words):
    with pytest.raises(myochaos.InputError, match=words):
        myochaos.bench(make())


@pytest.mark.parametrize(
    "text",
    [
        "low_cutoff = {high = 10}\nnoise = {high = inf}\n[mf_shift]\nlow = 50",
        '{"version": 1, "low_cutoff": {"high": 10}, "noise": {"high": null}, "mf_shift": {"low": 50}}',
    ],
)
def test_a_file_of_limits_replaces_lifts_and_adds(tmp_path, text):
    (tmp_path / "limits").write_text(text)
    result = myochaos.bench(recording(good() + hiss(30)), limits=tmp_path / "limits")
    assert failures(result) == {"low_cutoff", "mf_shift"}


@pytest.mark.parametrize(
    ("source", "arguments", "words"),
    [
        ("x.wav", {"limits": {"nois": {"high": 1}}}, "no measurement 'nois'; there are .* noise"),
        ("x.wav", {"limits": {"noise": 5}}, "noise takes a number as `low`, `high` or both"),
        ("x.wav", {"limits": {"noise": {"low": 2, "high": 1}}}, "no value of noise"),
        ("x.wav", {"limits": {"version": 2}}, "version 1 only"),
        ("x.wav", {"level": 0}, "`level` must be"),
        ("x.wav", {"internal": True}, "`internal` is for a DEVICE"),
        ("COM3", {"start": 1}, "`start` is for a file"),
        ("COM3", {"seconds": 5}, "at least the stimulus's 34"),
        ("virtual", {"internal": True}, "needs an ADS129x"),
        (np.zeros(5), {}, "must be a Recording, a path or a DEVICE"),
    ],
)
def test_a_wrong_argument_is_named(source, arguments, words):
    with pytest.raises(myochaos.InputError, match=words):
        myochaos.bench(source, **arguments)


def test_a_chip_without_its_square_wave_has_no_gain():
    wave = 1875 * np.sign(np.sin(2 * np.pi * 0.977 * np.arange(1800) / 1000 + 1)) + 20
    assert _square_amplitude(wave, 1000) == 1875
    assert all(math.isnan(_square_amplitude(x, 1000)) for x in (hiss(2000)[:1800], 0 * wave, np.nan * wave))


def test_the_stimulus_replaces_no_other_file(tmp_path):
    (tmp_path / "take.wav").write_text("a recording")
    with pytest.raises(myochaos.InputError, match="exists and is not the stimulus"):
        myochaos.write_stimulus(tmp_path / "take.wav")


@pytest.mark.slow
def test_the_command_writes_its_page_json_and_junit_and_shows_what_changed(cli, tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(myochaos.bench(GOOD.recording(unit="counts")).summary()))
    wavfile.write(tmp_path / "new.wav", 1000, np.rint(replace(GOOD, high_hz=150).samples()).astype(np.int16))
    done = cli("bench", "new.wav", "-o", "out", "--junit", "j.xml", "--baseline", "old.json", cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    assert re.search(r"high_cutoff +15\d.* FAILED +was 45\d.* Hz \(-[23]\d\d.*\), ok\n", done.stdout)
    assert re.search(r"sampling_rate .* same\n", done.stdout)
    stored = json.loads((tmp_path / "out/bench.json").read_text())
    assert [c["name"] for c in stored["changes"] if c["passed"] != c["passed_before"]] == ["high_cutoff"]
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    failed = [(c.get("classname"), c.get("name")) for c in suite if c.find("failure") is not None]
    assert failed == [("ch1", "high_cutoff")] and stored["passed"] is False
    page = (tmp_path / "out/bench.html").read_text()
    assert "Unfit for EMG" in page and 'alt="Frequency response of ch1"' in page
