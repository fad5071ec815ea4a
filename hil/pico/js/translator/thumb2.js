// What the Cortex-M33 adds to the M0+'s integer instructions, apart from those of dsp.js.

import { NOT_PLAIN } from '../memory.js';
import { decodeMultiply, decodePacked, saturate } from './dsp.js';
import { decodeFpu } from './fpu.js';
import { A, B, C, KEPT_FLAGS, LR, N, PC, SP, T, V, Z } from './state.js';
import {
  carry,
  conditionOf,
  listed,
  loadMany,
  result,
  reverseBytes,
  SHIFTS,
  storeMany,
  sum,
  transfer,
  unreadable,
  unwritable,
} from './thumb.js';
import {
  add,
  and,
  clz,
  get,
  isZero,
  load,
  ne,
  not,
  or,
  ror,
  sar,
  set,
  shl,
  shr,
  store,
  xor,
} from './wasm.js';

const [a, b, t] = [A, B, T].map(get);
const FLAGS = [N, Z, C, V];

export const withoutFlags = (code) => [
  FLAGS.map((flag, k) => set(KEPT_FLAGS + k, get(flag))),
  code,
  FLAGS.map((flag, k) => set(flag, get(KEPT_FLAGS + k))),
];

// By the four bits of the operation: and, bic, orr, orn, eor; and the terms of add, adc, sbc, sub, rsb.
const LOGICAL = [and, (x, y) => and(x, not(y)), or, (x, y) => or(x, not(y)), xor];
const TERMS = {
  8: (x, y) => [x, y, 0],
  10: (x, y) => [x, y, carry],
  11: (x, y) => [x, not(y), carry],
  13: (x, y) => [x, not(y), 1],
  14: (x, y) => [not(x), y, 1],
};

/** `y` is the second operand, and `carryOut` has the last bit shifted out of it as its sign, or is null. */
function dataProcessing(op, second, y, carryOut) {
  const [kind, setsFlags, n, d] = [(op >> 5) & 15, op & 16, op & 15, (second >> 8) & 15];
  const isTest = d === PC && setsFlags && [0, 4, 8, 13].includes(kind);
  const isMove = n === PC && (kind === 2 || kind === 3);
  if ((d === PC && !isTest) || (n === PC && !isMove) || !(LOGICAL[kind] ?? TERMS[kind])) return null;
  const [x, to] = [isMove ? 0 : get(n), isTest ? null : d];
  if (LOGICAL[kind]) {
    const value = LOGICAL[kind](x, y);
    if (!setsFlags) return { code: set(d, value) };
    return { code: [set(T, value), carryOut === null ? [] : set(C, carryOut), result(to, t)] };
  }
  const [left, right, carryIn] = TERMS[kind](x, y);
  return { code: setsFlags ? sum(to, left, right, carryIn) : set(d, add(add(left, right), carryIn)) };
}

const shiftCount = (second) => ((second >> 10) & 0x1c) | ((second >> 6) & 3);
const twelveBits = (op, second) => ((op & 0x400) << 1) | ((second >> 4) & 0x700) | (second & 255);

/** A register shifted by a constant, and the carry out. */
function shifted(x, type, count) {
  if (type === 0) return count ? [shl(x, count), shl(x, count - 1)] : [x, null];
  if (!count) return [[0, sar(x, 31), or(shr(x, 1), shl(carry, 31))][type - 1], type === 3 ? shl(x, 31) : x];
  return [[shr, sar, ror][type - 1](x, count), shl(x, 32 - count)];
}

function withShiftedRegister(op, second) {
  const [n, d, m] = [op & 15, (second >> 8) & 15, second & 15];
  if (m === PC) return null;
  const [y, carryOut] = shifted(get(m), (second >> 4) & 3, shiftCount(second));
  if ((op & 0x1f0) !== 0xc0) return dataProcessing(op, second, y, carryOut);
  const kept = second & 0x20 ? 0xffff0000 : 0xffff; // pkhtb, pkhbt
  return { code: set(d, or(and(get(n), kept), and(y, ~kept))) };
}

function withModifiedConstant(op, second) {
  const bits = twelveBits(op, second);
  if (bits < 0x400)
    return dataProcessing(op, second, (bits & 255) * [1, 0x10001, 0x1000100, 0x1010101][bits >> 8], null);
  const value = (0x80 | (bits & 0x7f)) << (32 - (bits >> 7));
  return dataProcessing(op, second, value, value);
}

