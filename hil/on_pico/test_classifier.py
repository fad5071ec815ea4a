"""A deployed model on the emulated Pico, with the example's servo."""

import signal
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.boards import edited, hard_signals, noise, playback, recording_process
from hil.emulated import emulated_board, started_firmware
from hil.hooks import SERVO, TOLD, calls, settles_on, two_grasps
from hil.measure import measure
from hil.signals import real_grasps
from myochaos.device.connect import connect
from myochaos.device.setup.compiler import compiled
from myochaos.device.setup.deployment import deploy
from myochaos.device.setup.radio import switch_radio
from myochaos.io.own import OwnRecording


def test_three_channels_get_a_decision_every_50_ms_within_50_ms_and_the_host_agrees(data):
    model, played = real_grasps(data, 11, 8000)
    run = measure(played, {"features": ["rms", "mf"]}, model=model)
    found = run.verification.decisions
    assert (found.failed, run.verification.lost_samples) == (0, 0)
    assert found.checked == (11000 - 250) // 50 + 1
    assert found.agreed >= 0.995 * found.checked
    assert max(run.decision_latency_s, run.latency_s) <= 0.05


def test_hard_signals_overflow_no_decision():
    signals = hard_signals(1000, 1, 4095)
    model = replace(two_grasps("can", "counts", 1), window_ms=800)
    for names in (("square at half the rate", "random rails"), ("sine", "square of 125 Hz")):
        played = playback(np.stack([signals[name] for name in names], axis=1))
        soft = replace(model, weights=model.weights / 300, bias=model.bias / 300, hop_ms=100)
        found = measure(played, {"features": []}, model=soft).verification.decisions
        assert (found.checked, found.failed) == (3, 0)


def test_with_no_host_the_servo_follows_the_grasp_and_a_host_can_come_and_go(tmp_path):
    with rig.EmulatedPico(started_firmware(), samples=noise(3000, 2, 9, 10)) as pico:
        deploy(two_grasps("can", "counts", 1), pico.port, SERVO + TOLD, try_hook=False)
        pico.reset()
        assert settles_on(pico, "rest")
        resting = calls(pico, 1)
        assert set(resting) == {("rest", 1000)}
        assert len(resting) >= 19
        pico.play(noise(3000, 2, 9, 200))
        label, pulse = calls(pico, 1.2)[-1]
        assert (label, pulse > 1800) == ("can", True)
        with myochaos.open_board(pico.port) as board:
            board.record(tmp_path / "r.xdf", 1)
        assert myochaos.verify(tmp_path / "r.xdf").decisions.agreed == 16
        with pytest.raises(myochaos.BoardError, match="no Bluetooth"):
            switch_radio(pico.port, True)
        assert settles_on(pico, "can")
        made = calls(pico, 2.4, lambda: pico.play(np.full((9, 2), 2000)))
        assert "flat" in dict(made) and made[-1][1] == 1000


def test_lead_off_an_overrun_and_an_error_each_reach_the_hook():
    model = two_grasps("can", "uV", 100 * 4.5e6 / 24 / 2**23, 2000)
    stall = "\n_told = decide\ndef decide(label, strength):\n    _told(label, strength)\n"
    stall += "    if label == 'rest':\n        import time; time.sleep(1)\n"
    with rig.EmulatedPico(
        started_firmware(), chip="ads1299", samples=(noise(3000, 2, 9) - 2048) * 100
    ) as pico:
        deploy(model, pico.port, SERVO + TOLD + stall, settings={"source": "ads1299"}, try_hook=False)
        assert settles_on(pico, "can")
        assert calls(pico, 0.2)[-1][1] > 1800
        reason, pulse = calls(pico, 0.3, lambda: pico.chip.lead_off(positive=1))[-1]
        assert (reason, pulse > 1800) == ("lead-off", True)
        pico.chip.lead_off()
        assert calls(pico, 1)[-1][0] == "can"
        assert "error" in dict(calls(pico, 1, pico.chip.brown_out))
        assert "overrun" in dict(calls(pico, 2.5, lambda: pico.play((noise(3000, 2, 9, 10) - 2048) * 100)))


