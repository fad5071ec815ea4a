# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""The loops of `viper.median_frequency`, in Thumb."""

import micropython
from micropython import const

# The parameter words, in bytes.
_BASE = const(0)
_SIZE = const(4)
_INSIDE = const(8)
_X = const(192)


@micropython.asm_thumb
def shuffle(r0, r1, r2):
    # r0 sample, r1 samples left, r2 centre, r3 the transform, r4 offset in it, r5 bit, r12 the top bit
    ldr(r3, [r0, _BASE])
    lsl(r3, r3, 2)
    add(r3, r3, r0)
    ldr(r5, [r0, _SIZE])
    lsl(r5, r5, 1)
    mov(r12, r5)
    add(r0, _X)
    mov(r4, 0)
    label(SAMPLE)
    mov(r6, 0)
    sub(r1, 1)
    bmi(STORE)
    data(2, 0xC840)  # ldmia r0!, {r6}
    sub(r6, r6, r2)
    label(STORE)
    data(2, 0x511E)  # str r6, [r3, r4]
    mov(r5, 4)
    eor(r4, r5)
    tst(r4, r5)
    bne(SAMPLE)  # the imaginary part
    mov(r5, r12)
    label(CARRY)
    eor(r4, r5)
    tst(r4, r5)
    bne(SAMPLE)
    lsr(r5, r5, 1)
    cmp(r5, 4)
    bne(CARRY)


@micropython.asm_thumb
def stage(r0, r1, r2, r3):
    # For each angle: r0 the first butterfly, r1 sines, r2 a quarter turn, r3 turn, r4 angle, all in bytes.
    # r12 reach, r14 the transform's end
    mov(r4, r8)
    push({r4})
    lsl(r2, r2, 2)
    mov(r12, r2)
    ldr(r2, [r0, _SIZE])
    ldr(r4, [r0, _BASE])
    lsl(r4, r4, 2)
    add(r0, r0, r4)
    lsl(r4, r2, 2)
    add(r4, r4, r0)
    mov(r14, r4)
    lsr(r2, r2, 1)
    lsl(r3, r3, 1)
    mov(r4, 0)
    label(ANGLE)
    push({r0, r1, r2, r3, r4})
    sub(r5, r2, r4)
    bmi(OBTUSE)
    data(2, 0x5B4E, 0x5B0F)  # ldrh r6, [r1, r5]; ldrh r7, [r1, r4]
    b(BUTTERFLY)
    label(OBTUSE)
    add(r4, r2, r5)
    neg(r5, r5)
    data(2, 0x5B4E, 0x5B0F)  # ldrh r6, [r1, r5]; ldrh r7, [r1, r4]
    neg(r6, r6)

    # r6 cosine, r7 sine, r8 the first value, r2 and r3 the second. r1 and r5 are the products with its upper
    # parts, and r4 and r3 those with all of it, modulo 2^32. Their difference is that with the lower parts.
    label(BUTTERFLY)
    mov(r8, r0)
    data(2, 0x4460, 0xC80C)  # add r0, r12; ldmia r0!, {r2, r3}
    asr(r4, r2, 14)
    asr(r5, r3, 14)
    mov(r1, r4)
    mul(r1, r6)
    mul(r4, r7)
    mov(r0, r5)
    mul(r0, r7)
    add(r1, r1, r0)
    mul(r5, r6)
    sub(r5, r5, r4)
    mov(r4, r2)
    mul(r4, r6)
    mov(r0, r3)
    mul(r0, r7)
    add(r4, r4, r0)
    mul(r3, r6)
    mul(r2, r7)
    sub(r3, r3, r2)
    lsl(r0, r1, 14)
    sub(r4, r4, r0)
    asr(r4, r4, 14)
    adc(r1, r4)  # the carry rounds
    lsl(r0, r5, 14)
    sub(r3, r3, r0)
    asr(r3, r3, 14)
    adc(r5, r3)
    mov(r0, r8)
    ldr(r2, [r0, 0])
    ldr(r3, [r0, 4])
    add(r4, r2, r1)
    str(r4, [r0, 0])
    add(r4, r3, r5)
    str(r4, [r0, 4])
    data(2, 0x4460)  # add r0, r12
    sub(r2, r2, r1)
    str(r2, [r0, 0])
    sub(r3, r3, r5)
    str(r3, [r0, 4])
    data(2, 0x4460, 0x4570)  # add r0, r12; cmp r0, r14
    bcc(BUTTERFLY)

    pop({r0, r1, r2, r3, r4})
    add(r0, 8)
    add(r4, r4, r3)
    lsl(r5, r2, 1)
    cmp(r4, r5)
    bcc(ANGLE)
    pop({r4})
    mov(r8, r4)


