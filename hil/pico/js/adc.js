// The converter, in place of rp2350js's, whose round robin is wrong.

import { BasePeripheral } from 'rp2350js';

const [CS, RESULT, FCS, DATA, DIV] = [0x0, 0x4, 0x8, 0xc, 0x10];
const [EN, START_ONCE, START_MANY, READY] = [1 << 0, 1 << 2, 1 << 3, 1 << 8];
const [FIFO_EN, SHIFT, DREQ_EN, EMPTY, FULL, UNDER, OVER] = [1, 2, 8, 1 << 8, 1 << 9, 1 << 10, 1 << 11];
const INPUTS = 5;
const FIFO_DEPTH = 4; // as on the RP2040; the RP2350's has 8
const CYCLE_NANOS = 1000 / 48;
const CONVERSION_CYCLES = 96;

export class Adc extends BasePeripheral {
  cs = 0;
  fcs = 0;
  div = 0;
  result = 0;
  busy = false;
  fifo = [];

  /** `dreq` is the number of its DMA request, and `sample(input)` gives the count of each conversion. */
  constructor(mcu, dreq, sample) {
    super(mcu, 'ADC');
    Object.assign(this, { dreq, sample });
    this.done = mcu.clock.createAlarm(() => this.finish());
    this.pace = mcu.clock.createAlarm(() => this.paced());
  }

  get input() {
    return (this.cs >> 12) & 7;
  }

  /** A conversion every 1 + DIV cycles, or back to back if that is less than one takes. */
  paced() {
    const cycles = 1 + this.div / 256;
    if (cycles > CONVERSION_CYCLES) this.pace.schedule(cycles * CYCLE_NANOS);
    this.begin();
  }

  begin() {
    if (this.busy) return;
    this.busy = true;
    this.converting = this.input;
    this.done.schedule(CONVERSION_CYCLES * CYCLE_NANOS);
  }

  finish() {
    this.busy = false;
    this.result = this.sample(this.converting);
    if (this.fcs & FIFO_EN) {
      if (this.fifo.length === FIFO_DEPTH) this.fcs |= OVER;
      else this.fifo.push(this.fcs & SHIFT ? this.result >> 4 : this.result);
      this.request();
    }
    const robin = (this.cs >> 16) & 0x1f;
    if (robin) {
      let next = this.input;
      do next = (next + 1) % INPUTS;
      while (!(robin & (1 << next)));
      this.cs = (this.cs & ~0x7000) | (next << 12);
    }
    if (this.cs & START_MANY && 1 + this.div / 256 <= CONVERSION_CYCLES) this.begin();
  }

  request() {
    const enough = this.fifo.length >= Math.max(1, (this.fcs >> 24) & 15);
    if (this.fcs & DREQ_EN && enough) this.rp2040.dma.setDREQ(this.dreq);
    else this.rp2040.dma.clearDREQ(this.dreq);
  }

  readUint32(offset) {
    const { fifo } = this;
    switch (offset) {
      case CS:
        return this.cs | (this.cs & EN && !this.busy ? READY : 0);
      case RESULT:
        return this.result;
      case FCS:
        return (
          this.fcs | (fifo.length << 16) | (fifo.length === FIFO_DEPTH ? FULL : 0) | (fifo.length ? 0 : EMPTY)
        );
      case DATA: {
        if (!fifo.length) this.fcs |= UNDER;
        const value = fifo.shift() ?? 0;
        this.request();
        return value;
      }
      case DIV:
        return this.div;
    }
    return 0;
  }

  writeUint32(offset, value) {
    if (offset === CS) {
      const wasRunning = (this.cs & (EN | START_MANY)) === (EN | START_MANY);
      this.cs = value & 0x1f700b;
      if (!(value & EN && value & START_MANY)) this.pace.cancel();
      else if (!wasRunning) this.paced();
      if (value & EN && value & START_ONCE) this.begin();
    } else if (offset === FCS) {
      this.fcs = (value & 0x0f00000f) | (this.fcs & (UNDER | OVER) & ~this.rawWriteValue);
      this.request();
    } else if (offset === DIV) {
      this.div = value & 0xffffff;
    }
  }
}
