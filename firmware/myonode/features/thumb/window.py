# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""The loops of `viper.window`, in Thumb."""

import micropython
from micropython import const

# The parameter words, in bytes.
_LENGTH = const(0)
_LOW = const(4)
_HIGH = const(8)
_SQUARES_UPPER = const(12)
_SQUARES_LOWER = const(16)
_X = const(192)


@micropython.asm_thumb
def load(r0, r1, r2, r3):
    # r1 the ring's start, r2 from, r3 the ring's end, r4 words left, r5 to, r6 all words' bits
    lsl(r2, r2, 2)
    add(r2, r2, r1)
    lsl(r3, r3, 2)
    add(r3, r3, r1)
    ldr(r4, [r0, _LENGTH])
    mov(r5, _X)
    add(r5, r5, r0)
    mov(r6, 0)
    label(COPY)
    data(2, 0xCA80, 0xC580)  # ldmia r2!, {r7}; stmia r5!, {r7}
    orr(r6, r7)
    cmp(r2, r3)
    bne(WRAPPED)
    mov(r2, r1)
    label(WRAPPED)
    sub(r4, 1)
    bne(COPY)

    # r1 word, r2 least, r3 greatest, r4 the fine words' further shift, r5 the end, r6 whether any is coarse
    mov(r4, 1)
    and_(r6, r4)
    lsl(r2, r4, 30)
    neg(r3, r2)
    mov(r4, 12)
    mul(r4, r6)
    mov(r1, _X)
    add(r1, r1, r0)
    label(WORD)
    ldr(r7, [r1, 0])
    data(2, 0x107F)  # asrs r7, r7, #1
    bcs(COARSE)
    asr(r7, r4)
    label(COARSE)
    data(2, 0xC180)  # stmia r1!, {r7}
    cmp(r7, r2)
    bge(NOT_LEAST)
    mov(r2, r7)
    label(NOT_LEAST)
    cmp(r7, r3)
    ble(NOT_GREATEST)
    mov(r3, r7)
    label(NOT_GREATEST)
    cmp(r1, r5)
    bne(WORD)
    str(r2, [r0, _LOW])
    str(r3, [r0, _HIGH])
    mov(r0, r6)


@micropython.asm_thumb
def scale(r0, r1, r2):
    # r0 sum, r1 shift, r2 factor, r3 words left, r4 least, r5 word
    ldr(r3, [r0, _LENGTH])
    ldr(r4, [r0, _LOW])
    mov(r5, _X)
    add(r5, r5, r0)
    mov(r0, 0)
    label(WORD)
    ldr(r6, [r5, 0])
    sub(r6, r6, r4)
    asr(r6, r1)
    mul(r6, r2)
    lsr(r6, r6, 15)
    add(r6, 1)
    lsr(r6, r6, 1)
    data(2, 0xC540)  # stmia r5!, {r6}
    add(r0, r0, r6)
    sub(r3, 1)
    bne(WORD)


@micropython.asm_thumb
def squares(r0, r1):
    # r1 centre, r2 upper sum, r3 whole sum modulo 2^32, r4 words left, r5 word
    ldr(r4, [r0, _LENGTH])
    mov(r5, _X)
    add(r5, r5, r0)
    mov(r2, 0)
    mov(r3, 0)
    label(WORD)
    data(2, 0xCD40)  # ldmia r5!, {r6}
    sub(r6, r6, r1)
    mul(r6, r6)
    add(r3, r3, r6)
    lsr(r6, r6, 14)
    add(r2, r2, r6)
    sub(r4, 1)
    bne(WORD)
    str(r2, [r0, _SQUARES_UPPER])
    lsl(r2, r2, 14)
    sub(r3, r3, r2)
    str(r3, [r0, _SQUARES_LOWER])


@micropython.asm_thumb
def quiet_blocks(r0, r1):
    # r0 count, r1 the least span, r2 blocks left, r3 block, r4 offset in it, r5 least, r6 greatest
    ldr(r2, [r0, _LENGTH])
    lsr(r2, r2, 4)
    mov(r3, _X)
    add(r3, r3, r0)
    mov(r0, 0)
    label(BLOCK)
    ldr(r5, [r3, 0])
    mov(r6, r5)
    mov(r4, 60)
    label(WORD)
    data(2, 0x591F)  # ldr r7, [r3, r4]
    cmp(r7, r5)
    bge(NOT_LEAST)
    mov(r5, r7)
    label(NOT_LEAST)
    cmp(r7, r6)
    ble(NOT_GREATEST)
    mov(r6, r7)
    label(NOT_GREATEST)
    sub(r7, r6, r5)
    cmp(r7, r1)
    bge(NEXT)
    sub(r4, 4)
    bne(WORD)
    add(r0, 1)
    label(NEXT)
    add(r3, 64)
    sub(r2, 1)
    bne(BLOCK)
