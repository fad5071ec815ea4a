"""Whatever interrupts the firmware while the second core computes must leave the board usable."""

import time
from contextlib import closing

import numpy as np
import pytest
import serial

import myochaos
from hil import pico as rig
from hil.boards import edited, noise, playback
from hil.emulated import pico_firmware
from hil.measure import measure
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup import installer
from myochaos.device.setup.compiler import compiled
from myowire import frames, messages

# Too much for one core. Short windows keep the second one busy from the start.
SETTINGS = {"rate": 1000, "channels": 2, "window_ms": 500, "hop_ms": 125}
CONFIGURE = messages.to_json({"settings": SETTINGS})
FREE_CORE = """
import _thread, time
ran = []
_thread.start_new_thread(ran.append, (1,))
time.sleep_ms(20)
print(ran)
"""
WRITER = """
import machine
def write(_):
    with open("log", "a") as file:
        file.write("line\\n")
timer = machine.Timer(period=173, callback=write)
"""


def moments(count, seed):
    """Seconds after the start: before the first window, and then all over the work on two."""
    return [0.1, *np.random.default_rng(seed).uniform(0.52, 0.72, count - 1)]


def run_until(pico, seconds):
    """Leave a run going, as a host that was killed does. Returns the second core's cycles in it."""
    with closing(SerialLink(pico.port)) as link:
        link.greet()
        link.ask(messages.CONFIGURE, CONFIGURE)
    before, played = pico.cycles().busy_core1, pico.played()
    send(pico, messages.START, b"{}")
    deadline_s = pico.cycles().seconds + 30
    while pico.played() == played:
        assert pico.cycles().seconds < deadline_s, "the run has not started"
        pico.wait(0.002)
    pico.wait(seconds)
    return pico.cycles().busy_core1 - before


def send(pico, kind, payload):
    """Without a link, whose closing would let the board run on for an unknown time."""
    press(pico, frames.escape(frames.encode(kind, payload)))


def press(pico, *keys, pause_s=0.0):
    with serial.Serial(pico.port) as port:
        for key in keys:
            port.write(key)
            time.sleep(pause_s)


def assert_records_on_two_cores(pico, path):
    before = pico.cycles().busy_core1
    with myochaos.open_board(pico.port, settings=SETTINGS) as board:
        board.record(path, seconds=0.9, overwrite=True)
    result = myochaos.verify(path)
    assert (result.agreed, result.passed) == (8, True)
    assert pico.cycles().busy_core1 - before > 1e7


@pytest.fixture
def pico():
    with rig.EmulatedPico(pico_firmware(), samples=noise(4000, 2), patience=0) as board:
        yield board


def test_one_core_is_used_where_it_is_enough(pico, tmp_path):
    with myochaos.open_board(pico.port, rate=8000, channels=2) as board:
        board.record(tmp_path / "r.xdf", seconds=1)
    assert pico.cycles().busy_core1 < 1e5
    assert myochaos.verify(tmp_path / "r.xdf").agreed == 2


def interrupt_at(pico, times):
    """Ctrl-C once, or twice as mpremote sends it. The core must then be free for the user's own thread."""
    busy = 0
    for number, seconds in enumerate(times):
        busy += run_until(pico, seconds) > 0
        press(pico, *[b"\x03"] * (1 + number % 2), pause_s=0.002 * number)
        assert pico.exec(FREE_CORE).strip() == "[1]"
        press(pico, b"\x04")
    return busy


def test_ctrl_c_frees_the_second_core(pico, tmp_path):
    assert interrupt_at(pico, moments(6, seed=0)) >= 5
    assert_records_on_two_cores(pico, tmp_path / "r.xdf")


def test_a_thread_that_is_not_ended_is_noticed():
    files = edited("myonode/second_core.py", "self._closing = self._halting = True", "self._halting = True")
    with (
        rig.EmulatedPico(compiled("armv6m", files), samples=noise(4000, 2), patience=0) as pico,
        pytest.raises(rig.BoardError, match="core1 in use"),
    ):
        interrupt_at(pico, [0.55])


def test_ctrl_c_while_the_thread_starts(pico):
    """The thread's first cycles on the second core mark the moment, and the delays spread around it."""
    for seconds in (None, 0, 0.001, 0.003, 0.01, 0.03):
        with closing(SerialLink(pico.port)) as link:
            link.greet()
        before = pico.cycles()
        send(pico, messages.CONFIGURE, CONFIGURE)
        while seconds is not None and pico.cycles().busy_core1 == before.busy_core1:
            assert pico.cycles().seconds < before.seconds + 30, "the thread has not started"
        pico.wait(0.1 if seconds is None else seconds)
        press(pico, b"\x03")
        assert pico.exec(FREE_CORE).strip() == "[1]"
        press(pico, b"\x04")


def test_a_soft_reset_in_the_middle_of_a_kernel(tmp_path):
    """A marker makes the firmware call `machine.soft_reset()`, as a user's hook might."""
    line = "        elif kind == messages.MARK:\n"
    files = compiled(
        "armv6m", edited("myonode/dispatcher.py", line, line + "            machine.soft_reset()\n")
    )
    with rig.EmulatedPico(files, samples=noise(4000, 2), patience=0) as pico:
        for seconds in moments(6, seed=1):
            run_until(pico, seconds)
            with serial.Serial(pico.port, timeout=60) as port:  # The board prints only to an open port.
                port.write(frames.escape(frames.encode(messages.MARK, b"reset")))
                assert port.read_until(b"soft reboot").endswith(b"soft reboot")
        assert_records_on_two_cores(pico, tmp_path / "r.xdf")
        assert pico.restarts() == 0


def test_flash_writes_pause_the_second_core_and_change_no_result():
    played = playback(noise(3000, 2), 1000)
    run = measure(played, SETTINGS | {"hop_ms": 125}, files=pico_firmware() | {"boot.py": WRITER.encode()})
    np.testing.assert_array_equal(run.recording.samples, played.counts)
    assert run.second_core_cycles > 1e7
    assert run.flash_writes > 15
    assert run.verification.passed and run.verification.agreed >= 36


def test_install_takes_over_from_a_run_on_two_cores(pico, tmp_path):
    for seconds in moments(3, seed=2)[1:]:
        assert run_until(pico, seconds)
        installer.install(pico.port)
        assert pico.files() == pico_firmware()
    assert_records_on_two_cores(pico, tmp_path / "r.xdf")
