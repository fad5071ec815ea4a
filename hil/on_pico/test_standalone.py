"""A board that classifies with no host outlasts an ADC that does not respond and a hang."""

import json
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

import myochaos
from hil import pico as rig
from hil.boards import noise
from hil.emulated import started_firmware
from hil.hooks import SERVO, TOLD, calls, two_grasps
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup import installer
from myochaos.learn.board_model import packaged
from myowire import messages
from myowire.settings import DEFAULTS

GRASP, REST = (noise(3000, 2, 9, size) for size in (200, 10))
AT_REST = """
import machine, time
_told = decide
def decide(label, strength):
    _told(label, strength)
    if label == "rest":
        {}
"""
OWN_WATCHDOG = """
import machine
own, _unfed = machine.WDT(timeout=700), decide
def decide(label, strength):
    _unfed(label, strength)
    if label != "rest":
        own.feed()
"""


def deployed(more_hook="", chip=None, board="pico"):
    """An emulated Pico with the files that `deploy` would store."""
    unit, scale = ("uV", 4.5e6 / 24 / 2**23) if chip else ("counts", 1)
    model = replace(two_grasps("can", unit, scale), hop_ms=200)
    settings = DEFAULTS | {"source": chip or "adc", "channels": 2, "features": []}
    header = SimpleNamespace(settings=settings, units=(unit,) * 2, scales=(scale,) * 2, rails=None)
    files = {
        "myochaos.json": json.dumps({"version": 1, "settings": settings}),
        "myochaos-model.json": packaged(model, header, SERVO + TOLD + more_hook),
    }
    return rig.EmulatedPico(started_firmware(board) | files, board=board, chip=chip, samples=GRASP)


def words(pico, seconds, first=lambda: None):
    return [word for word, _ in calls(pico, seconds, first)]


def decides(pico, within_s=4):
    return any("can" in words(pico, 0.4) for _ in range(round(within_s / 0.4)))


def notice(pico):
    with closing(SerialLink(pico.port)) as link:
        return link.greet(tries=60)["notice"]


def test_a_silent_chip_is_tried_again_with_the_hand_open_and_decisions_return_with_it():
    with deployed(chip="ads1299") as pico:
        assert decides(pico)
        for cut in ({"power": False}, {"drdy": False}):
            made = calls(pico, 2.5, lambda cut=cut: pico.chip.connect(**cut))
            given_up = made.index(("stopped", 1000))
            assert "error" in dict(made[:given_up]) and {pulse for _, pulse in made[given_up:]} == {1000}
            pico.chip.connect()
            assert decides(pico)

        with (
            myochaos.open_board(pico.port) as board,
            pytest.warns(myochaos.MyochaosWarning, match="sends no samples|no ADS1299 answers"),
            pytest.raises(myochaos.BoardError, match="keeps failing"),
        ):
            pico.chip.connect(power=False, after=100)
            list(board.stream(seconds=5))

        assert calls(pico, 4, pico.reset)[-1:] == [("error", 1000)]
        assert "no ADS1299 answers" in notice(pico)
        pico.chip.connect()
        assert decides(pico)
        assert (notice(pico), pico.restarts()) == ("", 0)


@pytest.mark.parametrize("board", ["pico", "pico2"])
def test_a_hook_that_hangs_ends_in_a_reset_safe_and_decisions_and_the_next_host_is_told(board):
    with deployed(AT_REST.format("time.sleep(1000)"), board=board) as pico:
        assert decides(pico, 8)
        pico.play(REST)
        pico.wait(1)
        pico.play(GRASP)
        assert [word for word in words(pico, 7) if word != "None"][:2] == ["stopped", "can"]
        assert pico.restarts() == 1
        pico.reset()  # as when the battery is swapped for a cable
        with pytest.warns(myochaos.MyochaosWarning, match="watchdog reset the board, because its hook hung"):
            myochaos.open_board(pico.port).close()
        assert notice(pico) == ""


def test_a_crash_of_the_main_loop_ends_in_a_reset_too():
    with deployed(AT_REST.format("import myonode.links.usb as usb; usb.UsbLink.wait = None")) as pico:
        assert decides(pico)
        assert words(pico, 0.8, lambda: pico.play(REST))[-1] == "stopped"
        pico.play(GRASP)
        assert decides(pico, 6)
        assert (pico.restarts(), "firmware hung or crashed" in notice(pico)) == (1, True)


@pytest.mark.parametrize("hook", ["", OWN_WATCHDOG], ids=["ours", "the hook's"])
def test_the_watchdog_spares_a_host_the_repl_of_install_and_a_soft_reset(hook):
    with deployed(hook) as pico:
        assert decides(pico)
        with closing(SerialLink(pico.port)) as link:
            link.greet()
            link.configure({}, False, b"")
            pico.wait(2.5)
            link.send(messages.RELEASE)
        assert decides(pico)
        with installer._repl(pico.port) as board:
            pico.wait(2.5)
            board.exit_raw_repl()
            board.serial.write(b"\x04")
            board.serial.read_until(b"soft reboot")
        assert decides(pico)
        assert (pico.restarts(), notice(pico)) == (0, "")
        if hook:  # which keeps its own timeout, and is not fed by the firmware
            pico.play(REST)
            pico.wait(1.4)
            pico.play(GRASP)
            assert pico.restarts() == 1
            assert "a watchdog that its hook had started" in notice(pico)
