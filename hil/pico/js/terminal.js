// The master side of the pseudo-terminal that programs open as the board's serial port.

import { readSync, writeSync } from 'node:fs';

const HELD_BYTES = 4096; // each way, besides what the system's terminal holds

/** The result of a read or write on a non-blocking descriptor: a count, or null if it is hung up. */
export function attempt(operation) {
  try {
    return operation();
  } catch (error) {
    if (['EAGAIN', 'EINTR'].includes(error.code)) return 0;
    if (['EIO', 'EPIPE', 'ECONNRESET'].includes(error.code)) return null;
    throw error;
  }
}

/** Bytes that wait on a descriptor, perhaps none; null if nobody has its other end open. */
export function readWaiting(descriptor, scratch) {
  const count = attempt(() => readSync(descriptor, scratch) || null);
  return count === null ? null : Buffer.from(scratch.subarray(0, count));
}

export class Terminal {
  open = false;
  input = Buffer.alloc(0);
  output = Buffer.alloc(2 * HELD_BYTES);
  held = 0;
  scratch = Buffer.alloc(HELD_BYTES);

  constructor(descriptor) {
    this.descriptor = descriptor;
  }

  get hasRoom() {
    return this.held < HELD_BYTES;
  }

  send(bytes) {
    this.output.set(bytes, this.held);
    this.held += bytes.length;
  }

  take(limit) {
    const bytes = this.input.subarray(0, limit);
    this.input = this.input.subarray(bytes.length);
    return bytes;
  }

  exchange() {
    if (this.input.length < HELD_BYTES) {
      const bytes = readWaiting(this.descriptor, this.scratch);
      this.open = bytes !== null;
      if (bytes?.length) this.input = Buffer.concat([this.input, bytes]);
    }
    if (!this.open) this.held = 0;
    if (this.held) {
      const count = attempt(() => writeSync(this.descriptor, this.output, 0, this.held)) ?? 0;
      this.output.copyWithin(0, count, this.held);
      this.held -= count;
    }
  }
}
