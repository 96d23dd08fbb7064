/** The CPU's registers: where each lives in shared memory, and a view of them for TypeScript. */

import { LAYOUT, type MachineMemory } from "../bus/layout.ts";
import { SEGMENT, SEGMENT_SIZE, SegmentRegister } from "./segment-register.ts";

export { SEGMENT, SEGMENT_SIZE };

const WIDTHS = { u8: 1, u16: 2, i32: 4, i64: 8 } as const;

export type FieldKind = keyof typeof WIDTHS;

export interface Field<Kind extends FieldKind = FieldKind> {
  readonly kind: Kind;
  readonly address: number;
}

/** Host address 0 stays unused, so that it can mean "none". */
let end = LAYOUT.cpuState.start + 64;

/** Only for this file and `scratch.ts`. */
export function reserve(size: number, alignment = 16): number {
  const address = Math.ceil(end / alignment) * alignment;
  end = address + size;
  return address;
}

function field<Kind extends FieldKind>(kind: Kind): Field<Kind> {
  return { kind, address: reserve(WIDTHS[kind], WIDTHS[kind]) };
}

export const REGISTER_COUNT = 16;
export const REGISTER_SIZE = 8;
export const VECTOR_SIZE = 16;
export const SEGMENT_COUNT = 8;

export const RAX = 0;
export const RCX = 1;
export const RDX = 2;
export const RBX = 3;
export const RSP = 4;
export const RBP = 5;
export const RSI = 6;
export const RDI = 7;
export const R11 = 11;

export const ES = 0;
export const CS = 1;
export const SS = 2;
export const DS = 3;
export const FS = 4;
export const GS = 5;
export const LDTR = 6;
export const TR = 7;

/** The start of each array of registers. */
export const ARRAYS = {
  /** One more than there are registers: the last stays zero, for addresses with no base or no index. */
  general: reserve((REGISTER_COUNT + 1) * REGISTER_SIZE),
  xmm: reserve(REGISTER_COUNT * VECTOR_SIZE),
  /** R0 to R7, `VECTOR_SIZE` apart: the significand, which is also the MMX register, then sign and exponent. */
  x87: reserve(8 * VECTOR_SIZE),
  segments: reserve(SEGMENT_COUNT * SEGMENT_SIZE),
  /** DR0 to DR3. */
  breakpoints: reserve(4 * REGISTER_SIZE),
  /** The four PDPTEs of PAE paging, which are loaded with CR3. */
  directoryPointers: reserve(4 * REGISTER_SIZE),
} as const;

export const NO_REGISTER = REGISTER_COUNT;

export const STATE = {
  /** While an instruction runs, the offset of its first byte. */
  rip: field("i64"),
  /** The arithmetic flags, in the form that `lazy-flags.ts` describes. */
  flagsResult: field("i64"),
  flagsLeft: field("i64"),
  flagsRecipe: field("i32"),
  /** The rest of EFLAGS. */
  systemFlags: field("i32"),
  /** The bits of `mode.ts`, below a count of the changes to code and mappings. */
  context: field("i32"),
  /** Instructions left in this slice, as a signed number. See `slice.ts`. */
  budget: field("i32"),
  cpl: field("u8"),
  /** The level of INTR. Whatever sets IF while this is set must end the slice. */
  interruptRequest: field("u8"),
  /** From the delivery of an NMI to the next IRET. */
  nmiBlocked: field("u8"),
  /** After STI or a load of SS: the next instruction's offset, before which no interrupt is taken. */
  shadowRip: field("i64"),
  /** Whether any data breakpoint is enabled. */
  watching: field("u8"),

  cr0: field("i32"),
  cr2: field("i64"),
  cr3: field("i64"),
  cr4: field("i32"),
  efer: field("i32"),
  dr6: field("i32"),
  dr7: field("i32"),
  gdtBase: field("i64"),
  gdtLimit: field("u16"),
  idtBase: field("i64"),
  idtLimit: field("u16"),
  star: field("i64"),
  lstar: field("i64"),
  cstar: field("i64"),
  syscallMask: field("i32"),
  kernelGsBase: field("i64"),

  mxcsr: field("i32"),
  x87Control: field("u16"),
  /** The status word without TOP. */
  x87Status: field("u16"),
  x87Top: field("u8"),
  /** One bit for each of R0 to R7 that is not empty, as FXSAVE stores them. */
  x87Tags: field("u8"),
  /** FERR# has been asserted for the pending exception, which from then on is ignored, as under IGNNE#. */
  x87ErrorSignaled: field("u8"),
  /** The last x87 instruction that was not a control instruction, and its memory operand. */
  x87Opcode: field("u16"),
  x87CodeSelector: field("u16"),
  x87DataSelector: field("u16"),
  x87CodeOffset: field("i64"),
  x87DataOffset: field("i64"),
} as const;

