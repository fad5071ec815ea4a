// Writable flash: the boot ROM's routines for it are replaced by breakpoints that do the work here.

import { openSync, readFileSync, writeSync } from 'node:fs';
import { flash, rom } from './memory.js';

const [ERASE, PROGRAM, NOTHING] = [1, 2, 3];
const ROUTINES = { RE: ERASE, RP: PROGRAM, EX: NOTHING };
const BKPT = 0xbe00;
const BX_LR = 0x4770;
// Typical times of the Pico's W25Q16JV.
const ERASE_SECONDS_A_BYTE = 45e-3 / 4096;
const PROGRAM_SECONDS_A_BYTE = 0.4e-3 / 256;

export class Flash {
  writes = 0;
  writesUntilCut = Infinity;

  /** Everything from `offset` on is kept in the file at `path`. */
  constructor(bootrom, image, path, offset) {
    this.offset = offset;
    this.file = openSync(path, 'r+');
    flash.set(image);
    flash.set(readFileSync(path), offset);
    rom.set(bootrom);
    const halfwords = new Uint16Array(rom.buffer, rom.byteOffset, rom.length / 2);
    for (let entry = halfwords[0x14 / 2] / 2; halfwords[entry]; entry += 2) {
      const routine = ROUTINES[String.fromCharCode(rom[2 * entry], rom[2 * entry + 1])];
      if (routine) halfwords.set([BKPT | routine, BX_LR], halfwords[entry + 1] >> 1);
    }
  }

  /** Serve a breakpoint in the ROM. Returns the seconds that it took, and whether the power failed. */
  serve(mcu, routine) {
    if (routine === NOTHING) return { seconds: 0, cut: false };
    const [start, second, third] = mcu.core.registers;
    const cut = --this.writesUntilCut === 0;
    const length = (routine === ERASE ? second : third) >>> (cut ? 1 : 0);
    this.writes++;
    if (routine === ERASE) flash.fill(0xff, start, start + length);
    else for (let i = 0; i < length; i++) flash[start + i] &= mcu.readUint8(second + i);
    if (start >= this.offset) writeSync(this.file, flash, start, length, start - this.offset);
    return { seconds: length * (routine === ERASE ? ERASE_SECONDS_A_BYTE : PROGRAM_SECONDS_A_BYTE), cut };
  }
}
