// The chip's memory at its own addresses inside one WebAssembly memory, which rp2350js and translated
// code share. Pages that are never touched cost nothing. A process has one chip at a time.

export const ROM_BYTES = 32 * 1024;
export const FLASH = 0x10000000;
export const SRAM = 0x20000000;
const FLASH_BYTES = 4 * 1024 * 1024;

/** An address with none of these bits is read as plain memory. The gaps hold the translator's tables. */
export const NOT_PLAIN = 0xcfc00000 | 0;
/** The word here has the address of the running core's state; see translator/state.js. */
export const RUNNING = 0x02000000;

export const memory = new WebAssembly.Memory({ initial: 0x3041 });
export const { buffer } = memory;
export const [bytes, halfwords, words] = [Uint8Array, Uint16Array, Int32Array].map(
  (kind) => new kind(buffer),
);
export const rom = new Uint8Array(buffer, 0, ROM_BYTES);
export const flash = new Uint8Array(buffer, FLASH, FLASH_BYTES).fill(0xff);
export let sram = null;

/** Make a chip of rp2350js use this memory. */
export function shareMemory(mcu) {
  sram = new Uint8Array(buffer, SRAM, mcu.sram.length);
  if (!words[0]) rom.set(new Uint8Array(mcu.bootrom.buffer));
  mcu.bootrom = new Uint32Array(buffer, 0, mcu.bootrom.length);
  for (const [name, { byteOffset, length }] of Object.entries({ sram, flash })) {
    mcu[name] = new Uint8Array(buffer, byteOffset, length);
    mcu[`${name}16`] = new Uint16Array(buffer, byteOffset, length / 2);
    mcu[`${name}32`] = new Uint32Array(buffer, byteOffset, length / 4);
    mcu[`${name}View`] = new DataView(buffer, byteOffset, length);
  }
}
