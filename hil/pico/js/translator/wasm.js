// Just enough to write WebAssembly. Code is nested arrays of bytes;
// a plain number given as an operand is a 32-bit constant.

import { setFlagsFromString } from 'node:v8';

// A run has thousands of regions, and V8's optimising compiler repays its time only on the busiest.
setFlagsFromString('--wasm-tiering-budget=200000000');

function unsigned(value) {
  return value < 128 ? [value] : [(value & 127) | 128, unsigned(value >>> 7)];
}

function signed(value) {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, signed(value >> 7)];
}

const operand = (x) => (typeof x === 'number' ? [0x41, signed(x | 0)] : x);
const binary = (opcode) => (a, b) => [operand(a), operand(b), opcode];
const unary =
  (...opcode) =>
  (a) => [operand(a), opcode];
const access = (opcode, address, offset, value = []) => [
  operand(address),
  value,
  opcode,
  0,
  unsigned(offset),
];

export const [eq, ne, lt, ltu, gt, gtu, ge, geu] = [0x46, 0x47, 0x48, 0x49, 0x4a, 0x4b, 0x4e, 0x4f].map(
  binary,
);
export const [add, sub, mul, and, or, xor] = [0x6a, 0x6b, 0x6c, 0x71, 0x72, 0x73].map(binary);
export const [shl, sar, shr, ror] = [0x74, 0x75, 0x76, 0x78].map(binary);
export const [div, divu, rem, remu] = [0x6d, 0x6e, 0x6f, 0x70].map(binary);
export const not = (a) => xor(a, -1);
export const [isZero, clz] = [unary(0x45), unary(0x67)];
export const choose = (condition, yes, no) => [operand(yes), operand(no), condition, 0x1b];
export const get = (local) => [0x20, local];
export const set = (local, value) => [operand(value), 0x21, local];

const constant64 = (value) => [0x42, signed(value)];
export const i64 = {
  ...{ signed: unary(0xac), unsigned: unary(0xad), low: unary(0xa7) },
  ...{ add: binary(0x7c), sub: binary(0x7d), mul: binary(0x7e) },
  shr: (a, count) => [a, constant64(count), 0x88],
  pair: (low, high) => [operand(low), 0xad, operand(high), 0xad, constant64(32), 0x86, 0x84],
};

/** `single` takes the bits of a 32-bit float, and `toSingle` rounds to them. Conversions to integers saturate. */
export const f64 = {
  constant: (value) => [0x44, ...new Uint8Array(Float64Array.of(value).buffer)],
  ...{ single: unary(0xbe, 0xbb), toSingle: unary(0xb6, 0xbc) },
  ...{ signed: unary(0xb7), unsigned: unary(0xb8), toSigned: unary(0xfc, 2), toUnsigned: unary(0xfc, 3) },
  ...{ neg: unary(0x9a), ceil: unary(0x9b), floor: unary(0x9c), trunc: unary(0x9d), nearest: unary(0x9e) },
  ...{ sqrt: unary(0x9f), add: binary(0xa0), sub: binary(0xa1), mul: binary(0xa2), div: binary(0xa3) },
  ...{ min: binary(0xa4), max: binary(0xa5), copysign: binary(0xa6) },
  ...{ eq: binary(0x61), lt: binary(0x63), gt: binary(0x64) },
};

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
export const callHost = (x, y) => [operand(x), operand(y), operand(0), 0x11, 1, 0];
export const callTable = (index) => [index, 0x11, 0, 0];

const output = new Uint8Array(1 << 20);

/** Write code to `output` from `at` on, and return where it ends. */
function write(code, at) {
  for (let i = 0; i < code.length; i++) {
    const item = code[i];
    if (typeof item === 'number') output[at++] = item;
    else at = write(item, at);
  }
  return at;
}

/** Write something after its length, which takes three bytes whatever it is. Returns where it ends. */
function writeSized(at, writeContents) {
  const end = writeContents(at + 3);
  const size = end - at - 3;
  output.set([(size & 127) | 128, ((size >> 7) & 127) | 128, size >> 14], at);
  return end;
}

const sized = (...code) => [code.flat(Infinity).length, code]; // of less than 128 bytes

const name = (text) => sized([...Buffer.from(text)]);
const MAGIC = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const TYPES = [1, sized(2, [0x60, 0, 1, 0x7f], [0x60, 2, 0x7f, 0x7f, 1, 0x7f])]; // () -> i32, (i32, i32) -> i32
const EXPORT = [7, sized(1, name('run'), 0, 0)]; // the first function
const IMPORT_KINDS = { memory: [2, 0, 0], table: [1, 0x70, 0, 0], call: [0, 1] };

function importSection(imports) {
  const wanted = Object.keys(imports).map((key) => [name('rig'), name(key), IMPORT_KINDS[key]]);
  return [2, sized(wanted.length, wanted)];
}

/** The function that the module in `output` exports. */
function instantiate(end, imports) {
  return new WebAssembly.Instance(new WebAssembly.Module(output.subarray(0, end)), { rig: imports }).exports
    .run;
}

/**
 * A table through which `callHost` reaches this function of two numbers. Were it imported directly, Node.js would
 * compile a wrapper for each module, which takes longer than the module itself.
 */
export function hostTable(call) {
  const run = instantiate(write([MAGIC, TYPES, importSection({ call }), EXPORT], 0), { call });
  return new WebAssembly.Table({ element: 'anyfunc', initial: 1 }, run);
}

/**
 * A function without arguments that returns what `body` leaves. One local of 64 bits follows the others.
 * `imports` has `memory` and `table`.
 */
export function compile(locals, body, imports) {
  const [oneFunction, codeSection] = [[3, sized(1, 0)], 10];
  const head = write([MAGIC, TYPES, importSection(imports), oneFunction, EXPORT, codeSection], 0);
  const writeFunction = (at) => write([2, locals, 0x7f, 1, 0x7e, body, 0x0b], at);
  return instantiate(
    writeSized(head, (at) => writeSized(write([1], at), writeFunction)),
    imports,
  );
}
