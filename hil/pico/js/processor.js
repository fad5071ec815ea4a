// The Cortex-M0+ on emulated time: translated code where there is some, and rp2040js's own for the rest.

import { FLASH, NOT_PLAIN, ROM_BYTES, SRAM, SRAM_BYTES, buffer } from './memory.js';
import { attach, runTranslated } from './translator/index.js';

const ENTRY_CYCLES = 15; // the documented interrupt latency
const RETURN_CYCLES = 8; // one for each word unstacked
const HOT_VISITS = 500; // about where translating costs less than going on without
const SEV = 0xbf40;

/** What a real chip answers with a HardFault, after which MicroPython hangs. */
export class Fault extends Error {}

/** One instruction by rp2040js, which leaves LR and PC out of the cost of push and pop. */
export function stepSlowly(core) {
  const op = core.readUint16(core.PC & ~1);
  if (op === SEV) core.eventRegistered = true;
  return core.executeInstruction() + ((op & 0xf700) === 0xb500 ? 1 : 0);
}

/** rp2040js lets unaligned accesses and unknown instructions pass, and lets programs overwrite flash. */
function addFaults(mcu) {
  const fault = (text) => {
    throw new Fault(`${text}, near 0x${mcu.core.PC.toString(16)}`);
  };
  const quiet = () => {};
  const warn = (part, text) => (part === 'CortexM0Core' ? fault('undefined instruction') : quiet());
  mcu.logger = { debug: quiet, info: quiet, warn, error: quiet };
  for (const size of [1, 2, 4]) {
    const check = (address) => {
      if (address & (size - 1)) fault(`unaligned ${size}-byte access at 0x${address.toString(16)}`);
    };
    const read = mcu[`readUint${8 * size}`].bind(mcu);
    const plain = new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[size](buffer);
    const writer = `writeUint${8 * size}`;
    mcu.core[`readUint${8 * size}`] = (address) => {
      check(address >>> 0);
      return address & NOT_PLAIN ? read(address >>> 0) : plain[address >>> (size >> 1)];
    };
    mcu.core[writer] = (address, value) => {
      address >>>= 0;
      check(address);
      if (address >= SRAM + SRAM_BYTES && address < 0x21000000) fault(`no memory at 0x${address.toString(16)}`);
      if (address >= ROM_BYTES && address >>> 26 !== FLASH >>> 26) mcu[writer](address, value);
    };
  }
}

export class Processor {
  busyCycles = 0;
  owedCycles = 0; // spent outside instructions, and not yet on the clock
  halted = false;

  constructor(mcu, translated) {
    this.mcu = mcu;
    this.translated = translated;
    attach(mcu);
    addFaults(mcu);
    const { core } = mcu;
    const costs = { exceptionEntry: ENTRY_CYCLES, exceptionReturn: RETURN_CYCLES };
    for (const [name, cycles] of Object.entries(costs)) {
      const original = core[name].bind(core);
      core[name] = (argument) => {
        this.owedCycles += cycles;
        original(argument);
      };
    }
  }

  spend(cycles) {
    this.busyCycles += cycles;
    this.mcu.clock.tick(cycles * (1e9 / this.mcu.clkSys));
  }

  /** Run until the clock shows `until` nanoseconds, skipping the time asleep. */
  run(until) {
    const { mcu } = this;
    const { core, clock } = mcu;
    while (clock.nanos < until && !this.halted) {
      if (this.owedCycles) {
        const cycles = this.owedCycles;
        this.owedCycles = 0;
        this.spend(cycles);
      } else if (core.interruptsUpdated) {
        if (core.checkForInterrupts()) core.waiting = false;
      } else {
        const nanos = Math.min(until, clock.nextAlarm?.nanos ?? until) - clock.nanos;
        if (core.waiting || nanos <= 0) {
          clock.tick(nanos);
          continue;
        }
        const budget = Math.ceil(nanos / (1e9 / mcu.clkSys));
        const spent = this.translated ? runTranslated(core, budget, HOT_VISITS) : 0;
        if (spent) this.spend(spent);
        if (spent < budget && !core.interruptsUpdated) this.spend(stepSlowly(core));
      }
    }
  }
}
