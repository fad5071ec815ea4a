// The core number and the hardware divider, which MicroPython uses too often to leave them to rp2040js.

import { STATE, buffer } from '../memory.js';
import { A, B } from './thumb.js';
import { and, div, divu, eq, get, isZero, load, ne, rem, remu, set, store } from './wasm.js';

const SIO = 0xd0000000;
const CPUID = 0x00;
const [UDIVIDEND, UDIVISOR, SDIVIDEND, SDIVISOR, QUOTIENT, REMAINDER, CSR] = [96, 100, 104, 108, 112, 116, 120];
const [READY, DIRTY] = [1, 2];
const COPY = STATE + 256; // where these registers are kept

export const isTranslated = (offset) => offset === CPUID || (offset >= UDIVIDEND && offset <= CSR);

/** Make rp2040js keep its divider where translated code does. */
export function shareDivider(sio) {
  const words = new Uint32Array(buffer, COPY, 32);
  const places = { divDividend: UDIVIDEND, divDivisor: UDIVISOR, divQuotient: QUOTIENT, divRemainder: REMAINDER };
  for (const [name, offset] of Object.entries({ ...places, divCSR: CSR })) {
    words[offset / 4] = sio[name];
    Object.defineProperty(sio, name, { get: () => words[offset / 4], set: (value) => (words[offset / 4] = value) });
  }
}

const read = (offset) => load(4, COPY + offset);
const write = (offset, value) => store(4, COPY + offset, 0, value);

/** A word load or store of register `r`, whose address is in A, for the case that it reaches `offset`. */
export function accessSio(isLoad, r, offset) {
  const unless = [ne(get(A), SIO + offset)];
  const signed = offset === SDIVIDEND || offset === SDIVISOR;
  const kept = signed ? offset - 8 : offset;
  if (isLoad) {
    const clean = offset === QUOTIENT ? write(CSR, and(read(CSR), ~DIRTY)) : [];
    return { cycles: 1, unless, code: [set(r, read(kept)), clean] };
  }
  if (offset === CPUID || offset === CSR) return {};
  const code = [write(kept, get(r)), write(CSR, READY | DIRTY)];
  if (kept === UDIVIDEND || kept === UDIVISOR) {
    const divisor = kept === UDIVISOR ? get(r) : read(UDIVISOR);
    unless.push(isZero(divisor), eq(divisor, -1)); // WebAssembly may trap on these
    code.push(set(A, read(UDIVIDEND)), set(B, divisor));
    code.push(write(QUOTIENT, (signed ? div : divu)(get(A), get(B))));
    code.push(write(REMAINDER, (signed ? rem : remu)(get(A), get(B))));
  }
  return { cycles: 1, unless, code };
}
