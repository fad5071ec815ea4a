# pyright: reportUndefinedVariable=false, reportArgumentType=false
"""Twin of `conditioning.decimate`."""

import micropython


@micropython.asm_thumb
def decimate(r0, r1, r2):
    # r0 tap, r1 old, r2 new, r3 stride, r4 upper sum, r5 whole sum modulo 2^32, r6 and r7 scratch,
    # r12 pair, r14 out. The stack holds the plan, the oldest address and the outputs left.
    mov(r14, r2)
    ldr(r3, [r0, 0])
    lsl(r3, r3, 2)
    add(r1, r1, r3)
    ldr(r3, [r0, 8])
    lsl(r3, r3, 2)
    ldr(r7, [r0, 4])
    b(NEXT)

    label(OUTPUT)
    push({r0, r1, r7})
    ldr(r2, [r0, 16])
    lsl(r2, r2, 2)
    add(r2, r2, r1)
    add(r0, 20)
    mov(r4, 0)
    mov(r5, 0)
    label(TAP)
    ldr(r6, [r1, 0])
    ldr(r7, [r2, 0])
    add(r6, r6, r7)
    data(2, 0xC880)  # ldmia r0!, {r7}
    mov(r12, r6)
    mul(r6, r7)
    add(r5, r5, r6)
    mov(r6, r12)
    lsr(r6, r6, 12)
    mul(r6, r7)
    add(r4, r4, r6)
    add(r1, r1, r3)
    sub(r2, r2, r3)
    cmp(r1, r2)
    bls(TAP)

    lsl(r6, r4, 12)
    sub(r5, r5, r6)  # the lower sum
    mov(r6, r14)
    data(2, 0xC630)  # stmia r6!, {r4, r5}
    mov(r14, r6)
    pop({r0, r1, r7})
    ldr(r6, [r0, 12])
    lsl(r6, r6, 2)
    add(r1, r1, r6)
    label(NEXT)
    sub(r7, 1)
    bpl(OUTPUT)
