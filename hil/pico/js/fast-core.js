// The common Thumb instructions on plain memory, in one tight loop. It stops before anything else
// (a peripheral, a fault, a system instruction), which rp2040js then executes. check-core.js holds
// the two against each other.

import * as memory from './memory.js';

const { SRAM, SRAM_BYTES, SRAM_AT, FLASH, FLASH_BYTES, FLASH_AT, ROM_BYTES, ROM_AT } = memory;
const R = new Int32Array(memory.registers.buffer);
const U8 = new Uint8Array(memory.buffer);
const U16 = new Uint16Array(memory.buffer);
const I32 = new Int32Array(memory.buffer);
const SP = 13;
const LR = 14;
const PC = 15;
const ONES = Uint8Array.from({ length: 512 }, (_, list) => list.toString(2).replaceAll('0', '').length);

/** Where an address lies in the buffer; -1, which is also unaligned, if it cannot be written. */
const writable = (address) =>
  (address - SRAM) >>> 0 < SRAM_BYTES ? (address - SRAM + SRAM_AT) | 0 : -1;

const readable = (address) => {
  if ((address - SRAM) >>> 0 < SRAM_BYTES) return (address - SRAM + SRAM_AT) | 0;
  if ((address - FLASH) >>> 0 < FLASH_BYTES) return (address - FLASH + FLASH_AT) | 0;
  return address >>> 0 < ROM_BYTES ? (address + ROM_AT) | 0 : -1;
};

