// Runs code that is used often as WebAssembly, for whichever core is running. What is rare, touches a
// peripheral or faults is left to rp2350js. check-translator.js compares the two.

import { bytes, halfwords, memory, NOT_PLAIN, RUNNING, SRAM, sram, words } from '../memory.js';
import { DECODERS } from './decode.js';
import { translate } from './region.js';
import { accessSio, isTranslated } from './sio.js';
import { LEFT, PC } from './state.js';
import { WATCHED } from './thumb.js';
import { and, block, brIf, callTable, compile, get, gt, isZero, load, loop, set } from './wasm.js';

// At these distances above an instruction: the number of the region that starts there, and its visits.
const REGION = 0x00800000;
const VISITS = 0x03000000;
const MAX_REGIONS = 8192;

const table = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });
const regions = new Map();
const singles = new Map(); // by address: the translation of one instruction, and what it was made from
const sioUsers = new Map(); // the address of an instruction, and the offset that it last reached
const unused = Array.from({ length: MAX_REGIONS - 1 }, (_, k) => k + 1);
let decode = null;

// Go from region to region while cycles are left. Local 0 is the address, 1 its region, 2 the core's state.
const dispatch = compile(
  3,
  [
    set(2, load(4, RUNNING)),
    set(0, load(4, get(2), 4 * PC)),
    block(
      loop(
        brIf(and(get(0), NOT_PLAIN | 1), 1),
        set(1, load(2, get(0), REGION)),
        brIf(isZero(get(1)), 1),
        set(0, callTable(get(1))),
        brIf(gt(load(4, get(2), 4 * LEFT), 0), 0),
      ),
    ),
    and(get(0), ~1),
  ],
  { memory, table },
);

const decodeAt = (pc, it) => decode(halfwords[pc >> 1], halfwords[(pc >> 1) + 1], pc, it);

/** Only code that has run before is taken into a region. */
function fetch(pc, it) {
  if (pc & NOT_PLAIN || !halfwords[(pc + VISITS) >> 1]) return null;
  const found = decodeAt(pc, it);
  if (!found?.word || !sioUsers.has(pc)) return found;
  return Object.assign(found, accessSio(found.word.isLoad, found.word.r, sioUsers.get(pc)));
}

/** Start on a chip that has just been reset, whose processor is `m0` or `m33`. */
export function begin(processor) {
  decode = DECODERS[processor];
  forget(SRAM, Infinity);
}

/** Called when the interpreted instruction at `pc` reached this offset in the SIO block. */
export function noteSio(pc, offset) {
  if (isTranslated(offset)) sioUsers.set(pc, offset);
}

/** Called after a write that translated code did not make. */
export function noteWrite(address, size) {
  const inSram = address >= SRAM && address < SRAM + sram.length;
  if (inSram && (bytes[address + WATCHED] || bytes[address + size - 1 + WATCHED]))
    forget(address, address + size);
}

function watch({ spans }, value) {
  for (const [start, end] of spans) bytes.fill(value, start + WATCHED, end + WATCHED);
}

function addRegion(pc) {
  if (!unused.length) forget(0, Infinity);
  const region = translate(pc, 0, fetch);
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

function runWith(run, core, budget) {
  const { state } = core;
  words[RUNNING >> 2] = state.byteOffset;
  state[LEFT] = budget;
  core.exportFlags();
  state[PC] = run() & ~1;
  core.importFlags();
  return budget - state[LEFT];
}

/**
 * Run translated code, and return the cycles spent. It stops where there is none, or at the first loop or
 * return after `budget` cycles.
 */
export function runTranslated(core, budget, hot) {
  core.state[PC] &= ~1;
  const pc = core.state[PC];
  if (pc & NOT_PLAIN) return 0;
  const spent = halfwords[(pc + REGION) >> 1] && !core.it ? runWith(dispatch, core, budget) : 0;
  if (spent < budget) visit(core.state[PC], core.it ? Infinity : hot);
  return spent;
}

/** Run one instruction that uses no memory by translation. Returns its cycles, or null if it has none. */
export function runSingle(core, pc, it) {
  const source = (halfwords[pc >> 1] * 65536 + halfwords[(pc >> 1) + 1]) * 256 + it;
  if (singles.get(pc)?.source !== source)
    singles.set(pc, { source, run: translate(pc, it, decodeAt, 1)?.run });
  const { run } = singles.get(pc);
  return run ? runWith(run, core, 0) : null;
}
