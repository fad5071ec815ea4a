// Where peripherals of rp2350js differ from the data sheets. docs/explanation/emulator.md lists them.

import { BasePeripheral } from 'rp2350js';

const [ALARM0, ALARM3] = [0x10, 0x1c];
const FIFO_RD = 0x58;
const [FRCE_OFF, PSM_DONE] = [0x4, 0xc];
const [NVIC_ICPR, NVIC_IPR, NVIC_IPR_BYTES, NVIC_IPR_ERROR] = [0xe280, 0xe400, 0x40, 0x100];
const FIRST_TIMER_TREQ = 59;
const PIO_CTRL = 0;
const [SYSINFO, CHIP_ID] = [0x40000, 0];
const PIO_RUN_AHEAD_NANOS = 10000;

/** Call `then` with the arguments of each call of a method, after it. */
function after(object, name, then) {
  const original = object[name].bind(object);
  object[name] = (offset, second, third) => {
    const result = original(offset, second, third);
    then(offset, second, third);
    return result;
  };
}

/** An alarm fires when the counter reaches it, not up to a microsecond before. */
export function correctTimer({ clock }, timer) {
  after(timer, 'writeUint32', (offset, value) => {
    if (offset < ALARM0 || offset > ALARM3) return;
    const now = Math.floor(clock.nanos / 1000);
    const due = now + ((value - now) >>> 0);
    timer.alarms[(offset - ALARM0) / 4].clockAlarm.schedule(Math.max(0, due * 1000 - clock.nanos));
  });
}

/** The interrupt of a core's FIFO ends when the last word is read. */
export function correctFifos(mcu) {
  for (const sio of mcu.sio.sioCore) {
    after(sio, 'readUint32', (offset) => {
      if (offset === FIFO_RD)
        mcu.setInterruptCore(sio.sio_interrupt, !sio.rxFIFO.empty || sio.ROE || sio.WOF, sio.cpuCore);
    });
  }
}

/** The RP2040 reports this revision in the top four bits of CHIP_ID. */
export function setRevision(mcu, revision) {
  const sysinfo = mcu.peripherals[SYSINFO];
  const read = sysinfo.readUint32.bind(sysinfo);
  sysinfo.readUint32 = (offset) =>
    offset === CHIP_ID ? (read(offset) & 0x0fffffff) | (revision << 28) : read(offset);
}

/** The power-on state machine holds core 1 in reset while the bit `core1Off` is set. */
export class PowerStateMachine extends BasePeripheral {
  registers = new Uint32Array(4);

  constructor(mcu, core1, core1Off) {
    super(mcu, 'PSM');
    Object.assign(this, { core1, core1Off });
  }

  readUint32(offset) {
    return offset === PSM_DONE ? ~this.registers[FRCE_OFF / 4] >>> 0 : this.registers[offset / 4];
  }

  writeUint32(offset, value) {
    this.registers[offset / 4] = value;
    if (offset !== FRCE_OFF) return;
    if (value & this.core1Off) this.core1.held = true;
    else if (this.core1.held) this.core1.reset();
  }
}

/** The M33's interrupt priorities are at their true address, and a request that is asserted cannot be cleared. */
export function correctNvic({ ppb }, cores) {
  for (const name of ['readUint32ViaCore', 'writeUint32ViaCore']) {
    const access = ppb[name].bind(ppb);
    const isPriority = (offset) => offset >= NVIC_IPR && offset < NVIC_IPR + NVIC_IPR_BYTES;
    ppb[name] = (offset, second, third) =>
      access(offset + (isPriority(offset) ? NVIC_IPR_ERROR : 0), second, third);
  }
  after(
    ppb,
    'writeUint32ViaCore',
    (offset, _, core) => (offset & ~4) === NVIC_ICPR && cores[core].sampleLines(),
  );
}

/** A channel transfers only while it is busy and its request is asserted. */
export function correctDma({ dma }) {
  for (const channel of dma.channels) {
    channel.transferAlarm.callback = () => {
      if (channel.active && (channel.treq >= FIRST_TIMER_TREQ || dma.dreq[channel.treq])) channel.transfer();
    };
  }
}

/** For speed: the levels of all pins are gathered again only after their settings change. */
export function cacheInputs(mcu) {
  const gather = mcu.gpioValues.bind(mcu);
  let levels = null;
  mcu.gpioValues = (first) => {
    if (first) return gather(first);
    levels ??= gather(0);
    return levels;
  };
  const changed = mcu.gpioInputValueHasBeenSet.bind(mcu);
  mcu.gpioInputValueHasBeenSet = (pin) => {
    if (levels !== null && pin < 32)
      levels = mcu.gpio[pin].inputValue ? levels | (1 << pin) : levels & ~(1 << pin);
    changed(pin);
  };
  for (const peripheral of Object.values(mcu.peripherals)) {
    if (/^(IO|PADS)_BANK0/.test(peripheral.name)) after(peripheral, 'writeUint32', () => (levels = null));
  }
}

/** State machines run on alarms, not at every cycle of the processor, so one that waits costs nothing. */
export function correctPio(mcu) {
  for (const pio of mcu.pio) {
    const wakers = pio.machines.map((machine) => clockMachine(mcu, pio, machine));
    after(pio, 'writeUint32', (offset) => {
      pio.checkChangedPins();
      if (offset === PIO_CTRL) for (const wake of wakers) wake();
    });
  }
}

function clockMachine(mcu, pio, machine) {
  const { clock } = mcu;
  let due = false;

  /** The time of one instruction and of the delay after it. */
  function takeNanos() {
    const cycles = 1 + Math.max(0, machine.remainingDelay);
    machine.remainingDelay = 0;
    return cycles * (machine.clockDiv / 256 || 65536) * (1e9 / mcu.clkSys);
  }

  // Instructions run in batches, a little ahead of the processor but never past another alarm.
  const alarm = clock.createAlarm(() => {
    const limit = clock.nanos + PIO_RUN_AHEAD_NANOS;
    while (machine.enabled && !machine.waiting) {
      machine.pc = machine.nextPC & 31;
      machine.nextPC = machine.pc === machine.wrapTop ? machine.wrapBottom : machine.pc + 1;
      machine.executeInstruction(pio.instructions[machine.pc]);
      pio.checkChangedPins();
      if (machine.waiting) break;
      const nanos = takeNanos();
      if (clock.nanos + nanos >= Math.min(limit, clock.nextAlarm?.nanos ?? limit))
        return alarm.schedule(nanos);
      clock.nanosCounter += nanos;
    }
    due = false;
  });
  const wake = () => {
    if (due || !machine.enabled || machine.waiting) return;
    due = true;
    alarm.schedule(takeNanos());
  };
  after(machine, 'checkWait', wake);
  return wake;
}
