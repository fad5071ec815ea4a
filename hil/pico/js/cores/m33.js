// A Cortex-M33 of the RP2350. rp2350js's own cycle counts are not used; see translator/m33-timing.js.

import { conditionPassed } from 'rp2350js';
import { halfwords } from '../memory.js';
import { nextIt } from '../translator/decode.js';
import { fpuTransfer } from '../translator/fpu.js';
import { runSingle } from '../translator/index.js';
import { advancePipeline, PLAIN, SKIPPED, TAKEN, traitsOf } from '../translator/m33-timing.js';
import { C, GE, IT, N, PC, PIPELINE, S0, V, Z } from '../translator/state.js';
import { Core } from './core.js';
import { runGpioCoprocessor } from './gpio-coprocessor.js';

const [ENTRY_CYCLES, RETURN_CYCLES] = [12, 12];
const [GPIO_COPROCESSOR, DOUBLE_COPROCESSOR] = [0, 4];
const CLREX = 0x8f2f;

const isFpu = (op, second) => (op & 0xec00) === 0xec00 && (second & 0xe00) === 0xa00;
const isExclusive = (op, second) =>
  (op & 0xffe0) === 0xe840 ? second >> 12 !== PC : (op & 0xffe0) === 0xe8c0 && Boolean(second & 0x40);

/** Instructions on registers that rp2350js lacks or gets wrong. */
function isFaulty(op, second) {
  if (op < 0xe800)
    return op >> 6 === 0x105 || op >> 6 === 0x106 || ((op & 0xff78) === 0x4478 && op !== 0x44ff);
  if (op >> 9 === 0x7d) return true; // multiplication, and packed operands
  if (op >> 9 === 0x75) return [6, 10, 11].includes((op >> 5) & 15); // pkh, adc, sbc
  if (op >> 9 === 0x7c) return (op & 0x50) === 0x10 && second >> 12 === PC; // pld
  if (op >> 11 !== 0x1e) return isFpu(op, second) && !fpuTransfer(op, second);
  if (second & 0x8000) return op === 0xf3af;
  return op & 0x200 ? (op & 15) === PC || (op & 0x140) === 0x100 : ((op >> 6) & 7) === 5; // adr, ssat, usat; adc, sbc
}

export class M33Core extends Core {
  lines = [0, 0]; // the levels of the interrupt requests
  interrupted = []; // for each active exception, the FPU's registers and the GE flags of the code below it
  reserved = null; // the address and value of an exclusive load
  waitCycles = 0; // of the bus, in the instruction being interpreted

  get it() {
    return this.cpu.regs.itState;
  }

  replaceCpu(old) {
    const { ppb } = this.mcu;
    const { rcpSalt, rcpSaltValid } = ppb.coreState[this.index];
    this.nvic = ppb.coreState[this.index] = { ...ppb.makeCoreState(this.index), rcpSalt, rcpSaltValid };
    Object.assign(this, { interrupted: [], reserved: null });
    const cpu = new old.constructor(this.mcu, old.coreLabel, this.index);
    cpu.regs.r = this.registers;
    cpu.setInterrupt = (irq, level) => this.setInterrupt(irq >> 5, 1 << (irq & 31), level);
    cpu.deliverFault = () => this.fault('usage fault');
    // An exception returns once its last instruction is complete.
    this.unstack = cpu.exceptionReturn.bind(cpu);
    cpu.exceptionReturn = (code) => (cpu.regs.pc = code | 0xf0000000);
    cpu.reset();
    return cpu;
  }

  setInterrupt(bank, bit, level) {
    const { nvicPending: pending, nvicEnabled: enabled } = this.nvic;
    if (level && bit & enabled[bank] & ~pending[bank]) {
      this.cpu.interruptsUpdated = true;
      this.wake();
    }
    this.lines[bank] = level ? this.lines[bank] | bit : this.lines[bank] & ~bit;
    pending[bank] = level ? pending[bank] | bit : pending[bank] & ~bit;
  }

  /** A request that is still asserted is pending again. */
  sampleLines() {
    for (const [bank, levels] of this.lines.entries()) this.nvic.nvicPending[bank] |= levels;
    this.cpu.interruptsUpdated = true;
  }

  hasInterrupt() {
    const {
      nvicPending: pending,
      nvicEnabled: enabled,
      pendingPendSV,
      pendingSystick,
      pendingNMI,
    } = this.nvic;
    const external = (pending[0] & enabled[0]) | (pending[1] & enabled[1]);
    return Boolean(external) || pendingPendSV || pendingSystick || pendingNMI || this.cpu.pendingSVCall;
  }

  /** Returns the cycles that it took, or 0 if no interrupt is due. */
  enterInterrupt() {
    if (!this.hasInterrupt()) this.cpu.interruptsUpdated = false;
    if (!this.cpu.interruptsUpdated || !this.cpu.checkForInterrupts()) return 0;
    if (this.cpu.pendingFault !== null) this.fault('stack overflow');
    this.interrupted.push(this.state.slice(GE, S0 + 16));
    this.reserved = null;
    this.state[PIPELINE] = 0;
    return ENTRY_CYCLES;
  }

