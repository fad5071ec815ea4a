// SRAM, flash and boot ROM in one buffer, which rp2040js and the fast core share.

export const SRAM = 0x20000000;
export const SRAM_BYTES = 264 * 1024;
export const FLASH = 0x10000000;
export const FLASH_BYTES = 2 * 1024 * 1024;
export const ROM_BYTES = 16 * 1024;

// Undefined instructions lie around each region, further than a short branch reaches.
const GUARD = 4096;
export const SRAM_AT = GUARD;
export const FLASH_AT = SRAM_AT + SRAM_BYTES + GUARD;
export const ROM_AT = FLASH_AT + FLASH_BYTES + GUARD;
export const buffer = new ArrayBuffer(ROM_AT + ROM_BYTES + GUARD);
new Uint16Array(buffer).fill(0xde00);

export const registers = new Uint32Array(16);
export const sram = new Uint8Array(buffer, SRAM_AT, SRAM_BYTES);
export const flash = new Uint8Array(buffer, FLASH_AT, FLASH_BYTES).fill(0xff);
export const rom = new Uint8Array(buffer, ROM_AT, ROM_BYTES);

/** Make an RP2040 of rp2040js use this memory. A process has one chip at a time. */
export function shareMemory(mcu) {
  mcu.sram = sram;
  mcu.sramView = new DataView(buffer, SRAM_AT, SRAM_BYTES);
  mcu.flash = flash;
  mcu.flashView = new DataView(buffer, FLASH_AT, FLASH_BYTES);
  mcu.bootrom = new Uint32Array(buffer, ROM_AT, ROM_BYTES / 4);
  mcu.core.registers = registers;
}
