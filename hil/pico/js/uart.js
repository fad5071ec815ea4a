// UART0 joined to a socket of the test. Bytes take no time, and none is lost: each side waits for room.

import { writeSync } from 'node:fs';
import { attempt, readWaiting } from './terminal.js';

const DATA = 0x0;
const [TX_INTERRUPT, RX_INTERRUPT] = [1 << 5, 1 << 4];

export class UartBridge {
  input = Buffer.alloc(0);
  taken = 0;
  output = [];
  scratch = Buffer.alloc(4096);

  constructor(descriptor) {
    this.descriptor = descriptor;
  }

  /** Join the UART of a chip that has just been reset. */
  attach(mcu) {
    const [uart] = mcu.uart;
    this.uart = uart;
    uart.onByte = (byte) => {
      this.output.push(byte);
      uart.interruptStatus |= TX_INTERRUPT;
      uart.checkInterrupts();
    };
    // The emulator's own raises the transmit interrupt again as soon as it is cleared.
    uart.checkInterrupts = () =>
      mcu.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
    const read = uart.readUint32.bind(uart);
    uart.readUint32 = (offset) => {
      const value = read(offset);
      if (offset === DATA) this.fill();
      return value;
    };
  }

  /** Bytes wait until a driver has enabled the receive interrupt, so that setting up the UART drops none. */
  fill() {
    const { uart } = this;
    if (!uart?.enabled || !(uart.interruptMask & RX_INTERRUPT)) return;
    while (this.taken < this.input.length && !uart.rxFIFO.full) uart.feedByte(this.input[this.taken++]);
  }

  exchange() {
    if (!this.uart?.enabled) return;
    if (this.taken === this.input.length) {
      this.input = readWaiting(this.descriptor, this.scratch) ?? Buffer.alloc(0);
      this.taken = 0;
    }
    this.fill();
    if (!this.output.length) return;
    const count = attempt(() => writeSync(this.descriptor, Buffer.from(this.output)));
    this.output.splice(0, count ?? Infinity);
  }
}
