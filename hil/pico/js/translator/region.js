// The instructions reachable from one address as a WebAssembly function, with branches as blocks and loops
// (by dominators, after Ramsey's "Beyond Relooper"). The function returns the next address, plus 1 if
// rp2040js must execute the instruction there.

import { STATE, memory } from '../memory.js';
import { LEFT, LOCALS, PC } from './thumb.js';
import { block, br, brIf, compile, get, gt, load, loop, set, store, sub, when } from './wasm.js';

const MAX_INSTRUCTIONS = 400;
const KEPT = Array.from({ length: LEFT + 1 }, (_, local) => local).filter((local) => local !== PC);
const PROLOGUE = KEPT.map((local) => set(local, load(4, STATE + 4 * local)));
const EPILOGUE = KEPT.map((local) => store(4, STATE + 4 * local, 0, get(local)));

const targets = (node) => (node.jump ? [] : node.condition ? [node.taken, node.next] : [node.next]);

/** The nearest instructions, by address. `fetch` gives null for one that stays outside. */
function discover(entry, fetch) {
  const nodes = new Map();
  const queue = [entry];
  for (const pc of queue) {
    const found = nodes.size < MAX_INSTRUCTIONS && !nodes.has(pc) && fetch(pc);
    if (!found) continue;
    nodes.set(pc, Object.assign(found, { rank: -1, entries: 0, isLoop: false, dominator: null, joins: [] }));
    queue.push(...targets(found));
  }
  return nodes;
}

/** Rank the nodes so that only loops lead backward, and hang each join under its dominator. */
function analyse(nodes, root) {
  const successors = (node) => targets(node).flatMap((pc) => nodes.get(pc) ?? []);
  const order = [];
  const visit = (node) => {
    node.rank = 0;
    for (const next of successors(node)) if (next.rank < 0) visit(next);
    order.push(node);
  };
  visit(root);
  order.reverse().forEach((node, rank) => (node.rank = rank));
  const common = (a, b) => {
    while (a !== b) [a, b] = a.rank > b.rank ? [a.dominator, b] : [a, b.dominator];
    return a;
  };
  for (const node of order) {
    if (node.entries > 1) node.dominator.joins.push(node);
    for (const next of successors(node)) {
      if (next.rank <= node.rank) next.isLoop = true;
      else next.dominator = next.entries++ ? common(next.dominator, node) : node;
    }
  }
}

/** Throughout, `labels` names the enclosing blocks, innermost first, and `owed` cycles are not yet counted. */
function emit(nodes, root) {
  const pay = (owed) => (owed ? set(LEFT, sub(get(LEFT), owed)) : []);
  const leave = (address, labels, owed) => [pay(owed), set(PC, address), br(labels.length)];

  function branch(from, pc, labels, owed) {
    const to = nodes.get(pc);
    if (!to) return leave(pc, labels, owed);
    if (to.rank > from.rank) return to.entries > 1 ? [pay(owed), br(labels.indexOf(pc))] : tree(to, labels, owed);
    const depth = labels.indexOf(~pc);
    return [pay(owed), depth < 0 ? [] : brIf(gt(get(LEFT), 0), depth), leave(pc, labels, 0)];
  }

  function instruction(node, labels, owed) {
    const inner = [null, ...labels];
    const spent = owed + node.cycles;
    return [
      node.first,
      node.unless.map((test) => when(test, leave(node.pc + 1, inner, owed))),
      node.code,
      node.condition ? when(node.condition, branch(node, node.taken, inner, spent + 1)) : [],
      node.jump ? leave(node.jump, labels, spent) : branch(node, node.next, labels, spent),
    ];
  }

  function withJoins(node, count, labels, owed) {
    if (!count) return instruction(node, labels, owed);
    const join = node.joins[count - 1];
    return [block(withJoins(node, count - 1, [join.pc, ...labels], owed)), tree(join, labels, 0)];
  }

  function tree(node, labels, owed) {
    if (!node.isLoop) return withJoins(node, node.joins.length, labels, owed);
    return [pay(owed), loop(withJoins(node, node.joins.length, [~node.pc, ...labels], 0))];
  }

  return tree(root, [], 0);
}

/** The function that runs from `entry`, and the instructions in it; null if the first is not translated. */
export function translate(entry, fetch) {
  const nodes = discover(entry, fetch);
  const root = nodes.get(entry);
  if (!root) return null;
  analyse(nodes, root);
  const run = compile(LOCALS, [PROLOGUE, block(emit(nodes, root)), EPILOGUE, get(PC)], { memory });
  return { run, spans: Array.from(nodes.values(), (node) => [node.pc, node.pc + node.bytes]) };
}
