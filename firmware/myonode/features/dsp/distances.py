# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""The subroutine of `thumb.distances`, with the dual 16-bit multiply-accumulate.

A column's new and old sample share a word. One `ssub16` gives both differences from the row's own word, and
one `smlsd` adds the square of the first to the distance and subtracts that of the second.
"""

import micropython
from micropython import const

WORDS_PER_COLUMN = const(3)  # at `_PAIRS`: the packed words follow the pairs

# The parameter words, in bytes.
_ROW = const(4)
_COLUMNS = const(12)
_PAIRS = const(16)
_STAMPS = const(20)
_UPDATE = const(40)


@micropython.asm_thumb
def prepare(r0):
    # Store the subroutine's address, which is what the program counter reads here, with the Thumb bit.
    mov(r1, pc)
    b(PACK)

    # Six columns per turn: r0 packed words, r1 row, r2 the row's own word, r3 next hit, r4 to r7, r9 and r10
    # the columns, r11 and r12 two old distances, r14 minus the row's start. The stack holds the row's end.
    ldr(r3, [r0, _STAMPS])
    ldr(r4, [r0, _COLUMNS])
    ldr(r6, [r0, _PAIRS])
    ldr(r7, [r0, _ROW])
    data(2, 0xEB06, 0x0644, 0xEB07, 0x0584)  # add r6, r6, r4, lsl #1; add r5, r7, r4, lsl #2
    data(2, 0xEB00, 0x0086, 0xE92D, 0x4820)  # add r0, r0, r6, lsl #2; push {r5, r11, lr}
    data(2, 0xF850, 0x2021, 0xF1C7, 0x0E00)  # ldr r2, [r0, r1, lsl #2]; rsb r14, r7, #0
    mov(r1, r7)
    add(r3, 2)
    sub(r4, 1)  # The sentinel gets the row's own word, so its distance stays 0.
    mov(r6, 0)
    data(2, 0xF840, 0x2024, 0xF841, 0x6024)  # str r2, [r0, r4, lsl #2]; str r6, [r1, r4, lsl #2]

    align(4)
    label(SIX)
    data(2, 0xE8B0, 0x06F0)  # ldmia r0!, {r4-r7, r9, r10}
    data(2, 0xE9D1, 0xBC00)  # ldrd r11, r12, [r1, #0]
    data(2, 0xFAD4, 0xF402, 0xFAD5, 0xF502)  # ssub16 r4, r4, r2; ssub16 r5, r5, r2
    data(2, 0xFB44, 0xB404, 0xFB45, 0xC505)  # smlsd r4, r4, r4, r11; smlsd r5, r5, r5, r12
    data(2, 0xE9D1, 0xBC02)  # ldrd r11, r12, [r1, #8]
    data(2, 0xFAD6, 0xF602, 0xFAD7, 0xF702)  # ssub16 r6, r6, r2; ssub16 r7, r7, r2
    data(2, 0xFB46, 0xB606, 0xFB47, 0xC707)  # smlsd r6, r6, r6, r11; smlsd r7, r7, r7, r12
    data(2, 0xE9D1, 0xBC04)  # ldrd r11, r12, [r1, #16]
    data(2, 0xFAD9, 0xF902, 0xFADA, 0xFA02)  # ssub16 r9, r9, r2; ssub16 r10, r10, r2
    data(2, 0xFB49, 0xB909, 0xFB4A, 0xCA0A)  # smlsd r9, r9, r9, r11; smlsd r10, r10, r10, r12
    data(2, 0xE8A1, 0x06F0)  # stmia r1!, {r4-r7, r9, r10}
    data(2, 0x4544)  # cmp r4, r8
    bls(FIRST_HIT)
    label(SECOND)
    data(2, 0x4545)  # cmp r5, r8
    bls(SECOND_HIT)
    label(THIRD)
    data(2, 0x4546)  # cmp r6, r8
    bls(THIRD_HIT)
    label(FOURTH)
    data(2, 0x4547)  # cmp r7, r8
    bls(FOURTH_HIT)
    label(FIFTH)
    data(2, 0x45C1)  # cmp r9, r8
    bls(FIFTH_HIT)
    label(SIXTH)
    data(2, 0x45C2)  # cmp r10, r8
    bhi(SIX)
    sub(r4, r1, 4)
    data(2, 0x4474, 0xF823, 0x4B04, 0x9D00)  # add r4, r14; strh r4, [r3], #4; ldr r5, [sp]
    cmp(r1, r5)
    bne(SIX)
    data(2, 0xE8BD, 0x8820)  # pop {r5, r11, pc}

    label(FIRST_HIT)
    data(2, 0xF1A1, 0x0418, 0x4474, 0xF823, 0x4B04)  # sub r4, r1, #24; add r4, r14; strh r4, [r3], #4
    b(SECOND)
    label(SECOND_HIT)
    data(2, 0xF1A1, 0x0414, 0x4474, 0xF823, 0x4B04)  # sub r4, r1, #20; add r4, r14; strh r4, [r3], #4
    b(THIRD)
    label(THIRD_HIT)
    data(2, 0xF1A1, 0x0410, 0x4474, 0xF823, 0x4B04)  # sub r4, r1, #16; add r4, r14; strh r4, [r3], #4
    b(FOURTH)
    label(FOURTH_HIT)
    data(2, 0xF1A1, 0x040C, 0x4474, 0xF823, 0x4B04)  # sub r4, r1, #12; add r4, r14; strh r4, [r3], #4
    b(FIFTH)
    label(FIFTH_HIT)
    data(2, 0xF1A1, 0x0408, 0x4474, 0xF823, 0x4B04)  # sub r4, r1, #8; add r4, r14; strh r4, [r3], #4
    b(SIXTH)

    # r1 pair, r2 packed word, r3 columns left
    label(PACK)
    add(r1, 1)
    str(r1, [r0, _UPDATE])
    ldr(r1, [r0, _PAIRS])
    ldr(r3, [r0, _COLUMNS])
    data(2, 0xEB00, 0x0181, 0xEB01, 0x02C3)  # add r1, r0, r1, lsl #2; add r2, r1, r3, lsl #3
    label(COLUMN)
    data(2, 0xC930)  # ldmia r1!, {r4, r5}
    add(r4, r4, r5)
    lsr(r4, r4, 1)
    sub(r5, r5, r4)
    data(2, 0xEAC4, 0x4405, 0xC210)  # pkhbt r4, r4, r5, lsl #16; stmia r2!, {r4}
    sub(r3, 1)
    bne(COLUMN)
