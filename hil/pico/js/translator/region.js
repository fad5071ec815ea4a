// The instructions reachable from one address as a WebAssembly function, with branches as blocks and loops
// (by dominators, after Ramsey's "Beyond Relooper"). The function returns the next address, plus 1 if
// the interpreter must execute the instruction there.

import { readFlash } from '../cache.js';
import { memory, RUNNING } from '../memory.js';
import { PLAIN, pack, SKIPPED, TAKEN, unpack } from './m33-timing.js';
import { stalls } from './stalls.js';
import { BASE, IT, LEFT, LOCALS, PC, PIPELINE, readState, writeState } from './state.js';
import { block, br, brIf, compile, get, gt, hostTable, isZero, load, loop, set, sub, when } from './wasm.js';

const MAX_INSTRUCTIONS = 400;
const IMPORTS = { memory, table: hostTable(readFlash) };
const KEPT = Array.from({ length: PIPELINE + 1 }, (_, local) => local).filter((local) => local !== PC);
const PROLOGUE = [set(BASE, load(4, RUNNING)), KEPT.map((local) => set(local, readState(local)))];
const EPILOGUE = KEPT.map((local) => writeState(local, get(local)));
const SETTLED = { cycles: 0, pipeline: unpack(get(PIPELINE)), fetched: null };

/** An instruction is known by its address together with the state of the IT block that it is in. */
const keyOf = (pc, it) => (it ? `${pc} ${it}` : pc);

function targets(node) {
  const skipped = node.guard ? [node.pc + node.bytes] : [];
  return [...skipped, ...(node.jump ? [] : node.condition ? [node.taken, node.next] : [node.next])];
}

/** The nearest instructions, by key. `fetch` gives null for one that stays outside. */
function discover(entry, it, fetch, limit) {
  const nodes = new Map();
  const queue = [[entry, it]];
  for (const place of queue) {
    const found = nodes.size < limit && !nodes.has(keyOf(...place)) && fetch(...place);
    if (!found) continue;
    nodes.set(
      keyOf(...place),
      Object.assign(found, { rank: -1, entries: 0, loop: null, dominator: null, joins: [] }),
    );
    found.targets = targets(found);
    for (const pc of found.targets) queue.push([pc, found.itAfter]);
  }
  return nodes;
}

/** Rank the nodes so that only loops lead backward, and hang each join under its dominator. */
function analyse(nodes, root) {
  for (const node of nodes.values()) {
    node.successors = node.targets.map((pc) => nodes.get(keyOf(pc, node.itAfter))).filter(Boolean);
  }
  const order = [];
  const visit = (node) => {
    node.rank = 0;
    for (const next of node.successors) if (next.rank < 0) visit(next);
    order.push(node);
  };
  visit(root);
  for (const [rank, node] of order.reverse().entries()) node.rank = rank;
  const common = (a, b) => {
    while (a !== b) [a, b] = a.rank > b.rank ? [a.dominator, b] : [a, b.dominator];
    return a;
  };
  for (const node of order) {
    if (node.entries > 1) node.dominator.joins.push(node);
    for (const next of node.successors) {
      if (next.rank <= node.rank) next.loop ??= Symbol();
      else next.dominator = next.entries++ ? common(next.dominator, node) : node;
    }
  }
}

/**
 * Throughout, `labels` names the enclosing blocks, innermost first, and `owed` has the cycles and the state
 * of the pipeline that are not yet in their locals, and the word of flash that was `fetched` last.
 */
function emit(nodes, root) {
  const charge = (cycles) => (cycles ? set(LEFT, sub(get(LEFT), cycles)) : []);
  const pay = ({ cycles, pipeline }) => [
    charge(cycles),
    pipeline === SETTLED.pipeline ? [] : set(PIPELINE, pack(pipeline)),
  ];
  const leave = (address, it, labels, owed) => [
    pay(owed),
    it ? writeState(IT, it) : [],
    set(PC, address),
    br(labels.length),
  ];
  // The dispatcher cannot enter a region within an IT block.
  const leaveFor = (pc, it, labels, owed) => leave(it ? pc + 1 : pc, it, labels, owed);

  function branch(from, pc, labels, owed) {
    const to = nodes.get(keyOf(pc, from.itAfter));
    if (!to) return leaveFor(pc, from.itAfter, labels, owed);
    if (to.rank > from.rank)
      return to.entries > 1 ? [pay(owed), br(labels.indexOf(to))] : tree(to, labels, owed);
    const depth = labels.indexOf(to.loop);
    return [pay(owed), depth < 0 ? [] : brIf(gt(get(LEFT), 0), depth), leaveFor(pc, to.it, labels, SETTLED)];
  }

  function instruction(node, labels, owed) {
    const inner = [null, ...labels];
    const waits = stalls(node, node.reads, owed.fetched);
    const after = (outcome, onward) => {
      const [cycles, pipeline] = node.time(owed.pipeline, outcome);
      const { fetched } = waits;
      if (typeof cycles === 'number') return onward({ cycles: owed.cycles + cycles, pipeline, fetched });
      return [charge(cycles), onward({ cycles: owed.cycles, pipeline, fetched })];
    };
    const goTo = (pc, within) => (now) => branch(node, pc, within, now);
    return [
      node.guard
        ? when(
            isZero(node.guard),
            stalls(node, 0, owed.fetched).code,
            after(SKIPPED, goTo(node.pc + node.bytes, inner)),
          )
        : [],
      node.first,
      node.unless.map((test) => when(test, leave(node.pc + 1, node.it, inner, owed))),
      waits.code,
      charge(node.extraCycles),
      node.code,
      node.condition ? when(node.condition, after(TAKEN, goTo(node.taken, inner))) : [],
      after(PLAIN, node.jump ? (now) => leave(node.jump, 0, labels, now) : goTo(node.next, labels)),
    ];
  }

  function withJoins(node, count, labels, owed) {
    if (!count) return instruction(node, labels, owed);
    const join = node.joins[count - 1];
    return [block(withJoins(node, count - 1, [join, ...labels], owed)), tree(join, labels, SETTLED)];
  }

  function tree(node, labels, owed) {
    if (!node.loop) return withJoins(node, node.joins.length, labels, owed);
    return [pay(owed), loop(withJoins(node, node.joins.length, [node.loop, ...labels], SETTLED))];
  }

  return tree(root, [], SETTLED);
}

/**
 * The function that runs from `entry`, and the instructions in it; null if the first is not translated.
 * `fetch(pc, it)` decodes, and `it` is the state of an IT block at the entry.
 */
export function translate(entry, it, fetch, limit = MAX_INSTRUCTIONS) {
  const nodes = discover(entry, it, fetch, limit);
  const root = nodes.get(keyOf(entry, it));
  if (!root) return null;
  analyse(nodes, root);
  const run = compile(LOCALS, [PROLOGUE, block(emit(nodes, root)), EPILOGUE, get(PC)], IMPORTS);
  return { run, spans: Array.from(nodes.values(), (node) => [node.pc, node.pc + node.bytes]) };
}
