// An ADS1292, ADS1298 or ADS1299 at its digital pins, after TI's data sheets SBAS502, SBAS459 and SBAS499.
// START is tied low, and CLKSEL high for the internal clock, which is exact here. The tape supplies the output codes.
// A channel that is shorted or on the test signal gives that instead, with an offset and noise.
// Whatever breaks a rule of the data sheet is noted in `violations`.

import { GPIOPinState } from 'rp2350js';

const [RESET, START, STOP, RDATAC, SDATAC, RREG, WREG] = [0x06, 0x08, 0x0a, 0x10, 0x11, 0x20, 0x40];
const MIN_SCLK_NANOS = 50;
const REFERENCE_START_NANOS = 150e6;
const UPDATE_CLOCKS = 4; // before new data, when it must not be read
const DECODE_CLOCKS = 4;
const [SHORTED, TEST] = [1, 5]; // codes of a channel's multiplexer
const [OFFSET_VOLTS, NOISE_VOLTS] = [20e-6, 1.5e-6];
const TEST_HZ = 2048000 / 2 ** 21;
const ECG_GAINS = [6, 1, 2, 3, 4, 8, 12];

const eight = (value) => new Array(8).fill(value);
const LARGE = {
  channels: 8,
  clockHz: 2048000,
  resetClocks: 18,
  firstChannel: 0x05,
  readOnly: [0x00, 0x12, 0x13],
  referenceOn: (r) => r[0x03] & 0x80,
  testOn: (r) => (r[0x02] & 0x17) === 0x10,
  status: (r, p, n) => (r[0x17] & 2 ? ((p & r[0x0f]) << 12) | ((n & r[0x10]) << 4) : 0),
};
// `fixed` has the reserved bits: address, mask and value.
const CHIPS = {
  ads1292: {
    channels: 2,
    clockHz: 512000,
    resetClocks: 36,
    firstChannel: 0x04,
    readOnly: [0x00],
    atReset: [0x53, 0x02, 0x80, 0x10, 0, 0, 0, 0, 0, 0x00, 0x02, 0x0c],
    fixed: [
      [0x01, 0x78, 0],
      [0x02, 0x84, 0x80],
      [0x03, 0x12, 0x10],
      [0x07, 0xc0, 0],
      [0x09, 2, 2],
      [0x0a, 0x79, 1],
    ],
    rate: (r) => 125 << (r[0x01] & 7),
    referenceOn: (r) => r[0x02] & 0x20,
    testOn: (r) => (r[0x02] & 3) === 3,
    volts: 2.42,
    gains: ECG_GAINS,
    status: (r, p, n) => {
      const off = (p & 1) | ((n & 1) << 1) | ((p & 2) << 1) | ((n & 2) << 2);
      return r[0x02] & 0x40 ? (off & r[0x07]) << 15 : 0;
    },
  },
  ads1298: {
    ...LARGE,
    volts: 2.4,
    gains: ECG_GAINS,
    atReset: [0x92, 0x06, 0x40, 0x40, 0, ...eight(0), 0, 0, 0, 0, 0, 0, 0, 0x0f, 0, 0, 0, 0, 0],
    fixed: [
      [0x01, 0x18, 0],
      [0x03, 0x40, 0x40],
      [0x17, 0x10, 0],
    ],
    rate: (r) => (r[0x01] & 0x80 ? 32000 : 16000) >> (r[0x01] & 7),
    status: (r, p, n) => ((r[0x04] & 3) === 3 ? LARGE.status(r, p, n) : 0),
  },
  ads1299: {
    ...LARGE,
    volts: 4.5,
    gains: [1, 2, 4, 6, 8, 12, 24],
    atReset: [0x3e, 0x96, 0xc0, 0x60, 0, ...eight(0x61), 0, 0, 0, 0, 0, 0, 0, 0x0f, 0, 0, 0],
    fixed: [
      [0x01, 0x98, 0x90],
      [0x02, 0xe8, 0xc0],
      [0x03, 0x60, 0x60],
      [0x04, 0x10, 0],
      [0x17, 0xf5, 0],
    ],
    rate: (r) => 16000 >> (r[0x01] & 7),
    status: (r, p, n) => (r[0x04] & 3 ? 0 : LARGE.status(r, p, n)),
  },
};

