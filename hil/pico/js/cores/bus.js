// Every access to memory that translated code does not make: its faults, its waits, and what the translator must hear.

import { isFlash, readFlash } from '../cache.js';
import { buffer, FLASH, NOT_PLAIN, ROM_BYTES, SRAM, sram } from '../memory.js';
import { noteSio, noteWrite } from '../translator/index.js';

const [APB, SIO] = [0x4, 0xd]; // the first digit of their addresses
const [APB_READ_WAIT, APB_WRITE_WAIT] = [2, 3]; // RP2350 data sheet, section 2.1.4
const VIEWS = { 1: new Uint8Array(buffer), 2: new Uint16Array(buffer), 4: new Uint32Array(buffer) };

const hex = (address) => `0x${address.toString(16)}`;

/** rp2350js lets unaligned accesses and unknown instructions of the M0+ pass, and lets programs overwrite flash. */
export function connectBus(mcu, processors) {
  const fault = (text) => processors.running.fault(text);
  const quiet = () => {};
  const warn = (part) => /^CortexM0Core/.test(part) && fault('undefined instruction');
  mcu.logger = { debug: quiet, info: quiet, warn, error: quiet };

  function reach(address, wait) {
    if (address >>> 28 === APB) processors.running.waitCycles = wait;
    if (address >>> 28 === SIO) noteSio(processors.running.at, address & 0x0fffffff);
  }

  for (const size of [1, 2, 4]) {
    const [reader, writer] = [`readUint${8 * size}`, `writeUint${8 * size}`];
    const [read, write, plain, shift] = [
      mcu[reader].bind(mcu),
      mcu[writer].bind(mcu),
      VIEWS[size],
      size >> 1,
    ];
    mcu[reader] = (address) => {
      address >>>= 0;
      if (address & (size - 1)) fault(`unaligned ${size}-byte access at ${hex(address)}`);
      if (processors.flashIsBusy && address >>> 26 === FLASH >>> 26) {
        fault(`flash was read at ${hex(address)} while the other core erased or programmed it`);
      }
      if (!(address & NOT_PLAIN)) {
        const { running } = processors;
        if (isFlash(address)) running.owedCycles += readFlash(address, running.at);
        return plain[address >>> shift];
      }
      reach(address, APB_READ_WAIT);
      return read(address);
    };
    mcu[writer] = (address, value) => {
      address >>>= 0;
      if (address & (size - 1)) fault(`unaligned ${size}-byte access at ${hex(address)}`);
      if (address >= SRAM && address < SRAM + sram.length) {
        noteWrite(address, size);
        plain[address >>> shift] = value;
      } else if (address >>> 24 === SRAM >>> 24) {
        fault(`no memory at ${hex(address)}`);
      } else if (address >= ROM_BYTES && address >>> 26 !== FLASH >>> 26) {
        reach(address, APB_WRITE_WAIT);
        write(address, value);
      }
    };
  }
}