@micropython.asm_thumb
def powers(r0, r1, r2):
    # r0 value k, r1 its mirror, r6 shift, r7 half of the last bit, r12 sine, r14 cosine
    mov(r6, r2)
    mov(r7, 1)
    lsl(r7, r6)
    lsr(r7, r7, 1)
    ldr(r2, [r0, _SIZE])
    mov(r12, r1)
    lsr(r3, r2, 1)
    add(r3, r3, r1)
    mov(r14, r3)
    ldr(r3, [r0, _BASE])
    lsl(r3, r3, 2)
    add(r0, r0, r3)
    lsl(r2, r2, 2)
    add(r1, r0, r2)

    # r2 and r5 become the even part, r3 and r4 the odd part
    label(BIN)
    add(r0, 8)
    sub(r1, 8)
    ldr(r2, [r0, 0])
    ldr(r3, [r0, 4])
    ldr(r4, [r1, 0])
    ldr(r5, [r1, 4])
    sub(r4, r4, r2)
    add(r4, r4, r7)
    lsl(r2, r2, 1)
    add(r2, r2, r4)
    add(r3, r3, r5)
    add(r3, r3, r7)
    lsl(r5, r5, 1)
    sub(r5, r3, r5)
    asr(r2, r6)
    asr(r3, r6)
    asr(r4, r6)
    asr(r5, r6)

    # Rotate the odd part, into r4 and r3.
    push({r2, r6, r7})
    mov(r6, r12)
    mov(r7, r14)
    add(r6, 2)
    sub(r7, 2)
    mov(r12, r6)
    mov(r14, r7)
    ldrh(r6, [r6, 0])
    ldrh(r7, [r7, 0])
    mov(r2, r3)
    mul(r2, r7)
    mul(r7, r4)
    mul(r4, r6)
    mul(r3, r6)
    add(r4, r4, r2)
    sub(r3, r7, r3)
    mov(r2, 0)
    data(2, 0x13A4)  # asrs r4, r4, #14
    adc(r4, r2)  # the carry rounds
    data(2, 0x139B)  # asrs r3, r3, #14
    adc(r3, r2)
    pop({r2, r6, r7})

    add(r2, r2, r4)
    add(r5, r5, r3)
    lsl(r4, r4, 1)
    lsl(r3, r3, 1)
    sub(r4, r2, r4)
    sub(r3, r5, r3)
    mul(r4, r4)
    mul(r3, r3)
    add(r4, r4, r3)
    str(r4, [r1, 0])
    mul(r2, r2)
    mul(r5, r5)
    add(r2, r2, r5)
    str(r2, [r0, 0])
    cmp(r0, r1)
    bne(BIN)


@micropython.asm_thumb
def median_bin(r0):
    # r1 the powers, r2 offset in them, r3 their sum and then what is left of its half
    ldr(r1, [r0, _BASE])
    lsl(r1, r1, 2)
    add(r1, r1, r0)
    ldr(r2, [r0, _SIZE])
    lsl(r2, r2, 2)
    mov(r3, 0)
    label(SUM)
    data(2, 0x588C)  # ldr r4, [r1, r2]
    add(r3, r3, r4)
    sub(r2, 8)
    bpl(SUM)
    lsr(r3, r3, 1)
    label(BIN)
    add(r2, 8)
    data(2, 0x588C)  # ldr r4, [r1, r2]
    sub(r3, r3, r4)
    bgt(BIN)
    add(r3, r3, r4)
    str(r3, [r0, _INSIDE])
    lsr(r0, r2, 3)