// What is connected to the chip. This outlasts a reset of the Pico, which makes a new Ads129x.
let wires = { power: true, drdy: true };

export class Ads129x {
  violations = new Set();
  conversions = 0;
  seed = 1;
  events = []; // see `convert`
  off = { positive: 0, negative: 0 }; // a bit for each electrode without contact

  /** `sample(channel)` gives the next code. `pins` are the GPIOs at SCLK, DIN, DOUT, CS and DRDY. */
  constructor(mcu, name, pins, sample) {
    this.chip = CHIPS[name];
    this.clock = mcu.clock;
    this.sample = sample;
    [this.sclk, this.din, this.dout, this.cs, this.drdy] = pins.map((pin) => mcu.gpio[pin]);
    this.clockNanos = 1e9 / this.chip.clockHz;
    this.updating = mcu.clock.createAlarm(() => this.update());
    this.ready = mcu.clock.createAlarm(() => this.convert());
    this.lastByteNanos = this.lastRiseNanos = -Infinity;
    this.sclkHigh = this.selected = false;
    this.sclk.addListener((state) => this.clocked(state === GPIOPinState.High));
    this.cs.addListener((state) => this.select(state === GPIOPinState.Low));
    this.reset();
    this.busyUntil = 0;
  }

  reset() {
    this.registers = [...this.chip.atReset];
    this.continuous = true;
    this.halt();
    this.drdy.setInputValue(true);
    this.referenceReadyAt = Infinity;
    this.busyUntil = this.clock.nanos + this.chip.resetClocks * this.clockNanos;
    this.clearInterface();
  }

  halt() {
    this.updating.cancel();
    this.ready.cancel();
    this.inUpdate = false;
  }

  clearInterface() {
    this.bits = this.byte = this.outputAt = 0;
    this.command = [];
    this.output = [];
  }

  /** Connect or cut the wires, if an event for that is due. The chip resets when its supply goes or comes. */
  rewire() {
    const due = this.events.filter(({ kind, at }) => kind === 'wires' && at <= this.conversions);
    this.events = this.events.filter((event) => !due.includes(event));
    for (const event of due) {
      if (event.power !== wires.power) this.reset();
      wires = event;
    }
    if (!wires.power) this.dout.setInputValue(false);
  }

  select(selected) {
    if (selected) this.rewire();
    const early = this.clock.nanos - this.lastByteNanos < DECODE_CLOCKS * this.clockNanos;
    if (this.selected && !selected && early && this.lastByte)
      this.violations.add('CS rose too soon after a command');
    if (selected !== this.selected) this.clearInterface();
    this.selected = selected;
  }

  /** Data goes out as SCLK rises, and comes in as it falls. */
  clocked(high) {
    if (high === this.sclkHigh) return;
    this.sclkHigh = high;
    if (!this.selected || !wires.power) return;
    if (high) {
      if (this.clock.nanos - this.lastRiseNanos < MIN_SCLK_NANOS) this.violations.add('SCLK is too fast');
      this.lastRiseNanos = this.clock.nanos;
      const at = this.outputAt++;
      if (this.inUpdate && this.continuous && at && at < 8 * this.output.length) {
        this.violations.add('a frame was still being read when the next was due');
      }
      const bit = Boolean((this.output[at >> 3] << (at & 7)) & 0x80);
      if (bit !== this.dout.rawInputValue) this.dout.setInputValue(bit);
      return;
    }
    if (!this.drdy.rawInputValue) this.drdy.setInputValue(true);
    this.byte = ((this.byte << 1) | (this.din.value === GPIOPinState.High)) & 255;
    if (++this.bits % 8 === 0) this.receive(this.byte);
  }

