// Where the timer, mailbox, DMA and PIO of rp2040js differ from the data sheet. docs/emulator.md lists them.

const TIMER = 0x40054;
const [ALARM0, ALARM3] = [0x10, 0x1c];
const [FIFO_ST, FIFO_RD, VALID_AND_READY] = [0x50, 0x58, 3];
const CHAN_ABORT = 0x444;
const FIRST_TIMER_TREQ = 59;
const PIO_CTRL = 0;
const PIO_RUN_AHEAD_NANOS = 10000;

/** An alarm fires when the counter reaches it, not up to a microsecond before. */
export function correctTimer(mcu) {
  const timer = mcu.peripherals[TIMER];
  const write = timer.writeUint32.bind(timer);
  timer.writeUint32 = (offset, value) => {
    write(offset, value);
    if (offset < ALARM0 || offset > ALARM3) return;
    const now = Math.floor(mcu.clock.nanos / 1000);
    const due = now + ((value - now) >>> 0);
    timer.alarms[(offset - ALARM0) / 4].clockAlarm.schedule(Math.max(0, due * 1000 - mcu.clock.nanos));
  };
}

/** The mailbox of the second core, which never starts, takes every word and answers 0. */
export function correctMailbox({ sio }) {
  const [read, write] = [sio.readUint32.bind(sio), sio.writeUint32.bind(sio)];
  const isMailbox = (offset) => offset >= FIFO_ST && offset <= FIFO_RD;
  sio.readUint32 = (offset) => (isMailbox(offset) ? (offset === FIFO_ST ? VALID_AND_READY : 0) : read(offset));
  sio.writeUint32 = (offset, value) => isMailbox(offset) || write(offset, value);
}

/** An abort completes, and a channel transfers only while it is busy and its request stands. */
export function correctDma({ dma }) {
  const read = dma.readUint32.bind(dma);
  dma.readUint32 = (offset) => (offset === CHAN_ABORT ? 0 : read(offset));
  for (const channel of dma.channels) {
    channel.transferAlarm.callback = () => {
      if (channel.active && (channel.treq >= FIRST_TIMER_TREQ || dma.dreq[channel.treq])) channel.transfer();
    };
  }
}

/** State machines run on emulated time at their divider, and only while enabled. */
export function correctPio(mcu) {
  for (const pio of mcu.pio) {
    pio.run = () => {};
    const wakers = pio.machines.map((machine) => clockMachine(mcu, pio, machine));
    const write = pio.writeUint32.bind(pio);
    pio.writeUint32 = (offset, value) => {
      write(offset, value);
      pio.checkChangedPins();
      if (offset === PIO_CTRL) wakers.forEach((wake) => wake(1));
    };
  }
}

function clockMachine(mcu, pio, machine) {
  const { clock } = mcu;
  const cycleNanos = () => ((machine.clockDivInt || 65536) + machine.clockDivFrac / 256) * (1e9 / mcu.clkSys);
  let due = false;
  // Instructions run in batches, a little ahead of the processor but never past another alarm.
  const alarm = clock.createAlarm(() => {
    const limit = clock.nanos + PIO_RUN_AHEAD_NANOS;
    while (machine.enabled && !machine.waiting) {
      const before = machine.cycles;
      machine.updatePC = true;
      machine.executeInstruction(pio.instructions[machine.pc]);
      if (machine.updatePC) machine.nextPC();
      pio.checkChangedPins();
      if (machine.waiting) break;
      const nanos = (machine.cycles - before) * cycleNanos();
      if (clock.nanos + nanos >= Math.min(limit, clock.nextAlarm?.nanos ?? limit)) return alarm.schedule(nanos);
      clock.nanosCounter += nanos;
    }
    due = false;
  });
  const wake = (cycles) => {
    if (due || !machine.enabled || machine.waiting) return;
    due = true;
    alarm.schedule(cycles * cycleNanos());
  };
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    if (!machine.waiting) return;
    checkWait();
    wake(1 + Math.max(0, machine.waitDelay));
  };
  return wake;
}
