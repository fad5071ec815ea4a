# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""The loops of `viper.model`, in Thumb."""

import micropython
from micropython import const

from myonode.features.thumb import window  # noqa: F401 (for models of version 1)

SAMPLES_A_SLICE = const(60_000)

# The words of `w`, of a channel's notes, of `limits` and of `p`, in bytes.
_LENGTH = const(0)
_MOST = const(4)
_ROW = const(8)
_CHANNEL = const(12)
_FIRST = const(16)
_THIRD = const(24)
_SIZE = const(0)
_PEAK = const(4)
_SQUARES = const(8)
_POWER = const(12)
_HIGH = const(16)
_STEPS = const(32)
_EXPONENT = const(36)
_MAINS = const(40)
_NORM = const(44)
_NOTES = const(48)
_CHANNELS = const(0)
_LN_2 = const(4)
_RMS = const(8)
_FLAT = const(12)
_UNIT = const(16)
_HUM_SHARE = const(20)
_HUM = const(24)
_COUNT = const(0)
_OTHERS = const(4)
_OUT = const(8)
_ROWS = const(12)
_PRODUCTS = const(16)


@micropython.asm_thumb
def load(r0, r1, r2, r3):
    # r0 to, r2 from, r3 the ring's end, r4 words left, r5 fine, r6 coarse, r12 the ring's start, r14 w
    mov(r12, r1)
    mov(r14, r0)
    lsl(r2, r2, 2)
    add(r2, r2, r1)
    lsl(r3, r3, 2)
    add(r3, r3, r1)
    ldr(r4, [r0, _LENGTH])
    add(r0, _FIRST)
    mov(r5, 0)
    mov(r6, 0)
    b(WORD)
    label(COARSE)
    orr(r6, r1)
    b(WRAP)
    label(RESTART)
    mov(r2, r12)
    b(NEXT)
    label(WORD)
    data(2, 0xCA80)  # ldmia r2!, {r7}
    data(2, 0xC080)  # stmia r0!, {r7}
    data(2, 0x17F9)  # asrs r1, r7, #31
    eor(r1, r7)
    lsr(r7, r7, 1)
    bcs(COARSE)
    orr(r5, r1)
    label(WRAP)
    cmp(r2, r3)
    beq(RESTART)
    label(NEXT)
    sub(r4, 1)
    bne(WORD)

    # r1 the fine words' shift, r2 the coarse ones'
    mov(r1, 0)
    cmp(r6, 0)
    beq(FINE)
    mov(r1, 12)
    mov(r5, r6)
    label(FINE)
    mov(r2, 0)
    lsr(r5, r5, 16)
    label(BIT)
    add(r2, 1)
    lsr(r5, r5, 1)
    bne(BIT)
    add(r1, r1, r2)
    mov(r3, r14)
    ldr(r4, [r3, _CHANNEL])
    lsl(r4, r4, 2)
    add(r4, r4, r3)
    sub(r5, r1, 1)
    str(r5, [r4, _EXPONENT])
    add(r3, _FIRST)
    b(SHIFT)
    label(LESS)
    asr(r4, r2)
    b(STORE)
    label(SHIFT)
    ldr(r4, [r3, 0])
    lsr(r6, r4, 1)
    bcs(LESS)
    asr(r4, r1)
    label(STORE)
    data(2, 0xC310)  # stmia r3!, {r4}
    cmp(r3, r0)
    bne(SHIFT)


