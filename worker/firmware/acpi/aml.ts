/**
 * ACPI Machine Language (ACPI 6.5, chapter 20), built by functions named after their ASL operators.
 * Wherever a term is expected, a number stands for an integer and a string for the name of an object.
 */

import { integerBytes } from "../byte-writer.ts";
import { guidBytes } from "../uuid.ts";

export type Aml = readonly number[];
export type Term = Aml | number | string;

const EXTENDED = 0x5b;

const OP = {
  name: [0x08],
  byte: [0x0a],
  word: [0x0b],
  dword: [0x0c],
  string: [0x0d],
  qword: [0x0e],
  scope: [0x10],
  buffer: [0x11],
  package: [0x12],
  method: [0x14],
  dualName: [0x2e],
  multiName: [0x2f],
  store: [0x70],
  add: [0x72],
  and: [0x7b],
  or: [0x7d],
  notify: [0x86],
  index: [0x88],
  createDWordField: [0x8a],
  logicalNot: [0x92],
  equal: [0x93],
  if: [0xa0],
  else: [0xa1],
  return: [0xa4],
  operationRegion: [EXTENDED, 0x80],
  field: [EXTENDED, 0x81],
  device: [EXTENDED, 0x82],
  processor: [EXTENDED, 0x83],
} as const;

/** Starts an integer whose four bytes the caller appends, so that they can be patched. */
export const DWORD_PREFIX: Aml = OP.dword;

const LOCAL0 = 0x60;
const ARG0 = 0x68;
const NO_TARGET = 0;
const SERIALIZED = 1 << 3;
const BYTE_ACCESS = 1;
const REGION_SPACES = { SystemMemory: 0, SystemIO: 1, PCI_Config: 2 } as const;

function ascii(text: string): Aml {
  return [...new TextEncoder().encode(text)];
}

function nameSegment(segment: string): Aml {
  if (!/^[A-Z_][A-Z0-9_]{0,3}$/.test(segment)) {
    throw new RangeError(`"${segment}" is not an AML name`);
  }
  return ascii(segment.padEnd(4, "_"));
}

function nameString(path: string): Aml {
  const relative = path.replace(/^(\\|\^+)/, "");
  const prefix = ascii(path.slice(0, path.length - relative.length));
  const segments = relative.split(".");
  const count = segments.length > 2 ? [...OP.multiName, segments.length] : OP.dualName;
  return [...prefix, ...(segments.length > 1 ? count : []), ...segments.flatMap(nameSegment)];
}

function sized(prefix: Aml, value: number, size: number): Aml {
  return [...prefix, ...integerBytes(value, size)];
}

function integer(value: number): Aml {
  if (value <= 1) {
    return [value];
  }
  if (value <= 0xff) {
    return sized(OP.byte, value, 1);
  }
  if (value <= 0xffff) {
    return sized(OP.word, value, 2);
  }
  return value <= 0xffff_ffff ? sized(OP.dword, value, 4) : sized(OP.qword, value, 8);
}

/** Joins terms into one run of bytes. */
export function encode(...terms: readonly Term[]): Aml {
  return terms.flatMap((term) => {
    if (typeof term === "number") {
      return integer(term);
    }
    return typeof term === "string" ? nameString(term) : term;
  });
}

/** Section 20.2.4: six bits in one byte, or four bits and up to three further bytes. */
function packageLength(length: number, further: number): Aml {
  return further === 0 ? [length] : sized([(further << 6) | (length & 0xf)], length >> 4, further);
}

function fitsPackageLength(length: number, further: number): boolean {
  return length < (further === 0 ? 1 << 6 : 1 << (4 + 8 * further));
}

/** An operator, then a length that counts its own bytes, then the contents. */
function enclosed(operator: Aml, ...contents: readonly Term[]): Aml {
  const body = encode(...contents);
  let further = 0;
  while (!fitsPackageLength(body.length + 1 + further, further)) {
    further++;
  }
  return encode(operator, packageLength(body.length + 1 + further, further), body);
}

