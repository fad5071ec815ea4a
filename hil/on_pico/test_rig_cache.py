"""The flash cache: patterns of reads whose waits follow from its geometry."""

import pytest

from hil import pico as rig

KB = 1024
# The loop runs from RAM with interrupts off, so its reads alone reach the cache.
SETUP = """
import machine, time
@micropython.asm_thumb
def read(r0, r1, r2, r3):  # from address r0 in steps of r1, round and round r2 bytes, r3 times
    mov(r4, 0)
    label(AGAIN)
    add(r5, r0, r4)
    ldr(r5, [r5, 0])
    add(r4, r4, r1)
    cmp(r4, r2)
    blt(INSIDE)
    mov(r4, 0)
    label(INSIDE)
    sub(r3, 1)
    bne(AGAIN)
def cycles(address, step, span, count):
    state = machine.disable_irq()
    read(address, step, span, 50_000)
    began = time.ticks_us()
    read(address, step, span, count)
    took = time.ticks_diff(time.ticks_us(), began)
    machine.enable_irq(state)
    return took * (machine.freq() / 1e6)
def per_read(*pattern):  # The difference leaves out the lines that the call itself evicts.
    return (cycles(*pattern, 210_000) - cycles(*pattern, 10_000)) / 200_000
def wait(step, span):
    return per_read(0x10000000, step, span) - per_read(0x20000000, step, span)
"""
# The step and the span in bytes, and the mean wait of a read in cycles.
PATTERNS = {
    "pico": {
        "all that fits": (4, 16 * KB, 0),
        "two lines of one set": (8 * KB, 16 * KB, 0),
        "three lines of one set, each the least recently used": (8 * KB, 24 * KB, 50),
        "a third line in half of the sets": (4, 20 * KB, 50 * 12 / 20),
        "word after word": (4, 128 * KB, 50),
    },
    "pico2": {
        "all that fits": (4, 16 * KB, 0),
        "two lines of one set": (8 * KB, 16 * KB, 0),
        # After a miss the next line has survived in half of the cases, and then the third is absent.
        "three lines of one set, replaced at random": (8 * KB, 24 * KB, 60 * 2 / 3),
        "word after word": (4, 192 * KB, 32 / 2),
        "every other line": (16, 192 * KB, 60),
    },
}


@pytest.mark.parametrize("board", PATTERNS)
def test_reads_wait_as_the_geometry_says(board):
    patterns = PATTERNS[board]
    with rig.EmulatedPico(board=board) as pico:
        pico.exec(SETUP)
        found = {name: float(pico.exec(f"print(wait{each[:2]})")) for name, each in patterns.items()}
    assert found == pytest.approx({name: each[2] for name, each in patterns.items()}, abs=0.3)


def test_without_the_cache_no_read_waits():
    with rig.EmulatedPico(flash_cache=False) as pico:
        assert float(pico.exec(SETUP + f"print(wait(4, {128 * KB}))")) == pytest.approx(0, abs=0.3)


def test_the_profile_gives_a_wait_to_the_instruction_that_waited():
    with rig.EmulatedPico() as pico:
        pico.exec(SETUP)
        pico.profile()
        pico.exec(f"read(0x10000000, 4, {128 * KB}, 2_000_000)")
        visits = pico.profile()
        busiest = max(visits, key=visits.get)
        assert int(pico.exec(f"print(machine.mem16[{busiest}])")) == 0x682D  # ldr r5, [r5]
    # The loop itself takes 10 cycles.
    assert visits[busiest] / sum(visits.values()) == pytest.approx(50 / 60, abs=0.02)
