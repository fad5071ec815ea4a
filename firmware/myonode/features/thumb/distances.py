# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""`_advance` of `viper.determinism` for the Cortex-M0+, as a subroutine of `thumb.determinism.rows`.

It gets the arena in r0 and r11, i in r1 and the limit in r8, and returns the end of the list of hits in r3.
Of the registers it keeps only r11. The row's last column is a sentinel whose distance comes to 0. That is
always a hit, so the loop tests for the row's end only at a hit.
"""

import micropython
from micropython import const

WORDS_PER_COLUMN = const(2)  # at `_PAIRS`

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
    b(DONE)

    # Three columns per turn: r0 pairs, r1 row, r2 to r7 the columns' a and b, r9 next hit, r10 from r1 to
    # the turn's first column, r11 the row's end, r12 -a[i], r14 -b[i]
    data(2, 0xB501)  # push {r0, lr}
    ldr(r2, [r0, _STAMPS])
    add(r2, 2)
    mov(r9, r2)
    lsl(r5, r1, 3)
    ldr(r1, [r0, _ROW])
    neg(r2, r1)
    sub(r2, 12)
    mov(r10, r2)
    ldr(r4, [r0, _COLUMNS])
    lsl(r4, r4, 2)
    add(r2, r1, r4)
    mov(r11, r2)
    ldr(r6, [r0, _PAIRS])
    lsl(r6, r6, 2)
    add(r0, r0, r6)
    add(r5, r5, r0)
    data(2, 0xCD0C)  # ldmia r5!, {r2, r3}
    sub(r4, 4)  # The sentinel gets the row's own pair, so its distance stays 0.
    lsl(r5, r4, 1)
    add(r5, r5, r0)
    mov(r6, 0)
    data(2, 0xC50C, 0x510E)  # stmia r5!, {r2, r3}; str r6, [r1, r4]
    neg(r2, r2)
    neg(r3, r3)
    mov(r12, r2)
    mov(r14, r3)
    b(THREE)

    label(FIRST_HIT)
    data(2, 0x4655, 0x440D, 0x464B)  # mov r5, r10; add r5, r1; mov r3, r9
    strh(r5, [r3, 0])
    add(r3, 4)
    mov(r9, r3)
    data(2, 0x4544)  # cmp r4, r8
    bhi(THIRD)
    label(SECOND_HIT)
    add(r5, r1, 4)
    data(2, 0x4455, 0x464B)  # add r5, r10; mov r3, r9
    strh(r5, [r3, 0])
    add(r3, 4)
    mov(r9, r3)
    data(2, 0x4546)  # cmp r6, r8
    bls(THIRD_HIT)

    label(THREE)
    data(2, 0xC8FC)  # ldmia r0!, {r2-r7}
    data(2, 0x4462, 0x4473)  # add r2, r12; add r3, r14
    data(2, 0x4464, 0x4475)  # add r4, r12; add r5, r14
    data(2, 0x4466, 0x4477)  # add r6, r12; add r7, r14
    mul(r2, r3)
    mul(r4, r5)
    mul(r6, r7)
    data(2, 0xC9A8)  # ldmia r1!, {r3, r5, r7}
    add(r2, r2, r3)
    add(r4, r4, r5)
    add(r6, r6, r7)
    sub(r1, 12)
    data(2, 0xC154)  # stmia r1!, {r2, r4, r6}
    data(2, 0x4542)  # cmp r2, r8
    bls(FIRST_HIT)
    data(2, 0x4544)  # cmp r4, r8
    bls(SECOND_HIT)
    label(THIRD)
    data(2, 0x4546)  # cmp r6, r8
    bhi(THREE)
    label(THIRD_HIT)
    data(2, 0x4655, 0x440D, 0x464B)  # mov r5, r10; add r5, r1; mov r3, r9
    add(r5, 8)
    strh(r5, [r3, 0])
    add(r3, 4)
    mov(r9, r3)
    data(2, 0x4559)  # cmp r1, r11
    bne(THREE)
    data(2, 0xBC01, 0x4683, 0xBD00)  # pop {r0}; mov r11, r0; pop {pc}

    label(DONE)
    add(r1, 1)
    str(r1, [r0, _UPDATE])
