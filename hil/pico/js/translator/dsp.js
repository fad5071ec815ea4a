// The Cortex-M33's instructions that multiply, divide, saturate, or work on packed bytes and halfwords.
// The sticky flag Q is not kept.

import { A, B, GE, PC, readState, T, WIDE, writeState } from './state.js';
import {
  add,
  and,
  choose,
  clz,
  div,
  divu,
  eq,
  ge,
  get,
  gt,
  i64,
  isZero,
  lt,
  mul,
  not,
  or,
  ror,
  sar,
  set,
  shl,
  shr,
  sub,
  xor,
} from './wasm.js';

const [a, b, t, wide] = [A, B, T, WIDE].map(get);

export const saturate = (x, low, high) => choose(lt(x, low), low, choose(gt(x, high), high, x));
const magnitude = (x) => choose(lt(x, 0), sub(0, x), x);
/** Field `k` of `bits` bits, extended. */
const lane = (x, k, bits, signed) => (signed ? sar : shr)(shl(x, 32 - bits * (k + 1)), 32 - bits);
const half = (x, top) => lane(x, top ? 1 : 0, 16, true);
const product = (x, y) => i64.mul(i64.signed(x), i64.signed(y));
const high = (x) => i64.low(i64.shr(x, 32));

/** The products of the low and of the high halves, with those of `y` exchanged if asked. */
const dual = (x, y, exchanged) => [0, 1].map((top) => mul(half(x, top), half(y, top ^ exchanged)));

/** Division by 0 gives 0. WebAssembly would trap on it, and on the one quotient that overflows. */
function divide(d, x, y, signed) {
  const size = signed ? magnitude : (value) => value;
  const digits = sub(clz(size(y)), clz(size(x)));
  const safe = choose(signed ? or(isZero(y), eq(y, -1)) : isZero(y), 1, y);
  const quotient = signed ? choose(eq(y, -1), sub(0, x), div(x, safe)) : divu(x, safe);
  // The time that it takes beyond two cycles (RP2350 data sheet, section 3.7.4.9.4).
  return {
    code: set(d, choose(y, quotient, 0)),
    extraCycles: choose(lt(digits, 0), 0, add(2, shr(digits, 2))),
  };
}

function longMultiply(kind, variant, x, y, sum) {
  const unsigned = i64.mul(i64.unsigned(x), i64.unsigned(y));
  if (!variant)
    return {
      0: product(x, y),
      2: unsigned,
      4: i64.add(sum.whole, product(x, y)),
      6: i64.add(sum.whole, unsigned),
    }[kind];
  if (kind === 4 && variant >> 2 === 2)
    return i64.add(sum.whole, product(half(x, variant & 2), half(y, variant & 1)));
  if ((kind === 4 || kind === 5) && variant >> 1 === 6) {
    // smlald, smlsld
    const [low, top] = dual(x, y, variant & 1).map(i64.signed);
    return i64.add(sum.whole, (kind === 4 ? i64.add : i64.sub)(low, top));
  }
  return kind === 6 && variant === 6 ? i64.add(unsigned, sum.ofHalves) : null; // umaal
}

function shortMultiply(kind, variant, x, y, sum) {
  if (variant > (kind === 1 ? 3 : kind === 7 ? 0 : 1)) return null;
  switch (kind) {
    case 0: // mla, mls
      return (variant ? sub : add)(sum, mul(x, y));
    case 1: // smlabb and the like
      return add(sum, mul(half(x, variant & 2), half(y, variant & 1)));
    case 2:
    case 4: // smlad, smlsd
      return add(sum, (kind === 2 ? add : sub)(...dual(x, y, variant)));
    case 3: // smlawb, smlawt
      return add(sum, i64.low(i64.shr(product(x, half(y, variant)), 16)));
    case 5:
    case 6: // smmla, smmls
      return high((kind === 5 ? i64.add : i64.sub)(i64.pair(variant << 31, sum), product(x, y)));
  }
  return [0, 1, 2, 3].reduce((all, k) => add(all, magnitude(sub(lane(x, k, 8), lane(y, k, 8)))), sum); // usada8
}

export function decodeMultiply(op, second) {
  const [kind, variant, other, d] = [(op >> 4) & 7, (second >> 4) & 15, second >> 12, (second >> 8) & 15];
  const [x, y] = [get(op & 15), get(second & 15)];
  if (d === PC) return null;
  if (!(op & 0x80)) {
    const value = shortMultiply(kind, variant, x, y, other === PC ? 0 : get(other));
    return value && { code: set(d, value) };
  }
  if (variant === 15 && (kind === 1 || kind === 3)) return divide(d, x, y, kind === 1);
  const whole = i64.pair(get(other), get(d));
  const value = longMultiply(kind, variant, x, y, {
    whole,
    ofHalves: i64.add(i64.unsigned(get(other)), i64.unsigned(get(d))),
  });
  return value && other !== PC
    ? { code: [set(WIDE, value), set(other, i64.low(wide)), set(d, high(wide))] }
    : null;
}

// By three bits of the opcode, the operation on each lane: add8, add16, asx, sub8, sub16, sax.
const LANES = {
  0: [add, add, add, add],
  1: [add, add],
  2: [sub, add],
  4: [sub, sub, sub, sub],
  5: [sub, sub],
  6: [add, sub],
};

/** `mode` is 0 to wrap and set the GE flags, 1 to saturate, and 2 to halve. */
function parallel(operations, d, x, y, signed, mode) {
  const bits = 32 / operations.length;
  const mask = 2 ** bits - 1;
  const lowest = signed ? -(2 ** (bits - 1)) : 0;
  const lanes = operations.map((operation, k) => [
    set(T, operation(lane(x, k, bits, signed), lane(y, k, bits, signed))),
    set(A, or(a, shl(and([t, saturate(t, lowest, lowest + mask), sar(t, 1)][mode], mask), bits * k))),
    set(B, or(b, choose(ge(t, !signed && operation === add ? mask + 1 : 0), mask << (bits * k), 0))),
  ]);
  return { code: [set(A, 0), set(B, 0), lanes, set(d, a), mode ? [] : writeState(GE, b)] };
}

export function decodePacked(op, second) {
  const [kind, variant, n, d] = [(op >> 4) & 15, (second >> 4) & 15, op & 15, (second >> 8) & 15];
  const [x, y] = [get(n), get(second & 15)];
  if (kind >= 8 && variant < 8 && (variant & 3) < 3 && LANES[kind & 7]) {
    return parallel(LANES[kind & 7], d, x, (kind & 3) === 2 ? ror(y, 16) : y, !(variant & 4), variant & 3);
  }
  if ((kind === 2 || kind === 3) && variant & 8) {
    // sxtab16, uxtab16, and the same with no sum
    const [base, turned] = [n === PC ? 0 : x, ror(y, 8 * (variant & 3))];
    const [low, top] = [0, 1].map((k) => add(shr(base, 16 * k), lane(turned, 2 * k, 8, kind === 2)));
    return { code: set(d, or(and(low, 0xffff), shl(top, 16))) };
  }
  if (kind === 10 && variant === 8)
    return { code: set(d, or(and(x, readState(GE)), and(y, not(readState(GE))))) }; // sel
  if (kind === 8 && (variant === 8 || variant === 10)) {
    // qadd, qsub
    const overflows = lt(and(xor(y, t), variant === 8 ? xor(x, t) : xor(x, y)), 0);
    return {
      code: [
        set(T, (variant === 8 ? add : sub)(y, x)),
        set(d, choose(overflows, xor(sar(y, 31), 0x7fffffff), t)),
      ],
    };
  }
  return null;
}
