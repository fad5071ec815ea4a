"""A hook is compiled and tried in the real MicroPython before it reaches a board."""

import re
import warnings
from pathlib import Path

import pytest

import myochaos
from myochaos.device.firmware import firmware_files
from myochaos.device.hooks import dry_run
from myochaos.device.hooks.dry_run import REASONS, try_hook
from myochaos.device.hooks.source import load_hook
from myowire.decisions import STATES, UNSAFE

SERVO = Path(__file__).parents[3] / "examples/servo.py"
LABELS = ("rest", "can", "ü")
TOP = "import machine, os, sys, time; from machine import *; pwm = PWM(Pin(15), freq=50)"


@pytest.fixture
def tried(tmp_path):
    """Tries a hook with `top` on line 2, `decide` on line 4 and `safe` on line 6. Returns the warnings."""

    def run(top="", decide="pass", safe="pass", text=None, **options):
        text = text or f"{TOP}\n{top}\ndef decide(label, strength):\n {decide}\ndef safe(reason):\n {safe}\n"
        (tmp_path / "hook.py").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try_hook(load_hook(tmp_path / "hook.py"), LABELS, 50, **options)
        return "\n".join(str(each.message) for each in caught)

    return run


def refusal(tried, *arguments, **parts):
    with pytest.raises(myochaos.InputError) as caught:
        tried(*arguments, **parts)
    return str(caught.value)


def test_the_example_passes_without_a_word(tried):
    assert tried(text=SERVO.read_text()) == ""


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ("import numpy", "line 2, in its top level: ImportError: no module named 'numpy'"),
        ("import argparse", "line 2, in its top level: ImportError"),
        ("import esp32", "line 2, in its top level: ImportError"),
        ("import termios", "line 2: a board has no module named 'termios'"),
        ("1 / 0", "line 2, in its top level: ZeroDivisionError: divide by zero\n    1 / 0"),
        ("match 1:\n case 1: pass", "line 2: MicroPython cannot compile it: SyntaxError"),
        ("os.getenv('HOME')", "has no attribute 'getenv'"),
        ("while True: time.sleep(1)", "line 2, in its top level: it waits for more than 10000 ms"),
    ],
)
@pytest.mark.slow
def test_a_fault_at_the_top_level_is_named_with_its_line(tried, tmp_path, top, words):
    said = refusal(tried, top)
    assert said.startswith(str(tmp_path / "hook.py")) and words in said


@pytest.mark.parametrize(
    ("decide", "words"),
    [
        ("label.upper()", "decide(None, 0.0): AttributeError"),
        ("{None: 0, 'rest': 1, 'can': 2}[label]", "KeyError: ü"),
        ("label and 1 / strength", "decide('rest', 0.0): ZeroDivisionError"),
        ("[0, 1][int(2 * strength)]", "decide('rest', 1.0): IndexError"),
        ("if 0.4 < strength < 0.5: import numpy", "decide('rest', 0.45): ImportError"),
        ("pwm.duty_u16(strength * 65535)", "TypeError: can't convert float to int"),
        ("pwm.duty(512)", "on a Pico, 'PWM' object has no attribute 'duty'"),
        ("sys.exit()", "it exits"),
        ("machine.reset()", "it resets or halts the board"),
        ("input()", "it reads the console"),
        ("sys.stdin.buffer.read(1)", "it reads the console"),
        ("import utime; utime.sleep_ms(51)", "it waits for more than 50 ms"),
        ("while time.ticks_ms() < 60000: pass", "it waits for more than 50 ms"),
    ],
)
@pytest.mark.slow
def test_a_fault_in_a_decision_is_named_with_its_line_and_call(tried, decide, words):
    said = refusal(tried, decide=decide)
    assert "hook.py, line 4, in decide(" in said and words in said


