// The Cortex-M33's single-precision instructions, rounding to nearest. FPSCR's modes and its flags for
// exceptions are not kept. Each operation is done in double precision and then rounded, which is exact but for
// about one fused multiply-add in 2^29.

import { A, B, C, FPSCR, N, PC, readState, S0, V, writeState, Z } from './state.js';
import { conditionOf, unreadable, unwritable } from './thumb.js';
import { add, and, choose, f64, get, gtu, load, not, or, set, shl, store, when, xor } from './wasm.js';

const [a, b] = [A, B].map(get);
const [SIGN, INFINITY, QUIET, DEFAULT_NAN] = [1 << 31, 0x7f800000, 1 << 22, 0x7fc00000];

const bits = (s) => readState(S0 + s);
const value = (s) => f64.single(bits(s));
const isNan = (x) => gtu(and(x, ~SIGN), INFINITY);
const putBits = (s, x) => ({ code: writeState(S0 + s, x) });
const isQuietNan = (x) => gtu(and(x, ~SIGN), DEFAULT_NAN - 1);
const isSignallingNan = (x) => xor(isNan(x), isQuietNan(x));
const negatedIf = (negate, x) => (negate ? xor(x, SIGN) : x);

/** Round `x` into a local. A NaN is the first signalling operand, else the first quiet one, else the default. */
function round(local, x, operands) {
  const firstOf = (test, otherwise) =>
    operands.reduceRight((rest, each) => choose(test(each), each, rest), otherwise);
  const nan = or(firstOf(isSignallingNan, firstOf(isNan, DEFAULT_NAN)), QUIET);
  return [set(local, f64.toSingle(x)), when(isNan(get(local)), set(local, nan))];
}

const put = (s, x, ...operands) => ({ code: [round(B, x, operands), writeState(S0 + s, b)] });

// To nearest with ties away from zero, with ties to even, upward and downward.
const ROUNDINGS = [
  (x) => f64.trunc(f64.add(x, f64.copysign(f64.constant(0.5), x))),
  f64.nearest,
  f64.ceil,
  f64.floor,
];

const registers = (op, second) => ({
  d: ((second >> 11) & 30) | ((op >> 6) & 1),
  n: ((op << 1) & 30) | ((second >> 7) & 1),
  m: ((second << 1) & 30) | ((second >> 5) & 1),
});

/** For vldr, vstr, vldm and vstm: `count` words from S`first` on, at `offset` from register `n`, which then moves. */
export function fpuTransfer(op, second) {
  const [before, up, writesBack, words] = [op & 0x100, op & 0x80, op & 0x20, second & 255];
  if (op >> 9 !== 0x76 || (second & 0xe00) !== 0xa00 || (!before && !up) || (before && up && writesBack))
    return null;
  const double = second & 0x100;
  const first = double ? 2 * (second >> 12) + (op & 0x40 ? 32 : 0) : registers(op, second).d;
  const step = (up ? 4 : -4) * words;
  const count = before && !writesBack ? (double ? 2 : 1) : words;
  if (!count || first + count > 32) return null;
  return {
    isLoad: op & 16,
    n: op & 15,
    first,
    count,
    offset: before ? step : 0,
    move: writesBack ? step : 0,
  };
}

function loadOrStore({ isLoad, n, first, count, offset, move }, pc) {
  const one = (k) =>
    isLoad ? writeState(S0 + first + k, load(4, a, 4 * k)) : store(4, a, 4 * k, bits(first + k));
  return {
    first: set(A, add(n === PC ? (pc & ~3) + 4 : get(n), offset)),
    unless: isLoad ? [unreadable(4)] : unwritable(4, count),
    reads: isLoad ? count : 0,
    code: [Array.from({ length: count }, (_, k) => one(k)), move ? set(n, add(get(n), move)) : []],
  };
}

const move = (toCore, r, word) => (toCore ? set(r, readState(word)) : writeState(word, get(r)));

function compare(x, y) {
  const flags = choose(f64.eq(x, y), 6, choose(f64.lt(x, y), 8, choose(f64.gt(x, y), 2, 3)));
  return { code: writeState(FPSCR, or(and(readState(FPSCR), 0x0fffffff), shl(flags, 28))) };
}

