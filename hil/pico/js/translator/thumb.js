// One Thumb instruction as WebAssembly, with its cycles on a Cortex-M0+.
//
// Locals 0 to 14 are the registers. N, C and V are the sign bits of their locals; Z is set if its local is 0.

import { NOT_PLAIN, SRAM, SRAM_BYTES } from '../memory.js';
import { add, and, choose, ge, get, geu, gt, isZero, load, lt, ltu, mul } from './wasm.js';
import { ne, not, or, ror, sar, set, shl, shr, store, sub, xor } from './wasm.js';

export const [SP, LR, PC, N, Z, C, V, LEFT, A, B, LOCALS] = [13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23];
/** At this distance above each byte of translated code lies a byte that is not 0. */
export const WATCHED = 0x01000000;

const [n, z, c, v, a, b] = [N, Z, C, V, A, B].map(get);

/** Set N and Z from a value, and keep it in register `d` unless that is null. */
const result = (d, value) => [set(N, value), set(Z, n), d === null ? [] : set(d, n)];

/** x + y + carry with all flags; a subtraction adds the complement and 1. */
const sum = (d, x, y, carry = null) => [
  [set(A, x), set(B, y), result(d, carry === null ? add(a, b) : add(add(a, b), carry))],
  set(C, or(and(a, b), and(or(a, b), not(n)))),
  set(V, and(xor(a, n), xor(b, n))),
];
const difference = (d, x, y) => sum(d, x, typeof y === 'number' ? ~y : not(y), 1);

/** Shift by the low byte of `count`. `out` has the last bit out as its sign, and `beyond` is shifted in. */
const shiftBy = (d, count, shift, out, beyond) => [
  [set(A, get(d)), set(B, and(count, 255))],
  set(C, choose(b, choose(ltu(b, 33), out, beyond), c)),
  result(d, choose(ltu(b, 32), shift(a, b), beyond)),
];

const carry = shr(c, 31);
const OPERATIONS = [
  (d, x, y) => result(d, and(x, y)),
  (d, x, y) => result(d, xor(x, y)),
  (d, x, y) => shiftBy(d, y, shl, shl(a, sub(b, 1)), 0),
  (d, x, y) => shiftBy(d, y, shr, shl(a, sub(32, b)), 0),
  (d, x, y) => shiftBy(d, y, sar, shl(a, sub(32, b)), sar(a, 31)),
  (d, x, y) => sum(d, x, y, carry), // adcs
  (d, x, y) => sum(d, x, not(y), carry), // sbcs
  (d, x, y) => [set(B, and(y, 255)), result(d, ror(x, b)), set(C, choose(b, n, c))],
  (d, x, y) => result(null, and(x, y)), // tst
  (d, x, y) => difference(d, 0, y), // negs
  (d, x, y) => difference(null, x, y), // cmp
  (d, x, y) => sum(null, x, y), // cmn
  (d, x, y) => result(d, or(x, y)),
  (d, x, y) => result(d, mul(x, y)),
  (d, x, y) => result(d, and(x, not(y))),
  (d, x, y) => result(d, not(y)),
];

const less = xor(n, v);
// eq, cs, mi, vs, hi, ge, gt; each is followed in the encoding by its opposite.
const CONDITIONS = [
  ...[isZero(z), lt(c, 0), lt(n, 0), lt(v, 0)],
  ...[and(lt(c, 0), ne(z, 0)), ge(less, 0), and(gt(less, -1), ne(z, 0))],
];

const unreadable = (size) => and(a, NOT_PLAIN | (Math.abs(size) - 1));

/** A load or store of register `r`; see `load` for the size. */
function transfer(isLoad, size, r, address) {
  const unless = isLoad ? [unreadable(size)] : unwritable(size, 1);
  const code = isLoad ? set(r, load(size, a)) : store(size, a, 0, get(r));
  return { cycles: 2, first: set(A, address), unless, code, word: size === 4 ? { isLoad, r } : null };
}

/** Tests that fail unless `count` items from A on are aligned, in SRAM, and hold no translated code. */
function unwritable(size, count) {
  const outside = geu(ror(sub(a, SRAM), size >> 1), SRAM_BYTES / size - count + 1);
  return [outside, ...Array.from({ length: count }, (_, k) => load(size, a, WATCHED + k * size))];
}

const listed = (bits) => [0, 1, 2, 3, 4, 5, 6, 7].filter((r) => bits & (1 << r));

function storeMany(list, address, pointer, after) {
  const code = [list.map((r, k) => store(4, a, 4 * k, get(r))), set(pointer, after)];
  return { cycles: 1 + list.length, first: set(A, address), unless: unwritable(4, list.length), code };
}

