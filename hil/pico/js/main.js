// Runs one board for hil/pico/rig.py. Arguments: the descriptors of a control socket, a terminal and a socket for UART0.
// Each request on the socket is a line of JSON and gets one in reply. It ends when the socket closes.

import { writeSync } from 'node:fs';
import { Board } from './board.js';
import { Flash } from './flash.js';
import { Tape } from './tape.js';
import { attempt, readWaiting, Terminal } from './terminal.js';
import { UartBridge } from './uart.js';

const SLICE_NANOS = 1e6;
const START_NANOS = 2e9;
const QUIET_MS = 200; // emulated; see `unhurried`

Error.stackTraceLimit = 0; // every empty read throws
const [control, terminal, wire] = process.argv.slice(2).map(Number);
const port = new Terminal(terminal);
const uart = new UartBridge(wire);
const scratch = Buffer.alloc(1 << 18);
const bed = new Int32Array(new SharedArrayBuffer(4));
const sleep = (ms) => Atomics.wait(bed, 0, 0, ms);
const bytes = (text) => new Uint8Array(Buffer.from(text, 'base64'));

let board = null;
let partial = '';
let awaited = null; // a request that is answered once this returns true

const requests = {
  start(options) {
    const flash = new Flash(bytes(options.image), options.flash, options.flash_offset);
    board = new Board(flash, port, uart, options);
    requests.play(options.tape);
  },
  booted() {
    // The program has started once it sleeps. So a host's time-outs need not allow for a slow emulator.
    const until = board.nanos + START_NANOS;
    const started = () => board.isAsleep || board.nanos >= until;
    awaited = () => board.usb.initialized && !board.usb.settingLines && started();
  },
  wait({ seconds }) {
    const until = board.nanos + seconds * 1e9;
    awaited = () => board.nanos >= until;
  },
  status() {},
  reset: () => board.powerOn(),
  cut_power({ flash_writes }) {
    if (flash_writes) board.flash.writesUntilCut = flash_writes;
    else board.halt('off');
  },
  play({ counts, columns }) {
    board.tape = new Tape(new Int32Array(bytes(counts).buffer), columns);
  },
  chip_event(event) {
    board.chip.events.push({ ...event, at: board.chip.conversions + event.after });
  },
  chip_state: () => ({ registers: board.chip.registers, violations: [...board.chip.violations] }),
  usb_log() {
    const log = board.usbLog ?? [];
    board.usbLog = [];
    return { log };
  },
  profile: ({ core }) => ({ visits: board.profiler.restart(core) }),
};

function reply(result) {
  const { state, nanos, busyCycles, flash, tape } = board;
  const status = { state, nanos, busy: busyCycles, flash_writes: flash.writes, taken: tape.taken };
  Object.assign(status, { first_nanos: tape.firstNanos, restarts: board.restarts });
  let rest = Buffer.from(`${JSON.stringify({ ...status, ...result })}\n`);
  while (rest.length) rest = rest.subarray(attempt(() => writeSync(control, rest)) ?? process.exit());
}

function serveRequests() {
  const text = (readWaiting(control, scratch) ?? process.exit()).toString('latin1');
  partial += text;
  if (text.endsWith('\n')) {
    const request = JSON.parse(partial);
    partial = '';
    const result = requests[request.name](request);
    if (!awaited) reply(result);
  }
  if (awaited && (board.state !== 'on' || awaited())) {
    awaited = null;
    reply();
  }
}

let lastInputNanos = 0;
let lastRoomMs = 0;
let aheadMs = 0; // of the wall clock

/** True if there is no point in running ahead of the wall clock, since the board waits for its host. */
function unhurried() {
  if (port.input.length) lastInputNanos = board.nanos;
  if (board.options.realtime) return true;
  if (awaited) return false;
  const timers = board.timer.alarms.some((alarm) => alarm.armed);
  const asleep = board.isAsleep && !timers && board.nanos - lastInputNanos > QUIET_MS * 1e6;
  return !port.open || !port.hasRoom || asleep;
}

for (let lastMs = performance.now(); ; ) {
  serveRequests();
  port.exchange();
  uart.exchange();
  const nowMs = performance.now();
  aheadMs = Math.max(-20, aheadMs - (nowMs - lastMs));
  lastMs = nowMs;
  if (port.hasRoom) lastRoomMs = nowMs;
  if (partial) continue;
  // A host that is merely slow finds the board as it left it.
  const patient = board && !port.hasRoom && !awaited && nowMs - lastRoomMs < board.options.patience * 1000;
  if (board?.state !== 'on' || patient) {
    sleep(1);
  } else if (!unhurried()) {
    aheadMs = 0;
    board.run(SLICE_NANOS);
  } else if (aheadMs > 0) {
    sleep(2);
  } else {
    const before = board.nanos;
    board.run(SLICE_NANOS);
    aheadMs += (board.nanos - before) / 1e6;
  }
}