function withOneOperand(op, second, { d, m }) {
  const [x, variant] = [value(m), second & 0x80];
  if (!(second & 0x40)) {
    // vmov of a constant
    const byte = ((op & 15) << 4) | (second & 15);
    return putBits(
      d,
      ((byte & 0x80) << 24) | (byte & 0x40 ? 0x3e000000 : 0x40000000) | ((byte & 0x3f) << 19),
    );
  }
  const scale = f64.constant(2 ** (32 - m)); // of a fixed-point number
  switch (op & 15) {
    case 0: // vabs, vmov
      return putBits(d, variant ? and(bits(m), ~SIGN) : bits(m));
    case 1: // vsqrt, vneg
      return variant ? put(d, f64.sqrt(x), bits(m)) : putBits(d, xor(bits(m), SIGN));
    case 4:
    case 5:
      return compare(value(d), op & 1 ? f64.constant(0) : x);
    case 6:
    case 7: // vrintz, vrintr, vrintx
      return variant && op & 1 ? null : put(d, (variant ? f64.trunc : f64.nearest)(x), bits(m));
    case 8:
      return put(d, (variant ? f64.signed : f64.unsigned)(bits(m)));
    case 10:
    case 11:
      return variant ? put(d, f64.div((op & 1 ? f64.unsigned : f64.signed)(bits(d)), scale)) : null;
    case 12:
    case 13:
      return putBits(d, (op & 1 ? f64.toSigned : f64.toUnsigned)(variant ? x : f64.nearest(x)));
    case 14:
    case 15:
      return variant ? putBits(d, (op & 1 ? f64.toUnsigned : f64.toSigned)(f64.mul(value(d), scale))) : null;
  }
  return null;
}

function arithmetic(op, second, { d, n, m }) {
  const [kind, negate, x, y] = [(op >> 4) & 11, second & 0x40, bits(n), bits(m)];
  const apply = (operation, left, right) => operation(f64.single(left), f64.single(right));
  const multiply = round(A, apply(f64.mul, x, y), [x, y]);
  const [product, addend] = [negatedIf(negate, a), negatedIf(kind & 1, bits(d))];
  if (kind < 2) return { code: [multiply, put(d, apply(f64.add, addend, product), addend, product).code] }; // vmla, vnmla
  if (kind === 2) return { code: [multiply, writeState(S0 + d, product)] };
  if (kind === 3) return put(d, apply(negate ? f64.sub : f64.add, x, y), x, y);
  if (kind === 8) return negate ? null : put(d, apply(f64.div, x, y), x, y);
  // vfma, vfnma. Zero times infinity gives the default NaN even if the addend is a quiet one.
  const factor = negatedIf(negate, x);
  const isInvalid = and(isQuietNan(addend), xor(isNan(a), or(isNan(x), isNan(y))));
  const sum = f64.add(f64.single(addend), apply(f64.mul, factor, y));
  return { code: [multiply, put(d, sum, choose(isInvalid, DEFAULT_NAN, addend), factor, y).code] };
}

/** vsel, vmaxnm, vminnm, and rounding in a given direction. */
function addedByArmv8(op, second, { d, n, m }) {
  if (!(op & 0x80)) return putBits(d, choose(conditionOf([0, 6, 10, 12][(op >> 4) & 3]), bits(n), bits(m)));
  if (!(op & 0x30)) {
    const number = (s, other) => f64.single(choose(isQuietNan(bits(s)), bits(other), bits(s)));
    return put(d, (second & 0x40 ? f64.min : f64.max)(number(n, m), number(m, n)), bits(n), bits(m));
  }
  if ((op & 0x38) !== 0x38 || !(second & 0x40)) return null;
  const rounded = ROUNDINGS[op & 3](value(m));
  return op & 4
    ? putBits(d, (second & 0x80 ? f64.toSigned : f64.toUnsigned)(rounded))
    : put(d, rounded, bits(m));
}

export function decodeFpu(op, second, pc) {
  const [r, toCore, named] = [second >> 12, op & 16, registers(op, second)];
  if ((second & 0xe00) !== 0xa00) return null;
  if ((op & 0xffe0) === 0xec40) {
    // vmov of two words
    const first = second & 0x100 ? 2 * (second & 15) + (second & 0x20) : named.m;
    return first > 30 ? null : { code: [move(toCore, r, S0 + first), move(toCore, op & 15, S0 + first + 1)] };
  }
  const transfer = fpuTransfer(op, second);
  if (transfer) return loadOrStore(transfer, pc);
  if ((op & 0xef00) !== 0xee00 || second & 0x100) return null;
  if (!(second & 16)) {
    if (op & 0x1000) return addedByArmv8(op, second, named);
    return (op & 0xb0) === 0xb0 ? withOneOperand(op, second, named) : arithmetic(op, second, named);
  }
  if (op === 0xeef1 && r === PC) {
    const flags = readState(FPSCR);
    return {
      code: [set(N, flags), set(Z, and(not(flags), 1 << 30)), set(C, shl(flags, 2)), set(V, shl(flags, 3))],
    };
  }
  if (r === PC) return null;
  if ((op & 0xffef) === 0xeee1) return { code: move(toCore, r, FPSCR) };
  return (op & 0xffe0) === 0xee00 ? { code: move(toCore, r, S0 + named.n) } : null;
}
