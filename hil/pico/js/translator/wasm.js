// Just enough to write WebAssembly with 32-bit integers. Code is nested arrays of bytes;
// a plain number given as an operand is a constant.

function unsigned(value) {
  return value < 128 ? [value] : [(value & 127) | 128, unsigned(value >>> 7)];
}

function signed(value) {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, signed(value >> 7)];
}

const operand = (x) => (typeof x === 'number' ? [0x41, signed(x | 0)] : x);
const binary = (opcode) => (a, b) => [operand(a), operand(b), opcode];
const access = (opcode, address, offset, value = []) => [operand(address), value, opcode, 0, unsigned(offset)];

export const [eq, ne, lt, ltu, gt, ge, geu] = [0x46, 0x47, 0x48, 0x49, 0x4a, 0x4e, 0x4f].map(binary);
export const [add, sub, mul, and, or, xor] = [0x6a, 0x6b, 0x6c, 0x71, 0x72, 0x73].map(binary);
export const [shl, sar, shr, ror] = [0x74, 0x75, 0x76, 0x78].map(binary);
export const [div, divu, rem, remu] = [0x6d, 0x6e, 0x6f, 0x70].map(binary);
export const not = (a) => xor(a, -1);
export const isZero = (a) => [a, 0x45];
export const choose = (condition, yes, no) => [operand(yes), operand(no), condition, 0x1b];
export const get = (local) => [0x20, local];
export const set = (local, value) => [operand(value), 0x21, local];

/** `size` is in bytes, and negative to extend the sign. */
const LOADS = { 4: 0x28, '-1': 0x2c, 1: 0x2d, '-2': 0x2e, 2: 0x2f };
const STORES = { 4: 0x36, 1: 0x3a, 2: 0x3b };
export const load = (size, address, offset = 0) => access(LOADS[size], address, offset);
export const store = (size, address, offset, value) => access(STORES[size], address, offset, operand(value));

export const block = (...body) => [0x02, 0x40, body, 0x0b];
export const loop = (...body) => [0x03, 0x40, body, 0x0b];
export const when = (condition, ...body) => [condition, 0x04, 0x40, body, 0x0b];
export const br = (depth) => [0x0c, unsigned(depth)];
export const brIf = (condition, depth) => [condition, 0x0d, unsigned(depth)];
export const callTable = (index) => [index, 0x11, 0, 0];

function flatten(code, bytes = []) {
  for (let i = 0; i < code.length; i++) {
    if (typeof code[i] === 'number') bytes.push(code[i]);
    else flatten(code[i], bytes);
  }
  return bytes;
}

function sized(...code) {
  const bytes = flatten(code);
  return [unsigned(bytes.length), bytes];
}

/** A function without arguments that returns what `body` leaves. `imports` has `memory`, and may have `table`. */
export function compile(locals, body, imports) {
  const name = (text) => sized([...Buffer.from(text)]);
  const kinds = { memory: [2, 0, 0], table: [1, 0x70, 0, 0] };
  const wanted = Object.keys(imports).map((key) => [name('rig'), name(key), kinds[key]]);
  const module = [
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    [1, sized(1, 0x60, 0, 1, 0x7f)], // one type: () -> i32
    [2, sized(wanted.length, wanted)],
    [3, sized(1, 0)], // one function
    [7, sized(1, name('run'), 0, 0)], // exported
    [10, sized(1, sized(1, locals, 0x7f, body, 0x0b))],
  ];
  const bytes = new Uint8Array(flatten(module));
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), { rig: imports }).exports.run;
}