function loadMany(list, pointer) {
  const code = [set(pointer, add(a, 4 * list.length)), list.map((r, k) => set(r, load(4, a, 4 * k)))];
  return { cycles: 1 + list.length, first: set(A, get(pointer)), unless: [unreadable(4)], code };
}

/** Go to an address known only at run time. An exception return is left to rp2040js. */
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
  const list = listed(op);
  switch ((op >> 8) & 15) {
    case 0x0: // add sp, sub sp
      return { code: set(SP, add(get(SP), (op & 127) * (op & 0x80 ? -4 : 4))) };
    case 0x2: { // sxth, sxtb, uxth, uxtb
      const spare = op & 0x40 ? 24 : 16;
      return { code: set(d, (op & 0x80 ? shr : sar)(shl(x, spare), spare)) };
    }
    case 0x4:
    case 0x5: // push
      if (op & 0x100) list.push(LR);
      return storeMany(list, sub(get(SP), 4 * list.length), SP, a);
    case 0xa: // rev
      return op & 0xc0 ? null : { code: set(d, or(ror(and(x, 0x00ff00ff), 8), ror(and(x, 0xff00ff00), 24))) };
    case 0xc: // pop
      return loadMany(list, SP);
    case 0xd: { // pop with pc
      const pop = loadMany([...list, B], SP);
      const returnsFromException = and(load(4, a, 4 * list.length), NOT_PLAIN);
      return { ...pop, cycles: pop.cycles + 2, unless: [...pop.unless, returnsFromException], jump: and(b, ~1) };
    }
  }
  return op === 0xbf00 ? { code: [] } : null;
}

function fields(op, second, pc) {
  const [d, high, byte, five] = [op & 7, (op >> 8) & 7, op & 255, (op >> 6) & 31];
  const [x, y] = [get((op >> 3) & 7), get((op >> 6) & 7)];
  const isLoad = op & 0x800;
  switch (op >> 11) {
    case 0: case 1: case 2:
      return { code: shiftByConstant(op, d, x) };
    case 3:
      return { code: (op & 0x200 ? difference : sum)(d, x, op & 0x400 ? five & 7 : y) };
    case 4:
      return { code: result(high, byte) };
    case 5:
      return { code: difference(null, get(high), byte) };
    case 6: case 7:
      return { code: (op & 0x800 ? difference : sum)(high, get(high), byte) };
    case 8:
      return op & 0x400 ? withHighRegisters(op, pc) : { code: OPERATIONS[(op >> 6) & 15](d, get(d), x) };
    case 9:
      return { cycles: 2, code: set(high, load(4, (pc & ~3) + 4 + 4 * byte)) };
    case 10: case 11: {
      const kind = (op >> 9) & 7;
      return transfer(kind > 2, [4, 2, 1, -1, 4, 2, 1, -2][kind], d, add(x, y));
    }
    case 12: case 13: case 14: case 15: case 16: case 17: {
      const size = [4, 1, 2][(op >> 12) - 6];
      return transfer(isLoad, size, d, add(x, five * size));
    }
    case 18: case 19:
      return transfer(isLoad, 4, high, add(get(SP), 4 * byte));
    case 20: case 21:
      return { code: set(high, add(op & 0x800 ? get(SP) : (pc & ~3) + 4, 4 * byte)) };
    case 22: case 23:
      return miscellaneous(op, d, x);
    case 24:
      return op & (1 << high) ? null : storeMany(listed(op), get(high), high, add(a, 4 * listed(op).length));
    case 25:
      return loadMany(listed(op), high);
    case 26: case 27: {
      const test = CONDITIONS[(op >> 9) & 7];
      if (!test) return null;
      return { code: [], condition: op & 0x100 ? isZero(test) : test, taken: pc + 4 + ((op << 24) >> 23) };
    }
    case 28:
      return { cycles: 2, code: [], next: pc + 4 + ((op << 21) >> 20) };
    case 30: { // bl, as far as 4 MB
      const next = pc + 4 + ((op << 21) >> 9) + 2 * (second & 0x7ff);
      return second >> 11 === 31 ? { cycles: 3, bytes: 4, code: set(LR, pc + 5), next } : null;
    }
  }
  return null;
}

/**
 * The instruction `op` at `pc`, or null if it is always left to rp2040js.
 *
 * `first` runs; if one of the tests `unless` then holds, this execution is left to rp2040js; otherwise `code`
 * runs. Control goes to `jump` if there is one, to `taken` for one more cycle if `condition` holds, or to `next`.
 * `word` describes a load or store of one word.
 */
export function decode(op, second, pc) {
  const found = fields(op, second, pc);
  if (!found) return null;
  const { cycles = 1, bytes = 2, first = [], unless = [], code, jump, condition, taken, next = pc + 2, word } = found;
  return { pc, cycles, bytes, first, unless, code, jump, condition, taken, next, word };
}
