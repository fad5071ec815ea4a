// Runs seeded random programs by translation and by the interpreter alone, and exits 1 where they differ in a
// register, a flag, the divider, memory or the cycles. Arguments: the chip, the shape of the programs (see
// random-programs.js), the seed and the number of programs.
// Prints JSON: the cycles and, for straight programs, each one's start and end, for another emulator to repeat.

import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { CHIPS } from './chips.js';
import { Fault } from './cores/core.js';
import { Processors } from './cores/processors.js';
import { shareMemory, sram } from './memory.js';
import { CODE, randomProgram, setSeed, USED_BYTES } from './random-programs.js';
import { forget, runTranslated } from './translator/index.js';
import { C, FPSCR, GE, N, PIPELINE, S0, SIO_COPY, V, Z } from './translator/state.js';

const CYCLES = 400;
const DIVIDER = SIO_COPY + 24;

const [chip, shape] = [CHIPS[process.argv[2]], process.argv[3]];
const [seed, programs] = process.argv.slice(4).map(Number);
const mcu = chip.make();
shareMemory(mcu);
const [core] = new Processors(mcu, chip, { translated: true, flash_cache: true }).cores;
const { state, registers } = core;
console.warn = () => {};
let translatedCycles = 0;

function load({ memory, start, flags, floats }) {
  forget(0, Infinity);
  sram.fill(0).set(memory);
  state.fill(0);
  registers.set(start);
  state.set(floats, S0);
  state.set([flags, ~flags & (1 << 30), flags << 2, flags << 3], N);
  state[DIVIDER + 1] = 1;
  core.importFlags();
}

/** Run until `limit` cycles are spent. */
function outcome(program, limit, translated) {
  load(program);
  const isInside = () => core.pc >= CODE && core.pc < program.end + (shape === 'looping' ? 2 : 0);
  let cycles = 0;
  let fault = false;
  try {
    while (cycles < limit && isInside()) {
      const attempt = () => runTranslated(core, limit - cycles, shape === 'looping' ? 3 : 1);
      // In a straight program, the first attempt translates and the second runs.
      const spent = translated ? attempt() || (shape === 'straight' ? attempt() : 0) : 0;
      translatedCycles += spent;
      cycles += spent;
      if (cycles < limit && isInside()) cycles += core.interpret();
    }
  } catch (error) {
    if (!(error instanceof Fault || /invalid memory|Unimplemented/.test(error.message))) throw error;
    fault = true;
  }
  return { cycles, fault, ...snapshot() };
}

function snapshot() {
  const { it } = core;
  core.exportFlags();
  const flags = [state[N] < 0, state[Z] === 0, state[C] < 0, state[V] < 0].reduce(
    (all, flag) => 2 * all + flag,
    0,
  );
  const digest = createHash('md5').update(sram.subarray(0, USED_BYTES)).digest('hex');
  const floats = [...new Uint32Array(state.slice(S0, S0 + 32).buffer)];
  const others = [it, state[PIPELINE], state[GE], state[FPSCR], ...state.subarray(DIVIDER, DIVIDER + 7)];
  return { registers: [...registers], flags, floats, others, digest };
}

/** Interpret to the same point. Some instructions of the M33 take no cycle, so the cycles alone do not tell it. */
function interpreted(program, ours) {
  let theirs = outcome(program, ours.cycles + (ours.fault ? 1 : 0), false);
  while (!theirs.fault && theirs.cycles === ours.cycles && core.pc !== ours.registers[15]) {
    theirs = { ...theirs, cycles: theirs.cycles + core.interpret(), ...snapshot() };
  }
  return theirs;
}

setSeed(seed);
let allCycles = 0;
const runs = [];
for (let count = 0; count < programs; count++) {
  const program = randomProgram(chip.processor, shape);
  // The program ends at an instruction that is not translated.
  if (shape === 'straight') program.memory.set([0x10, 0xbf], program.end - sram.byteOffset);
  const ours = outcome(program, shape === 'looping' ? CYCLES : 1e6, true);
  try {
    deepStrictEqual(ours, interpreted(program, ours));
  } catch (error) {
    console.error(program.code.map((op) => op.toString(16)).join(' '), error.message);
    process.exit(1);
  }
  allCycles += ours.cycles;
  const memory = Buffer.from(program.memory).toString('base64');
  if (shape === 'straight') runs.push({ ...program, memory, floats: [...program.floats], outcome: ours });
}
console.log(JSON.stringify({ allCycles, translatedCycles, runs }));
