// Runs code that is used often as WebAssembly. What is rare, touches a peripheral or faults is left to
// rp2040js. check-translator.js holds the two against each other.

import { NOT_PLAIN, SRAM, SRAM_BYTES, STATE, buffer, memory, registers } from '../memory.js';
import { translate } from './region.js';
import { accessSio, isTranslated, shareDivider } from './sio.js';
import { C, LEFT, N, PC, V, WATCHED, Z, decode } from './thumb.js';
import { and, block, brIf, callTable, compile, get, gt, isZero, load, loop, set } from './wasm.js';

// At these distances above an instruction: the number of the region that starts there, and its visits.
const REGION = 0x00800000;
const VISITS = 0x03000000;
const MAX_REGIONS = 8192;

const bytes = new Uint8Array(buffer);
const halfwords = new Uint16Array(buffer);
const state = new Int32Array(buffer, STATE, LEFT + 1);
const table = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });
const regions = new Map();
const sioUsers = new Map(); // the address of an instruction, and the offset that it last reached
const unused = Array.from({ length: MAX_REGIONS - 1 }, (_, k) => k + 1);

// Go from region to region while cycles are left. Local 0 is the address, local 1 its region.
const dispatch = compile(
  2,
  [
    set(0, load(4, STATE + 4 * PC)),
    block(
      loop(
        brIf(and(get(0), NOT_PLAIN | 1), 1),
        set(1, load(2, get(0), REGION)),
        brIf(isZero(get(1)), 1),
        set(0, callTable(get(1))),
        brIf(gt(load(4, STATE + 4 * LEFT), 0), 0),
      ),
    ),
    and(get(0), ~1),
  ],
  { memory, table },
);

/** Only code that has run before is taken into a region. */
function fetch(pc) {
  if (pc & NOT_PLAIN || !halfwords[(pc + VISITS) >> 1]) return null;
  const found = decode(halfwords[pc >> 1], halfwords[(pc >> 1) + 1], pc);
  if (!found?.word || !sioUsers.has(pc)) return found;
  return Object.assign(found, accessSio(found.word.isLoad, found.word.r, sioUsers.get(pc)));
}

/** Share the chip's divider, and hear of what it writes and of which instructions use its SIO block. */
export function attach(mcu) {
  const { core, sio } = mcu;
  forget(SRAM, Infinity);
  shareDivider(sio);
  for (const name of ['readUint32', 'writeUint32']) {
    const access = sio[name].bind(sio);
    sio[name] = (offset, value) => {
      if (isTranslated(offset)) sioUsers.set(core.PC - 2, offset);
      return access(offset, value);
    };
  }
  for (const size of [1, 2, 4]) {
    const write = mcu[`writeUint${8 * size}`].bind(mcu);
    mcu[`writeUint${8 * size}`] = (address, value) => {
      const inSram = address >= SRAM && address < SRAM + SRAM_BYTES;
      if (inSram && (bytes[address + WATCHED] || bytes[address + size - 1 + WATCHED])) forget(address, address + size);
      write(address, value);
    };
  }
}

function watch({ spans }, value) {
  for (const [start, end] of spans) bytes.fill(value, start + WATCHED, end + WATCHED);
}

function addRegion(pc) {
  if (!unused.length) forget(0, Infinity);
  const region = translate(pc, fetch);
  if (!region) return;
  region.number = halfwords[(pc + REGION) >> 1] = unused.pop();
  table.set(region.number, region.run);
  regions.set(pc, region);
  watch(region, 1);
}

/** Drop the translations of any code from `start` to before `end`. */
export function forget(start, end) {
  for (const [pc, region] of regions) {
    if (!region.spans.some((span) => span[0] < end && start < span[1])) continue;
    watch(region, 0);
    halfwords[(pc + REGION) >> 1] = 0;
    for (const [address] of region.spans) if (address >= SRAM) sioUsers.delete(address);
    unused.push(region.number);
    regions.delete(pc);
  }
  for (const region of regions.values()) watch(region, 1);
}

/** Count a visit to `pc`, and translate from there after `hot` of them. */
function visit(pc, hot) {
  const at = (pc + VISITS) >> 1;
  if (pc & NOT_PLAIN || ++halfwords[at] < hot) return;
  halfwords[at] = 1;
  if (!regions.has(pc)) addRegion(pc);
}

/**
 * Run translated code, and return the cycles spent. It stops where there is none, or at the first loop or
 * return after `budget` cycles.
 */
export function runTranslated(core, budget, hot) {
  const pc = (state[PC] &= ~1);
  if (pc & NOT_PLAIN) return 0;
  if (!halfwords[(pc + REGION) >> 1]) {
    visit(pc, hot);
    return 0;
  }
  state[N] = core.N ? -1 : 0;
  state[Z] = core.Z ? 0 : 1;
  state[C] = core.C ? -1 : 0;
  state[V] = core.V ? -1 : 0;
  state[LEFT] = budget;
  registers[PC] = dispatch();
  core.N = state[N] < 0;
  core.Z = state[Z] === 0;
  core.C = state[C] < 0;
  core.V = state[V] < 0;
  if (state[LEFT] > 0) visit(state[PC], hot);
  return budget - state[LEFT];
}
