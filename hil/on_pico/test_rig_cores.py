"""The second core of both chips, and the Cortex-M33's cycles against the RP2350 data sheet."""

import numpy as np
import pytest
import serial

from hil import pico as rig

# The loop takes three cycles a turn on both processors.
SETUP = """
import _thread, machine, time
@micropython.asm_thumb
def spin(r0):
    label(AGAIN)
    sub(r0, 1)
    bne(AGAIN)
@micropython.asm_thumb
def call(r0, r1, r2, r3):
    data(2, 0x4798)  # blx r3
def on_core1(work):
    results.clear()
    _thread.start_new_thread(lambda: results.append(work()), ())
def result():
    while not results:
        time.sleep_ms(1)
    return results[0]
def count():
    global counted
    while running:
        counted += 1
results, counted, running = [], 0, True
"""
FIND_ERASE = {
    "pico": "call(machine.mem16[0x14], 0x4552, 0, machine.mem16[0x18])",
    "pico2": "call(0x4552, 4, 0, machine.mem16[0x16])",
}


@pytest.fixture(params=["pico", "pico2"])
def pico(request):
    with rig.EmulatedPico(board=request.param) as pico:
        pico.exec(SETUP)
        yield pico


def test_the_cores_run_side_by_side_and_each_has_its_own_cycles(pico):
    before = pico.cycles()
    took_us = pico.exec("""
began = time.ticks_us()
on_core1(lambda: spin(30_000_000))
spin(20_000_000)
result()
print(time.ticks_diff(time.ticks_us(), began))""")
    after = pico.cycles()
    contention = 0.04 * 60e6  # what each core loses while both run
    assert int(took_us) / 1e6 == pytest.approx((90e6 + contention) / pico.clock_hz, rel=0.01)
    assert after.busy_core1 - before.busy_core1 == pytest.approx(90e6 + contention, rel=0.01)
    # The REPL and the wait take some.
    assert after.busy - before.busy == pytest.approx(60e6 + contention, rel=0.05)
    assert pico.exec("on_core1(lambda: machine.mem32[0xD0000000]); print(result())") == "1\n"


def test_each_core_has_its_own_divider_and_floats(pico):
    printed = pico.exec("""
def work(step):
    whole, real = 0, 0.0
    for k in range(1, 3000):
        whole += 1_000_000 // (k + step)
        real += step / k
    return whole, real
on_core1(lambda: work(7))
print(*work(3), *result())""")
    k = np.arange(1, 3000)
    for step, whole, real in zip((3, 7), *np.reshape(printed.split(), (2, 2)).T, strict=True):
        assert int(whole) == (1_000_000 // (k + step)).sum()
        assert np.float32(real) == pytest.approx(np.cumsum(step / k.astype(np.float32))[-1], rel=1e-6)


def test_a_file_can_be_written_while_core_1_runs_and_a_soft_reset_frees_it(pico):
    pico.exec("on_core1(count)\nwith open('kept', 'w') as file:\n    file.write('x' * 5000)")
    assert pico.files() == {"kept": b"x" * 5000}
    assert pico.exec("before = counted; time.sleep_ms(5); print(counted > before)") == "True\n"
    with serial.Serial(pico.port, timeout=60) as port:
        port.write(b"\x04")
        assert b"soft reboot" in port.read_until(b"for more information")
    assert pico.exec(SETUP + "on_core1(lambda: 7); print(result())") == "7\n"


def test_an_erase_that_does_not_lock_the_other_core_out_of_flash_is_a_fault(pico):
    erase = f"call(0x180000, 4096, 4096, {FIND_ERASE[pico.board]})"
    pico.exec(erase)
    assert pico.flash_writes() == 1
    with pytest.raises(rig.BoardError, match=r"flash was read .* other core erased .* on core 1"):
        pico.exec(f"on_core1(count); time.sleep_ms(1); {erase}")


MOVS_100, SUBS, MOV, NOP = 0x2564, 0x1E6D, 0x4611, 0xBF00  # the count is in r5
BNE_1, BNE_2 = 0xD1FD, 0xD1FC  # back by one instruction, and by two
AND_LSL4, ANDS_LSL4 = (0xEA01, 0x1002), (0xEA11, 0x1002)  # r0 from r1 and r2
MOV_R3_R0, MOV_R3_R4, LDR_R0 = 0x4603, 0x4623, 0x9800
MLA = 0xFB01, 0x3002, 0xFB01, 0x0302  # each adds to the result of the one before
UMLAL = 0xFBE4, 0x0105, 0xFBE6, 0x2306
# Section 3.7.4.9: its worked examples, and sequences whose cycles follow from one sentence of it.
DATA_SHEET = {
    "loop, aligned, after one move": ((MOV, MOVS_100, SUBS, BNE_1), 1 + 299),
    "loop, not aligned": ((MOVS_100, SUBS, BNE_1), 300),
    "loop with a move before the branch": ((MOVS_100, SUBS, MOV, BNE_2), 300),
    "load, then use": ((LDR_R0, 0x1881), 3),
    "load, then no use": ((LDR_R0, MOV_R3_R4), 2),
    "load, then store of the value": ((LDR_R0, 0x9000), 2),
    "shifted operand, then no use": ((*AND_LSL4, MOV_R3_R4), 2),
    "shifted operand, then use": ((*AND_LSL4, MOV_R3_R0), 3),
    "shifted operand with flags": ((*ANDS_LSL4, MOV_R3_R4), 3),
    "multiply-accumulate": (MLA * 2, 4),
    "long multiply-accumulate": (UMLAL * 2, 4),
    "late sum into a multiply-accumulate": ((0xEB00, 0x52C1, 0xFB04, 0x2305, 0x461E), 4),
    "200 by 3, after two moves": ((0x21C8, 0x2203, 0xFBB1, 0xF0F2), 2 + 4 + 6 // 4),
    "3 by 200, after two moves": ((0x2103, 0x22C8, 0xFBB1, 0xF0F2), 2 + 2),
    "push and pop of three": ((0xB40E, 0xBC0E), 6),
    "nop, then a move": ((NOP, MOV), 1),
    "compare, and an IT block that fails": ((0x4280, 0xBF18, MOV), 2),
    "dependent float sums": ((0xEE30, 0x0A01) * 4, 8),
    "float division, then use": ((0xEE80, 0x0A81, 0xEEF0, 0x0A40), 14 + 1 + 1),
}
# Wide NOPs keep the sequence from overlapping with the loop around it.
TIMED = """
import time
@micropython.asm_thumb
def repeat(r0):
    mov(r7, r0)
    align(4)
    label(AGAIN)
    data(2, 0xF3AF, 0x8000, {}0xF3AF, 0x8000)
    sub(r7, 1)
    bne(AGAIN)
began = time.ticks_us()
repeat(150_000)
print(time.ticks_diff(time.ticks_us(), began) / 1000)
"""


def test_the_m33_takes_the_cycles_of_the_data_sheet_at_150_mhz():
    with rig.EmulatedPico(board="pico2") as pico:

        def cycles(code):
            return round(float(pico.exec(TIMED.format("".join(f"{op}, " for op in code)))))

        loop = cycles(())
        found = {name: cycles(code) - loop for name, (code, _) in DATA_SHEET.items()}
    assert found == {name: expected for name, (_, expected) in DATA_SHEET.items()}
