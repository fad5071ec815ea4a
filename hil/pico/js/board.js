// A board: the chip with its corrections, and what outlasts a reset.

import { Adc } from './adc.js';
import { Ads129x } from './ads129x.js';
import { CHIPS } from './chips.js';
import { Fault } from './cores/core.js';
import { Processors } from './cores/processors.js';
import {
  cacheInputs,
  correctDma,
  correctFifos,
  correctNvic,
  correctPio,
  correctTimer,
  PowerStateMachine,
  setRevision,
} from './corrections.js';
import { FLASH, ROM_BYTES, shareMemory, sram } from './memory.js';
import { Profiler } from './profiler.js';
import { Tape } from './tape.js';
import { UsbHost } from './usb.js';
import { afterPowerOn, Watchdog } from './watchdog.js';

const RP2040_STACK_TOP = 0x20042000;
const MID_SCALE = 2048;

const base64 = (bytes) => Buffer.from(bytes).toString('base64');

export class Board {
  tape = new Tape();
  usbLog = null; // once asked for: the nanoseconds, each core's busy cycles and the bytes of each packet
  profiler = new Profiler();
  earlier = { nanos: 0, busyCycles: [0, 0] }; // before the last reset
  state = 'on'; // or 'off', or the text of a fault
  restarting = false;
  restarts = 0; // by the watchdog
  kept = afterPowerOn();

  constructor(flash, port, uart, options) {
    Object.assign(this, { flash, port, uart, options, kind: CHIPS[options.mcu] });
    this.build();
  }

  get nanos() {
    return this.earlier.nanos + this.mcu.clock.nanos - this.options.uptime_us * 1000;
  }

  get busyCycles() {
    return this.processors.cores.map((core) => this.earlier.busyCycles[core.index] + core.busyCycles);
  }

  get isAsleep() {
    return this.processors.cores.every((core) => core.asleep);
  }

  build() {
    const mcu = this.kind.make();
    this.mcu = mcu;
    mcu.clkSys = this.options.clock_hz;
    mcu.clock.nanosCounter = this.options.uptime_us * 1000;
    shareMemory(mcu);
    if (!this.kept.reason) sram.fill(0);
    this.flash.attach(mcu);
    this.processors = new Processors(mcu, this.kind, this.options);
    const { cores } = this.processors;
    for (const core of cores) core.onBreakpoint = (code) => this.breakpoint(core, code);
    this.addPeripherals(mcu, cores);
    if (mcu.identifier === 'rp2350') correctNvic(mcu, cores);
    // The RP2040's ROM would load the second-stage loader through a flash interface that is not emulated.
    // An LR of 0 tells that loader to start the program.
    else Object.assign(cores[0].cpu, { SP: RP2040_STACK_TOP, LR: 0, PC: FLASH });
    this.profiler.attach(this.processors);
  }

  addPeripherals(mcu, cores) {
    const { kind, kept } = this;
    const { peripherals } = mcu;
    const restart = () => (this.restarting = this.processors.halted = true);
    peripherals[kind.adc] = new Adc(mcu, kind.adcRequest, (input) =>
      this.tape.next(input, MID_SCALE, this.nanos),
    );
    peripherals[kind.psm] = new PowerStateMachine(mcu, cores[1], kind.core1Off);
    peripherals[kind.watchdog] = new Watchdog(mcu, kind.watchdogCountsPerMicro, kept, restart);
    this.timer = peripherals[kind.timer];
    correctTimer(mcu, this.timer);
    for (const correct of [correctFifos, correctDma, correctPio, cacheInputs]) correct(mcu);
    if (mcu.identifier === 'rp2040') setRevision(mcu, this.options.revision);
    const { chip, chip_pins: pins } = this.options;
    this.chip = chip && new Ads129x(mcu, chip, pins, (channel) => this.tape.next(channel, 0, this.nanos));
    this.usb = new UsbHost(mcu, this.port, (bytes) => this.logUsb(bytes));
    this.uart.attach(mcu);
  }

  logUsb(bytes) {
    this.usbLog?.push([this.nanos, ...this.busyCycles, base64(bytes)]);
  }

  breakpoint(core, code) {
    if (core.at >= ROM_BYTES) core.fault('breakpoint or panic');
    const { seconds, cut } = this.flash.serve(core, code);
    if (seconds) this.processors.occupyFlash(seconds);
    if (cut) this.halt('off');
  }

  halt(state) {
    this.state = state;
    this.processors.halted = true;
  }

  powerOn() {
    this.kept = afterPowerOn();
    this.reset();
  }

  reset() {
    this.earlier = { nanos: this.nanos, busyCycles: this.busyCycles };
    this.state = 'on';
    this.restarting = false;
    this.port.take(Infinity);
    this.build();
  }

  run(nanos) {
    if (this.state !== 'on') return;
    try {
      this.usb.serve();
      this.processors.run(this.mcu.clock.nanos + nanos);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      this.halt(`hard fault: ${error.message}`);
    }
    if (!this.restarting) return;
    this.restarts++;
    this.reset();
  }
}
