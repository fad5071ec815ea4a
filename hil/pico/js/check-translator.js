// Runs seeded random programs by translation and by the interpreter alone, and exits 1 where they differ in a
// register, a flag, the divider, memory, the flash cache or the cycles. Arguments: the chip, the shape of the programs
// (`straight`, `looping`, or `flash` for looping ones in flash), the seed and the number of programs.
// Prints JSON: the cycles and, for straight programs, each one's start and end, for another emulator to repeat.

import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { installCache } from './cache.js';
import { CHIPS } from './chips.js';
import { Fault } from './cores/core.js';
import { Processors } from './cores/processors.js';
import { flash, SRAM, shareMemory, sram } from './memory.js';
import { movedToFlash, randomProgram, setSeed, USED_BYTES } from './random-programs.js';
import { forget, runTranslated } from './translator/index.js';
import { C, FPSCR, GE, N, PIPELINE, S0, SIO_COPY, V, Z } from './translator/state.js';

const CYCLES = { straight: 1e6, looping: 400, flash: 4000 };
const DIVIDER = SIO_COPY + 24;

const [chip, shape] = [CHIPS[process.argv[2]], process.argv[3]];
const [seed, programs] = process.argv.slice(4).map(Number);
const mcu = chip.make();
shareMemory(mcu);
const [core] = new Processors(mcu, chip, { translated: true, flash_cache: true }).cores;
const { state, registers } = core;
console.warn = () => {};
const isStraight = shape === 'straight';
let allCycles = 0;
let translatedCycles = 0;
let cache = null;

function load({ memory, start, flags, floats }) {
  forget(SRAM, Infinity);
  sram.fill(0).set(memory);
  flash.set(memory);
  cache = installCache(chip.Cache);
  core.owedCycles = 0;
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
  const isInside = () => core.pc >= program.start[15] && core.pc < program.end + (isStraight ? 0 : 2);
  let cycles = 0;
  let fault = false;
  try {
    while (cycles < limit && isInside()) {
      const attempt = () => runTranslated(core, limit - cycles, isStraight ? 1 : 3);
      // In a straight program, the first attempt translates and the second runs.
      const spent = translated ? attempt() || (isStraight ? attempt() : 0) : 0;
      translatedCycles += spent;
      cycles += spent;
      if (cycles < limit && isInside()) cycles += core.interpret();
    }
  } catch (error) {
    if (!(error instanceof Fault || /invalid memory|Unimplemented/.test(error.message))) throw error;
    fault = true;
  }
  if (translated) allCycles += cycles;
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
  const cached = shape === 'flash' ? cache.lines.slice() : null;
  return { registers: [...registers], flags, floats, others, digest, cached };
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
const runs = [];
for (let count = 0; count < programs; count++) {
  const program =
    shape === 'flash'
      ? movedToFlash(randomProgram(chip.processor, 'looping'))
      : randomProgram(chip.processor, shape);
  // The program ends at an instruction that is not translated.
  if (isStraight) program.memory.set([0x10, 0xbf], program.end - sram.byteOffset);
  if (shape === 'flash') {
    // A first run leaves the translations, which then meet an empty cache.
    forget(0, Infinity);
    outcome(program, CYCLES.flash, true);
  }
  const ours = outcome(program, CYCLES[shape], true);
  try {
    deepStrictEqual(ours, interpreted(program, ours));
  } catch (error) {
    console.error(program.code.map((op) => op.toString(16)).join(' '), error.message);
    process.exit(1);
  }
  const memory = Buffer.from(program.memory).toString('base64');
  if (isStraight) runs.push({ ...program, memory, floats: [...program.floats], outcome: ours });
}
console.log(JSON.stringify({ allCycles, translatedCycles, runs }));
