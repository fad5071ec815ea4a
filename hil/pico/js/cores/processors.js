// Both cores on emulated time: translated code where there is some, and the interpreter for the rest.
//
// Each core has its own time, and the one that is behind runs next. The chip's clock stands at that core's time,
// so peripherals see all accesses in their true order. Translated code runs ahead by at most QUANTUM_CYCLES.

import { installCache, NoWaitCache } from '../cache.js';
import { begin, runTranslated } from '../translator/index.js';
import { connectBus } from './bus.js';
import { Fault } from './core.js';

const HOT_VISITS = 1000; // about where translating costs less than going on without
const QUANTUM_CYCLES = 2000;
const SRAM_CONTENTION = 0.04; // what a core is assumed to lose while the other runs, as both use the same banks
const EMULATOR_FAULTS = /invalid memory|Unimplemented/; // which rp2350js throws as plain errors

export class Processors {
  halted = false;
  flashBusyUntil = 0;
  flashIsBusy = false; // for the running core

  constructor(mcu, chip, { translated, flash_cache: hasFlashWaits }) {
    Object.assign(this, { mcu, translated, cycleNanos: 1e9 / mcu.clkSys });
    begin(chip.processor);
    this.cache = installCache(hasFlashWaits ? chip.Cache : NoWaitCache);
    this.cores = [0, 1].map((index) => new chip.Core(mcu, index));
    [this.running] = this.cores;
    connectBus(mcu, this);
    for (const core of this.cores) {
      core.other = this.cores[1 - core.index];
      core.reset();
    }
  }

  /** The running core spends this long in an erase or write of the flash, which the other must keep out of. */
  occupyFlash(seconds) {
    this.cache.flush();
    this.running.owedCycles += Math.round(seconds * this.mcu.clkSys);
    this.flashBusyUntil = this.mcu.clock.nanos + seconds * 1e9 - this.cycleNanos;
  }

  /** Run until the clock shows `until` nanoseconds, skipping the time asleep. */
  run(until) {
    try {
      while (!this.halted && this.advance(until));
    } catch (error) {
      if (error instanceof Fault || !EMULATOR_FAULTS.test(error.message)) throw error;
      this.running.fault(error.message);
    } finally {
      this.flashIsBusy = false;
    }
  }

  /** Do what comes next: an alarm, or a turn of one core. Returns false if nothing comes before `until`. */
  advance(until) {
    const { clock } = this.mcu;
    const first = this.cores[0];
    const second = this.cores[1];
    const firstDue = first.asleep ? Infinity : first.nanos;
    const secondDue = second.asleep || second.held ? Infinity : second.nanos;
    const due = Math.max(clock.nanosCounter, Math.min(firstDue, secondDue, until));
    const alarm = clock.nextAlarm;
    if (alarm && alarm.nanos <= due) {
      const { nanos } = alarm;
      clock.nanosCounter = nanos;
      clock.nextAlarm = alarm.next;
      this.flashIsBusy = false;
      alarm.callback();
      clock.nanosCounter = nanos; // a state machine of PIO may have run ahead
      return true;
    }
    clock.nanosCounter = due;
    if (due >= until) return false;
    const untilAlarm = Math.ceil((Math.min(until, alarm ? alarm.nanos : until) - due) / this.cycleNanos);
    // Core 0 has the interrupts, so only it must stop for each alarm.
    if (firstDue <= secondDue)
      this.turn(first, due, secondDue === Infinity ? untilAlarm : Math.min(untilAlarm, QUANTUM_CYCLES));
    else this.turn(second, due, QUANTUM_CYCLES);
    return true;
  }

  turn(core, nanos, budget) {
    this.running = core;
    this.mcu.currentCore = core.index;
    this.flashIsBusy = nanos < this.flashBusyUntil;
    let cycles = core.cpu.interruptsUpdated ? core.enterInterrupt() : 0;
    if (cycles) {
      core.mustStep = false;
    } else if (core.mustStep || this.flashIsBusy || !this.translated) {
      core.mustStep = false;
      cycles = core.interpret();
    } else {
      cycles = runTranslated(core, budget, HOT_VISITS);
      core.mustStep = cycles < budget;
    }
    if (!core.other.asleep && !core.other.held && nanos >= this.flashBusyUntil) {
      core.contention += cycles * SRAM_CONTENTION;
      cycles += Math.floor(core.contention);
      core.contention %= 1;
    }
    core.busyCycles += cycles;
    core.nanos = nanos + cycles * this.cycleNanos;
  }
}
