// The Cortex-M0+ on emulated time: the fast core where it applies, and rp2040js's own for the rest.

import { runFast } from './fast-core.js';
import { FLASH, ROM_BYTES } from './memory.js';

const ENTRY_CYCLES = 15; // the documented interrupt latency
const RETURN_CYCLES = 8; // one for each word unstacked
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
      if (address >= 0x20042000 && address < 0x21000000) fault(`no memory at 0x${address.toString(16)}`);
    };
    const read = mcu[`readUint${8 * size}`].bind(mcu);
    const write = mcu[`writeUint${8 * size}`].bind(mcu);
    mcu.core[`readUint${8 * size}`] = (address) => {
      check(address >>> 0);
      return read(address >>> 0);
    };
    mcu.core[`writeUint${8 * size}`] = (address, value) => {
      address >>>= 0;
      check(address);
      if (address >= ROM_BYTES && address >>> 26 !== FLASH >>> 26) write(address, value);
    };
  }
}

export class Processor {
  busyCycles = 0;
  owedCycles = 0; // spent outside instructions, and not yet on the clock
  halted = false;

  constructor(mcu, fast) {
    this.mcu = mcu;
    this.fast = fast;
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
        const spent = this.fast ? runFast(core, budget) : 0;
        if (spent) this.spend(spent);
        if (spent < budget && !core.interruptsUpdated) this.spend(stepSlowly(core));
      }
    }
  }
}