function withPlainConstant(op, second, pc) {
  const [kind, n, d, low, last] = [
    (op >> 4) & 31,
    op & 15,
    (second >> 8) & 15,
    shiftCount(second),
    second & 31,
  ];
  const [x, bits] = [n === PC ? (pc & ~3) + 4 : get(n), twelveBits(op, second)];
  const to = (value) => (d === PC ? null : { code: set(d, value) });
  switch (kind) {
    case 0:
    case 10: // addw, subw
      return to(add(x, kind ? -bits : bits));
    case 4: // movw
      return to((n << 12) | bits);
    case 12: // movt
      return to(or(and(get(d), 0xffff), ((n << 12) | bits) << 16));
    case 16:
    case 18:
    case 24:
    case 26: // ssat, usat
      if (kind & 2 && !low) return null;
      return to(saturate((kind & 2 ? sar : shl)(x, low), kind & 8 ? 0 : -(2 ** last), 2 ** last - 1));
    case 20:
    case 28: // sbfx, ubfx
      return low + last > 31 ? null : to((kind & 8 ? shr : sar)(shl(x, 31 - low - last), 31 - last));
    case 22: {
      // bfi, bfc
      const mask = 2 ** (last + 1) - 2 ** low;
      return last < low ? null : to(or(and(get(d), ~mask), n === PC ? 0 : and(shl(x, low), mask)));
    }
  }
  return null;
}

function branchOrHint(op, second, pc) {
  const [sign, j1, j2, low] = [
    (op << 21) >> 31,
    (second >> 13) & 1,
    (second >> 11) & 1,
    2 * (second & 0x7ff),
  ];
  if (second & 0x1000) {
    const high = ((~(j1 ^ sign) & 1) << 23) | ((~(j2 ^ sign) & 1) << 22);
    const next = pc + 4 + ((sign << 24) | high | ((op & 0x3ff) << 12) | low);
    return { code: second & 0x4000 ? set(LR, pc + 5) : [], next };
  }
  if (second & 0x4000) return null;
  const condition = conditionOf((op >> 6) & 15);
  const taken = pc + 4 + ((sign << 20) | (j2 << 19) | (j1 << 18) | ((op & 63) << 12) | low);
  if (condition) return { code: [], condition, taken };
  const isBarrier = op === 0xf3bf && second >= 0x8f40 && second < 0x8f70;
  return isBarrier || (op === 0xf3af && second === 0x8000) ? { code: [] } : null;
}

function loadOrStore(op, second, pc) {
  const [n, r, isLoad, width] = [op & 15, second >> 12, op & 16, 1 << ((op >> 5) & 3)];
  if (width > 4 || (op & 0x100 && (!isLoad || width === 4)) || (!isLoad && (n === PC || r === PC)))
    return null;
  if (r === PC && width < 4) return { code: [] }; // a hint to preload
  let address = add(get(n), second & 0xfff);
  let writeBack = [];
  if (n === PC) {
    address = (pc & ~3) + 4 + (op & 0x80 ? 1 : -1) * (second & 0xfff);
  } else if (!(op & 0x80) && second & 0x800) {
    const moved = add(get(n), (second & 0x200 ? 1 : -1) * (second & 255));
    address = second & 0x400 ? moved : get(n);
    if (second & 0x100) writeBack = set(n, moved);
  } else if (!(op & 0x80)) {
    address = add(get(n), shl(get(second & 15), (second >> 4) & 3));
  }
  const found = transfer(isLoad, op & 0x100 ? -width : width, r === PC ? B : r, address);
  if (writeBack.length || r === PC) Object.assign(found, { code: [found.code, writeBack], word: null });
  return r === PC
    ? { ...found, unless: [...found.unless, and(load(4, a), NOT_PLAIN)], jump: and(b, ~1) }
    : found;
}

function loadOrStoreMany(op, second) {
  const [n, list, mode] = [op & 15, listed(second), (op >> 7) & 3];
  if (mode === 0 || mode === 3 || n === PC || !second || second & (1 << SP)) return null;
  const moved = add(get(n), (mode === 1 ? 4 : -4) * list.length);
  const [address, after] = [mode === 1 ? get(n) : moved, op & 0x20 ? moved : get(n)];
  if (op & 16) return loadMany(list, n, address, after);
  return list.includes(PC) ? null : storeMany(list, address, n, after);
}

