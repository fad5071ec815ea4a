"""What the emulated boards add to the processor: ciphers, heap, converters, the UART and the watchdog."""

import random

import numpy as np
import pytest
import serial

from hil import pico as rig
from hil.boards import noise, playback
from hil.measure import measure
from hil.pico import boards

FREE = "import gc; gc.collect(); print(gc.mem_free())"
WATCHDOG = "import machine, os, time\nbase = 0x400D8000 if 'RP2350' in os.uname().machine else 0x40058000\n"
CAUSE = WATCHDOG + "print(machine.reset_cause(), machine.mem32[base + 8], machine.mem32[base + 12])"


def soft_reset(pico):
    with serial.Serial(pico.port, timeout=60) as port:
        port.write(b"\x04")
        assert port.read_until(b"for more information").count(b"soft reboot") == 1


def test_the_image_has_aes():
    # The example of FIPS 197, appendix C.1.
    code = (
        "import cryptolib\nprint(cryptolib.aes(bytes(range(16)), 1).encrypt(bytes(range(0, 256, 17))).hex())"
    )
    with rig.EmulatedPico() as pico:
        assert pico.exec(code) == "69c4e0d86a7b0430d8cdb78070b4c55a\n"


@pytest.mark.parametrize(
    ("board", "options", "free"),
    [
        ("pico", {}, 230_912),
        ("pico-w", {}, 188_672 - 10 * 1024),
        ("pico-w", {"radio_in_heap": True}, 188_672),
        ("pico-w", {"radio_in_heap": True, "less_heap": 4096}, 188_672 - 4096),
        ("pico2", {}, 476_672),
    ],
)
def test_each_board_has_the_heap_of_micropython_1_29_also_after_a_soft_reset(board, options, free):
    with rig.EmulatedPico(board=board, **options) as pico:
        assert int(pico.exec(FREE)) == pytest.approx(free, abs=300)
        soft_reset(pico)
        assert int(pico.exec(FREE)) == pytest.approx(free, abs=300)


@pytest.mark.parametrize(("chip", "rate", "scale"), [(None, 8000, 1), ("ads1299", 2000, 2000)])
def test_the_firmware_on_the_pico_2_delivers_every_sample_and_verifies(chip, rate, scale):
    played = playback(noise(rate, 3) * scale, rate)
    run = measure(played, {}, board="pico2", chip=chip)
    np.testing.assert_array_equal(run.recording.samples, played.counts)
    assert (run.verification.checked, run.verification.passed) == (3, True)


def test_an_unknown_board_or_image_is_named():
    with pytest.raises(ValueError, match="board must be one of pico, pico-w"):
        rig.EmulatedPico(board="pico3")
    with pytest.raises(ValueError, match="bounds of the heap"):
        boards.with_free_heap(bytes(64), boards.chip_of("pico"), 100_000)


def test_the_uart_loses_nothing_either_way_though_the_board_reads_late():
    data = random.Random(1).randbytes(6000)
    code = f"""
import machine, time
uart = machine.UART(0, 9600)
time.sleep_ms(50)
left = {len(data)}
while left:
    block = uart.read(100) or b""
    left -= uart.write(block) or 0
"""
    with rig.EmulatedPico() as pico:
        pico.uart.sendall(data)
        pico.exec(code, timeout=60)
        pico.uart.settimeout(60)
        with pico.uart.makefile("rb") as wire:
            assert wire.read(len(data)) == data


@pytest.mark.parametrize(("board", "counts_per_us"), [("pico", 2), ("pico2", 1)])  # erratum RP2040-E1
def test_the_watchdog_resets_on_time_and_keeps_its_scratch_and_the_files(board, counts_per_us):
    with rig.EmulatedPico({"kept.txt": "kept"}, board=board) as pico:
        assert pico.exec(CAUSE) == "1 0 0\n"
        pico.exec(WATCHDOG + "machine.mem32[base + 12] = 77\ndog = machine.WDT(timeout=5000)")
        left_us = int(pico.exec("dog.feed(); print(machine.mem32[base] & 0xFFFFFF)")) / counts_per_us
        assert left_us == pytest.approx(5e6, abs=1000)
        pico.wait(4.5)
        assert pico.restarts() == 0
        pico.wait(0.6)
        assert pico.restarts() == 1
        assert pico.exec(CAUSE) == "3 1 77\n"
        assert pico.exec("print(open('kept.txt').read())") == "kept\n"
        pico.wait(6)
        assert pico.restarts() == 1
        pico.reset()
        assert pico.exec(CAUSE) == "1 0 0\n"


def test_clearing_the_enable_bit_stops_the_watchdog_and_a_program_can_reset_the_chip():
    with rig.EmulatedPico() as pico:
        pico.exec(WATCHDOG + "machine.WDT(timeout=100)\nmachine.mem32[base + 0x3000] = 1 << 30")
        pico.wait(1)
        assert pico.restarts() == 0
        pico.exec("machine.Timer(mode=0, period=500, callback=lambda _: machine.reset())")
        pico.wait(1)
        assert pico.restarts() == 1
        assert pico.exec(CAUSE) == "3 2 0\n"
