"""`recalibrate` on the emulated Pico, whose ADC is given each gesture as it is prompted."""

from dataclasses import replace
from functools import partial

import pytest

import myochaos
from hil import pico as rig
from hil.boards import noise
from hil.emulated import started_firmware
from hil.hooks import SERVO, TOLD, settles_on, two_grasps
from myochaos.acquisition.coach import Coach
from myochaos.acquisition.recalibration import recalibrate


def test_the_new_model_runs_with_the_old_hook(tmp_path, monkeypatch):
    earlier, today = two_grasps("can", "counts", 1), {"rest": 100, "can": 500}
    earlier.save(tmp_path / "m.json")
    replace(earlier, labels=("cup", "rest")).save(tmp_path / "other.json")
    renew = partial(recalibrate, output=None, session="", seconds=1, rest=0, ramp=False, fast=False)
    with rig.EmulatedPico(started_firmware(), samples=noise(3000, 2, 9, today["rest"])) as pico:
        myochaos.deploy(earlier, pico.port, SERVO + TOLD, settings={"features": []}, try_hook=False)
        with pytest.raises(myochaos.InputError, match="hook is for a model of can and rest"):
            renew(tmp_path / "other.json", pico.port)
        monkeypatch.setattr(
            Coach, "_prompt", lambda _, text: pico.play(noise(3000, 2, 9, today[text[5:].split(".")[0]]))
        )
        done = renew(tmp_path / "m.json", pico.port)
        assert (done.faults, done.keeps_hook) == ([], True)
        assert settles_on(pico, "rest")  # To the old model, so much noise is no rest.