/** Run until `budget` cycles are spent or an instruction is left to rp2040js. Returns the cycles spent. */
export function runFast(core, budget) {
  let pc = readable(R[PC] & ~1); // a position in the buffer; the address is pc + base
  if (pc < 0) return 0;
  let base = ((R[PC] & ~1) - pc) | 0;
  // N, C and V are the sign bits of n, c and v. Z is set if z is 0.
  let n = core.N ? -1 : 0;
  let z = core.Z ? 0 : 1;
  let c = core.C ? -1 : 0;
  let v = core.V ? -1 : 0;
  let left = budget | 0;

  running: while (left > 0) {
    const op = U16[pc >> 1];
    let a = 0;
    let b = 0;
    let at = 0;
    // Each case leaves `break` to step on by one halfword and one cycle.
    switch (op >> 8) {
      case 0x00: case 0x01: case 0x02: case 0x03: case 0x04: case 0x05: case 0x06: case 0x07: // lsls #
        a = R[(op >> 3) & 7];
        b = (op >> 6) & 31;
        if (b !== 0) c = a << (b - 1);
        R[op & 7] = n = z = a << b;
        break;
      case 0x08: case 0x09: case 0x0a: case 0x0b: case 0x0c: case 0x0d: case 0x0e: case 0x0f: // lsrs #
        a = R[(op >> 3) & 7] >>> ((op >> 6) - 1) | 0;
        c = a << 31;
        R[op & 7] = n = z = a >>> 1;
        break;
      case 0x10: case 0x11: case 0x12: case 0x13: case 0x14: case 0x15: case 0x16: case 0x17: // asrs #
        a = R[(op >> 3) & 7] >> ((op >> 6) - 1);
        c = a << 31;
        R[op & 7] = n = z = a >> 1;
        break;
      case 0x18: case 0x19: case 0x1c: case 0x1d: // adds with a register or three bits
        a = R[(op >> 3) & 7];
        b = op & 0x400 ? (op >> 6) & 7 : R[(op >> 6) & 7];
        R[op & 7] = n = z = (a + b) | 0;
        c = (a & b) | ((a | b) & ~n);
        v = (a ^ n) & (b ^ n);
        break;
      case 0x1a: case 0x1b: case 0x1e: case 0x1f: // subs likewise
        a = R[(op >> 3) & 7];
        b = op & 0x400 ? (op >> 6) & 7 : R[(op >> 6) & 7];
        R[op & 7] = n = z = (a - b) | 0;
        c = (a & ~b) | ((a | ~b) & ~n);
        v = (a ^ b) & (a ^ n);
        break;
      case 0x20: case 0x21: case 0x22: case 0x23: case 0x24: case 0x25: case 0x26: case 0x27: // movs #
        R[(op >> 8) & 7] = n = z = op & 255;
        break;
      case 0x28: case 0x29: case 0x2a: case 0x2b: case 0x2c: case 0x2d: case 0x2e: case 0x2f: // cmp #
        a = R[(op >> 8) & 7];
        n = z = (a - (op & 255)) | 0;
        c = a | ~n;
        v = a & ~n;
        break;
      case 0x30: case 0x31: case 0x32: case 0x33: case 0x34: case 0x35: case 0x36: case 0x37: // adds #
        a = R[(op >> 8) & 7];
        R[(op >> 8) & 7] = n = z = (a + (op & 255)) | 0;
        c = a & ~n;
        v = ~a & n;
        break;
      case 0x38: case 0x39: case 0x3a: case 0x3b: case 0x3c: case 0x3d: case 0x3e: case 0x3f: // subs #
        a = R[(op >> 8) & 7];
        R[(op >> 8) & 7] = n = z = (a - (op & 255)) | 0;
        c = a | ~n;
        v = a & ~n;
        break;
      case 0x40: case 0x41: case 0x42: case 0x43:
        a = R[op & 7];
        b = R[(op >> 3) & 7];
        switch ((op >> 6) & 15) {
          case 0: // ands
            R[op & 7] = n = z = a & b;
            break;
          case 1: // eors
            R[op & 7] = n = z = a ^ b;
            break;
          case 2: // lsls
            b &= 255;
            if (b !== 0) c = b > 32 ? 0 : a << (b - 1);
            R[op & 7] = n = z = b > 31 ? 0 : a << b;
            break;
          case 3: // lsrs
            b &= 255;
            if (b !== 0) c = b > 32 ? 0 : a << (32 - b);
            R[op & 7] = n = z = b > 31 ? 0 : (a >>> b) | 0;
            break;
          case 4: // asrs
            b &= 255;
            if (b !== 0) c = b > 32 ? a : a << (32 - b);
            R[op & 7] = n = z = a >> (b > 31 ? 31 : b);
            break;
          case 5: // adcs
          case 6: // sbcs
            if (op & 0x80) b = ~b;
            R[op & 7] = n = z = (((a + b) | 0) + (c >>> 31)) | 0;
            c = (a & b) | ((a | b) & ~n);
            v = (a ^ n) & (b ^ n);
            break;
          case 7: // rors
            R[op & 7] = n = z = (a >>> b) | (a << (32 - (b & 31)));
            if (b & 255) c = n;
            break;
          case 8: // tst
            n = z = a & b;
            break;
          case 9: // negs
            R[op & 7] = n = z = (~b + 1) | 0;
            c = ~b & ~n;
            v = b & n;
            break;
          case 10: // cmp
            n = z = (a - b) | 0;
            c = (a & ~b) | ((a | ~b) & ~n);
            v = (a ^ b) & (a ^ n);
            break;
          case 11: // cmn
            n = z = (a + b) | 0;
            c = (a & b) | ((a | b) & ~n);
            v = (a ^ n) & (b ^ n);
            break;
          case 12: // orrs
            R[op & 7] = n = z = a | b;
            break;
          case 13: // muls
            R[op & 7] = n = z = Math.imul(a, b);
            break;
          case 14: // bics
            R[op & 7] = n = z = a & ~b;
            break;
          default: // mvns
            R[op & 7] = n = z = ~b;
        }
        break;
      case 0x44: case 0x46: // add and mov with high registers
        a = ((op >> 4) & 8) | (op & 7);
        b = (op >> 3) & 15;
        R[PC] = (pc + base + 4) | 0;
        b = op & 0x200 ? R[b] : (R[a] + R[b]) | 0;
        if (a === PC) {
          if ((at = readable(b & ~1)) < 0) break running;
          base = ((b & ~1) - at) | 0;
          pc = at;
          left = (left - 2) | 0;
          continue;
        }
        R[a] = a === SP ? b & ~3 : b;
        break;
      case 0x45: // cmp with high registers
        if ((op & 0x87) === 0x87 || (op & 0x78) === 0x78) break running;
        a = R[((op >> 4) & 8) | (op & 7)];
        b = R[(op >> 3) & 15];
        n = z = (a - b) | 0;
        c = (a & ~b) | ((a | ~b) & ~n);
        v = (a ^ b) & (a ^ n);
        break;
      case 0x47: // bx, blx
        a = R[(op >> 3) & 15];
        if (op & 7 || (op & 0x78) === 0x78 || (at = readable(a & ~1)) < 0) break running;
        if (op & 0x80) R[LR] = (pc + base + 3) | 0;
        base = ((a & ~1) - at) | 0;
        pc = at;
        left = (left - 2) | 0;
        continue;
      case 0x48: case 0x49: case 0x4a: case 0x4b: case 0x4c: case 0x4d: case 0x4e: case 0x4f: // ldr [pc]
        R[(op >> 8) & 7] = I32[(pc >> 2) + 1 + (op & 255)];
        left = (left - 1) | 0;
        break;
      case 0x50: case 0x51: // str [r, r]
        if ((at = writable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) & 3) break running;
        I32[at >> 2] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x52: case 0x53: // strh [r, r]
        if ((at = writable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) & 1) break running;
        U16[at >> 1] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x54: case 0x55: // strb [r, r]
        if ((at = writable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) < 0) break running;
        U8[at] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x56: case 0x57: case 0x5c: case 0x5d: // ldrsb, ldrb [r, r]
        if ((at = readable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) < 0) break running;
        R[op & 7] = op & 0x800 ? U8[at] : (U8[at] << 24) >> 24;
        left = (left - 1) | 0;
        break;
      case 0x58: case 0x59: // ldr [r, r]
        if ((at = readable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) & 3) break running;
        R[op & 7] = I32[at >> 2];
        left = (left - 1) | 0;
        break;
      case 0x5a: case 0x5b: case 0x5e: case 0x5f: // ldrh, ldrsh [r, r]
        if ((at = readable((R[(op >> 3) & 7] + R[(op >> 6) & 7]) | 0)) & 1) break running;
        R[op & 7] = op & 0x400 ? (U16[at >> 1] << 16) >> 16 : U16[at >> 1];
        left = (left - 1) | 0;
        break;
      case 0x60: case 0x61: case 0x62: case 0x63: case 0x64: case 0x65: case 0x66: case 0x67: // str
        if ((at = writable((R[(op >> 3) & 7] + ((op >> 4) & 124)) | 0)) & 3) break running;
        I32[at >> 2] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x68: case 0x69: case 0x6a: case 0x6b: case 0x6c: case 0x6d: case 0x6e: case 0x6f: // ldr
        if ((at = readable((R[(op >> 3) & 7] + ((op >> 4) & 124)) | 0)) & 3) break running;
        R[op & 7] = I32[at >> 2];
        left = (left - 1) | 0;
        break;
      case 0x70: case 0x71: case 0x72: case 0x73: case 0x74: case 0x75: case 0x76: case 0x77: // strb
        if ((at = writable((R[(op >> 3) & 7] + ((op >> 6) & 31)) | 0)) < 0) break running;
        U8[at] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x78: case 0x79: case 0x7a: case 0x7b: case 0x7c: case 0x7d: case 0x7e: case 0x7f: // ldrb
        if ((at = readable((R[(op >> 3) & 7] + ((op >> 6) & 31)) | 0)) < 0) break running;
        R[op & 7] = U8[at];
        left = (left - 1) | 0;
        break;
      case 0x80: case 0x81: case 0x82: case 0x83: case 0x84: case 0x85: case 0x86: case 0x87: // strh
        if ((at = writable((R[(op >> 3) & 7] + ((op >> 5) & 62)) | 0)) & 1) break running;
        U16[at >> 1] = R[op & 7];
        left = (left - 1) | 0;
        break;
      case 0x88: case 0x89: case 0x8a: case 0x8b: case 0x8c: case 0x8d: case 0x8e: case 0x8f: // ldrh
        if ((at = readable((R[(op >> 3) & 7] + ((op >> 5) & 62)) | 0)) & 1) break running;
        R[op & 7] = U16[at >> 1];
        left = (left - 1) | 0;
        break;
      case 0x90: case 0x91: case 0x92: case 0x93: case 0x94: case 0x95: case 0x96: case 0x97: // str [sp]
        if ((at = writable((R[SP] + ((op & 255) << 2)) | 0)) & 3) break running;
        I32[at >> 2] = R[(op >> 8) & 7];
        left = (left - 1) | 0;
        break;
      case 0x98: case 0x99: case 0x9a: case 0x9b: case 0x9c: case 0x9d: case 0x9e: case 0x9f: // ldr [sp]
        if ((at = writable((R[SP] + ((op & 255) << 2)) | 0)) & 3) break running;
        R[(op >> 8) & 7] = I32[at >> 2];
        left = (left - 1) | 0;
        break;
      case 0xa0: case 0xa1: case 0xa2: case 0xa3: case 0xa4: case 0xa5: case 0xa6: case 0xa7: // adr
        R[(op >> 8) & 7] = ((pc & ~3) + base + 4 + ((op & 255) << 2)) | 0;
        break;
      case 0xa8: case 0xa9: case 0xaa: case 0xab: case 0xac: case 0xad: case 0xae: case 0xaf: // add r, sp
        R[(op >> 8) & 7] = (R[SP] + ((op & 255) << 2)) | 0;
        break;
      case 0xb0: // add sp, sub sp
        R[SP] = op & 0x80 ? (R[SP] - ((op & 127) << 2)) | 0 : (R[SP] + ((op & 127) << 2)) | 0;
        break;
      case 0xb2: // sxth, sxtb, uxth, uxtb
        b = op & 0x40 ? 24 : 16;
        a = R[(op >> 3) & 7] << b;
        R[op & 7] = op & 0x80 ? (a >>> b) | 0 : a >> b;
        break;
      case 0xb4: case 0xb5: // push
        b = ONES[op & 511];
        a = (R[SP] - (b << 2)) | 0;
        if (((at = writable(a)) | writable((R[SP] - 4) | 0)) & 3) break running;
        R[SP] = a;
        at >>= 2;
        for (a = op & 255; a !== 0; a &= a - 1) I32[at++] = R[31 - Math.clz32(a & -a)];
        if (op & 0x100) I32[at] = R[LR];
        left = (left - b) | 0;
        break;
      case 0xba: // rev
        if (op & 0xc0) break running;
        a = R[(op >> 3) & 7];
        R[op & 7] = (a << 24) | ((a & 0xff00) << 8) | ((a >> 8) & 0xff00) | (a >>> 24);
        break;
      case 0xbc: case 0xbd: { // pop
        b = ONES[op & 511];
        if (((at = writable(R[SP])) | writable((R[SP] + (b << 2) - 4) | 0)) & 3) break running;
        at >>= 2;
        if (op & 0x100) {
          const target = I32[at + b - 1] & ~1;
          if ((a = readable(target)) < 0) break running;
          base = (target - a) | 0;
          pc = (a - 2) | 0;
          left = (left - 2) | 0;
        }
        for (a = op & 255; a !== 0; a &= a - 1) R[31 - Math.clz32(a & -a)] = I32[at++];
        R[SP] = (R[SP] + (b << 2)) | 0;
        left = (left - b) | 0;
        break;
      }
      case 0xc0: case 0xc1: case 0xc2: case 0xc3: case 0xc4: case 0xc5: case 0xc6: case 0xc7: { // stmia
        const pointer = R[(op >> 8) & 7];
        b = ONES[op & 255];
        if (((at = writable(pointer)) | writable((pointer + (b << 2) - 4) | 0)) & 3) break running;
        if (op & (1 << ((op >> 8) & 7))) break running;
        at >>= 2;
        for (a = op & 255; a !== 0; a &= a - 1) I32[at++] = R[31 - Math.clz32(a & -a)];
        R[(op >> 8) & 7] = (pointer + (b << 2)) | 0;
        left = (left - b) | 0;
        break;
      }
      case 0xc8: case 0xc9: case 0xca: case 0xcb: case 0xcc: case 0xcd: case 0xce: case 0xcf: { // ldmia
        const pointer = R[(op >> 8) & 7];
        b = ONES[op & 255];
        if (((at = readable(pointer)) | readable((pointer + (b << 2) - 4) | 0)) & 3) break running;
        R[(op >> 8) & 7] = (pointer + (b << 2)) | 0;
        at >>= 2;
        for (a = op & 255; a !== 0; a &= a - 1) R[31 - Math.clz32(a & -a)] = I32[at++];
        left = (left - b) | 0;
        break;
      }
      // Conditional branches come in pairs: the odd one is the opposite of the even one.
      case 0xd0: case 0xd1: // beq, bne
        if ((z === 0) === ((op & 0x100) !== 0)) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xd2: case 0xd3: // bcs, bcc
        if ((c ^ (op << 23)) >= 0) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xd4: case 0xd5: case 0xd6: case 0xd7: // bmi, bpl, bvs, bvc
        if (((op & 0x200 ? v : n) ^ (op << 23)) >= 0) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xd8: case 0xd9: // bhi, bls
        if (((c & (z | (~z + 1))) ^ (op << 23)) >= 0) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xda: case 0xdb: // bge, blt
        if ((n ^ v ^ (op << 23)) < 0) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xdc: case 0xdd: // bgt, ble
        if (((~(n ^ v) & (z | (~z + 1))) ^ (op << 23)) >= 0) break;
        pc = (pc + 4 + ((op << 24) >> 23)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xe0: case 0xe1: case 0xe2: case 0xe3: case 0xe4: case 0xe5: case 0xe6: case 0xe7: // b
        pc = (pc + 4 + ((op << 21) >> 20)) | 0;
        left = (left - 2) | 0;
        continue;
      case 0xf0: case 0xf1: case 0xf2: case 0xf3: case 0xf4: case 0xf5: case 0xf6: case 0xf7: // bl
        b = U16[(pc >> 1) + 1];
        if ((b & 0xf800) !== 0xf800) break running; // further than 4 MB, or no bl
        a = (pc + base + 4 + ((op << 21) >> 9) + ((b & 0x7ff) << 1)) | 0;
        if ((at = readable(a)) < 0) break running;
        R[LR] = (pc + base + 5) | 0;
        base = (a - at) | 0;
        pc = at;
        left = (left - 3) | 0;
        continue;
      default:
        break running;
    }
    pc = (pc + 2) | 0;
    left = (left - 1) | 0;
  }

  R[PC] = (pc + base) | 0;
  core.N = n < 0;
  core.Z = z === 0;
  core.C = c < 0;
  core.V = v < 0;
  return budget - left;
}