@pytest.mark.slow
def test_the_reasons_are_those_that_the_firmware_gives(tried):
    given = re.findall(r'be_safe\([^"()]*"([^"]+)"\)', "".join(firmware_files().values()))
    assert {*given, *(STATES[state] for state in UNSAFE)} == set(REASONS)
    for reason in REASONS:
        said = refusal(tried, safe=f"assert reason != {reason!r}")
        assert f"line 6, in safe({reason!r}): AssertionError" in said


@pytest.mark.slow
def test_a_fault_that_needs_an_earlier_call_or_a_timer_is_found(tried):
    said = refusal(tried, "last = [0]", "last[0] = label", "assert (last[0], reason) != ('can', 'flat')")
    assert "in safe('flat')" in said
    said = refusal(tried, "Timer(period=200, callback=lambda timer: 1 / 0)")
    assert "line 2, in a timer's callback: ZeroDivisionError" in said


@pytest.mark.slow
def test_a_hook_that_never_returns_is_ended(tried, monkeypatch):
    monkeypatch.setattr(dry_run, "CALL_WAIT_S", 2)
    said = refusal(tried, decide="while label == 'can': pass")
    assert "line 4, in decide('can', 0.0): it does not return" in said
    # An interrupt that comes while MicroPython allocates gives no traceback, and so no line.
    said = refusal(tried, decide="while label == 'can': print('busy')")
    assert "in decide('can', 0.0): it does not return" in said


@pytest.mark.slow
def test_a_hook_cannot_hide_a_long_wait_or_a_crash(tried):
    said = refusal(tried, safe="try: time.sleep(2)\n except: pass")
    assert "in safe('stopped'): it waits for more than 1000 ms" in said
    said = refusal(tried, "import uctypes", "uctypes.bytearray_at(8, 1)[0]")
    assert "in decide(None, 0.0): MicroPython ended with signal 11" in said


@pytest.mark.parametrize(
    ("decide", "words"),
    [
        ("async def decide(label, strength): pass", "line 1: decide is async or a generator"),
        ("def decide(label, strength): yield", "line 1: decide is async or a generator"),
        (
            "async def go(): pass\ndef decide(*_): return go()",
            "decide(None, 0.0): it is async or a generator",
        ),
        ("def decide(label, strength, *, gain): pass", "line 1: a hook must define"),
    ],
)
def test_a_function_that_the_firmware_cannot_run_is_refused(tried, decide, words):
    assert words in refusal(tried, text=f"{decide}\ndef safe(reason): pass\n")


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"decide": "print(label)"}, "prints, first in decide(None, 0.0)"),
        ({"safe": "sys.stdout.write(reason)"}, "prints, first in safe('stopped')"),
        ({"safe": "time.sleep(0.3)"}, "waits 300 ms in safe('stopped')"),
        (
            {"decide": "pwm.duty_u16(int(strength * 65536))"},
            "outside 0 to 100 %, first in decide('rest', 1.0)",
        ),
        ({"top": "import socket", "decide": "socket.socket().send(b'a')"}, "not check how"),
        ({"top": "from ulab import numpy", "decide": "pwm.duty_u16(int(2 * numpy.sum([1])))"}, "uses ulab"),
        ({"top": "@micropython.asm_thumb\ndef f(): nop()"}, "compiles, but was not tried"),
    ],
)
@pytest.mark.slow
def test_what_may_work_on_the_board_is_a_warning(tried, parts, words):
    assert words in tried(**parts)


