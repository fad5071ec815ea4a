"""`assess` on signals whose nature is known. tools/calibrate.py measures its rates on many more."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
from scipy import signal
from threadpoolctl import threadpool_info, threadpool_limits

from myochaos import InputError, assess, systems
from myochaos._core.progress import shown_by
from myochaos.nonlinearity._forecast import fit_predictor, rms
from tests.features.literal import band_noise
from tools.calibration import artefacts, chaotic, impostors, maps, recordings, regular, struck

T = np.arange(1500)
WHITE = systems.colored_noise(len(T), 0)
CHAOS = {
    "logistic": systems.logistic(1000),
    "henon": systems.henon(1000),
    "lorenz": systems.lorenz(1000, 0.05),
    "rossler": systems.rossler(1000, 0.5),
}
KNOWN = {
    "white": (WHITE, "linear noise"),
    "band-passed": (band_noise(len(T)), "linear noise"),
    "cubed": (band_noise(len(T)) ** 3, "linear noise"),
    "quantised": (np.round(4 * band_noise(len(T))), "linear noise"),
    "swelling": (band_noise(len(T)) * (0.1 + np.sin(np.pi * T / len(T)) ** 2), "linear noise"),
    "random walk": (np.cumsum(WHITE), "nonstationary"),
    "squared": (band_noise(len(T)) ** 2, "nonlinear"),
    "tone": (np.sin(0.3 * T), "periodic"),
    "torus": (np.sin(0.3 * T) + np.sin(0.3 * np.sqrt(5 / 3) * T) + 0.1 * WHITE, "periodic"),
    "period three": (systems.logistic(len(T), 3.835) + 0.005 * WHITE, "periodic"),
    "four slow turns": (systems.rossler(1000, 0.022), "undecided"),
    "constant": (np.full(500, 0.1), "undecided"),
}


def figures(found, name):
    return next(finding["figures"] for finding in found.evidence if finding["name"] == name)


@pytest.mark.parametrize("name", CHAOS)
@pytest.mark.parametrize("snr_db", [np.inf, 30])
@pytest.mark.slow
def test_chaos_is_found(name, snr_db):
    x = regular.with_noise(CHAOS[name], snr_db, np.random.default_rng(0))
    assert assess(x, seed=0).verdict == "chaotic"


@pytest.mark.slow
def test_the_santa_fe_laser_is_chaotic(data):
    assert assess(np.loadtxt(data / "santa-fe/laser.txt")[:1000], seed=0).verdict == "chaotic"


@pytest.mark.parametrize("file", ["Chua_ai0_6_10.dat", "Jerk_ai0_4_6.dat"])
@pytest.mark.parametrize("start", [0, 4000])
@pytest.mark.slow
def test_measured_circuits_are_chaotic(data, file, start):
    assert assess(np.loadtxt(data / "circuits" / file)[start : start + 2000], seed=0).verdict == "chaotic"


@pytest.mark.parametrize(("n", "seed"), [(250, 101), (250, 113), (500, 109)])
@pytest.mark.slow
def test_a_few_cycles_of_lorenz_are_enough(n, seed):
    assert assess(systems.lorenz(n, 0.05, seed=seed), seed=0).verdict == "chaotic"


@pytest.mark.parametrize(
    "sensor",
    [lambda x: x, lambda x: np.tanh(3 * x + 0.5), np.abs],
    ids=["linear", "saturating", "rectifying"],
)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_an_oscillator_that_is_struck_at_random_has_a_rule_but_no_chaos(sensor, seed):
    found = assess(sensor(struck.rekindled(4000, np.random.default_rng(seed)).imag), seed=0)
    passed = {finding["name"]: finding["passed"] for finding in found.evidence}
    assert passed["determinism"] and not passed["self-excitation"] and found.verdict != "chaotic"


@pytest.mark.slow
def test_forecast_errors_are_sampled_at_every_phase_of_a_cycle():
    x = np.tile(np.sin(2 * np.pi * np.arange(10) / 10), 300)  # 300 even starts would be one cycle apart
    x[::10] += 0.2 * WHITE[:300]
    predictor = fit_predictor(x, 3, 1, 20)
    assert rms(predictor.residuals(1)) == pytest.approx(predictor.error, rel=0.25)


@pytest.mark.slow
def test_the_ikeda_map_is_chaotic():
    assert assess(maps.orbit("Ikeda", 4000, np.random.default_rng(0))[0], seed=0).verdict == "chaotic"


@pytest.mark.slow
def test_chaos_under_an_envelope_is_found_and_the_division_is_named():
    found = assess(chaotic.swelling_lorenz(4000, np.random.default_rng(0)), seed=0)
    assert found.verdict == "chaotic" and found.envelope_normalized and "its envelope" in found.summary


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_strange_nonchaotic_attractor_has_no_chaos(seed):
    rng = np.random.default_rng(seed)
    x, t, seen = 1.0, rng.random(), []
    for _ in range(4500):
        x, t = 3 * np.tanh(x) * np.cos(2 * np.pi * t), (t + 0.618034) % 1
        seen.append(x / 6 + t / 10)
    assert assess(regular.with_noise(np.array(seen[500:]), 30, rng), seed=0).chaos == "no"


@pytest.mark.parametrize(
    ("x", "chaos"),
    [
        (WHITE, "no"),
        (np.sin(0.3 * T), "no"),
        (np.cumsum(WHITE), "unknown"),
        (signal.lfilter([1], [1, -0.8], WHITE[:300]), "unknown"),
        (regular.with_noise(systems.lorenz(1500, 0.05), 0, np.random.default_rng(0)), "unknown"),
    ],
    ids=["white", "tone", "nonstationary", "short", "chaos under noise"],
)
@pytest.mark.slow
def test_chaos_is_ruled_out_only_where_the_tests_had_the_power(x, chaos):
    assert assess(x, seed=0).chaos == chaos


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.slow
def test_each_other_verdict(name):
    x, verdict = KNOWN[name]
    assert assess(x, seed=0).verdict == verdict


@pytest.mark.parametrize(
    "family", (regular.FAMILIES | impostors.FAMILIES | artefacts.FAMILIES | struck.FAMILIES).values()
)
@pytest.mark.slow
def test_no_family_without_chaos_is_called_chaotic(family):
    assert assess(family(1000, np.random.default_rng(0)), seed=0).verdict != "chaotic"


@pytest.mark.slow
def test_an_excitable_cell_has_a_rule_but_fails_as_kicked_by_noise():
    found = [assess(impostors.excitable(1000, np.random.default_rng(seed)), seed=0) for seed in range(12)]
    failed = [{finding["name"] for finding in one.evidence if not finding["passed"]} for one in found]
    assert any(not names & {"determinism", "sensitivity"} for names in failed)
    assert not any(f["passed"] for one in found for f in one.evidence if f["name"] == "predictability")


@pytest.mark.parametrize(
    ("x", "rate", "published"), [(systems.henon(3000), 1, 0.42), (systems.lorenz(3000, 0.05), 20, 0.91)]
)
@pytest.mark.slow
def test_the_exponent_in_the_evidence_is_per_unit_of_time(x, rate, published):
    assert figures(assess(x, rate, 0), "sensitivity")["exponent"] == pytest.approx(published, rel=0.2)


def test_random_kicks_played_backwards_are_not_taken_for_a_growing_spiral():
    rng = np.random.default_rng(0)
    kicks = np.bincount(np.cumsum(rng.integers(10, 30, 200)))[:1500]
    found = assess(signal.lfilter([1], [1, -0.9], kicks)[::-1], seed=0)
    assert found.verdict == "nonlinear" and figures(found, "return map")["height_gain"] < 1.2


def test_a_line_is_named_in_hertz():
    found = assess(np.sin(2 * np.pi * 50 * T / 1000) + 0.3 * WHITE, 1000, 0)
    assert figures(found, "broad spectrum")["line_frequency"] == pytest.approx(50, abs=1)


@pytest.mark.slow
def test_a_long_oversampled_signal_is_thinned():
    found = assess(systems.lorenz(100_000, 0.001), seed=0)
    assert found.verdict == "chaotic" and found.stop - found.start > 90_000


def test_a_burst_outside_the_stretch_examined_is_not_missed():
    x = band_noise(60_000)
    x[:10_000] *= 5
    found = assess(x, seed=0)
    assert found.start > 10_000 and found.verdict == "nonstationary"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "x",
    [T == 700, T == 0, T % 2, T, T > 700, WHITE + 1e12 * (T == 9), WHITE[:200], np.sign(WHITE), 1.01**T],
    ids=["impulse", "first", "alternating", "ramp", "step", "outlier", "shortest", "two levels", "growth"],
)
def test_degenerate_signals_are_not_chaotic_and_fit_in_json(x):
    found = json.loads(json.dumps(assess(x, seed=0).as_dict(), allow_nan=False))
    assert found["verdict"] != "chaotic" and all(finding["sentence"] for finding in found["evidence"])


@pytest.mark.slow
def test_the_seed_decides_the_result_on_any_number_of_cores(monkeypatch):
    found = []
    for threads in (1, 3):
        monkeypatch.setenv("MYOCHAOS_THREADS", str(threads))
        with threadpool_limits(threads):
            before = threadpool_info()
            found.append(assess(CHAOS["lorenz"], seed=4))
            assert threadpool_info() == before
    assert found[0] == found[1] != assess(CHAOS["lorenz"], seed=5)


def test_the_work_is_announced():
    labels = []
    with shown_by(lambda label, total: labels.append(label) or nullcontext(lambda steps: None)):
        assess(WHITE, seed=0)
    assert "Weighing the evidence for chaos" in labels


def test_a_rate_must_be_positive():
    with pytest.raises(InputError, match="rate must be"):
        assess(WHITE, rate=0)


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_surface_emg_is_not_chaotic(data):
    cuts = recordings.stretches("PLUX biceps, fatigue", 1000, 4)
    assert len(cuts) == 4 and "chaotic" not in {assess(*cut, seed=0).verdict for cut in cuts}