export function string(text: string): Aml {
  return encode(OP.string, ascii(text), [0]);
}

export function buffer(bytes: Aml): Aml {
  return enclosed(OP.buffer, bytes.length, bytes);
}

export function packageOf(...elements: readonly Term[]): Aml {
  return enclosed(OP.package, [elements.length], ...elements);
}

/** Section 19.3.4: three five-bit letters and four hexadecimal digits, big-endian. */
export function eisaId(id: string): Aml {
  const vendor = ascii(id.slice(0, 3)).reduce((bits, letter) => (bits << 5) | (letter & 0x1f), 0);
  const product = Number.parseInt(id.slice(3), 16);
  return encode(OP.dword, [vendor >> 8, vendor & 0xff, product >> 8, product & 0xff]);
}

export function toUuid(uuid: string): Aml {
  return buffer([...guidBytes(uuid)]);
}

export function name(path: string, value: Term): Aml {
  return encode(OP.name, path, value);
}

export function scope(path: string, ...body: readonly Aml[]): Aml {
  return enclosed(OP.scope, path, ...body);
}

export function device(path: string, ...body: readonly Aml[]): Aml {
  return enclosed(OP.device, path, ...body);
}

/** A processor with no P_BLK. */
export function processor(path: string, id: number): Aml {
  return enclosed(OP.processor, path, [id], [0, 0, 0, 0], [0]);
}

/** Always serialized, as a method that creates names must be. */
export function method(path: string, argumentCount: number, ...body: readonly Aml[]): Aml {
  return enclosed(OP.method, path, [argumentCount | SERIALIZED], ...body);
}

/** Section 5.6.4.1: the method that the OS runs for an edge-triggered general-purpose event. */
export function edgeEventHandler(event: number, ...body: readonly Aml[]): Aml {
  return method(`\\_GPE._E${event.toString(16).toUpperCase().padStart(2, "0")}`, 0, ...body);
}

export function notify(path: string, value: number): Aml {
  return encode(OP.notify, path, value);
}

export function operationRegion(
  path: string,
  space: keyof typeof REGION_SPACES,
  offset: number,
  length: number,
): Aml {
  return encode(OP.operationRegion, path, [REGION_SPACES[space]], offset, length);
}

/** Names the first bytes of a region, one name each. */
export function byteFields(region: string, ...names: readonly string[]): Aml {
  const units = names.map((unit) => encode(nameSegment(unit), packageLength(8, 0)));
  return enclosed(OP.field, region, [BYTE_ACCESS], ...units);
}

export function createDWordField(source: Term, byteOffset: number, path: string): Aml {
  return encode(OP.createDWordField, source, byteOffset, path);
}

export function arg(index: number): Aml {
  return [ARG0 + index];
}

export function local(index: number): Aml {
  return [LOCAL0 + index];
}

export function assign(target: Term, value: Term): Aml {
  return encode(OP.store, value, target);
}

/** ASL's `Index`. */
export function element(source: Term, index: Term): Aml {
  return encode(OP.index, source, index, [NO_TARGET]);
}

export function add(left: Term, right: Term): Aml {
  return encode(OP.add, left, right, [NO_TARGET]);
}

export function and(left: Term, right: Term): Aml {
  return encode(OP.and, left, right, [NO_TARGET]);
}

export function or(left: Term, right: Term): Aml {
  return encode(OP.or, left, right, [NO_TARGET]);
}

export function equal(left: Term, right: Term): Aml {
  return encode(OP.equal, left, right);
}

export function notEqual(left: Term, right: Term): Aml {
  return encode(OP.logicalNot, equal(left, right));
}

export function ifThen(condition: Term, ...body: readonly Aml[]): Aml {
  return enclosed(OP.if, condition, ...body);
}

/** Must follow an `ifThen` directly. */
export function otherwise(...body: readonly Aml[]): Aml {
  return enclosed(OP.else, ...body);
}

export function returns(value: Term): Aml {
  return encode(OP.return, value);
}