  leaveInterrupt() {
    this.unstack((this.pc | 1) & 0x0fffffff);
    this.state.set(this.interrupted.pop(), GE);
    Object.assign(this, { reserved: null, event: true, owedCycles: this.owedCycles + RETURN_CYCLES });
    this.state[PIPELINE] = 0;
    this.sampleLines();
  }

  exportFlags() {
    const { state } = this;
    const { xpsr } = this.cpu.regs;
    state[N] = xpsr;
    state[Z] = ~xpsr & (1 << 30);
    state[C] = xpsr << 2;
    state[V] = xpsr << 3;
    state[IT] = 0;
  }

  importFlags() {
    const { state } = this;
    const { regs } = this.cpu;
    const flags =
      (state[N] & (1 << 31)) |
      (state[Z] ? 0 : 1 << 30) |
      ((state[C] >>> 31) << 29) |
      ((state[V] >>> 31) << 28);
    regs.xpsr = (regs.xpsr & 0x0fffffff) | flags;
    regs.itState = state[IT];
  }

  /** Interpret one instruction, and return its cycles. */
  step() {
    const { mcu, state, it } = this;
    const { regs } = this.cpu;
    const pc = this.beginInstruction();
    const op = mcu.readUint16(pc);
    // After a narrow instruction the next halfword is only looked at, which costs no fetch.
    const second = op >= 0xe800 ? mcu.readUint16(pc + 2) : halfwords[(pc >> 1) + 1];
    if (isFaulty(op, second)) return runSingle(this, pc, it) ?? this.fault('undefined instruction');
    const traits = traitsOf(op, second, it !== 0);
    const next = pc + (traits.wide ? 4 : 2);
    const outcome =
      it && !conditionPassed(regs, it >> 4) ? SKIPPED : this.willBranch(traits, op, second) ? TAKEN : PLAIN;
    this.waitCycles = 0;
    if (outcome === SKIPPED || (traits.wide ? this.serveWide(op, second) : op >= 0xbe00 && this.serve(op))) {
      regs.pc = next;
      regs.itState = nextIt(it, op);
    } else {
      this.cpu.executeInstruction();
    }
    const cycles = advancePipeline(state, traits, pc, outcome);
    if (this.pc >>> 24 === 0xff && regs.inHandlerMode()) this.leaveInterrupt();
    this.registers[PC] &= ~1;
    return cycles + this.waitCycles;
  }

  willBranch(traits, op, second) {
    if (!traits.isBranch) return false;
    if ((op & 0xf500) === 0xb100) return (this.registers[op & 7] !== 0) === Boolean(op & 0x800);
    if (op >> 12 === 0xd) return conditionPassed(this.cpu.regs, (op >> 8) & 15);
    return op >> 11 !== 0x1e || Boolean(second & 0x1000) || conditionPassed(this.cpu.regs, (op >> 6) & 15);
  }

  /** Run a wide instruction that reaches outside the core and that rp2350js gets wrong. Returns false for others. */
  serveWide(op, second) {
    const coprocessor = (op & 0xec00) === 0xec00 ? (second >> 8) & 15 : null;
    if (isExclusive(op, second)) this.accessExclusively(op, second);
    else if (op === 0xf3bf && second === CLREX) this.reserved = null;
    else if (isFpu(op, second)) this.transferFloats(fpuTransfer(op, second));
    else if (coprocessor === GPIO_COPROCESSOR) runGpioCoprocessor(this, op, second);
    // The SDK reads this coprocessor's status once, as it starts. MicroPython computes in single precision.
    else if (coprocessor >> 1 === DOUBLE_COPROCESSOR >> 1 && (op & 0x210) !== 0x210)
      this.fault('double precision is not emulated');
    else return false;
    return true;
  }

  /** A store succeeds if the memory still has the value loaded, and the other core has not stored there exclusively. */
  accessExclusively(op, second) {
    const { mcu, registers, other } = this;
    const [r, isWord] = [second >> 12, !(op & 0x80)];
    const bits = isWord ? 32 : 8 << ((second >> 4) & 3);
    const address = registers[op & 15] + (isWord ? 4 * (second & 255) : 0);
    const value = mcu[`readUint${bits}`](address);
    if (op & 16) {
      registers[r] = value;
      this.reserved = { address, value };
      return;
    }
    const succeeds = this.reserved?.address === address && this.reserved.value === value;
    if (succeeds) mcu[`writeUint${bits}`](address, registers[r]);
    if (succeeds && other.reserved?.address === address) other.reserved = null;
    registers[(isWord ? second >> 8 : second) & 15] = succeeds ? 0 : 1;
    this.reserved = null;
  }

  transferFloats({ isLoad, n, first, count, offset, move }) {
    const { mcu, state, registers } = this;
    const address = (n === PC ? (this.at & ~3) + 4 : registers[n]) + offset;
    for (let k = 0; k < count; k++) {
      if (isLoad) state[S0 + first + k] = mcu.readUint32(address + 4 * k);
      else mcu.writeUint32(address + 4 * k, state[S0 + first + k]);
    }
    registers[n] += move;
  }
}
