"""Seeded random programs: the translator against the interpreter, and both against QEMU."""

import base64
import hashlib
import json
import subprocess

import pytest
import unicorn
from unicorn import arm_const as arm

from hil.pico import image

SRAM = 0x20000000
REGISTERS = [getattr(arm, f"UC_ARM_REG_R{number}") for number in range(15)]
FLOATS = [getattr(arm, f"UC_ARM_REG_S{number}") for number in range(32)]


def random_programs(chip, shape, count):
    command = ["node", image.FOLDER / "js/check-translator.js", chip, shape, "1", str(count)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counted = json.loads(done.stdout)
    assert counted["translatedCycles"] > counted["allCycles"] / 2
    return counted["runs"]


def in_qemu(run, model):
    """Unicorn is the processor of QEMU as a library."""
    qemu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, model)
    memory = base64.b64decode(run["memory"])
    qemu.mem_map(SRAM, 0x10000)
    qemu.mem_write(SRAM, memory)
    for register, value in zip(REGISTERS + FLOATS, run["start"][:15] + run["floats"], strict=True):
        qemu.reg_write(register, value)
    qemu.reg_write(arm.UC_ARM_REG_APSR_NZCV, run["flags"])
    qemu.emu_start(run["start"][15] | 1, run["end"])
    return {
        "registers": [*map(qemu.reg_read, REGISTERS), run["end"]],
        "flags": qemu.reg_read(arm.UC_ARM_REG_APSR_NZCV) >> 28,
        "floats": [*map(qemu.reg_read, FLOATS)],
        "digest": hashlib.md5(qemu.mem_read(SRAM, len(memory))).hexdigest(),
    }


@pytest.mark.parametrize(("shape", "count"), [("looping", 600), ("flash", 150)])
@pytest.mark.parametrize("chip", ["rp2040", "rp2350"])
def test_translated_code_does_what_the_interpreter_does_in_the_same_cycles(chip, shape, count):
    random_programs(chip, shape, count)


@pytest.mark.parametrize(
    ("chip", "model", "count"),
    [("rp2040", arm.UC_CPU_ARM_CORTEX_M0, 300), ("rp2350", arm.UC_CPU_ARM_CORTEX_M33, 1000)],
)
def test_instructions_do_what_they_do_in_qemu(chip, model, count):
    runs = random_programs(chip, "straight", count)
    complete = [run for run in runs if not run["outcome"]["fault"]]
    assert len(complete) > 0.8 * count
    for run in complete:
        expected = in_qemu(run, model)
        assert {name: run["outcome"][name] for name in expected} == expected, [*map(hex, run["code"])]
