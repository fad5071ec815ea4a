// The cycles of a Cortex-M33, after section 3.7.4.9 of the RP2350 data sheet. docs/explanation/emulator.md says where
// this is simpler or slower than that, and what is assumed.
//
// An instruction's time depends on the one before it, whose effects are the `pipeline`:
//   late      the registers whose results arrive a cycle late, as a mask
//   foldable  a branch or NOP can execute together with it
//   flags     it set the flags
//   stack     it was a push or pop
//   joined    it was a NOP or IT that executes together with the next instruction
//   branched  it was a branch that was taken
//   refetch   that branch costs one more cycle if it leads to a wide instruction that is not word-aligned
// Each is a number, or WebAssembly where it is known only at run time. So the interpreter and translated
// code share these rules.

import { LR, PC, PIPELINE, SP } from './state.js';
import * as wasm from './wasm.js';

const known = (x) => typeof x === 'number';
const and = (x, y) => (x === 0 || y === 0 ? 0 : known(x) && known(y) ? x & y : wasm.and(x, y));
const add = (x, y) => (known(x) && known(y) ? x + y : x === 0 ? y : y === 0 ? x : wasm.add(x, y));
const not = (x) => (known(x) ? Number(!x) : wasm.isZero(x));
const bit = (x, at) => (known(x) ? (x >> at) & 1 : wasm.and(wasm.shr(x, at), 1));
const placed = (x, at) => (known(x) ? x << at : wasm.shl(x, at));

const makePipeline = (late, foldable, flags, stack, joined, branched, refetch) => ({
  late,
  foldable,
  flags,
  stack,
  joined,
  branched,
  refetch,
});

export const unpack = (word) =>
  makePipeline(
    and(word, 0xffff),
    bit(word, 16),
    bit(word, 17),
    bit(word, 18),
    bit(word, 19),
    bit(word, 20),
    bit(word, 21),
  );

export function pack({ late, foldable, flags, stack, joined, branched, refetch }) {
  const low = add(add(late, placed(foldable, 16)), add(placed(flags, 17), placed(stack, 18)));
  return add(low, add(placed(joined, 19), add(placed(branched, 20), placed(refetch, 21))));
}

const mask = (...registers) => registers.reduce((all, r) => all | (1 << r), 0) & 0x7fff;
const count = (list) => list.toString(2).replaceAll('0', '').length;
const branch = (more) => ({ cycles: 0, isBranch: true, ...more });
const loadOf = (r, uses) => (r === PC ? branch({ cycles: 1, isLoad: true, uses }) : { uses, late: mask(r) });

function many(isLoad, list, base, stack = base === SP) {
  const traits = { cycles: count(list), uses: mask(base), stack };
  if (!isLoad) return traits;
  return list >> PC ? branch({ ...traits, isLoad: true }) : { ...traits, late: mask(31 - Math.clz32(list)) };
}

