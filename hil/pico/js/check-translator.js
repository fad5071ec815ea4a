// Runs seeded random programs by translation and by rp2040js alone, and exits 1 where they differ in a
// register, a flag, the divider, memory or the cycles. Arguments: the seed and the number of programs.

import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { RP2040 } from 'rp2040js';
import { SRAM, registers, shareMemory, sram } from './memory.js';
import { Fault, Processor, stepSlowly } from './processor.js';
import { forget, runTranslated } from './translator/index.js';

const INSTRUCTIONS = 40;
const CODE = SRAM + 0x400;
const DATA = SRAM + 0x1000;
const USED_BYTES = 0x2000;
const CYCLES = 400;
const EDGES = [0, 1, 2, 31, 32, 33, 255, 256, 0x7fffffff, 0x80000000, 0x80000001, 0xffffffff];

let [seed, programs] = process.argv.slice(2).map(Number);
const word = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0);
const below = (limit) => Math.floor((word() / 2 ** 32) * limit);
const pick = (items) => items[below(items.length)];

// r0 to r4 hold values, r5 a small offset, r6 points to data and r7 to the SIO block.
const value = () => below(5);
const offsetTo = (at) => below(INSTRUCTIONS) - at - 2;
const KINDS = [
  () => (below(0x400) << 3) | value(), // shifts, adds and subs
  () => 0x2000 | (below(4) << 11) | (value() << 8) | below(256),
  () => 0x4000 | (below(16) << 6) | (value() << 3) | value(),
  () => 0x4000 | (below(16) << 6) | (value() << 3) | value(),
  () => 0x4400 | (below(3) << 8) | (below(2) << 7) | (below(16) << 3) | value(), // high registers
  () => 0x5000 | (below(8) << 9) | (5 << 6) | (6 << 3) | value(),
  () => ((12 + below(6)) << 11) | (below(32) << 6) | (6 << 3) | value(),
  () => (pick([9, 18, 19, 20, 21]) << 11) | (value() << 8) | below(256), // relative to pc and sp
  () => pick([0x6000, 0x6800]) | (pick([0, 24, 25, 26, 27, 28, 29, 30]) << 6) | (7 << 3) | value(),
  () => pick([0xb200, 0xba00]) | (pick([0, 0, 1, 3]) << 6) | (value() << 3) | value(),
  () => pick([0xb280 | value(), 0xb000 | below(4), 0xb080 | below(4), 0xbf00]),
  () => pick([0xb400, 0xb500, 0xbc00, 0xc600, 0xce00]) | (1 + below(31)),
  (at) => 0xd000 | (below(14) << 8) | (offsetTo(at) & 0xff),
  (at) => 0xd000 | (below(14) << 8) | (offsetTo(at) & 0xff),
];
const RARE_KINDS = [
  (at) => 0xe000 | (offsetTo(at) & 0x7ff),
  (at, to = offsetTo(at)) => [0xf000 | ((to >> 11) & 0x7ff), 0xf800 | (to & 0x7ff)], // bl
  () => pick([0x4770, 0x46f7, [0x4670, 0x4780], [0xb503, 0xbd03]]), // through lr
  () => [0xa000, 0x2120, 0x0209, 0x8001], // overwrites code that follows with movs r0, #0
  () => below(0xbe00), // anything, which mostly faults
];

function randomProgram() {
  const code = [];
  while (code.length < INSTRUCTIONS) code.push(...[pick(below(16) ? KINDS : RARE_KINDS)(code.length)].flat());
  code.push(0xe000 | ((-code.length - 2) & 0x7ff));
  const memory = new Uint32Array(USED_BYTES / 4).map((_, k) => Math.imul(k + seed, 0x9e3779b1));
  new Uint16Array(memory.buffer).set(code, (CODE - SRAM) / 2);
  const start = Array.from({ length: 13 }, () => (below(2) ? pick(EDGES) : word()));
  start.splice(5, 3, 4 * below(8), DATA, 0xd0000000);
  start.push(DATA + 0x800, CODE + 2 * below(INSTRUCTIONS) + 1, CODE);
  return { code, memory: new Uint8Array(memory.buffer), start, flags: word() };
}

const mcu = new RP2040();
shareMemory(mcu);
new Processor(mcu, true);
console.warn = () => {};
const { core, sio } = mcu;
let translatedCycles = 0;

function outcome({ memory, start, flags }, limit, translated) {
  forget(0, Infinity);
  sram.fill(0).set(memory);
  registers.set(start);
  core.APSR = flags;
  Object.assign(sio, { divDividend: 0, divDivisor: 1, divQuotient: 0, divRemainder: 0, divCSR: 0 });
  let cycles = 0;
  let fault = false;
  try {
    while (cycles < limit && core.PC - CODE < 0x100 && core.PC >= CODE) {
      const spent = translated ? runTranslated(core, limit - cycles, 3) : 0;
      translatedCycles += spent;
      cycles += spent;
      if (cycles < limit && core.PC - CODE < 0x100 && core.PC >= CODE) cycles += stepSlowly(core);
    }
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    fault = true;
  }
  const divider = [sio.divDividend, sio.divDivisor, sio.divQuotient, sio.divRemainder, sio.divCSR];
  const digest = createHash('md5').update(sram.subarray(0, USED_BYTES)).digest('hex');
  return { cycles, fault, registers: [...registers], flags: core.APSR, divider, digest };
}

let allCycles = 0;
while (programs--) {
  const program = randomProgram();
  const ours = outcome(program, CYCLES, true);
  const theirs = outcome(program, ours.cycles + (ours.fault ? 1 : 0), false);
  try {
    deepStrictEqual(ours, theirs);
  } catch (error) {
    console.error(program.code.map((op) => op.toString(16)).join(' '), error.message);
    process.exit(1);
  }
  allCycles += ours.cycles;
}
console.log(JSON.stringify({ allCycles, translatedCycles }));
