// The chip's memory at its own addresses inside one WebAssembly memory, which rp2040js and translated
// code share. Pages that are never touched cost nothing.

export const ROM_BYTES = 16 * 1024;
export const FLASH = 0x10000000;
export const FLASH_BYTES = 2 * 1024 * 1024;
export const SRAM = 0x20000000;
export const SRAM_BYTES = 264 * 1024;

/** An address with none of these bits is read as plain memory. The gaps hold the translator's tables. */
export const NOT_PLAIN = 0xcfc00000 | 0;
/** The 16 registers, then four words for the flags, then the cycles left. */
export const STATE = 0x02000000;

export const memory = new WebAssembly.Memory({ initial: 0x3041 });
export const { buffer } = memory;
export const registers = new Uint32Array(buffer, STATE, 16);
export const rom = new Uint8Array(buffer, 0, ROM_BYTES);
export const flash = new Uint8Array(buffer, FLASH, FLASH_BYTES).fill(0xff);
export const sram = new Uint8Array(buffer, SRAM, SRAM_BYTES);

/** Make an RP2040 of rp2040js use this memory. A process has one chip at a time. */
export function shareMemory(mcu) {
  mcu.sram = sram;
  mcu.sramView = new DataView(buffer, SRAM, SRAM_BYTES);
  mcu.flash = flash;
  mcu.flashView = new DataView(buffer, FLASH, FLASH_BYTES);
  mcu.bootrom = new Uint32Array(buffer, 0, ROM_BYTES / 4);
  mcu.core.registers = registers;
}
