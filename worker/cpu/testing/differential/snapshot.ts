/** What goes into a case and what comes out of it. */

import { fromLittleEndian, toLittleEndian } from "../../../bus/bytes.ts";
import type { Environment } from "./address-space.ts";

const FXSAVE_IMAGE = 176;

/** The layout of `struct snapshot` in native/runner.c. */
export const OFFSET = {
  registers: 0,
  rip: 128,
  flags: 136,
  selectors: 144,
  vector: 156,
  errorCode: 160,
  cr2: 168,
  x87Control: FXSAVE_IMAGE,
  x87Status: FXSAVE_IMAGE + 2,
  x87Tags: FXSAVE_IMAGE + 4,
  mxcsr: FXSAVE_IMAGE + 24,
  x87Stack: FXSAVE_IMAGE + 32,
  xmm: FXSAVE_IMAGE + 160,
} as const;

export const SNAPSHOT_SIZE = FXSAVE_IMAGE + 512;

export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

function fields(names: string[], start: number, size: number, stride = size): Field[] {
  return names.map((name, index) => ({ name, offset: start + index * stride, size }));
}

function numbered(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`);
}

const LEGACY_NAMES = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];

export const GENERAL = fields([...LEGACY_NAMES, ...numbered("r", 16).slice(8)], OFFSET.registers, 8);
export const SELECTORS = fields(["es", "cs", "ss", "ds", "fs", "gs"], OFFSET.selectors, 2);
export const X87_STACK = fields(numbered("st", 8), OFFSET.x87Stack, 10, 16);
export const XMM = fields(numbered("xmm", 16), OFFSET.xmm, 16);

export const FIELD = {
  vector: { name: "vector", offset: OFFSET.vector, size: 4 },
  errorCode: { name: "error code", offset: OFFSET.errorCode, size: 4 },
  cr2: { name: "cr2", offset: OFFSET.cr2, size: 8 },
  rip: { name: "rip", offset: OFFSET.rip, size: 8 },
  flags: { name: "flags", offset: OFFSET.flags, size: 4 },
  x87Control: { name: "fcw", offset: OFFSET.x87Control, size: 2 },
  x87Status: { name: "fsw", offset: OFFSET.x87Status, size: 2 },
  x87Tags: { name: "ftw", offset: OFFSET.x87Tags, size: 1 },
  mxcsr: { name: "mxcsr", offset: OFFSET.mxcsr, size: 4 },
} as const satisfies Record<string, Field>;

/** The x87's last opcode and pointers are left out: AMD saves them only while an exception is pending. */
export const ALL_FIELDS = [...Object.values(FIELD), ...GENERAL, ...SELECTORS, ...X87_STACK, ...XMM];

/** Registers, and the exception that ended the case. */
export class Snapshot {
  readonly view: DataView;

  constructor(readonly bytes: Uint8Array = Buffer.allocUnsafe(SNAPSHOT_SIZE).fill(0)) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, SNAPSHOT_SIZE);
  }

  get vector(): number {
    return this.view.getUint32(OFFSET.vector, true);
  }

  get(field: Field): bigint {
    return fromLittleEndian(this.bytesOf(field));
  }

  set(field: Field, value: bigint | number): void {
    if (field.size === 8) {
      this.view.setBigUint64(field.offset, BigInt(value), true);
    } else if (field.size === 4) {
      this.view.setUint32(field.offset, Number(value), true);
    } else if (field.size === 2) {
      this.view.setUint16(field.offset, Number(value), true);
    } else {
      this.bytes.set(toLittleEndian(BigInt(value), field.size), field.offset);
    }
  }

  register(index: number): bigint {
    return this.view.getBigUint64(GENERAL[index].offset, true);
  }

  bytesOf({ offset, size }: Field): Uint8Array {
    return this.bytes.subarray(offset, offset + size);
  }

  copy(): Snapshot {
    return new Snapshot(Buffer.from(this.bytes));
  }
}

export interface Patch {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** As input, the patches apply to the background. As outcome, they are the bytes that the case changed. */
export interface State {
  readonly snapshot: Snapshot;
  readonly patches: Patch[];
}

/** One piece of code, with the inputs to run it on. */
export interface Trial {
  readonly environment: Environment;
  readonly code: Patch;
  readonly inputs: readonly State[];
}
