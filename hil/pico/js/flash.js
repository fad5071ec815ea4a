// Writable flash: the boot ROM's routines for it are replaced by breakpoints that do the work here.

import { openSync, readFileSync, writeSync } from 'node:fs';
import { flash, halfwords, rom } from './memory.js';

const [ERASE, PROGRAM, NOTHING] = [1, 2, 3];
const ROUTINES = { RE: ERASE, RP: PROGRAM, EX: NOTHING };
const ROM_TABLE = 0x14;
const SECURE_ARM_FUNCTION = 4;
const BKPT = 0xbe00;
const BX_LR = 0x4770;
// Typical times of the Pico's W25Q16JV. They are also taken for the Pico 2's larger chip.
const ERASE_SECONDS_A_BYTE = 45e-3 / 4096;
const PROGRAM_SECONDS_A_BYTE = 0.4e-3 / 256;

const countBits = (bits) => bits.toString(2).replaceAll('0', '').length;

/** The name and address of each routine in the ROM. An entry of the RP2350 has an address for each of its flags. */
function* romRoutines(hasFlags) {
  for (
    let at = halfwords[ROM_TABLE / 2] / 2;
    halfwords[at];
    at += 2 + (hasFlags ? countBits(halfwords[at + 1]) : 0)
  ) {
    const name = String.fromCharCode(rom[2 * at], rom[2 * at + 1]);
    const flags = halfwords[at + 1];
    if (!hasFlags) yield [name, flags];
    else if (flags & SECURE_ARM_FUNCTION)
      yield [name, halfwords[at + 2 + countBits(flags & (SECURE_ARM_FUNCTION - 1))]];
  }
}

export class Flash {
  writes = 0;
  writesUntilCut = Infinity;

  /** Everything from `offset` on is kept in the file at `path`. */
  constructor(image, path, offset) {
    this.offset = offset;
    this.file = openSync(path, 'r+');
    flash.set(image);
    flash.set(readFileSync(path), offset);
  }

  attach(mcu) {
    for (const [name, address] of romRoutines(mcu.identifier === 'rp2350')) {
      if (ROUTINES[name]) halfwords.set([BKPT | ROUTINES[name], BX_LR], address >> 1);
    }
  }

  /** Serve a breakpoint in the ROM. Returns the seconds that it took, and whether the power failed. */
  serve({ mcu, registers }, routine) {
    if (routine === NOTHING) return { seconds: 0, cut: false };
    const [start, second, third] = registers;
    const cut = --this.writesUntilCut === 0;
    const length = (routine === ERASE ? second : third) >>> (cut ? 1 : 0);
    this.writes++;
    if (routine === ERASE) flash.fill(0xff, start, start + length);
    else for (let i = 0; i < length; i++) flash[start + i] &= mcu.readUint8(second + i);
    if (start >= this.offset) writeSync(this.file, flash, start, length, start - this.offset);
    return { seconds: length * (routine === ERASE ? ERASE_SECONDS_A_BYTE : PROGRAM_SECONDS_A_BYTE), cut };
  }
}
