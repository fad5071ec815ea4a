// One 16-bit Thumb instruction as WebAssembly, with its cycles on a Cortex-M0+. decode.js describes the result.

import { NOT_PLAIN, SRAM, sram } from '../memory.js';
import { A, B, C, LR, N, PC, SP, V, Z } from './state.js';
import {
  add,
  and,
  choose,
  ge,
  get,
  geu,
  gt,
  isZero,
  load,
  lt,
  ltu,
  mul,
  ne,
  not,
  or,
  ror,
  sar,
  set,
  shl,
  shr,
  store,
  sub,
  xor,
} from './wasm.js';

/** At this distance above each byte of translated code lies a byte that is not 0. */
export const WATCHED = 0x01000000;

const [n, z, c, v, a, b] = [N, Z, C, V, A, B].map(get);

/** Set N and Z from a value, and keep it in register `d` unless that is null. */
export const result = (d, value) => [set(N, value), set(Z, n), d === null ? [] : set(d, n)];

/** x + y + carry with all flags; a subtraction adds the complement and 1. */
export const sum = (d, x, y, carry = null) => [
  [set(A, x), set(B, y), result(d, carry === null ? add(a, b) : add(add(a, b), carry))],
  set(C, or(and(a, b), and(or(a, b), not(n)))),
  set(V, and(xor(a, n), xor(b, n))),
];
const difference = (d, x, y) => sum(d, x, typeof y === 'number' ? ~y : not(y), 1);

/** Shift by the low byte of `count`. `out` has the last bit out as its sign, and `beyond` is shifted in. */
const shiftBy = (shift, out, beyond) => (d, x, count) => [
  [set(A, x), set(B, and(count, 255))],
  set(C, choose(b, choose(ltu(b, 33), out, beyond), c)),
  result(d, choose(ltu(b, 32), shift(a, b), beyond)),
];

/** lsls, lsrs, asrs and rors by a register. */
export const SHIFTS = [
  shiftBy(shl, shl(a, sub(b, 1)), 0),
  shiftBy(shr, shl(a, sub(32, b)), 0),
  shiftBy(sar, shl(a, sub(32, b)), sar(a, 31)),
  (d, x, y) => [set(B, and(y, 255)), result(d, ror(x, b)), set(C, choose(b, n, c))],
];

export const carry = shr(c, 31);
const OPERATIONS = [
  (d, x, y) => result(d, and(x, y)),
  (d, x, y) => result(d, xor(x, y)),
  ...SHIFTS.slice(0, 3),
  (d, x, y) => sum(d, x, y, carry), // adcs
  (d, x, y) => sum(d, x, not(y), carry), // sbcs
  SHIFTS[3],
  (_d, x, y) => result(null, and(x, y)), // tst
  (d, _x, y) => difference(d, 0, y), // negs
  (_d, x, y) => difference(null, x, y), // cmp
  (_d, x, y) => sum(null, x, y), // cmn
  (d, x, y) => result(d, or(x, y)),
  (d, x, y) => result(d, mul(x, y)),
  (d, x, y) => result(d, and(x, not(y))),
  (d, _x, y) => result(d, not(y)),
];

const less = xor(n, v);
// eq, cs, mi, vs, hi, ge, gt; each is followed in the encoding by its opposite.
const CONDITIONS = [
  ...[isZero(z), lt(c, 0), lt(n, 0), lt(v, 0)],
  ...[and(lt(c, 0), ne(z, 0)), ge(less, 0), and(gt(less, -1), ne(z, 0))],
];

/** The test for a condition's code; null for `always`. */
export function conditionOf(code) {
  const test = CONDITIONS[code >> 1];
  return test && code & 1 ? isZero(test) : (test ?? null);
}

export const unreadable = (size) => and(a, NOT_PLAIN | (Math.abs(size) - 1));

/** A load or store of register `r`; see `load` for the size. */
export function transfer(isLoad, size, r, address) {
  const unless = isLoad ? [unreadable(size)] : unwritable(size, 1);
  const code = isLoad ? set(r, load(size, a)) : store(size, a, 0, get(r));
  return {
    cycles: 2,
    first: set(A, address),
    unless,
    code,
    reads: isLoad ? 1 : 0,
    word: size === 4 ? { isLoad, r } : null,
  };
}

/** Tests that fail unless `count` items from A on are aligned, in SRAM, and hold no translated code. */
export function unwritable(size, count) {
  const outside = geu(ror(sub(a, SRAM), size >> 1), sram.length / size - count + 1);
  return [outside, ...Array.from({ length: count }, (_, k) => load(size, a, WATCHED + k * size))];
}

export const listed = (bits) => [...Array(16).keys()].filter((r) => bits & (1 << r));
export const reverseBytes = (x) => or(ror(and(x, 0x00ff00ff), 8), ror(and(x, 0xff00ff00), 24));

export function storeMany(list, address, pointer, after) {
  const code = [list.map((r, k) => store(4, a, 4 * k, get(r))), set(pointer, after)];
  return { cycles: 1 + list.length, first: set(A, address), unless: unwritable(4, list.length), code };
}