@micropython.asm_thumb
def narrow(r0, r1, r2):
    # r0 w, r1 to, r2 from, r3 the band's notes, r4 sum, r5 peak, r12 the window's end
    ldr(r3, [r0, _LENGTH])
    ldr(r4, [r0, _ROW])
    add(r5, r4, r3)
    sub(r5, 2)
    str(r5, [r0, _ROW])
    lsl(r4, r4, 1)
    add(r1, r1, r4)
    lsl(r3, r3, 2)
    add(r3, r3, r0)
    add(r3, _FIRST)
    mov(r12, r3)
    ldr(r3, [r0, _CHANNEL])
    add(r4, r3, r2)
    add(r3, _NOTES // 4)
    str(r3, [r0, _CHANNEL])
    lsl(r3, r4, 2)
    add(r3, r3, r0)
    mov(r4, 0)
    mov(r5, 1)
    mov(r6, r2)
    mov(r2, _THIRD)
    add(r2, r2, r0)
    push({r0, r1, r2, r3})
    cmp(r6, 0)
    beq(SIZE)

    # Both differences in the same pass: r0 the last sample, r1 the last step, r3 the steps' sum
    ldr(r1, [r0, _FIRST])
    ldr(r0, [r0, _FIRST + 4])
    sub(r1, r0, r1)
    mov(r3, 0)
    label(DIFFERENCE)
    ldr(r6, [r2, 0])
    sub(r7, r6, r0)
    mov(r0, r6)
    sub(r6, r7, r1)
    data(2, 0xC240)  # stmia r2!, {r6}
    bpl(BEND)
    neg(r6, r6)
    label(BEND)
    add(r4, r4, r6)
    add(r1, r7, 0)
    bpl(STEP)
    neg(r7, r7)
    label(STEP)
    add(r3, r3, r7)
    cmp(r6, r5)
    bhi(SHARPEST)
    label(NEXT_BEND)
    data(2, 0x4562)  # cmp r2, r12
    bne(DIFFERENCE)
    data(2, 0x9F03)  # ldr r7, [sp, #12]
    str(r3, [r7, _STEPS - _HIGH])
    b(MEASURED)
    label(SHARPEST)
    mov(r5, r6)
    b(NEXT_BEND)

    label(PEAK)
    mov(r5, r6)
    b(NEXT)
    label(SIZE)
    data(2, 0xCA40)  # ldmia r2!, {r6}
    data(2, 0x17F7)  # asrs r7, r6, #31
    eor(r6, r7)
    sub(r6, r6, r7)
    add(r4, r4, r6)
    cmp(r6, r5)
    bhi(PEAK)
    label(NEXT)
    data(2, 0x4562)  # cmp r2, r12
    bne(SIZE)

    label(MEASURED)  # r5 becomes the power
    pop({r0, r1, r2, r3})
    str(r4, [r3, _SIZE])
    str(r5, [r3, _PEAK])
    ldr(r4, [r0, _MOST])
    mov(r6, r5)
    mov(r5, 0)
    label(DOUBLE)  # A peak has at most 18 bits, so it is doubled at least once.
    add(r5, 1)
    lsl(r6, r6, 1)
    cmp(r6, r4)
    bls(DOUBLE)
    str(r5, [r3, _POWER])

    mov(r4, 0)
    mov(r0, 1)
    lsl(r0, r0, 15)
    label(STORE)
    data(2, 0xCA40)  # ldmia r2!, {r6}
    lsl(r6, r5)
    add(r6, r6, r0)
    data(2, 0x1436)  # asrs r6, r6, #16
    strh(r6, [r1, 0])
    add(r1, 2)
    mul(r6, r6)
    add(r4, r4, r6)
    data(2, 0x4562)  # cmp r2, r12
    bne(STORE)
    str(r4, [r3, _SQUARES])


@micropython.asm_thumb
def dots(r0, r1, r2, r3):
    # r0 p, r1 the other row, r2 the row, r3 the offset in them, r6 total, r7 others left, r12 a row's bytes
    lsl(r2, r2, 1)
    add(r2, r2, r1)
    lsl(r3, r3, 1)
    add(r1, r1, r3)
    ldr(r3, [r0, _COUNT])
    lsl(r3, r3, 1)
    mov(r12, r3)
    ldr(r7, [r0, _OTHERS])
    ldr(r6, [r0, _ROWS])
    label(ROW)
    push({r1, r6, r7})
    label(OTHER)
    mov(r6, 0)
    mov(r3, r12)
    sub(r3, 2)
    lsr(r4, r3, 2)
    bcc(SECOND)  # The loop takes two terms, so an odd count starts in its middle.
    label(TERM)
    data(2, 0x5ECC)  # ldrsh r4, [r1, r3]
    data(2, 0x5ED5)  # ldrsh r5, [r2, r3]
    mul(r4, r5)
    add(r6, r6, r4)
    sub(r3, 2)
    label(SECOND)
    data(2, 0x5ECC)  # ldrsh r4, [r1, r3]
    data(2, 0x5ED5)  # ldrsh r5, [r2, r3]
    mul(r4, r5)
    add(r6, r6, r4)
    sub(r3, 2)
    bpl(TERM)
    ldr(r4, [r0, _OUT])
    lsl(r5, r4, 2)
    add(r5, r5, r0)
    str(r6, [r5, 0])
    add(r4, 1)
    str(r4, [r0, _OUT])
    data(2, 0x4461)  # add r1, r12
    sub(r7, 1)
    bne(OTHER)
    pop({r1, r6, r7})
    cmp(r1, r2)
    bls(NEXT)
    data(2, 0x4461)  # add r1, r12
    sub(r7, 1)
    label(NEXT)
    data(2, 0x4462)  # add r2, r12
    sub(r6, 1)
    bne(ROW)


@micropython.asm_thumb
def mains(r0, r1, r2):
    # r0 notes, r1 the channel's first product, r2 channels left, r3 from wave to wave, r4 offset, r5 most
    add(r1, _PRODUCTS)
    lsl(r3, r2, 2)
    label(CHANNEL)
    lsl(r4, r3, 1)
    add(r4, r4, r3)
    mov(r5, 0)
    label(PAIR)
    data(2, 0x590E, 0x13F6)  # ldr r6, [r1, r4]; asrs r6, r6, #15
    sub(r4, r4, r3)
    data(2, 0x590F, 0x13FF)  # ldr r7, [r1, r4]; asrs r7, r7, #15
    mul(r6, r6)
    mul(r7, r7)
    add(r6, r6, r7)
    cmp(r6, r5)
    ble(LESS)
    mov(r5, r6)
    label(LESS)
    sub(r4, r4, r3)
    bpl(PAIR)
    str(r5, [r0, _MAINS])
    add(r0, _NOTES)
    add(r1, 4)
    sub(r2, 1)
    bne(CHANNEL)


@micropython.asm_thumb
def odds(r0, r1, r2, r3):
    # The norms: r0 notes, r1 shift, r2 bit, r3 offset of the squares, r4 square, r5 root, r12 the notes' end
    push({r0, r1, r2})
    ldr(r4, [r2, 0])
    mov(r5, _NOTES)
    mul(r4, r5)
    add(r4, r4, r0)
    mov(r12, r4)
    lsl(r3, r3, 2)
    add(r3, _SQUARES)
    label(CHANNEL)
    data(2, 0x58C4)  # ldr r4, [r0, r3]
    mov(r2, 1)
    orr(r4, r2)
    mov(r1, 0)
    b(TEST)
    label(DOUBLE)
    lsl(r4, r4, 2)
    add(r1, 1)
    label(TEST)
    lsr(r5, r4, 28)
    beq(DOUBLE)
    lsr(r5, r4, 14)
    mov(r6, 255)
    add(r6, 76)  # 10592 / 32
    mul(r5, r6)
    lsr(r5, r5, 1)
    add(r4, r4, r5)
    push({r1})
    mov(r5, 0x55)
    lsl(r5, r5, 8)
    add(r5, 0x55)  # 21845
    lsr(r6, r4, 14)
    mul(r5, r6)
    lsr(r5, r5, 16)
    mov(r6, 200)
    mov(r7, 57)
    mul(r6, r7)  # 11400
    add(r5, r5, r6)
    mov(r1, 0)  # now Newton's step, of which the second rounds up
    label(STEP)
    mov(r6, 0)  # the quotient, found bit by bit
    mov(r2, 1)
    lsl(r2, r2, 15)
    label(BIT)
    add(r7, r6, r2)
    mul(r7, r5)
    cmp(r7, r4)
    bhi(TOO_LARGE)
    add(r6, r6, r2)
    label(TOO_LARGE)
    lsr(r2, r2, 1)
    bne(BIT)
    add(r5, r5, r6)
    add(r5, r5, r1)
    lsr(r5, r5, 1)
    add(r1, 1)
    cmp(r1, 2)
    bne(STEP)
    pop({r1})
    lsl(r1, r1, 16)
    orr(r5, r1)
    str(r5, [r0, _NORM])
    add(r0, _NOTES)
    data(2, 0x4560)  # cmp r0, r12
    bne(CHANNEL)

    # The pairs: r0 and r3 their notes, r1 product, r2 to, r4 whole, r5 part, r14 out
    pop({r0, r1, r2})
    add(r1, _PRODUCTS)
    mov(r14, r2)
    ldr(r3, [r2, 4])
    lsl(r3, r3, 2)
    add(r2, r2, r3)
    label(FIRST)
    mov(r3, r0)
    b(NEXT)
    label(SECOND)
    ldrh(r4, [r0, _NORM])
    ldrh(r5, [r3, _NORM])
    mul(r4, r5)
    lsr(r4, r4, 1)
    ldrh(r6, [r0, _NORM + 2])
    ldrh(r7, [r3, _NORM + 2])
    add(r6, r6, r7)
    data(2, 0xC920, 0x40B5, 0x106D)  # ldmia r1!, {r5}; lsls r5, r6; asrs r5, r5, #1
    sub(r6, r4, r5)
    add(r4, r4, r5)
    data(2, 0xC250)  # stmia r2!, {r4, r6}
    label(NEXT)
    add(r3, _NOTES)
    data(2, 0x4563)  # cmp r3, r12
    bne(SECOND)
    add(r0, _NOTES)
    data(2, 0x4560)  # cmp r0, r12
    bne(FIRST)
    mov(r0, r14)
    sub(r2, r2, r0)
    lsr(r2, r2, 2)
    str(r2, [r0, 4])


@micropython.asm_thumb
def logarithms(r0, r1, r2, r3):
    # r0 value, r1 stride, r2 constants, r3 mantissa, r4 power, r5 step or sum, r12 the values' end
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    mov(r12, r2)
    lsl(r1, r1, 2)
    add(r0, r0, r1)
    lsl(r1, r3, 2)
    align(4)
    mov(r2, pc)
    b(NEXT)
    data(4, 32749, -16100, 9431, -4395, 1028, 22713)
    label(VALUE)
    ldr(r3, [r0, 0])
    cmp(r3, 0)
    bne(POSITIVE)
    mov(r3, 1)
    label(POSITIVE)
    mov(r4, 31)
    mov(r5, 16)
    label(STEP)
    mov(r6, 32)
    sub(r6, r6, r5)
    mov(r7, r3)
    lsr(r7, r6)
    bne(HALVE)
    lsl(r3, r5)
    sub(r4, r4, r5)
    label(HALVE)
    lsr(r5, r5, 1)
    bne(STEP)
    lsl(r3, r3, 1)
    lsr(r3, r3, 16)
    add(r3, 1)
    lsr(r3, r3, 1)
    mov(r6, 16)
    label(TERM)
    data(2, 0x5997)  # ldr r7, [r2, r6]
    add(r5, r5, r7)
    mul(r5, r3)
    data(2, 0x13AD)  # asrs r5, r5, #14
    add(r5, 1)
    data(2, 0x106D)  # asrs r5, r5, #1
    sub(r6, 4)
    bpl(TERM)
    ldr(r7, [r2, 20])
    mul(r4, r7)
    add(r4, r4, r5)
    str(r4, [r0, 0])
    add(r0, r0, r1)
    label(NEXT)
    data(2, 0x4560)  # cmp r0, r12
    bcc(VALUE)


@micropython.asm_thumb
def faults(r0, r1):
    # r0 notes, r1 limits, r2 result, r3 channels left, r4 the channel's limit, r5 exponent, r6 power of hum
    mov(r2, 0)
    ldr(r3, [r1, _CHANNELS])
    mov(r4, r1)
    label(CHANNEL)
    ldr(r5, [r0, _EXPONENT])
    ldr(r6, [r1, _FLAT])
    asr(r6, r5)
    ldr(r7, [r0, _PEAK])
    cmp(r7, r6)
    bgt(NOT_FLAT)
    mov(r7, 2)
    orr(r2, r7)
    label(NOT_FLAT)
    ldr(r7, [r0, _POWER])
    sub(r5, r5, r7)
    ldr(r7, [r1, _LN_2])
    mul(r5, r7)
    lsl(r5, r5, 1)
    ldr(r6, [r0, _MAINS])
    add(r5, r5, r6)
    ldr(r7, [r4, _HUM])
    cmp(r5, r7)
    ble(NEXT)
    ldr(r7, [r0, _SQUARES])
    sub(r6, r6, r7)
    ldr(r7, [r1, _HUM_SHARE])
    cmp(r6, r7)
    ble(NEXT)
    mov(r7, 1)
    orr(r2, r7)
    label(NEXT)
    add(r0, _NOTES)
    add(r4, 4)
    sub(r3, 1)
    bne(CHANNEL)
    mov(r0, r2)


@micropython.asm_thumb
def features(r0, r1, r2, r3):
    # r0 notes, r1 from one kind of feature to the next, r2 the channel's level, r3 limits, r4 its next
    # feature, r12 the sum of levels, r14 the levels' end. The stack holds the logarithms of the odds.
    push({r1})
    ldr(r1, [r3, _CHANNELS])
    lsl(r1, r1, 2)
    add(r2, 4)
    add(r4, r2, r1)
    mov(r14, r4)
    mov(r4, 0)
    mov(r12, r4)
    label(CHANNEL)
    ldr(r5, [r0, _EXPONENT])
    ldr(r6, [r3, _LN_2])
    mul(r5, r6)
    ldr(r6, [r0, _STEPS])
    add(r5, r5, r6)
    str(r5, [r2, 0])
    data(2, 0x44AC)  # add r12, r5
    add(r4, r2, r1)
    label(BAND)  # r6 steps
    ldr(r5, [r0, _SIZE])
    sub(r5, r5, r6)
    str(r5, [r4, 0])
    ldr(r5, [r0, _POWER])
    ldr(r7, [r3, _LN_2])
    mul(r7, r5)
    ldr(r5, [r0, _SQUARES])
    lsr(r5, r5, 1)
    sub(r5, r5, r7)
    ldr(r7, [r3, _RMS])
    add(r5, r5, r7)
    ldr(r7, [r0, _SIZE])
    sub(r5, r5, r7)
    lsl(r7, r1, 1)
    data(2, 0x51E5)  # str r5, [r4, r7]
    add(r0, _HIGH)
    sub(r5, r4, r2)
    add(r4, r4, r1)
    cmp(r5, r1)
    beq(BAND)
    add(r0, _NOTES - 2 * _HIGH)
    add(r2, 4)
    data(2, 0x4572)  # cmp r2, r14
    bne(CHANNEL)

    # Divide the sum, r4, by the channels, one bit at a time: r5 the mean level, r6 bit
    mov(r4, r12)
    mov(r5, 0)
    mov(r6, 1)
    lsl(r6, r6, 22)
    label(BIT)
    ldr(r7, [r3, _CHANNELS])
    add(r0, r5, r6)
    mul(r7, r0)
    cmp(r7, r4)
    bgt(TOO_LARGE)
    mov(r5, r0)
    label(TOO_LARGE)
    lsr(r6, r6, 1)
    bne(BIT)
    sub(r0, r2, r1)
    sub(r0, 4)
    ldr(r4, [r3, _UNIT])
    add(r4, r4, r5)
    label(LEVEL)
    data(2, 0xC010)  # stmia r0!, {r4}
    ldr(r4, [r0, 0])
    sub(r4, r4, r5)
    cmp(r0, r2)
    bne(LEVEL)

    # r0 logarithm, r2 feature, r3 the logarithms' end
    lsl(r1, r1, 2)
    add(r2, r2, r1)
    pop({r0})
    ldr(r3, [r0, 4])
    lsl(r3, r3, 2)
    add(r3, r3, r0)
    add(r0, 8)
    b(NEXT)
    label(PAIR)
    data(2, 0xC830)  # ldmia r0!, {r4, r5}
    sub(r4, r4, r5)
    data(2, 0x1064, 0xC210)  # asrs r4, r4, #1; stmia r2!, {r4}
    label(NEXT)
    cmp(r0, r3)
    bne(PAIR)


@micropython.asm_thumb
def standardize(r0, r1, r2, r3):
    # r0 value, r1 centre, r2 to, r3 from a centre to its gain, r4 offset, r5 gain, r7 the largest score,
    # r12 the values' end
    lsl(r3, r3, 2)
    add(r4, r0, r3)
    mov(r12, r4)
    mov(r7, 127)
    lsl(r7, r7, 8)
    label(VALUE)
    data(2, 0x58CD, 0xC810, 0xC940)  # ldr r5, [r1, r3]; ldmia r0!, {r4}; ldmia r1!, {r6}
    sub(r4, r4, r6)
    mov(r6, 127)
    and_(r6, r4)
    mul(r6, r5)
    data(2, 0x11E4, 0x11F6)  # asrs r4, r4, #7; asrs r6, r6, #7
    mul(r4, r5)
    add(r4, r4, r6)
    add(r4, 128)
    data(2, 0x1224)  # asrs r4, r4, #8
    cmp(r4, r7)
    ble(NOT_ABOVE)
    mov(r4, r7)
    label(NOT_ABOVE)
    cmn(r4, r7)
    bge(NOT_BELOW)
    neg(r4, r7)
    label(NOT_BELOW)
    strh(r4, [r2, 0])
    add(r2, 2)
    data(2, 0x4560)  # cmp r0, r12
    bne(VALUE)


@micropython.asm_thumb
def plain_distance(r0, r1, r2, r3):
    # r0 total, r1 and r2 the rows, r3 the offset in them
    lsl(r2, r2, 1)
    add(r2, r2, r1)
    mov(r1, r0)
    mov(r0, 0)
    lsl(r3, r3, 1)
    b(NEXT)
    label(TERM)
    data(2, 0x5ECC, 0x5ED5)  # ldrsh r4, [r1, r3]; ldrsh r5, [r2, r3]
    sub(r4, r4, r5)
    data(2, 0x1064)  # asrs r4, r4, #1
    mul(r4, r4)
    add(r4, 128)
    lsr(r4, r4, 8)
    add(r0, r0, r4)
    label(NEXT)
    sub(r3, 2)
    bpl(TERM)


@micropython.asm_thumb
def distances(r0, r1, r2, r3):
    # r0 a label's coordinate, r1 out, r2 the window's, r3 labels left, r4 total, r7 the largest difference,
    # r12 and r14 the start and end of the window's point
    lsl(r2, r2, 2)
    add(r0, r0, r2)
    mov(r12, r0)
    sub(r2, r3, 1)
    lsl(r2, r2, 2)
    add(r0, r0, r2)
    mov(r14, r0)
    mov(r7, 127)
    lsl(r7, r7, 8)
    label(LABEL)
    mov(r2, r12)
    mov(r4, 0)
    b(NEXT)
    label(TERM)
    data(
        2, 0xC820, 0xCA40, 0x12AD, 0x12B6
    )  # ldmia r0!, {r5}; ldmia r2!, {r6}; asrs r5, r5, #10; asrs r6, r6, #10
    sub(r5, r5, r6)
    bpl(POSITIVE)
    neg(r5, r5)
    label(POSITIVE)
    cmp(r5, r7)
    ble(NEAR)
    mov(r5, r7)
    label(NEAR)
    mul(r5, r5)
    add(r5, 128)
    lsr(r5, r5, 8)
    add(r4, r4, r5)
    label(NEXT)
    data(2, 0x4572)  # cmp r2, r14
    bne(TERM)
    data(2, 0xC110)  # stmia r1!, {r4}
    sub(r3, 1)
    bne(LABEL)


@micropython.asm_thumb
def next_at_rail(r0, r1, r2, r3):
    # r0 value, r1 the sample's start, r4 channels left, r5 levels, r12 end
    mov(r12, r2)
    lsl(r4, r1, 2)
    add(r0, r0, r4)
    label(SAMPLE)
    mov(r5, r3)
    data(2, 0xCD10)  # ldmia r5!, {r4}
    label(VALUE)
    data(2, 0xC804)  # ldmia r0!, {r2}
    data(2, 0xCDC0)  # ldmia r5!, {r6, r7}
    cmp(r2, r6)
    blt(DONE)
    cmp(r2, r7)
    bge(DONE)
    sub(r4, 1)
    bne(VALUE)
    ldr(r4, [r3, 0])
    add(r1, r1, r4)
    data(2, 0x4561)  # cmp r1, r12
    blt(SAMPLE)
    label(DONE)
    mov(r0, r1)