  receive(byte) {
    const now = this.clock.nanos;
    const busyUntil = Math.max(this.busyUntil, this.lastByteNanos + DECODE_CLOCKS * this.clockNanos);
    this.lastByteNanos = now;
    this.lastByte = byte;
    if (!byte && !this.command.length) return;
    if (now < busyUntil) return this.violations.add('a byte came before the last was decoded');
    if (this.command.length || [RREG, WREG].includes(byte & 0xe0)) return this.access(byte);
    if (byte === SDATAC) this.continuous = false;
    else if (byte === RDATAC) this.continuous = true;
    else if (byte === RESET) this.reset();
    else if (byte === STOP) this.halt();
    else if (byte === START) this.start();
    else this.violations.add(`command 0x${byte.toString(16)} is not modelled`);
  }

  /** One byte of RREG or WREG: the address, the count less one, then the values. */
  access(byte) {
    const { command, registers, chip } = this;
    command.push(byte);
    if (command.length < 2) return;
    const [first, count, index] = [command[0] & 0x1f, command[1] + 1, command.length - 3];
    if (index + 1 === count) this.command = [];
    if (this.continuous) return this.violations.add('a register was accessed without SDATAC');
    if (first + count > registers.length)
      return this.violations.add(`there is no register ${first + count - 1}`);
    if (command[0] & RREG) {
      if (index < 0) [this.output, this.outputAt] = [registers.slice(first, first + count), 0];
    } else if (index >= 0 && !chip.readOnly.includes(first + index)) {
      registers[first + index] = byte;
      if (chip.fixed.some(([address, mask, value]) => address === first + index && (byte & mask) !== value)) {
        this.violations.add(`reserved bits of register ${first + index} were changed`);
      }
      const readyAt = Math.min(this.referenceReadyAt, this.clock.nanos + REFERENCE_START_NANOS);
      this.referenceReadyAt = chip.referenceOn(registers) ? readyAt : Infinity;
    }
  }

  get periodNanos() {
    return 1e9 / this.chip.rate(this.registers);
  }

  /** The filter settles for four periods. */
  start() {
    this.halt();
    this.drdy.setInputValue(true);
    this.updating.schedule(4 * this.periodNanos);
  }

  update() {
    this.inUpdate = true;
    this.drdy.setInputValue(true);
    this.ready.schedule(UPDATE_CLOCKS * this.clockNanos);
  }

  /** The code of a channel that is powered down or not at its electrodes. The noise is uniform and white. */
  internalCode(set) {
    const { chip } = this;
    if (![SHORTED, TEST].includes(set & 0x8f)) return 0;
    this.seed = (this.seed * 48271) % 2147483647;
    let volts = OFFSET_VOLTS + NOISE_VOLTS * Math.sqrt(12) * (this.seed / 2147483647 - 0.5);
    if ((set & 7) === TEST && chip.testOn(this.registers))
      volts += ((this.clock.nanos * 1e-9 * TEST_HZ) % 1 < 0.5 ? chip.volts : -chip.volts) / 2400;
    return Math.round((volts / chip.volts) * chip.gains[(set >> 4) & 7] * (2 ** 23 - 1));
  }

  /** An event applies at its conversion `at`: electrodes come off, a frame is garbled, or the supply dips. */
  convert() {
    if (this.events.length) this.rewire();
    if (!wires.power) return;
    const { chip, registers } = this;
    this.inUpdate = false;
    this.updating.schedule(this.periodNanos - UPDATE_CLOCKS * this.clockNanos);
    if (this.clock.nanos < this.referenceReadyAt)
      this.violations.add('converting without a settled reference');
    const events = this.events.filter(({ at }) => at === this.conversions);
    this.conversions++;
    if (events.some(({ kind }) => kind === 'brown_out')) return this.reset();
    this.off = events.find(({ kind }) => kind === 'lead_off') ?? this.off;
    const words = [0xc00000 | chip.status(registers, this.off.positive, this.off.negative)];
    for (let channel = 0; channel < chip.channels; channel++) {
      const code = this.sample(channel);
      const set = registers[chip.firstChannel + channel];
      words.push(set & 0x8f ? this.internalCode(set) : code);
    }
    const shift = events.some(({ kind }) => kind === 'garble') ? 1 : 0; // as by a lost clock edge
    if (this.continuous) {
      this.output = [];
      for (const word of words) for (const low of [16, 8, 0]) this.output.push((word >> (low + shift)) & 255);
      this.outputAt = 0;
    }
    if (wires.drdy) this.drdy.setInputValue(false);
  }
}