/** A load of PC jumps, unless it is a return from an exception. */
export function loadMany(list, pointer, address = get(pointer), after = add(a, 4 * list.length)) {
  const code = [set(pointer, after), list.map((r, k) => set(r === PC ? B : r, load(4, a, 4 * k)))];
  const found = {
    cycles: 1 + list.length,
    first: set(A, address),
    unless: [unreadable(4)],
    code,
    reads: list.length,
  };
  if (!list.includes(PC)) return found;
  const unless = [unreadable(4), and(load(4, a, 4 * list.length - 4), NOT_PLAIN)];
  return { ...found, cycles: found.cycles + 2, unless, jump: and(b, ~1) };
}

/** Go to an address known only at run time. An exception return is left to rp2350js. */
const jumpTo = (address, code = []) => ({
  cycles: 2,
  first: set(B, address),
  unless: [and(b, NOT_PLAIN)],
  code,
  jump: and(b, ~1),
});

function shiftByConstant(op, d, x) {
  const count = (op >> 6) & 31;
  if (op >> 11 === 0) return [count ? set(C, shl(x, count - 1)) : [], result(d, shl(x, count))];
  const shift = op >> 11 === 1 ? shr : sar;
  return [set(A, shift(x, count - 1)), set(C, shl(a, 31)), result(d, shift(a, 1))];
}

function withHighRegisters(op, pc) {
  const [d, m, kind] = [((op >> 4) & 8) | (op & 7), (op >> 3) & 15, (op >> 8) & 3];
  const read = (r) => (r === PC ? pc + 4 : get(r));
  if (kind === 1) return d === PC || m === PC ? null : { code: difference(null, get(d), get(m)) };
  if (kind === 3) {
    const plain = !(op & 7) && m !== PC && m !== LR;
    return plain || op === 0x4770 ? jumpTo(get(m), op & 0x80 ? set(LR, pc + 3) : []) : null;
  }
  const value = kind === 0 ? add(read(d), read(m)) : read(m);
  return d === PC ? jumpTo(value) : { code: set(d, d === SP ? and(value, ~3) : value) };
}

function miscellaneous(op, d, x) {
  const list = listed(op & 255);
  switch ((op >> 8) & 15) {
    case 0x0: // add sp, sub sp
      return { code: set(SP, add(get(SP), (op & 127) * (op & 0x80 ? -4 : 4))) };
    case 0x2: {
      // sxth, sxtb, uxth, uxtb
      const spare = op & 0x40 ? 24 : 16;
      return { code: set(d, (op & 0x80 ? shr : sar)(shl(x, spare), spare)) };
    }
    case 0x4:
    case 0x5: // push
      if (op & 0x100) list.push(LR);
      return storeMany(list, sub(get(SP), 4 * list.length), SP, a);
    case 0xa: // rev
      return op & 0xc0 ? null : { code: set(d, reverseBytes(x)) };
    case 0xc: // pop
      return loadMany(list, SP);
    case 0xd:
      return loadMany([...list, PC], SP);
  }
  return op === 0xbf00 ? { code: [] } : null;
}

export function decodeThumb(op, second, pc) {
  const [d, high, byte, five] = [op & 7, (op >> 8) & 7, op & 255, (op >> 6) & 31];
  const [x, y] = [get((op >> 3) & 7), get((op >> 6) & 7)];
  const isLoad = op & 0x800;
  switch (op >> 11) {
    case 0:
    case 1:
    case 2:
      return { code: shiftByConstant(op, d, x) };
    case 3:
      return { code: (op & 0x200 ? difference : sum)(d, x, op & 0x400 ? five & 7 : y) };
    case 4:
      return { code: result(high, byte) };
    case 5:
      return { code: difference(null, get(high), byte) };
    case 6:
    case 7:
      return { code: (op & 0x800 ? difference : sum)(high, get(high), byte) };
    case 8:
      return op & 0x400 ? withHighRegisters(op, pc) : { code: OPERATIONS[(op >> 6) & 15](d, get(d), x) };
    case 9:
      return { cycles: 2, first: set(A, (pc & ~3) + 4 + 4 * byte), code: set(high, load(4, a)), reads: 1 };
    case 10:
    case 11: {
      const kind = (op >> 9) & 7;
      return transfer(kind > 2, [4, 2, 1, -1, 4, 2, 1, -2][kind], d, add(x, y));
    }
    case 12:
    case 13:
    case 14:
    case 15:
    case 16:
    case 17: {
      const size = [4, 1, 2][(op >> 12) - 6];
      return transfer(isLoad, size, d, add(x, five * size));
    }
    case 18:
    case 19:
      return transfer(isLoad, 4, high, add(get(SP), 4 * byte));
    case 20:
    case 21:
      return { code: set(high, add(op & 0x800 ? get(SP) : (pc & ~3) + 4, 4 * byte)) };
    case 22:
    case 23:
      return miscellaneous(op, d, x);
    case 24:
      return op & (1 << high)
        ? null
        : storeMany(listed(byte), get(high), high, add(a, 4 * listed(byte).length));
    case 25:
      return loadMany(listed(byte), high);
    case 26:
    case 27: {
      const condition = conditionOf((op >> 8) & 15);
      return condition && { code: [], condition, taken: pc + 4 + ((op << 24) >> 23) };
    }
    case 28:
      return { cycles: 2, code: [], next: pc + 4 + ((op << 21) >> 20) };
    case 30: {
      // bl, as far as 4 MB
      const next = pc + 4 + ((op << 21) >> 9) + 2 * (second & 0x7ff);
      return second >> 11 === 31 ? { cycles: 3, code: set(LR, pc + 5), next } : null;
    }
  }
  return null;
}