def test_a_model_that_costs_too_much_is_refused_and_the_features_make_way_for_one_that_fits(data):
    model = real_grasps(data, 1, 8000)[0]
    with rig.EmulatedPico(started_firmware()) as pico:
        with pytest.raises(myochaos.BoardError, match=r"model costs too much.*longer hop"):
            deploy(replace(model, hop_ms=10, window_ms=1000), pico.port)
        with pytest.raises(myochaos.BoardError, match="channels 3 would fit"):
            deploy(replace(model, channels=tuple("abcd")), pico.port)
        assert not {"myochaos.json", "myochaos-model.json"} & pico.files().keys()
        with pytest.warns(myochaos.MyochaosWarning, match="keeps only RMS"):
            assert deploy(model, pico.port, settings={"hop_ms": 500}).settings["features"] == ["rms"]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_the_board_returns_to_its_model_when_its_host_is_gone(tmp_path, number):
    with rig.EmulatedPico(started_firmware(), samples=noise(3000, 2, 9, 200), realtime=True) as pico:
        deploy(
            two_grasps("can", "counts", 1),
            pico.port,
            SERVO + TOLD,
            settings={"features": ["rms"]},
            try_hook=False,
        )
        two_grasps("other", "counts", 1).save(tmp_path / "tried.json")  # which has no hook
        with recording_process(pico.port, tmp_path / "r.xdf", "--model", tmp_path / "tried.json") as host:
            host.send_signal(number)
        # The board waits 5 s for a host that is silent, and not at all for one that has taken its leave.
        assert settles_on(pico, "can", 5 if number == signal.SIGHUP else 10)


def test_a_host_that_was_only_asleep_gets_its_settings_back(tmp_path):
    with rig.EmulatedPico(started_firmware(), samples=noise(3000, 2, 9, 200)) as pico:
        deploy(two_grasps("can", "counts", 1), pico.port, settings={"features": ["rms"]})
        with connect(pico.port, {"features": ["mf"], "window_ms": 300}, None, save=False) as board:
            with patch.object(board.link, "send"):  # The host sends no keep-alive.
                pico.wait(8)
            assert board.link.greet()["running"]
            board.record(tmp_path / "r.xdf", 1.5)
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.passed, result.agreed) == (True, 4)


def test_decisions_that_the_board_has_no_time_for_are_counted_and_so_not_missing(tmp_path):
    slow = "import time\ndef safe(reason): pass\ndef decide(label, strength): time.sleep_ms(80)\n"
    with rig.EmulatedPico(started_firmware(), samples=noise(3000, 2, 9, 200)) as pico:
        deploy(two_grasps("can", "counts", 1), pico.port, slow, settings={"features": []}, try_hook=False)
        with myochaos.open_board(pico.port) as board:
            board.record(tmp_path / "r.xdf", 2)
    result = myochaos.verify(tmp_path / "r.xdf")
    found, (fault,) = result.decisions, result.summary()["faults"]
    assert (found.failed, found.unchecked > 10) == (0, True)
    assert fault.startswith(f"The board DROPPED {found.unchecked} of 36 decisions")
    assert found.unchecked == OwnRecording(tmp_path / "r.xdf").status["dropped_decisions"]


def test_a_board_that_decides_with_a_lead_off_fails(tmp_path):
    model = two_grasps("can", "uV", 100 * 4.5e6 / 24 / 2**23, 2000)
    careless = edited("myonode/stream.py", "classifier.lead_off()", "pass")
    found = []
    for files in (None, compiled("armv6m", careless)):
        played = playback((noise(4000, 2, 9) - 2048) * 100, 2000)
        played = replace(played, recording=replace(played.recording, units=("uV", "uV")))
        with emulated_board(played, {"features": []}, files, "ads1299", model) as (board, pico):
            pico.chip.lead_off(positive=1, after=2000)
            board.record(tmp_path / "r.xdf", overwrite=True)
        found.append(myochaos.verify(tmp_path / "r.xdf").decisions)
    assert (found[0].failed, found[0].unchecked > 15, found[1].failed > 15) == (0, True, True)


def test_the_hand_holds_through_passing_clipping_and_lets_go_after_a_second_of_hum():
    grasp, t = noise(3000, 2, 9, 200), np.arange(3000)[:, None] / 1000
    with rig.EmulatedPico(started_firmware(), samples=grasp) as pico:
        deploy(
            two_grasps("can", "counts", 1), pico.port, SERVO + TOLD, settings={"features": []}, try_hook=False
        )
        assert settles_on(pico, "can")
        stuck = np.where((t < 0.3) & [True, False], 4095, grasp)
        made = calls(pico, 1.6, lambda: pico.play(stuck))
        assert "clipping" in dict(made) and made[-1][0] == "can" and min(pulse for _, pulse in made) > 1500
        humming = np.rint(noise(3000, 2, 9, 10) + [500, 0] * np.sin(2 * np.pi * 150 * t))
        reason, pulse = calls(pico, 0.9, lambda: pico.play(humming))[-1]
        assert (reason, pulse > 1500, calls(pico, 0.6)) == ("hum", True, [("timer", 1000)])
