// A Cortex-M0+ of the RP2040.

import { runSingle } from '../translator/index.js';
import { C, N, PC, V, Z } from '../translator/state.js';
import { Core } from './core.js';

const BRANCH = 0b11100; // the first five bits of an unconditional one
const ENTRY_CYCLES = 15; // the documented interrupt latency
const RETURN_CYCLES = 8; // one for each word unstacked

/** rp2350js sets wrong flags for shifts by a register, adcs and sbcs, and reads a wrong PC in `add rX, pc`. */
const isFaulty = (op) => (op >= 0x4080 && op < 0x4200) || (op & 0xff78) === 0x4478;

export class M0Core extends Core {
  it = 0;

  replaceCpu(old) {
    const cpu = new old.constructor(this.mcu, old.coreLabel, this.index);
    Object.assign(cpu, { registers: this.registers, pendingInterrupts: old.pendingInterrupts });
    cpu.setInterrupt = (irq, level) => this.setInterrupt(1 << irq, level);
    const leave = cpu.exceptionReturn.bind(cpu);
    cpu.exceptionReturn = (code) => {
      this.owedCycles += RETURN_CYCLES;
      this.event = true;
      leave(code);
    };
    cpu.reset();
    return cpu;
  }

  setInterrupt(bit, level) {
    const { cpu } = this;
    if (level && bit & cpu.enabledInterrupts & ~cpu.pendingInterrupts) {
      cpu.interruptsUpdated = true;
      this.wake();
    }
    cpu.pendingInterrupts = level ? cpu.pendingInterrupts | bit : cpu.pendingInterrupts & ~bit;
  }

  hasInterrupt() {
    const { cpu } = this;
    return Boolean(cpu.pendingInterrupts & cpu.enabledInterrupts) || cpu.pendingPendSV;
  }

  /** Returns the cycles that it took, or 0 if no interrupt is due. */
  enterInterrupt() {
    return this.cpu.checkForInterrupts() ? ENTRY_CYCLES : 0;
  }

  exportFlags() {
    const { state, cpu } = this;
    state[N] = cpu.N ? -1 : 0;
    state[Z] = cpu.Z ? 0 : 1;
    state[C] = cpu.C ? -1 : 0;
    state[V] = cpu.V ? -1 : 0;
  }

  importFlags() {
    const { state, cpu } = this;
    cpu.N = state[N] < 0;
    cpu.Z = state[Z] === 0;
    cpu.C = state[C] < 0;
    cpu.V = state[V] < 0;
  }

  /** Interpret one instruction, and return its cycles. rp2350js leaves LR and PC out of those of push and pop. */
  step() {
    const pc = this.beginInstruction();
    const op = this.mcu.readUint16(pc);
    if (op >= 0xbe00 && this.serve(op)) {
      this.registers[PC] = pc + 2;
      return op >> 8 === 0xbf && op !== 0xbf40 ? 2 : 1;
    }
    if (op >> 11 === BRANCH) {
      // rp2350js looks behind a branch for a marker of its tracer, which would count as a fetch from flash.
      this.registers[PC] = pc + 4 + ((op << 21) >> 20);
      return 2;
    }
    if (isFaulty(op) && (op & 0x4487) !== 0x4487) return runSingle(this, pc, 0);
    return this.cpu.executeInstruction() + ((op & 0xf700) === 0xb500 ? 1 : 0);
  }
}
