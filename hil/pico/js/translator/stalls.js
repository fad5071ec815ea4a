// The waits for flash in translated code. It calls the cache only for a read that is not known to be a plain hit.

import { isFlash, READY } from '../cache.js';
import { FLASH } from '../memory.js';
import { A, LEFT } from './state.js';
import { add, callHost, eq, get, isZero, load, set, shr, sub, when } from './wasm.js';

const wait = (address, pc) =>
  when(isZero(load(1, address, READY)), set(LEFT, sub(get(LEFT), callHost(address, pc))));

const wordOf = (address) => address & ~3;

/**
 * The code that waits for an instruction and for its data, in the interpreter's order, and the word that the next
 * instruction need not fetch again. `fetched` is that word of the previous instruction.
 */
export function stalls({ pc, bytes }, reads, fetched) {
  const [first, last] = [wordOf(pc), wordOf(pc + bytes - 1)];
  const needed = isFlash(pc) ? [...new Set([first, last])].filter((word) => word !== fetched) : [];
  const code = needed.map((word) => wait(word, pc));
  if (!reads) return { code, fetched: last };
  const data = Array.from({ length: reads }, (_, k) => wait(add(get(A), 4 * k), pc));
  return { code: [code, when(eq(shr(get(A), 28), FLASH >>> 28), data)], fetched: null };
}
