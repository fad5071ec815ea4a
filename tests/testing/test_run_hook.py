"""A user's hook and faults on the virtual board. Windows are 250 ms long, and begin every 50 ms."""

import numpy as np
import pytest

import myochaos
from hil.boards import noise
from hil.hooks import two_grasps
from myochaos import Gap, InputError, Samples
from myochaos.testing import Fault, VirtualBoard, copy_firmware, run_hook

pytestmark = pytest.mark.slow

HOOK = """
import time
from machine import PWM, UART, Pin, Timer
valve, servo, uart, timer = Pin(2, Pin.OUT), PWM(Pin(15), freq=50), UART(0), Timer()
def decide(label, strength):
    valve(label == "can")
    servo.duty_ns(1000 * time.ticks_ms())
def safe(reason):
    uart.write(reason)
    timer.init(mode=Timer.ONE_SHOT, period=120, callback=lambda _: valve.off())
"""
GRASP = noise(6000, 2, 7, 200) - 2048


@pytest.fixture(scope="module")
def model():
    return two_grasps("can", "counts", 1)


def safe_calls(run):
    return [(call.time, *call.arguments) for call in run.calls if call.name == "safe"]


def test_calls_outputs_and_the_hooks_clock_have_the_time_of_the_signal(model):
    run = run_hook(model, HOOK, np.r_[noise(1000, 2, 8, 10) - 2048, GRASP[:1000]])
    ends_ms = np.arange(250, 2001, 50)
    assert [call.time for call in run.calls[1:-1]] == pytest.approx(ends_ms / 1000)
    assert safe_calls(run) == [(0, "stopped"), (2, "stopped")]
    assert [each.value for each in run.outputs if each.target == "pin 15"] == pytest.approx(ends_ms)
    assert [each.value for each in run.outputs if each.target == "UART"] == [b"stopped"] * 2
    assert np.isnan(run.pin(15)[249])
    assert run.pin(15)[[250, 299, 300]].tolist() == [250, 250, 300]
    assert (run.pin(2)[:1000].any(), run.pin(2)[1500:].all()) == (False, True)
    with pytest.raises(InputError, match="never wrote pin 3; it wrote UART, pin 15, pin 2"):
        run.pin(3)


def test_each_fault_reaches_the_hook_at_its_time(model):
    faults = [
        Fault("lead off", 1, 0.3, channel=1),
        Fault("lost samples", 2.2, 0.1),
        Fault("lost link", 3, 0.5),
        Fault("reset", 4, 0.5),
    ]
    with pytest.warns(myochaos.MyochaosWarning):
        run = run_hook(model, HOOK, GRASP, faults=faults)
    stops = [(0, "stopped"), (1.001, "lead off"), (2.201, "overrun"), (4.5, "stopped"), (6, "stopped")]
    assert safe_calls(run) == stops
    assert run.pin(2)[[1120, 1121]].tolist() == [1, 0]  # by the timer
    assert run.pin(2)[3000:4000].all()
    assert np.isnan(run.pin(2)[4000:4500]).all()
    assert run.pin(2)[[4500, -1]].tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_a_lost_link_costs_only_what_the_send_buffer_cannot_keep():
    played = myochaos.Recording(noise(96_000, 3, 1), 8000, tuple("abc"), ("counts",) * 3)
    with (
        VirtualBoard(faults=[Fault("lost link", 1, 0.1), Fault("lost link", 2, 9)]) as virtual,
        myochaos.open_board(virtual, settings={"features": []}, play=played, fast=True) as board,
    ):
        events = list(board.stream())
    (gap,) = (event for event in events if isinstance(event, Gap))
    assert 16_000 < gap.index < gap.index + gap.count == pytest.approx(88_000, abs=800)
    for each in (event for event in events if isinstance(event, Samples)):
        assert np.array_equal(each.counts, played.samples[each.index :][: len(each.counts)])


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_the_fixture_records_faults(play):
    faults = [Fault("lead off", 0.5, 0.25), Fault("lost samples", 1.25, 0.5)]
    recording = myochaos.read(play(noise(4000, 1, 1), 2000, faults))
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == list(range(2500, 3500))
    assert {(0.5, "lead off: ch1"), (0.75, "lead on: ch1")} <= set(recording.markers)
    for never in (Fault("reset", 2), Fault("lead off", 1, channel=1)):
        with pytest.raises(InputError, match="lies outside the 2 s or the channels played"):
            play(noise(4000, 1, 1), 2000, [never])


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_a_board_that_meets_a_lead_off_and_a_reset_rightly_verifies(model, tmp_path):
    played = myochaos.Recording(GRASP, 1000, model.channels, model.units)
    with (
        VirtualBoard(faults=[Fault("lead off", 1, 0.5), Fault("reset", 3, 1)]) as virtual,
        myochaos.open_board(virtual, play=played, model=model, fast=True) as board,
    ):
        board.record(tmp_path / "r.xdf")
    assert myochaos.verify(tmp_path / "r.xdf").passed


def test_a_hook_that_raises_fails_with_its_line(model):
    with pytest.raises(InputError, match=r"line 6, in decide\(.*ZeroDivisionError"):
        run_hook(model, HOOK.replace('label == "can"', "1 / 0"), GRASP[:300])


def test_a_released_pin_a_new_frequency_and_a_watchdog_act_as_on_a_board(model):
    hook = """
from machine import PWM, WDT, Pin
valve, dog = Pin(2, Pin.OUT, value=1), WDT(timeout=400)
by_share, by_length = PWM(14, freq=50, duty_u16=13107), PWM(15, freq=50, duty_ns=1500000)
def decide(label, strength):
    valve.init(Pin.IN), by_share.freq(100), by_length.freq(100), dog.feed()
def safe(reason): pass
"""
    run = run_hook(model, hook, GRASP[:1000])
    pins = [run.pin(number)[[249, 250]] for number in (2, 14, 15)]
    np.testing.assert_array_equal(pins, [[1, np.nan], [4000, 2000], [1500, 1500]])
    with pytest.raises(InputError, match=r"watchdog is not fed in time, and resets the board at 0\.900 s"):
        run_hook(model, hook, GRASP[:1500], faults=[Fault("lost samples", 0.52, 0.5)])


def test_a_users_firmware_runs(cli, tmp_path, monkeypatch):
    copy_firmware(mine := tmp_path / "mine")
    (mine / "main.py").write_text("raise ValueError('it is mine')")
    assert "it is mine" in cli("record", "virtual", "-o", tmp_path / "r.xdf", "--firmware", mine).stderr
    monkeypatch.setenv("MYOCHAOS_FIRMWARE", str(mine))
    with pytest.raises(myochaos.BoardError, match="it is mine"):
        myochaos.open_board("virtual")
    with pytest.raises(InputError, match="must be new or empty"):
        copy_firmware(mine)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Fault("unplugged", 1), "must be one of lead off, lost samples"),
        (lambda _: Fault("reset", float("nan")), "`at` must be"),
        (lambda _: VirtualBoard(faults=["reset"]), "must be a list of `Fault`"),
        (lambda _: myochaos.open_board("auto", firmware="mine"), "is for the device virtual"),
        (lambda model: run_hook(model, HOOK, GRASP.T), r"shape, \(n_samples, 2\); got \(2, 6000\)"),
        (lambda model: run_hook(model, HOOK, GRASP, faults=[Fault("reset", 6)]), "outside the 6 s"),
    ],
)
def test_bad_input(model, call, cause):
    with pytest.raises(InputError, match=cause):
        call(model)
