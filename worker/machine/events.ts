import type { SleepChange } from "../devices/chipset/sleep-control.ts";

/**
 * The guest of a `suspended` machine is asleep, and its clocks go on. A machine that is `off` can be started
 * again. `crashed` follows an internal error, and is final.
 */
export type MachineStatus = "created" | "running" | "suspended" | "paused" | "off" | "crashed";

/** Whether time passes for the guest, so that the machine can be paused. */
export function isTicking(status: string): boolean {
  return status === "running" || status === "suspended";
}

/** Whether there is a guest in memory. */
export function isPowered(status: string): boolean {
  return isTicking(status) || status === "paused";
}

/** `guest-reset` and `host-reset` end a run only under `onReboot: "shutdown"`. */
export type ShutdownCause = "guest-shutdown" | "guest-reset" | "host-reset" | "host";

export type MachineEvent =
  | { readonly type: "status"; readonly status: MachineStatus }
  | { readonly type: "reset"; readonly byGuest: boolean }
  | { readonly type: "sleep"; readonly change: SleepChange }
  /** The machine is off, and its flash and disks are flushed. `exitStatus` comes from isa-debug-exit. */
  | { readonly type: "shutdown"; readonly cause: ShutdownCause; readonly exitStatus?: number }
  /** A reset or a shutdown follows. */
  | { readonly type: "triple-fault"; readonly registers: string }
  /** Something the user should know, such as a failed write. The guest runs on. */
  | { readonly type: "warning"; readonly message: string }
  /** An internal error. The machine has crashed, and its flash and disks are flushed. */
  | { readonly type: "error"; readonly error: Error };
