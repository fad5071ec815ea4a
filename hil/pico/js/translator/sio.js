// The core number and the RP2040's divider, which MicroPython uses too often to leave them to rp2350js.

import { A, B, readState, SIO_COPY, writeState } from './state.js';
import { and, div, divu, eq, get, isZero, ne, rem, remu, set } from './wasm.js';

const SIO = 0xd0000000;
const CPUID = 0x00;
const [UDIVIDEND, UDIVISOR, SDIVIDEND, SDIVISOR, QUOTIENT, REMAINDER, CSR] = [
  96, 100, 104, 108, 112, 116, 120,
];
const [READY, DIRTY] = [1, 2];

export const isTranslated = (offset) => offset === CPUID || (offset >= UDIVIDEND && offset <= CSR);

/** Make one core's part of the SIO block keep its divider in the core's `state`, as translated code does. */
export function shareSio(sio, state) {
  const words = new Uint32Array(state.buffer, state.byteOffset + 4 * SIO_COPY, 32);
  words[CPUID] = sio.cpuCore;
  const places = {
    divDividend: UDIVIDEND,
    divDivisor: UDIVISOR,
    divQuotient: QUOTIENT,
    divRemainder: REMAINDER,
  };
  for (const [name, offset] of Object.entries({ ...places, divCSR: CSR })) {
    words[offset / 4] = sio[name];
    Object.defineProperty(sio, name, {
      get: () => words[offset / 4],
      set: (value) => (words[offset / 4] = value),
    });
  }
}

const read = (offset) => readState(SIO_COPY + offset / 4);
const write = (offset, value) => writeState(SIO_COPY + offset / 4, value);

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