@pytest.mark.slow
def test_usual_hardware_code_passes(tried):
    top = """
import array, asyncio, json, math, micropython, neopixel, random, struct, ustruct, myowire.settings
from micropython import const
from time import *
import time
from rp2 import *
try:
    import typing
except ImportError:
    pass
micropython.alloc_emergency_exception_buf(100)
GRIP = {"rest": const(0), "can": 1, "ü": 2}
led, limit, pixels = Pin("LED", Pin.OUT), Pin(3, Pin.IN, Pin.PULL_UP), neopixel.NeoPixel(Pin(4), 2)
i2c, spi, uart = I2C(0, scl=Pin(1), sda=Pin(0)), SPI(1, 500000, sck=Pin(10)), UART(1, 9600, tx=Pin(8))
dog = WDT(timeout=2000)
while limit.value(): time.sleep_ms(5)
assert 0x40 in i2c.scan() and sys.platform == "rp2"
sleep(3)
@micropython.native
def scaled(strength): return int(strength * 65535)
"""
    decide = """if strength > 0: uart.write(json.dumps(GRIP[label]))
 led.toggle(); dog.feed(); pwm.duty_u16(scaled(strength)); spi.write(array.array("H", [1]))
 i2c.writeto_mem(0x40, 6, struct.pack("<H", ADC(26).read_u16())); mem32[0xD0000014] = 1 << 25
 pixels.fill((int(255 * strength), 0, 0)); pixels.write(); time.sleep_us(300)"""
    assert tried(top, decide, "pwm.deinit(); led.off()") == ""


@pytest.mark.slow
def test_a_driver_is_found_beside_the_hook_and_its_faults_are_named(tried, tmp_path):
    said = refusal(tried, "from hand import move")
    assert "no module named 'hand'" in said and "beside the hook" in said and "`try_hook=False`" in said
    (tmp_path / "lib/hand").mkdir(parents=True)
    (tmp_path / "lib/hand/__init__.py").write_text("from .motor import move")
    (tmp_path / "lib/hand/motor.py").write_text("import machine\ndef move(to): machine.PWM(1).duty_u16(to)")
    said = tried("from hand import move", "move(1)")
    assert "motor.py" in said and "the board needs its own copy" in said
    said = refusal(tried, "from hand import move", "move(strength)")
    assert re.search(r"hook.py, line 4, .*float to int \(in .*motor.py, line 2\)", said)


def test_a_hook_reads_files_beside_it_and_changes_none(tried, tmp_path):
    (tmp_path / "gain.txt").write_text("7")
    top = f"""assert open("/gain.txt").read() == "7"
with open("gain.txt", "w") as file: print(8, file=file)
assert open("gain.txt").read() == "8\\n" and os.listdir() == ["gain.txt"]
try: os.remove({str(tmp_path / "gain.txt")!r})
except OSError: pass"""
    assert tried(top) == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gain.txt", "hook.py"]
    assert (tmp_path / "gain.txt").read_text() == "7"


@pytest.mark.slow
def test_only_a_hook_for_another_chip_makes_the_dry_run_ask_which_board_it_is(tried):
    esp32 = "import esp32; Timer(0); out = PWM(Pin(33), duty=0)"
    assert "uses PWM.duty" in tried(esp32, "out.duty(512)", is_pico=lambda: False)
    assert "ZeroDivisionError" in refusal(tried, esp32, "1 / 0", is_pico=lambda: False)
    assert "ZeroDivisionError" in refusal(tried, "", "1 / 0", is_pico=pytest.fail)


def test_the_dry_run_needs_no_pseudo_terminal(tried, monkeypatch):
    monkeypatch.delattr("os.openpty")
    assert "ZeroDivisionError" in refusal(tried, decide="1 / 0")


def test_with_no_micropython_a_hook_is_still_compiled(tried, monkeypatch):
    def absent():
        raise myochaos.BoardError("no MicroPython runs on this computer")

    monkeypatch.setattr(dry_run, "find_micropython", absent)
    assert "compiles, but was not tried: no MicroPython" in tried("1 / 0")
    assert "cannot compile" in refusal(tried, "match 1:\n case 1: pass")


def test_the_hook_of_the_manual_passes_without_a_word(tried):
    page = (SERVO.parents[1] / "docs/how-to/deploy.md").read_text()
    assert tried(text=page.partition("```py\n")[2].partition("```")[0]) == ""