function narrowTraits(op, second, inIt) {
  const [d, n, m, high, flags] = [op & 7, (op >> 3) & 7, (op >> 6) & 7, (op >> 8) & 7, !inIt];
  const isLoad = op & 0x800;
  if (op < 0x2000) return { uses: op >> 10 === 6 ? mask(n, m) : mask(n), flags };
  if (op < 0x4000) return { uses: op < 0x2800 ? 0 : mask(high), flags: flags || op >> 11 === 5 };
  if (op < 0x4400) {
    const kind = (op >> 6) & 15;
    const uses = kind === 9 || kind === 15 ? mask(n) : mask(n, d);
    if (kind === 13) return flags ? { cycles: 2, uses, flags } : { uses, late: mask(d) };
    return { uses, flags: flags || [8, 10, 11].includes(kind) };
  }
  if (op < 0x4800) {
    const [to, from, kind] = [((op >> 4) & 8) | d, (op >> 3) & 15, high & 3];
    const uses = kind < 2 ? mask(to, from) : mask(from);
    if (kind === 3) return branch({ uses, folds: from === LR && !(op & 0x80) });
    return kind !== 1 && to === PC ? branch({ uses }) : { uses, flags: kind === 1 };
  }
  if (op < 0x5000) return loadOf(high, 0);
  if (op < 0x6000) return op >= 0x5600 ? loadOf(d, mask(n, m)) : { uses: mask(n, m) };
  if (op < 0x9000) return isLoad ? loadOf(d, mask(n)) : { uses: mask(n) };
  if (op < 0xa000) return isLoad ? loadOf(high, mask(SP)) : { uses: mask(SP) };
  if (op < 0xb100) return { uses: op >= 0xa800 ? mask(SP) : 0 };
  if (op >= 0xe000) return branch({ folds: true });
  if (op >= 0xd000) return op < 0xde00 ? branch({ folds: true, conditional: true }) : {};
  if (op >= 0xc000) return many(isLoad, op & 255, high);
  if ((op & 0x500) === 0x100) return branch({ uses: mask(d) }); // cbz, cbnz
  if ((op & 0x600) === 0x400)
    return many(isLoad, (op & 255) | (op & 0x100 ? 1 << (isLoad ? PC : LR) : 0), SP);
  if (op === 0xbf00 || (op >> 8 === 0xbf && op & 15))
    return { isNop: op === 0xbf00, joinsNext: second < 0xe800 };
  return { uses: (op & 0x700) === 0x200 ? mask(n) : 0 };
}

/** Each operation of the FPU is charged until its result is there, as if nothing overlapped it. */
function coprocessorTraits(op, second) {
  const [r, n, isFpu] = [second >> 12, op & 15, (second & 0xe00) === 0xa00];
  if ((op & 0xefe0) === 0xec40)
    return op & 16
      ? { cycles: isFpu ? 2 : 1, late: mask(r, n) }
      : { cycles: isFpu ? 2 : 1, uses: mask(r, n) };
  if (!(op & 0x200))
    return { cycles: (op & 0x120) === 0x100 ? (second & 0x100 ? 2 : 1) : second & 255, uses: mask(n) };
  if (second & 16) return op & 16 ? { late: mask(r), flags: r === PC } : { uses: mask(r) };
  if (!isFpu || op & 0x1000) return {};
  const kind = (op >> 4) & 11;
  if (kind !== 11) return { cycles: kind === 8 ? 15 : kind === 2 || kind === 3 ? 2 : 4 };
  if (n === 1 && (second & 0xc0) === 0xc0) return { cycles: 15 };
  return { cycles: n < 2 || !(second & 0x40) ? 1 : 2 };
}

/** An operand that is `complex` makes the result late, or takes a second cycle if the flags are set. */
function operation(op, d, uses, complex) {
  const flags = Boolean(op & 16);
  return complex && flags ? { cycles: 2, uses, flags } : { uses, flags, late: complex ? mask(d) : 0 };
}

function wideTraits(op, second) {
  const [n, r, d, m, isLoad] = [op & 15, second >> 12, (second >> 8) & 15, second & 15, op & 16];
  const isMove = n === PC && (op & 0x1e0) === 0x40;
  if ((op & 0xec00) === 0xec00) return coprocessorTraits(op, second);
  if (op < 0xea00) {
    if (!(op & 0x40)) return many(isLoad, second, n);
    if (op & 0x120) return { cycles: 2, uses: mask(n), late: isLoad ? mask(d) : 0 };
    const isTable = (op & 0xf0) === 0xd0 && r === PC;
    return isTable
      ? branch({ cycles: 2, isLoad: true, uses: mask(n, m) })
      : { uses: mask(n), late: isLoad ? mask(r) : 0 };
  }
  if (op < 0xec00) return operation(op, d, mask(n, m), !isMove && (second & 0x7030) !== 0);
  if (op < 0xf800) {
    if (second & 0x8000)
      return second & 0x1000 || (op & 0x380) !== 0x380 ? branch({}) : { cycles: op === 0xf3af ? 1 : 2 };
    if (!(op & 0x200)) return operation(op, d, mask(n), !isMove && Boolean(op & 0x400 || second & 0x4000));
    const kind = (op >> 4) & 31;
    const uses = kind === 4 ? 0 : kind === 12 ? mask(d) : kind === 22 ? mask(n, d) : mask(n);
    return { uses, late: (kind & 0x14) === 0x10 ? mask(d) : 0 };
  }
  if (op < 0xfa00) {
    const uses = op & 0x80 || second & 0x800 || n === PC ? mask(n) : mask(n, m);
    return isLoad && (r !== PC || op & 0x40) ? loadOf(r, uses) : { uses };
  }
  if (op < 0xfb00) {
    const isShift = !(op & 0x80) && !(second & 0x80);
    const isSimple = isShift || (op & 0x80 ? op & 0x10 && second & 0x80 : n === PC);
    return { uses: mask(n, m), flags: isShift && Boolean(op & 16), late: isSimple ? 0 : mask(d) };
  }
  // The sum that a product is added to is needed a cycle later than its factors.
  return {
    cycles: (op & 0xd0) === 0x90 && r === PC ? 2 : 1,
    uses: mask(n, m),
    late: op & 0x80 ? mask(d, r) : mask(d),
  };
}

const knownTraits = new Map();

/** What the time of an instruction depends on. `second` is the next halfword, whether it belongs to it or not. */
export function traitsOf(op, second, inIt) {
  const wide = op >= 0xe800;
  const key = wide ? (op << 16) | second : 4 * op + 2 * (second < 0xe800) + inIt;
  let traits = knownTraits.get(key);
  if (traits) return traits;
  const found = wide ? wideTraits(op, second) : narrowTraits(op, second, inIt);
  traits = { wide, cycles: found.cycles ?? 1, times: new Map() };
  for (const name of [
    'uses',
    'late',
    'flags',
    'stack',
    'isLoad',
    'isBranch',
    'folds',
    'conditional',
    'isNop',
    'joinsNext',
  ]) {
    traits[name] = Number(found[name] ?? 0);
  }
  knownTraits.set(key, traits);
  return traits;
}

/** How an instruction ended. One that is `SKIPPED` was in an IT block, and its condition failed. */
export const [PLAIN, TAKEN, SKIPPED] = [0, 1, 2];

/** The cycles of the instruction at `pc`, and the pipeline after it. */
export function timeOf(traits, pc, before, outcome) {
  const unaligned = (pc >> 1) & 1;
  const hosts = traits.wide ? 0 : and(not(before.joined), not(and(before.branched, unaligned)));
  const fetch = traits.wide ? and(before.refetch, unaligned) : 0;
  if (outcome === SKIPPED) return [add(1, fetch), makePipeline(0, hosts, 0, 0, 0, 0, 0)];
  const start = add(add(traits.cycles, fetch), not(not(and(before.late, traits.uses))));
  const folded = and(traits.folds | traits.isNop, before.foldable);
  if (outcome === TAKEN) {
    const saved = and(folded, not(and(traits.conditional, before.flags)));
    return [
      add(start, add(1 + traits.isLoad, not(saved))),
      makePipeline(0, 0, 0, 0, 0, 1, not(before.stack)),
    ];
  }
  const joined = and(traits.joinsNext, not(folded));
  const alone = and(not(folded), not(joined));
  const after = makePipeline(traits.late, and(hosts, alone), traits.flags, traits.stack, joined, 0, 0);
  if (traits.isBranch) return [add(start, alone), after];
  return [traits.isNop || traits.joinsNext ? alone : start, after];
}

/** The same for the interpreter, which keeps the packed pipeline in the core's `state`. Returns the cycles. */
export function advancePipeline(state, traits, pc, outcome) {
  const key = (state[PIPELINE] << 3) | (outcome << 1) | ((pc >> 1) & 1);
  let time = traits.times.get(key);
  if (!time) {
    const [cycles, pipeline] = timeOf(traits, pc, unpack(state[PIPELINE]), outcome);
    time = { cycles, pipeline: pack(pipeline) };
    traits.times.set(key, time);
  }
  state[PIPELINE] = time.pipeline;
  return time.cycles;
}
