/** A machine that is `off` can be started again. `crashed` follows an internal error, and is final. */
export type MachineStatus = "created" | "running" | "paused" | "off" | "crashed";

/** `guest-reset` and `host-reset` end a run only under `onReboot: "shutdown"`. */
export type ShutdownCause = "guest-shutdown" | "guest-reset" | "host-reset" | "host";

export type MachineEvent =
  | { readonly type: "status"; readonly status: MachineStatus }
  | { readonly type: "reset"; readonly byGuest: boolean }
  /** The machine is off, and its flash and disks are flushed. */
  | { readonly type: "shutdown"; readonly cause: ShutdownCause }
  /** A reset or a shutdown follows. */
  | { readonly type: "triple-fault"; readonly registers: string }
  /** Something the user should know, such as a failed write. The guest runs on. */
  | { readonly type: "warning"; readonly message: string }
  /** An internal error. The machine has crashed, and its flash and disks are flushed. */
  | { readonly type: "error"; readonly error: Error };