/** What lies below this address belongs to one CPU. */
export const REGISTERS_END = end;

/** Fields as unsigned properties. */
export type FieldView<Fields extends Record<string, Field>> = {
  -readonly [Name in keyof Fields]: Fields[Name]["kind"] extends "i64" ? bigint : number;
};

export interface CpuState extends FieldView<typeof STATE> {
  readonly registers: BigUint64Array;
  readonly segments: readonly SegmentRegister[];
  readonly breakpoints: BigUint64Array;
  readonly directoryPointers: BigUint64Array;
}

export function createState({ wasm: { buffer } }: MachineMemory): CpuState {
  const segments = Array.from(
    { length: SEGMENT_COUNT },
    (_, index) => new SegmentRegister(buffer, ARRAYS.segments + index * SEGMENT_SIZE),
  );
  return Object.assign(viewFields(buffer, STATE), {
    registers: new BigUint64Array(buffer, ARRAYS.general, REGISTER_COUNT),
    segments,
    breakpoints: new BigUint64Array(buffer, ARRAYS.breakpoints, 4),
    directoryPointers: new BigUint64Array(buffer, ARRAYS.directoryPointers, 4),
  });
}

/** The base of every view. Views of the same fields share a class, which keeps access to them fast. */
class View {
  constructor(
    readonly data: DataView,
    readonly start: number,
  ) {}
}

const viewClasses = new Map<object, typeof View>();

export function viewFields<Fields extends Record<string, Field>>(
  buffer: ArrayBufferLike,
  fields: Fields,
  base = 0,
): FieldView<Fields> {
  let FieldsView = viewClasses.get(fields);
  if (!FieldsView) {
    FieldsView = class extends View {};
    for (const [name, { kind, address }] of Object.entries(fields)) {
      Object.defineProperty(FieldsView.prototype, name, ACCESSORS[kind](address));
    }
    viewClasses.set(fields, FieldsView);
  }
  return new FieldsView(new DataView(buffer), base) as unknown as FieldView<Fields>;
}

const ACCESSORS: Record<FieldKind, (address: number) => PropertyDescriptor & ThisType<View>> = {
  u8: (address) => ({
    get(): number {
      return this.data.getUint8(this.start + address);
    },
    set(value: number): void {
      this.data.setUint8(this.start + address, value);
    },
  }),
  u16: (address) => ({
    get(): number {
      return this.data.getUint16(this.start + address, true);
    },
    set(value: number): void {
      this.data.setUint16(this.start + address, value, true);
    },
  }),
  i32: (address) => ({
    get(): number {
      return this.data.getUint32(this.start + address, true);
    },
    set(value: number): void {
      this.data.setUint32(this.start + address, value, true);
    },
  }),
  i64: (address) => ({
    get(): bigint {
      return this.data.getBigUint64(this.start + address, true);
    },
    set(value: bigint): void {
      this.data.setBigUint64(this.start + address, value, true);
    },
  }),
};
