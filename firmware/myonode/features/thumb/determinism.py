# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""Twins of the loops in `determinism`. A hit is an address here, where it is an index there.

The word after a row's last column is made a hit, so the loops look for the row's end only at a hit.
"""

import micropython
from micropython import const

# The parameter words, in bytes.
_LIMIT = const(0)
_ROW = const(4)
_POINTS = const(8)
_COLUMNS = const(12)
_PAIRS = const(16)
_HITS = const(20)
_CHOSEN = const(24)
_NEIGHBORS = const(28)
_BUCKETS = const(32)
_SHIFT = const(36)
_RUN_OFFSET = const(40)
_STAMP = const(44)
_FARTHEST = const(48)
_M = const(52)
_DELAY = const(56)
_NEVER = const(60)
_X = const(192)


@micropython.asm_thumb
def seed(r0, r1, r2, r3):
    # r0 the other vector, r1 this vector, r2 out, r3 offset within both, r4 delay, r5 sum,
    # r6 and r7 scratch, r12 the last offset, r14 the end of out
    ldr(r4, [r0, _DELAY])
    lsl(r4, r4, 2)
    ldr(r5, [r0, _M])
    sub(r5, 1)
    mul(r5, r4)
    mov(r12, r5)
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    lsl(r3, r3, 2)
    add(r3, r3, r2)
    mov(r14, r3)
    add(r0, _X)
    sub(r0, r0, r4)
    label(COLUMN)
    mov(r3, r12)
    mov(r5, 0)
    label(TERM)
    data(2, 0x58C6)  # ldr r6, [r0, r3]
    data(2, 0x58CF)  # ldr r7, [r1, r3]
    sub(r6, r6, r7)
    mul(r6, r6)
    add(r5, r5, r6)
    sub(r3, r3, r4)
    bpl(TERM)
    data(2, 0xC220)  # stmia r2!, {r5}
    add(r0, 4)
    data(2, 0x4572)  # cmp r2, r14
    bne(COLUMN)


@micropython.asm_thumb
def advance(r0, r1):
    # r0 pairs, r1 row, r2 to r7 three columns, r8 limit, r9 next hit, r10 the row's end, r12 -a, r14 -b
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    push({r0, r4, r5, r6})
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r2, [r1, 0])
    ldr(r3, [r1, 4])
    neg(r2, r2)
    neg(r3, r3)
    mov(r12, r2)
    mov(r14, r3)
    ldr(r4, [r0, _LIMIT])
    mov(r8, r4)
    ldr(r4, [r0, _HITS])
    lsl(r4, r4, 2)
    add(r4, r4, r0)
    mov(r9, r4)
    ldr(r1, [r0, _ROW])
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r4, [r0, _COLUMNS])
    lsl(r4, r4, 2)
    add(r5, r1, r4)
    mov(r10, r5)
    ldr(r6, [r0, _PAIRS])
    lsl(r6, r6, 2)
    add(r0, r0, r6)
    sub(r4, 4)  # set the last column so that it comes to 0
    lsl(r5, r4, 1)
    add(r5, r5, r0)
    ldr(r6, [r5, 0])
    ldr(r7, [r5, 4])
    add(r6, r6, r2)
    add(r7, r7, r3)
    mul(r6, r7)
    neg(r6, r6)
    data(2, 0x510E)  # str r6, [r1, r4]
    b(THREE)

    label(FIRST_HIT)
    mov(r5, r1)
    sub(r5, 12)
    mov(r3, r9)
    data(2, 0xC320)  # stmia r3!, {r5}
    mov(r9, r3)
    data(2, 0x4544)  # cmp r4, r8
    bhi(THIRD)
    label(SECOND_HIT)
    mov(r5, r1)
    sub(r5, 8)
    mov(r3, r9)
    data(2, 0xC320)  # stmia r3!, {r5}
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
    sub(r5, r1, 4)
    mov(r3, r9)
    data(2, 0xC320)  # stmia r3!, {r5}
    mov(r9, r3)
    data(2, 0x4551)  # cmp r1, r10
    bne(THREE)

    pop({r0, r4, r5, r6})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    ldr(r1, [r0, _ROW])  # drop the hits among the columns that only pad the row
    ldr(r2, [r0, _POINTS])
    add(r1, r1, r2)
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r2, [r0, _HITS])
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    label(DROP)
    sub(r3, 4)
    cmp(r3, r2)
    bcc(DROPPED)
    ldr(r4, [r3, 0])
    cmp(r4, r1)
    bcs(DROP)
    label(DROPPED)
    add(r3, 4)
    sub(r0, r3, r2)
    lsr(r0, r0, 2)


@micropython.asm_thumb
def collect(r0):
    # r1 row, r2 its end, r3 next hit, r4 limit, r5 scratch, r6 first hit, r7 the word past the end
    ldr(r1, [r0, _ROW])
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r2, [r0, _POINTS])
    lsl(r2, r2, 2)
    add(r2, r2, r1)
    ldr(r6, [r0, _HITS])
    lsl(r6, r6, 2)
    add(r6, r6, r0)
    mov(r3, r6)
    ldr(r4, [r0, _LIMIT])
    ldr(r7, [r2, 0])
    str(r4, [r2, 0])
    label(COLUMN)
    data(2, 0xC920)  # ldmia r1!, {r5}
    cmp(r5, r4)
    bhi(COLUMN)
    sub(r5, r1, 4)
    data(2, 0xC320)  # stmia r3!, {r5}
    cmp(r5, r2)
    bne(COLUMN)
    str(r7, [r2, 0])
    sub(r0, r3, r6)
    lsr(r0, r0, 2)
    sub(r0, 1)


@micropython.asm_thumb
def choose(r0, r1):
    # The histogram: r0 arena, r1 count, r2 hit, r3 shift, r4 buckets, r5 the hits' end, r12 the first hit
    ldr(r4, [r0, _BUCKETS])
    lsl(r4, r4, 2)
    add(r4, r4, r0)
    mov(r2, r4)
    add(r4, 128)
    add(r4, 128)
    mov(r3, 0)
    mov(r5, 0)
    mov(r6, 0)
    mov(r7, 0)
    label(CLEAR)
    data(2, 0xC2E8, 0xC2E8, 0xC2E8, 0xC2E8)  # stmia r2!, {r3, r5, r6, r7}, four times
    cmp(r2, r4)
    bne(CLEAR)
    sub(r4, 128)
    sub(r4, 128)
    ldr(r2, [r0, _HITS])
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    mov(r12, r2)
    lsl(r5, r1, 2)
    add(r5, r5, r2)
    ldr(r3, [r0, _SHIFT])
    label(COUNT)
    data(2, 0xCA40)  # ldmia r2!, {r6}
    ldr(r6, [r6, 0])
    lsr(r6, r3)
    lsl(r6, r6, 2)
    data(2, 0x59A7)  # ldr r7, [r4, r6]
    add(r7, 1)
    data(2, 0x51A7)  # str r7, [r4, r6]
    cmp(r2, r5)
    bne(COUNT)

    # The edge: r1 hits below it, r2 neighbours, r6 its offset among the buckets
    ldr(r2, [r0, _NEIGHBORS])
    ldr(r6, [r0, _LIMIT])
    lsr(r6, r3)
    add(r6, 1)
    lsl(r6, r6, 2)
    label(EDGE)
    sub(r6, 4)
    data(2, 0x59A7)  # ldr r7, [r4, r6]
    sub(r1, r1, r7)
    cmp(r1, r2)
    bge(EDGE)

    # The choice: r0 next chosen, r1 the sorted tail, r2 hit, r3 shift, r4 edge, r5 hits' end, r14 tail's end
    push({r0})
    lsr(r4, r6, 2)
    mov(r7, r0)
    add(r7, _NEVER)
    ldr(r6, [r0, _CHOSEN])
    lsl(r6, r6, 2)
    add(r0, r0, r6)
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    mov(r14, r2)
    label(FILL)
    sub(r2, 4)
    str(r7, [r2, 0])
    cmp(r2, r1)
    bne(FILL)
    mov(r2, r12)
    b(HIT)

    label(ON_EDGE)  # r3 slot, r4 and r5 the slot before and its distance, r7 the hit's distance
    push({r3, r4, r5})
    ldr(r7, [r6, 0])
    mov(r3, r14)
    label(SINK)
    sub(r4, r3, 4)
    ldr(r4, [r4, 0])
    ldr(r5, [r4, 0])
    cmp(r5, r7)
    bls(SUNK)
    str(r4, [r3, 0])
    sub(r3, 4)
    cmp(r3, r1)
    bne(SINK)
    label(SUNK)
    str(r6, [r3, 0])
    pop({r3, r4, r5})
    label(SKIP)
    cmp(r2, r5)
    beq(LINES)
    label(HIT)
    data(2, 0xCA40)  # ldmia r2!, {r6}
    ldr(r7, [r6, 0])
    lsr(r7, r3)
    cmp(r7, r4)
    bhi(SKIP)
    beq(ON_EDGE)
    data(2, 0xC040)  # stmia r0!, {r6}
    cmp(r2, r5)
    bne(HIT)

    # The lines: r0 points added, r1 chosen, r2 offset to the diagonal, r3 stamp + 2, r4 stamp + 3, r5 end
    label(LINES)
    pop({r0})
    mov(r5, r14)
    sub(r6, r5, 4)
    ldr(r6, [r6, 0])
    ldr(r6, [r6, 0])
    str(r6, [r0, _FARTHEST])
    ldr(r1, [r0, _CHOSEN])
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r2, [r0, _RUN_OFFSET])
    lsl(r2, r2, 2)
    ldr(r3, [r0, _STAMP])
    add(r4, r3, 3)
    add(r3, 2)
    mov(r0, 0)
    b(POINT)
    label(ALONE)
    data(2, 0x50B3)  # str r3, [r6, r2]
    cmp(r1, r5)
    beq(DONE)
    label(POINT)
    data(2, 0xC940)  # ldmia r1!, {r6}
    data(2, 0x58B7)  # ldr r7, [r6, r2]
    sub(r7, r3, r7)
    cmp(r7, 2)
    bgt(ALONE)
    add(r0, r0, r7)
    data(2, 0x50B4)  # str r4, [r6, r2]
    cmp(r1, r5)
    bne(POINT)
    label(DONE)
