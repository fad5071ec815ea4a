"""The manual's `bench` commands, through the emulated Pico's ADC and through its ADS129x.

`python tools/benchmark.py bench` runs the other chips, and the stimulus through one.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.emulated import started_firmware
from hil.front_end import CHIP_NOISE_UV, FrontEnd
from hil.pico.manual import commands

PAGE = Path(__file__).parents[2] / "docs/how-to/bench.md"


@pytest.fixture
def typed(cli, tmp_path):
    """Runs the page's command with this number on a board, and gives the values of each measurement."""

    def run(number, pico):
        _, (_, _, *options) = list(commands(PAGE.read_text()))[number]
        done = cli("bench", pico.port, *options, "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "myochaos.json" not in pico.files()
        found = {}
        for row in json.loads(done.stdout)["measurements"]:
            found.setdefault(row["name"], []).append(row["value"])
        return found

    return run


def test_a_modelled_front_end_is_measured_through_the_adc(typed, tmp_path):
    model = FrontEnd(rate=1000, gain=-900, low_hz=12, high_hz=340, noise=3, ppm=-140, offset=2048, delay_s=0)
    with rig.EmulatedPico(started_firmware(), samples=np.rint(model.samples())[:, None]) as pico:
        found, truth = typed(0, pico), model.truth()
    for name, tolerance in (("gain", 0.01), ("low_cutoff", 0.05), ("high_cutoff", 0.05), ("noise", 0.2)):
        assert found[name] == pytest.approx([truth[name]], rel=tolerance)
    assert found["clock_error"] == pytest.approx([-140], abs=10)
    assert len(myochaos.read(tmp_path / "amplifier/bench.xdf").samples) < 60_000  # It did not wait for 75 s.


def test_an_ads129x_measures_its_own_gain_and_noise(typed):
    with rig.EmulatedPico(started_firmware(), chip="ads1299") as pico:
        found = typed(1, pico)
        assert pico.chip.violations() == []
    assert found["gain"] == pytest.approx([1, 1], rel=0.002)
    assert found["noise"] == pytest.approx([CHIP_NOISE_UV] * 2, rel=0.2)