/** ldrd, strd, table branches, and loads that acquire and stores that release. Exclusive ones are not here. */
function pairOrTable(op, second, pc) {
  const [n, r, other, isLoad] = [op & 15, second >> 12, (second >> 8) & 15, op & 16];
  if (op & 0x120) {
    if (r === PC || other === PC || (n === PC && (op & 0x30) !== 16)) return null;
    const base = n === PC ? (pc & ~3) + 4 : get(n);
    const moved = add(base, (op & 0x80 ? 4 : -4) * (second & 255));
    const pair = [r, other].map((each, k) =>
      isLoad ? set(each, load(4, a, 4 * k)) : store(4, a, 4 * k, get(each)),
    );
    const unless = isLoad ? [unreadable(4)] : unwritable(4, 2);
    return {
      first: set(A, op & 0x100 ? moved : base),
      unless,
      code: [pair, op & 0x20 ? set(n, moved) : []],
      reads: isLoad ? 2 : 0,
    };
  }
  if (!(op & 0x80)) return null;
  if (isLoad && (second & 0xffe0) === 0xf000) {
    const size = second & 16 ? 2 : 1;
    const found = transfer(true, size, B, add(n === PC ? pc + 4 : get(n), shl(get(second & 15), size - 1)));
    return { ...found, jump: add(pc + 4, shl(b, 1)) };
  }
  const size = 1 << ((second >> 4) & 3);
  return (second & 0xfcf) === 0xf8f && size < 8 && r !== PC ? transfer(isLoad, size, r, get(n)) : null;
}

const swap = (bits, mask) => set(T, or(and(shr(t, bits), mask), shl(and(t, mask), bits)));

function withRegisters(op, second) {
  const [kind, variant, n, d] = [(op >> 4) & 15, (second >> 4) & 15, op & 15, (second >> 8) & 15];
  const [x, y] = [get(n), get(second & 15)];
  if (second >> 12 !== 15 || d === PC) return null;
  if (kind < 8 && !variant) {
    const code = SHIFTS[kind >> 1](d, x, y);
    return { code: kind & 1 ? code : withoutFlags(code) };
  }
  if ([0, 1, 4, 5].includes(kind) && variant & 8) {
    // sxtah, uxtah, sxtab, uxtab, and the same with no sum
    const spare = kind & 4 ? 24 : 16;
    return {
      code: set(
        d,
        add(n === PC ? 0 : x, (kind & 1 ? shr : sar)(shl(ror(y, 8 * (variant & 3)), spare), spare)),
      ),
    };
  }
  if (kind === 9 && variant >> 2 === 2) {
    // rev, rev16, rbit, revsh
    const bits = [swap(4, 0x0f0f0f0f), swap(2, 0x33333333), swap(1, 0x55555555)];
    const code = [set(T, reverseBytes(y)), variant === 10 ? bits : []];
    return { code: [code, set(d, [t, ror(t, 16), t, sar(t, 16)][variant & 3])] };
  }
  return kind === 11 && variant === 8 ? { code: set(d, clz(y)) } : decodePacked(op, second);
}

export function decodeThumb2(op, second, pc) {
  if ((op & 0xf500) === 0xb100) {
    // cbz, cbnz
    const condition = op & 0x800 ? ne(get(op & 7), 0) : isZero(get(op & 7));
    return { code: [], condition, taken: pc + 4 + (((op >> 3) & 0x40) | ((op >> 2) & 0x3e)) };
  }
  if (op >> 8 === 0xbf && op & 15) return { code: [] }; // it
  if ((op & 0xec00) === 0xec00) return decodeFpu(op, second, pc);
  if (op >> 9 === 0x74) return op & 0x40 ? pairOrTable(op, second, pc) : loadOrStoreMany(op, second);
  if (op >> 9 === 0x75) return withShiftedRegister(op, second);
  if (op >> 9 === 0x7c) return loadOrStore(op, second, pc);
  if (op >> 8 === 0xfa) return withRegisters(op, second);
  if (op >> 8 === 0xfb) return decodeMultiply(op, second);
  if (op >> 11 !== 0x1e) return null;
  if (second & 0x8000) return branchOrHint(op, second, pc);
  return op & 0x200 ? withPlainConstant(op, second, pc) : withModifiedConstant(op, second);
}
