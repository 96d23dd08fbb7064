import type { Draft } from "./draft.ts";

/**
 * The order in which flags take effect, whatever their order on the command line: a `-device` may name a
 * `-drive` that follows it, and `-snapshot` applies to drives on both sides of it.
 */
export const STAGES = ["defaults", "backends", "machine", "monitors"] as const;

export interface Flag {
  /** Without the dash. */
  readonly names: readonly string[];
  /** How `-help` shows the argument. A flag without this takes none. */
  readonly argument?: string;
  readonly help: string;
  /** `machine` unless given. */
  readonly stage?: (typeof STAGES)[number];
  /** Runs before all stages, for a part of the argument that other flags depend on. */
  prepare?(draft: Draft, argument: string): void;
  apply(draft: Draft, argument: string): void;
}

export function asksForHelp(value: string | undefined): boolean {
  return value === "help" || value === "?";
}
