// An instruction of either processor, in the form that region.js puts together.

import { PLAIN, TAKEN, timeOf, traitsOf } from './m33-timing.js';
import { conditionOf, decodeThumb } from './thumb.js';
import { decodeThumb2, withoutFlags } from './thumb2.js';

const isCompare = (op) => op >> 11 === 5 || op >> 8 === 0x45 || [0x108, 0x10a, 0x10b].includes(op >> 6);

/** The state of an IT block after the instruction `op`. Its high four bits are the condition, and 0 is no block. */
export function nextIt(it, op) {
  if (it) return it & 7 ? (it & 0xe0) | ((it << 1) & 31) : 0;
  return op >> 8 === 0xbf && op & 15 ? op & 255 : 0;
}

function complete(found, op, pc) {
  const bytes = op >= 0xe800 ? 4 : 2;
  const {
    first = [],
    unless = [],
    code,
    jump,
    condition,
    taken,
    next = pc + bytes,
    word,
    reads,
    extraCycles,
  } = found;
  return {
    pc,
    bytes,
    first,
    unless,
    code,
    jump,
    condition,
    taken,
    next,
    word,
    reads,
    extraCycles,
    cycles: found.cycles ?? 1,
  };
}

/**
 * Each of these gives the instruction `op` at `pc`, or null if it is always left to the interpreter.
 *
 * If there is a `guard` and it does not hold, control goes to the instruction that follows. Otherwise `first`
 * runs; if one of the tests `unless` then holds, this execution is left to the interpreter; otherwise `code`
 * runs. Control goes to `jump` if there is one, to `taken` if `condition` holds, or to `next`.
 * `time(pipeline, outcome)` gives the cycles, less any `extraCycles`, and the pipeline afterward.
 * `reads` counts the words that it loads, from the address in A on.
 * `word` describes a load or store of one word. `it` and `itAfter` are the states of an IT block.
 */
export const DECODERS = {
  m0(op, second, pc) {
    const found = decodeThumb(op, second, pc);
    if (!found) return null;
    const node = complete(found, op, pc);
    const time = (pipeline, outcome) => [node.cycles + (outcome === TAKEN ? 1 : 0), pipeline];
    return Object.assign(node, { it: 0, itAfter: 0, time });
  },

  m33(op, second, pc, it) {
    const found = (op < 0xe800 ? decodeThumb(op, second, pc) : null) ?? decodeThumb2(op, second, pc);
    if (!found) return null;
    const node = complete(found, op, pc);
    const traits = traitsOf(op, second, it !== 0);
    if (it && op < 0x4400 && !isCompare(op)) node.code = withoutFlags(node.code);
    const always = traits.isBranch && !node.condition;
    const time = (pipeline, outcome) =>
      timeOf(traits, pc, pipeline, always && outcome === PLAIN ? TAKEN : outcome);
    return Object.assign(node, {
      it,
      itAfter: nextIt(it, op),
      guard: it ? conditionOf(it >> 4) : null,
      time,
    });
  },
};
