// The flash cache, which serves the instruction fetches and the data reads of both cores: 16 KB in two ways, with lines
// of 8 bytes. docs/explanation/emulator.md says what is assumed, and how close the model comes to real boards.

import { bytes, FLASH, words } from './memory.js';

/**
 * At this distance above a byte of flash lies a byte that is not 0 if a read of it costs nothing and leaves the cache
 * as it is. Only the other reads need to call `readFlash`, which keeps translated code fast.
 */
export const READY = 0x04000000;

const LINE_BYTES = 8;
const SETS = 1024;
const EMPTY = 0;

const setOf = (address) => (address / LINE_BYTES) & (SETS - 1);
const lineOf = (address) => address & -LINE_BYTES;

/** Mark each of a line's two words as ready or not, by the two bits of `ready`. */
function markLine(line, ready) {
  const at = (line + READY) >> 2;
  words[at] = -(ready & 1);
  words[at + 1] = -(ready >> 1);
}

class Cache {
  lines = new Int32Array(2 * SETS); // the address of the line in each way of each set
  onStall = null; // is given the address of the instruction that waits, and the cycles

  flush() {
    for (const line of this.lines) markLine(line, 0);
    this.lines.fill(EMPTY);
  }
}

/** A line is filled one word at a time, and replaces the least recently used. Way 0 has the most recently used. */
export class Rp2040Cache extends Cache {
  static WORD_CYCLES = 50;
  filled = new Uint8Array(2 * SETS); // a bit for each word of each line

  read(address) {
    const { lines, filled } = this;
    const line = lineOf(address);
    const way = 2 * setOf(address);
    if (lines[way] !== line) {
      const kept = lines[way + 1] === line ? filled[way + 1] : 0;
      markLine(lines[way], 0);
      lines[way + 1] = lines[way];
      filled[way + 1] = filled[way];
      lines[way] = line;
      filled[way] = kept;
    }
    const word = address & 4 ? 2 : 1;
    const cycles = filled[way] & word ? 0 : Rp2040Cache.WORD_CYCLES;
    filled[way] |= word;
    markLine(line, filled[way]);
    return cycles;
  }
}

/** A line is filled at once, sooner if it follows the last miss in flash, and replaces a random one of its set. */
export class Rp2350Cache extends Cache {
  static LINE_CYCLES = 60;
  static NEXT_LINE_CYCLES = 32;
  lastMiss = EMPTY;
  random = 1; // a linear congruential generator, so that runs repeat

  /** Every line in the cache is ready, so this is always a miss. */
  read(address) {
    const line = lineOf(address);
    this.random = (Math.imul(this.random, 1664525) + 1013904223) | 0;
    const way = 2 * setOf(address) + (this.random >>> 31);
    markLine(this.lines[way], 0);
    markLine(line, 0b11);
    this.lines[way] = line;
    const follows = line === this.lastMiss + LINE_BYTES;
    this.lastMiss = line;
    return follows ? Rp2350Cache.NEXT_LINE_CYCLES : Rp2350Cache.LINE_CYCLES;
  }
}

/** For comparison: flash that never makes a core wait. */
export class NoWaitCache extends Rp2350Cache {
  read(address) {
    super.read(address);
    return 0;
  }
}

let cache = null; // a process has one chip at a time

/** Start with an empty cache of this class, and return it. */
export function installCache(Kind) {
  cache?.flush();
  cache = new Kind();
  return cache;
}

export const isFlash = (address) => address >>> 28 === FLASH >>> 28;

/** The cycles that the instruction at `pc` waits to read this address of flash. */
export function readFlash(address, pc) {
  if (bytes[address + READY]) return 0;
  const cycles = cache.read(address);
  if (cycles && cache.onStall) cache.onStall(pc, cycles);
  return cycles;
}
