import type { MachineMemory } from "../bus/layout.ts";
import type { ProcessorWiring } from "../bus/processor.ts";
import type { CpuState } from "./state.ts";
import type { System } from "./system/system.ts";

/** Descriptor tables and the TSS are accessed as `supervisor`, whatever the CPL. */
export type Privilege = "current" | "supervisor" | "user";

/** Memory by linear address. A failed access sets CR2 if need be, throws a `Fault` and changes nothing. */
export interface LinearMemory {
  read(address: bigint, size: 1 | 2 | 4, privilege?: Privilege): number;
  read64(address: bigint, privilege?: Privilege): bigint;
  write(address: bigint, size: 1 | 2 | 4, value: number, privilege?: Privilege): void;
  write64(address: bigint, value: bigint, privilege?: Privilege): void;
  /** Up to 512 bytes. */
  readBytes(address: bigint, length: number, privilege?: Privilege): Uint8Array;
  /** As `readBytes`, filling all of `bytes`. */
  readInto(address: bigint, bytes: Uint8Array, privilege?: Privilege): void;
  writeBytes(address: bigint, bytes: Uint8Array, privilege?: Privilege): void;
  /** Faults as a write would, and writes nothing. */
  checkWritable(address: bigint, length: number, privilege?: Privilege): void;
}

/** The CPU as the parts written in TypeScript see it. */
export interface Core {
  readonly memory: MachineMemory;
  readonly state: CpuState;
  readonly linear: LinearMemory;
  readonly wiring: ProcessorWiring;
  readonly system: System;
  /** The whole of EFLAGS. Setting it checks nothing, and does not update the mode. */
  flags: number;
  /** The bits of `MODE`. Whoever changes what they stand for must set them. */
  mode: number;
  flushTlb(scope: "all" | "non-global"): void;
  /** Sets CR3, and flushes what a write to it flushes. */
  switchPageTables(cr3: bigint): void;
  invalidatePage(address: bigint): void;
  /** Discards all decoded and compiled code. */
  forgetCode(): void;
  /** Has `System.service` called before the next instruction. */
  endSlice(): void;
}
