"""The rig itself: what the other tests measure with."""

import struct
import subprocess
import sys

import pytest

from hil import pico as rig
from hil.pico import image

SPIN = """
import time
@micropython.asm_thumb
def spin(r0):
    label(AGAIN)
    sub(r0, 1)
    bne(AGAIN)
began = time.ticks_us()
spin(1_000_000)
print(time.ticks_diff(time.ticks_us(), began))
"""


def uf2(data, family=0xE48BFF56):
    parts = [data[at : at + 256] for at in range(0, len(data), 256)]
    head = (0x0A324655, 0x9E5D5157, 0x2000)
    return b"".join(
        struct.pack("<8I476sI", *head, 0x10000000 + 256 * k, 256, k, len(parts), family, part, 0x0AB16F30)
        for k, part in enumerate(parts)
    )


@pytest.mark.parametrize(
    ("options", "mhz"),
    [({}, 125), ({"clock_hz": 200_000_000}, 200), ({"board": "pico2", "clock_hz": 100_000_000}, 100)],
)
def test_a_loop_of_three_cycles_takes_its_time_at_the_clock_that_the_board_reports(options, mhz):
    with rig.EmulatedPico(**options) as pico:
        assert int(pico.exec(SPIN)) == pytest.approx(3_000_000 / mhz, rel=0.01)
        assert int(pico.exec("import machine; print(machine.freq())")) == mhz * 1_000_000


def test_viper_has_32_bits_here():
    with rig.EmulatedPico() as pico:
        code = "@micropython.viper\ndef f(x: int) -> int:\n    return x * x\nprint(f(65537))"
        assert int(pico.exec(code)) == 65537**2 % 2**32


def test_an_unaligned_load_is_a_hard_fault_on_the_rp2040_alone():
    code = "@micropython.viper\ndef f(b: ptr8) -> int:\n    return ptr32(int(b) + 2)[0]\n"
    code += "print(hex(f(bytearray(range(8)))))"
    with rig.EmulatedPico() as pico, pytest.raises(rig.BoardError, match="unaligned"):
        pico.exec(code)
    with rig.EmulatedPico(board="pico2") as pico:
        assert pico.exec(code) == "0x5040302\n"


@pytest.mark.parametrize(
    ("board", "chip", "variable", "family"),
    [("pico", "rp2040", "MYOCHAOS_UF2", 0xE48BFF56), ("pico2", "rp2350", "MYOCHAOS_UF2_PICO2", 0xE48BFF59)],
)
def test_a_users_uf2_boots(tmp_path, monkeypatch, board, chip, variable, family):
    own = image.load_image(chip).replace(b"Raspberry Pi Pico", b"Blueberry Pi Pico")
    (tmp_path / "own.uf2").write_bytes(uf2(own, family))
    monkeypatch.setenv(variable, str(tmp_path / "own.uf2"))
    with rig.EmulatedPico(board=board) as pico:
        assert pico.exec("import os; print(os.uname().machine)").startswith("Blueberry")


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"text", "not a UF2"),
        (bytes(512), "damaged"),
        (uf2(bytes(512), family=0xE48BFF59), "not for the RP2040"),
        (uf2(bytes(512))[:512], "cut short"),
    ],
    ids=["text", "zeros", "rp2350", "cut"],
)
def test_a_wrong_uf2_is_named(contents, words):
    with pytest.raises(ValueError, match=words):
        image.unpack_uf2(contents, "own.uf2")


@pytest.mark.parametrize("board", ["emulated-pico", "emulated-pico-w", "emulated-pico2"])
def test_the_suite_for_any_board_takes_it(board):
    command = [sys.executable, "-m", "pytest", "-q", "hil/test_any_board.py", "-k", "closed_form"]
    done = subprocess.run([*command, "--board", board], capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout
