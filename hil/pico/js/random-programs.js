// Seeded random programs for either processor, for check-translator.js.
//
// r0 to r4 and r8 to r12 hold values, r5 a small offset, r6 points to data and r7 to the SIO block.

import { FLASH, SRAM } from './memory.js';

const CODE = SRAM + 0x400;
export const USED_BYTES = 0x2000;
const DATA = SRAM + 0x1000;
const WAY_BYTES = 0x2000; // addresses this far apart share a set of the flash cache
const INSTRUCTIONS = 40;
const EDGES = [0, 1, 2, 31, 32, 33, 255, 256, 0x7fff, 0x8000, 0x7fffffff, 0x80000000, 0x80000001, 0xffffffff];
const FLOATS = [0, -0, 0.5, 1.5, -2.5, 3, 2 ** 31, -(2 ** 32), 1e-40, Infinity, NaN];

let seed = 0;
const word = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0);
const below = (limit) => Math.floor((word() / 2 ** 32) * limit);
const pick = (items) => items[below(items.length)];
const some = (mask) => ((word() >>> 16) & mask) >>> 0;

const value = () => below(5);
const NARROW = [
  () => (below(0x400) << 3) | value(), // shifts, adds and subs
  () => 0x2000 | (below(4) << 11) | (value() << 8) | below(256),
  () => 0x4000 | (below(16) << 6) | (value() << 3) | value(),
  () => 0x4000 | (below(16) << 6) | (value() << 3) | value(),
  () => pick([0x4400, 0x4600]) | (below(2) << 7) | (below(16) << 3) | value(), // high registers
  () => 0x4580 | (below(13) << 3) | value(),
  () => 0x5000 | (below(8) << 9) | (5 << 6) | (6 << 3) | value(),
  () => ((12 + below(6)) << 11) | (below(32) << 6) | (6 << 3) | value(),
  () => (pick([9, 18, 19, 20, 21]) << 11) | (value() << 8) | below(256), // relative to pc and sp
  () => pick([0xb200, 0xba00]) | (pick([0, 0, 1, 3]) << 6) | (value() << 3) | value(),
  () => pick([0xb280 | value(), 0xb000 | below(4), 0xb080 | below(4), 0xbf00]),
  () => pick([0xb400, 0xb500, 0xbc00, 0xc600, 0xce00]) | (1 + below(31)),
];

const any = () => pick([0, 1, 2, 3, 4, 8, 9, 10, 11, 12]);
const dm = () => (any() << 8) | any();
const pair = () => (value() << 12) | ((8 + value()) << 8);

function dataProcessing(base, operand) {
  const kind = pick([0, 1, 2, 3, 4, 8, 10, 11, 13, 14]);
  const isTest = [0, 4, 8, 13].includes(kind) && !below(4);
  const n = (kind === 2 || kind === 3) && below(2) ? 15 : any();
  return [base | (kind << 5) | (isTest ? 16 : some(16)) | n, ((isTest ? 15 : any()) << 8) | operand];
}

function bitField(op, last) {
  const low = below(32);
  return [op | any(), ((low >> 2) << 12) | (any() << 8) | ((low & 3) << 6) | last(low)];
}

const loadOrStore = () => pick([0xf800, 0xf810, 0xf820, 0xf830, 0xf840, 0xf850, 0xf910, 0xf930]) | 6;
const fpu = (op, second = 0) => [op | some(0x40), 0xa00 | some(0xf02f) | second];
const WIDE = [
  () => dataProcessing(0xf000 | some(0x400), some(0x70ff) | 1),
  () => dataProcessing(0xea00, (some(0x70f0) * below(2)) | some(0x30) | any()),
  () => [
    pick([0xf200, 0xf2a0, 0xf240, 0xf2c0]) | some(0x400) | pick([any(), 15]),
    some(0x70ff) | (any() << 8),
  ],
  () => bitField(pick([0xf340, 0xf3c0]), (low) => below(32 - low)),
  () => bitField(0xf360, (low) => low + below(32 - low)),
  () => [pick([0xf300, 0xf320, 0xf380, 0xf3a0]) | any(), some(0x709f) | 0x40 | (any() << 8)], // ssat, usat
  () => [0xeac0 | any(), some(0x70e0) | dm()], // pkh
  () => [loadOrStore() | 0x80, (any() << 12) | pick([4 * below(64), below(256)])],
  () => [
    loadOrStore(),
    (any() << 12) | pick([some(0x30) | 5, pick([0xc00, 0x900, 0xb00, 0xd00, 0xf00]) | (4 * below(4))]),
  ],
  () => [pick([0xe9c6, 0xe946, 0xe9e6, 0xe8e6, 0xe866]) | some(16), pair() | below(4)], // ldrd, strd
  () => [pick([0xe886, 0xe906]) | some(0x30), some(0x1f1f) | 0x101],
  () => [0xfa00 | some(0x70) | any(), 0xf000 | dm()], // shifts
  () => [0xfa00 | (below(6) << 4) | pick([any(), 15]), 0xf080 | some(0x30) | dm()], // extension
  (_, m = any()) =>
    pick([
      [0xfa90 | m, 0xf080 | some(0x30) | (any() << 8) | m],
      [0xfab0 | m, 0xf080 | (any() << 8) | m],
    ]),
  () => [0xfa80 | (pick([0, 1, 2, 4, 5, 6]) << 4) | any(), 0xf000 | some(0x40) | (below(3) << 4) | dm()], // packed
  () =>
    pick([
      [0xfaa0 | any(), 0xf080 | dm()],
      [0xfa80 | any(), 0xf080 | some(0x20) | dm()],
    ]), // sel, qadd, qsub
  (_, kind = below(8)) => [
    0xfb00 | (kind << 4) | any(),
    (any() << 12) | (kind === 7 ? 0 : some(kind === 1 ? 0x30 : 0x10)) | dm(),
  ],
  () => [0xfb00 | (pick([0, 1, 2, 3, 4, 5, 7]) << 4) | any(), 0xf000 | dm()],
  (_, kind = pick([0x80, 0xa0, 0xc0, 0xe0, 0xe6, 0xc8, 0xc9, 0xca, 0xcb, 0xcc, 0xcd, 0xdc, 0xdd])) => [
    0xfb00 | (kind & 0xf0) | any(),
    pair() | ((kind & 15) << 4) | any(),
  ],
  () => [pick([0xfb90, 0xfbb0]) | any(), 0xf0f0 | dm()], // division
  () => fpu(pick([0xee00, 0xee10, 0xee20, 0xee30, 0xee90, 0xeea0]) | some(15), some(0xc0)),
  () => fpu(0xee80 | some(15), some(0x80)),
  () => fpu(0xeeb0 | pick([0, 1, 4, 6, 8, 12, 13]), 0x40 | some(0x80)),
  () => pick([fpu(0xeeb0 | pick([10, 11, 14, 15]), 0xc0), [0xeeb0 | some(0x4f), 0xa00 | some(0xf00f)]]),
  () =>
    pick([
      fpu(0xfe00 | some(0x3f), some(0x80)),
      fpu(0xfe80 | some(15), some(0xc0)),
      fpu(0xfeb8 | some(7), 0x40),
    ]),
  () =>
    pick([
      [0xeef1, 0xfa10],
      [0xeeb5 | some(0x40), 0xa40 | some(0xf080)],
      [0xee00 | some(0x1f), (any() << 12) | 0xa10 | some(0x80)],
    ]),
  () => [0xec48 | some(0x13), (value() << 12) | (pick([0xa10 | some(0x2e), 0xb10 | some(15)]) & ~0x20)],
  () =>
    pick([
      [0xed06 | some(0x90), 0xa00 | some(0xf10f)],
      [pick([0xed2d, 0xecbd, 0xeca6]), 0xa02 | some(0x7104)],
    ]),
];

/** An IT instruction and its block. */
function conditionalBlock(last) {
  const length = 1 + below(4);
  const it = 0xbf00 | (below(14) << 4) | (((2 * below(8) + 1) << (4 - length)) & 15);
  const plain = () => pick(pick([NARROW, WIDE]))();
  // A shift by 0 is movs, which no block may hold.
  const block = Array.from({ length }, plain).map((op) => (op < 0x40 ? op | 0x40 : op));
  return [it, block.slice(1), last ?? block[0]];
}

const offsetTo = (at) => below(INSTRUCTIONS) - at - 2;
const BRANCHES = [
  (at) => 0xd000 | (below(14) << 8) | (offsetTo(at) & 0xff),
  (at) => 0xd000 | (below(14) << 8) | (offsetTo(at) & 0xff),
];
const DIVIDER = () =>
  pick([0x6000, 0x6800]) | (pick([0, 24, 25, 26, 27, 28, 29, 30]) << 6) | (7 << 3) | value();
const RARE = [
  (at) => 0xe000 | (offsetTo(at) & 0x7ff),
  (at, to = offsetTo(at)) => [0xf000 | ((to >> 11) & 0x7ff), 0xf800 | (to & 0x7ff)], // bl
  () => pick([0x4770, 0x46f7, [0x4670, 0x4780], [0xb503, 0xbd03]]), // through lr
  () => [0xa000, 0x2120, 0x0209, 0x8001], // overwrites code that follows with movs r0, #0
];
const ANYTHING = () => below(0xbe00); // which mostly faults

/** Branches over one instruction: by bcc, cbz, bcc.w, b.w, tbb, a branch in an IT block, and a load of pc. */
const SKIPS = [
  () => [0xd000 | (below(14) << 8), 0x3001],
  () => [0xb100 | some(0x800) | value(), 0x3001],
  () => [0xf000 | (below(14) << 6), 0x8001, 0x3001],
  () => [0xf000, 0xb801, 0x3001],
  () => [0x2100 | below(2), 0xe8df, 0xf001, 0x0201, 0x3001],
  () => [conditionalBlock(0xe000), 0x3001],
  () => [
    0x4678,
    0x3009,
    0xb401,
    pick([
      [0xf85d, 0xfb04],
      [0xbf00, 0xbd00],
    ]),
    0x3001,
  ],
];

const M33 = [...NARROW, ...WIDE, ...SKIPS, ...Array(4).fill(() => conditionalBlock())];
const KINDS = {
  straight: { m0: [...NARROW, SKIPS[0]], m33: M33 },
  looping: { m0: [...NARROW, ...BRANCHES, DIVIDER], m33: M33 },
};

export function setSeed(number) {
  seed = number;
}

/** A program that is `straight` runs to its end and uses nothing of the chip. One that is `looping` has no end. */
export function randomProgram(processor, shape) {
  const code = [];
  const starts = [];
  const isLooping = shape === 'looping';
  const rare = processor === 'm0' ? [...RARE, ANYTHING] : RARE.slice(2);
  while (code.length < INSTRUCTIONS) {
    starts.push(code.length);
    if (isLooping && processor === 'm33' && !below(8))
      code.push(0xd000 | (below(14) << 8) | ((pick(starts) - code.length - 2) & 255));
    else
      code.push(
        ...[pick(isLooping && !below(16) ? rare : KINDS[shape][processor])(code.length)].flat(Infinity),
      );
  }
  const end = CODE + 2 * code.length;
  code.push(0xe000 | ((-code.length - 2) & 0x7ff));
  const memory = new Uint32Array(USED_BYTES / 4).map((_, k) => Math.imul(k + seed, 0x9e3779b1));
  new Uint16Array(memory.buffer).set(code, (CODE - SRAM) / 2);
  const start = Array.from({ length: 13 }, () => (below(2) ? pick(EDGES) : word()));
  start.splice(5, 3, 4 * below(8), DATA, 0xd0000000);
  start.push(DATA + 0x800, CODE + 2 * pick(starts) + 1, CODE);
  const floats = Float32Array.from({ length: 32 }, () =>
    below(3) ? (word() | 0) / 2 ** below(40) : pick(FLOATS),
  );
  return {
    code,
    end,
    memory: new Uint8Array(memory.buffer),
    start,
    flags: word() & 0xf0000000,
    floats: new Uint32Array(floats.buffer),
  };
}

/**
 * The same program in flash, with r6 and SP now and then pointing to flash too. Code, data and stack then compete
 * for the two ways of the same sets.
 */
export function movedToFlash(program) {
  const start = [...program.start];
  const [R6, SP, LR, PC] = [6, 13, 14, 15];
  for (const register of [LR, PC]) start[register] += FLASH - SRAM;
  if (below(4)) start[R6] = start[PC] + WAY_BYTES;
  if (below(2)) start[SP] = start[PC] + 2 * WAY_BYTES;
  return { ...program, start, end: program.end + FLASH - SRAM };
}
