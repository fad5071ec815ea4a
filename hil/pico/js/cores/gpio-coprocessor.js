// The RP2350's GPIO coprocessor (data sheet, section 3.6.1), for which rp2350js has other instructions than the chip.

const SIO = 0xd0000000;
const GROUPS = [0x10, 0x30, 0x04]; // the offsets of GPIO_OUT, GPIO_OE and GPIO_IN; each has its high word next
const [PUT, SET, CLEAR] = [0, 2, 3]; // 1 is to toggle
const ALIASES = [0, 0x18, 0x8, 0x10]; // of those four operations

export function runGpioCoprocessor({ mcu, registers }, op, second) {
  const isPair = !(op & 0x200);
  const kind = isPair ? (second >> 4) & 15 : (op >> 5) & 7;
  const [r, other] = [second >> 12, op & 15];
  const [value, extra] = [registers[r], registers[other]];
  const group = SIO + GROUPS[(second >> 2) & 3];
  const write = (operation, word, bits) => mcu.writeUint32(group + ALIASES[operation] + 4 * word, bits);
  if (op & 16) {
    registers[r] = mcu.readUint32(group + 4 * (second & 1));
    if (isPair) registers[other] = mcu.readUint32(group + 4);
  } else if (kind < 4) {
    // whole words
    write(kind, second & 1, value);
    if (isPair) write(kind, 1, extra);
  } else if (kind >= 8) {
    // the word with this index
    write(kind & 3, extra & 1, value);
  } else if ((kind & 3) === PUT) {
    // one pin
    write(extra & 1 ? SET : CLEAR, (value >> 5) & 1, 1 << (value & 31));
  } else if (!isPair || extra & 1) {
    write(kind & 3, (value >> 5) & 1, 1 << (value & 31));
  }
}
