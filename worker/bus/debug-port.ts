/** What a processor offers a debugger. The guest sees none of it, and keeps its own debug registers. */

export type WatchKind = "write" | "read" | "access";

export interface Watchpoint {
  readonly kind: WatchKind;
  /** Linear. */
  readonly address: bigint;
  readonly length: number;
}

/** A breakpoint stops `cpu` before its instruction, and a watchpoint after it. */
export type DebugStop =
  | { readonly reason: "breakpoint"; readonly cpu: number; readonly address: bigint }
  | { readonly reason: "watchpoint"; readonly cpu: number; readonly watchpoint: Watchpoint }
  | { readonly reason: "step"; readonly cpu: number };

/** None of it may be changed during `Processor.run`. */
export interface DebugPort {
  readonly hasLongMode: boolean;
  /** The CPU that is to stop after its next instruction. Any stop clears this. */
  stepping: number | undefined;
  /** Called just before `Processor.run` returns because of a stop. */
  onStop: (stop: DebugStop) => void;
  /** Replaces all breakpoints, which are linear addresses, and all watchpoints. They hold for every CPU. */
  arm(breakpoints: readonly bigint[], watchpoints: readonly Watchpoint[]): void;
}
