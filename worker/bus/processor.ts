/** The contract between a CPU and the board that it sits on. Neither side imports the other. */

import type { DebugPort } from "./debug-port.ts";
import type { StateDeclaration } from "./device.ts";

export type AccessSize = 1 | 2 | 4;

/** Ports or physical memory. Values are unsigned; the CPU splits wider accesses, low half first. */
export interface AddressSpace {
  read(address: number, size: AccessSize): number;
  write(address: number, size: AccessSize, value: number): void;
}

export interface PortSpace extends AddressSpace {
  /** Repeats an access to one port as often as its device can at once, and returns how many bytes that moved. */
  moveString?(direction: "read" | "write", port: number, size: AccessSize, memory: Uint8Array): number;
}

/** The CPU's side of its local APIC. */
export interface LocalApicLink {
  readonly id: number;
  /** IA32_APIC_BASE. */
  baseRegister: number;
  /** TPR, of which CR8 is the upper four bits. */
  taskPriority: number;
  /** Takes the pending interrupt, from the APIC or the 8259 behind it, and returns its vector. */
  acknowledge(): number;
}

export interface ProcessorWiring {
  /** Gets every access that `LAYOUT.physicalPages` does not send straight to memory. */
  readonly physical: AddressSpace;
  readonly ports: PortSpace;
  /** That of the CPU that is running. */
  readonly apic: LocalApicLink;
  /** Another CPU runs from now on. */
  coreSelected?(index: number): void;
  /** Whether the running CPU is in System Management Mode, which has its own view of physical memory. */
  showSmram?(inSmm: boolean): void;
  /** The machine's clock, which the time-stamp counter follows. */
  nanoseconds(): number;
  /** Fills `bytes` for RDRAND. */
  random(bytes: Uint8Array): void;
  /** Asserts FERR#, which a PC wires to IRQ 13. */
  floatingPointError(): void;
}

/** What the memory map tells whoever caches translations and code. */
export interface MemoryObserver {
  /** Entries of `LAYOUT.physicalPages` have changed. */
  mapChanged(): void;
  /** Something other than the CPU wrote to these host addresses. */
  written(hostAddress: number, length: number): void;
  /** These pages' bytes in `LAYOUT.dirtyPages` were cleared, and the next write to each must set it again. */
  dirtyPagesCleared(hostAddress: number, length: number): void;
}

/** `shutdown` is a triple fault. */
export type RunResult = "yielded" | "halted" | "shutdown";

/** In nanoseconds. A CPU that has work gives way to another at each multiple of this. */
export const CPU_TURN = 500_000;

/** Whose turn it is. */
export interface TurnState {
  readonly core: number;
  /** The multiple of `CPU_TURN` at which the CPUs were last looked at. */
  readonly period: number;
  /** The CPU has offered its turn. */
  readonly paused: boolean;
}

/** One of the guest's CPUs. */
export interface ProcessorCore {
  /** Whether it is halted, or waits to be started, and has nothing to wake it. */
  readonly idle: boolean;
  /** Neither this nor `restore` may be called during `Processor.run`. */
  save(): object;
  /** `state` has passed the schema of `Processor.declaration`. */
  restore(state: object): void;
  /** The level of INTR: high while `LocalApicLink.acknowledge` has a vector to give. */
  setInterruptRequest(level: boolean): void;
  raiseNmi(): void;
  /** An SMI, which a running CPU takes before its next instruction. */
  raiseSmi(): void;
  /** INIT, which takes effect at the next instruction boundary. */
  raiseInit(): void;
  /** A start-up IPI. */
  raiseStartup(vector: number): void;
  /** The registers as text, for the monitor and for reports of a triple fault. Not during `Processor.run`. */
  describeRegisters(): string;
}

/** All the guest's CPUs, which take turns. */
export interface Processor extends MemoryObserver {
  /** By APIC ID. */
  readonly cores: readonly ProcessorCore[];
  /** The index of the one that runs, or last ran. */
  readonly activeCore: number;
  /** Not to be set during `run`. */
  turn: TurnState;
  /** Instructions executed since the machine was created. */
  readonly instructions: number;
  /** Counters for people who tune the processor: numbers by name, some in nested groups. */
  readonly statistics: object;
  /** Whether `run` would return `halted` at once. */
  readonly idle: boolean;
  /** Describes what a core's `save` gives and its `restore` takes. */
  readonly declaration: StateDeclaration;
  readonly debugPort: DebugPort;
  reset(): void;
  /**
   * Runs in slices. `nextSlice` is called before each: it fires due timers and returns roughly how many
   * instructions to run, or 0 to make `run` return. A slice boundary is cheap; returning is not, since it
   * drops the chain of compiled callers. Neither `nextSlice` nor a device may call `reset`.
   */
  run(nextSlice: () => number): RunResult;
  /** Ends the current slice within a few instructions, as when a device sets an earlier timer. */
  endSlice(): void;
}
