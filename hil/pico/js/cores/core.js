// What both kinds of processor core have in common. Each wraps a core of rp2350js, called `cpu`.

import { buffer } from '../memory.js';
import { shareSio } from '../translator/sio.js';
import { PC, STATE_WORDS, stateAddress } from '../translator/state.js';

const [WFE, WFI, SEV] = [0xbf20, 0xbf30, 0xbf40];
const [BKPT, UDF] = [0xbe, 0xde];

/** What a real chip answers with a HardFault, after which MicroPython hangs. */
export class Fault extends Error {}

/**
 * A subclass has `replaceCpu`, `step`, `enterInterrupt`, `hasInterrupt`, `exportFlags` and `importFlags`,
 * and `it`, the state of an IT block.
 */
export class Core {
  nanos = 0; // when its next instruction begins
  busyCycles = 0;
  owedCycles = 0; // spent on waiting or outside instructions, and not yet on its clock
  contention = 0; // the fraction of a cycle that it has lost to the other core, and that is not yet on its clock
  asleep = false;
  held = false; // in reset
  event = false;
  mustStep = false; // translated code has stopped before an instruction that it cannot run
  at = 0; // the address of the instruction last interpreted
  other = null;
  onBreakpoint = () => this.fault('breakpoint or panic');

  constructor(mcu, index) {
    Object.assign(this, { mcu, index });
    this.state = new Int32Array(buffer, stateAddress(index), STATE_WORDS).fill(0);
    this.registers = new Uint32Array(buffer, stateAddress(index), 16);
    shareSio(mcu.sio.sioCore[index], this.state);
  }

  get pc() {
    return this.registers[PC];
  }

  /** Note the address of the instruction that is interpreted next, and return it. */
  beginInstruction() {
    this.registers[PC] &= ~1;
    this.at = this.registers[PC];
    return this.at;
  }

  /** Interpret one instruction, and return its cycles with all that the core owes. */
  interpret() {
    const cycles = this.step() + this.owedCycles;
    this.owedCycles = 0;
    return cycles;
  }

  /** Start in the boot ROM, with nothing enabled. */
  reset() {
    Object.assign(this, { asleep: false, held: false, event: false, mustStep: false });
    this.cpu = this.mcu.core[this.index] = this.replaceCpu(this.mcu.core[this.index]);
  }

  fault(text) {
    throw new Fault(`${text}, near 0x${this.at.toString(16)}${this.index ? ' on core 1' : ''}`);
  }

  /** An event. An enabled interrupt that becomes pending is one too, since MicroPython sets SEVONPEND. */
  wake() {
    this.event = !this.asleep;
    this.asleep = false;
  }

  /** Do what a hint or a breakpoint asks. Returns false for any other instruction. */
  serve(op) {
    if (op === WFE) {
      this.asleep = !this.event;
      this.event = false;
    } else if (op === WFI) {
      this.asleep = !this.hasInterrupt();
    } else if (op === SEV) {
      this.event = true;
      this.other.wake();
    } else if (op >> 8 === BKPT) {
      this.onBreakpoint(op & 255);
    } else {
      return op >> 8 === UDF && this.fault('undefined instruction');
    }
    return true;
  }
}
