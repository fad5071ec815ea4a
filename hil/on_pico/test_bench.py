"""`bench` and the levels of `check`, through the emulated Pico's ADC and through its ADS129x."""

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.boards import noise
from hil.emulated import started_firmware
from hil.front_end import FrontEnd
from myochaos.measuring.board import TIMED, check_live

CHIP_NOISE_UV = 1.5  # of the model in js/ads129x.js


def values(result, name):
    return [each.value for each in result.measurements if each.name == name]


@pytest.mark.parametrize("chip", [None, "ads1299"])
def test_a_modelled_front_end_is_measured_through_the_board(chip, tmp_path):
    model = FrontEnd(rate=1000, gain=-900, low_hz=12, high_hz=340, noise=3, ppm=-140, delay_s=0.2)
    # The ADS1299's count is 4.5 V / 24 / 2^23, so there the model's output is in microvolts.
    counts = model.samples() * 24 * 2**23 / 4.5e6 if chip else model.samples() + 2048
    with rig.EmulatedPico(started_firmware(), chip=chip, samples=np.rint(counts)[:, None]) as pico:
        result = myochaos.bench(pico.port, settings={"source": chip or "adc"}, level=0.9, out=tmp_path)
        assert "myochaos.json" not in pico.files()
    truth = model.truth()
    assert result.passed and "Pico" in result.identity["board"]
    assert values(result, "gain") == pytest.approx([truth["gain"] / (900 if chip else 0.9)], rel=0.01)
    for name, tolerance in (("low_cutoff", 0.05), ("high_cutoff", 0.05), ("noise", 0.2)):
        assert values(result, name) == pytest.approx([truth[name]], rel=tolerance)
    assert values(result, "clock_error") == pytest.approx([-140], abs=10)
    assert len(myochaos.read(tmp_path / "bench.xdf").samples) < 60_000  # It did not wait for all 75 s.


@pytest.mark.parametrize(("chip", "gain"), [("ads1292", 12), ("ads1298", 4), ("ads1299", 24)])
def test_an_ads129x_measures_its_own_gain_and_noise(chip, gain):
    with rig.EmulatedPico(started_firmware(), chip=chip) as pico:
        result = myochaos.bench(pico.port, internal=True, channels=2, settings={"source": chip, "gain": gain})
        assert pico.chip.violations() == []
    assert result.passed
    assert values(result, "gain") == pytest.approx([1, 1], rel=0.002)
    assert values(result, "noise") == pytest.approx([CHIP_NOISE_UV] * 2, rel=0.2)


def test_check_reports_each_level_and_fails_a_converter_that_is_stuck():
    healthy = noise(2000, 1)[:, 0]
    freezes = np.r_[healthy[:1200], np.full(800, 2000)]
    with rig.EmulatedPico(started_firmware(), samples=np.c_[healthy, 0 * healthy, freezes]) as pico:
        rows = list(check_live(pico.port, {"channels": 3, "features": ["rms"]}, 2, 1))
    found = {(row.name, row.channel): row.value for row in rows}
    assert (found["Level", "ch1"], found["Noise", "ch1"]) == pytest.approx((healthy.mean(), healthy.std()))
    assert [found["Longest stuck value", name] for name in ("ch2", "ch3")] == [2000, 800]
    assert {(row.name, row.channel) for row in rows if row.passed is False and row.name not in TIMED} == {
        ("Level", "ch2"),
        ("Longest stuck value", "ch2"),
        ("Longest stuck value", "ch3"),
    }
