/** The package's public types. What is here is promised for every later release; docs/api.md explains it. */

import type { VmConfigInput } from "../worker/config/vm-config.ts";

/** A file's name in it is a key of `files`, or else a path in Node and a URL in a browser. */
export interface VmConfig extends Omit<VmConfigInput, "firmware"> {
  /** `uefi`, the default, is the fetched OVMF, and `bios` the fetched SeaBIOS. */
  firmware?: "uefi" | "bios" | VmConfigInput["firmware"];
}

export interface VmOptions {
  /** Contents for files that the configuration names. */
  files?: Readonly<Record<string, Blob | Uint8Array>>;
  /** From `saveSnapshot` of a machine with the same configuration. The first `powerOn` goes on from it. */
  snapshot?: Blob | Uint8Array;
  /** What `firmament fetch FOLDER` filled. By default the user's cache in Node, and `firmware/` in a browser. */
  firmwareFolder?: string;
  /** In a browser, lets an unrestricted network out, by `fetch` or the relay. Ask your user first. */
  online?: boolean;
}

/** The guest of a `suspended` machine is asleep. `failed` and `closed` are final. */
export type VmStatus = "off" | "starting" | "running" | "suspended" | "paused" | "failed" | "closed";

/** What the listener of each event is given. */
export interface VmEvents {
  status: VmStatus;
  /** Output of COM1. */
  serial: Uint8Array;
  /** Output of the configuration's `debugConsole`. */
  "debug-log": Uint8Array;
  /** Something went wrong without stopping the machine. */
  warning: string;
  /** The status with which the guest ended its run, through the configuration's `debugExit`. */
  exit: number;
  /** Why the machine has failed. */
  error: Error;
}

/** The host's end of COM1. */
export interface VmSerial {
  /** Types text, as UTF-8, or bytes. Enter is `"\r"`. Ignored while the machine is off. */
  write(data: string | Uint8Array): void;
  /**
   * Waits for output that follows the last match, with escape codes removed, and resolves to the text from
   * there to the end of the new match. It has no timeout, but rejects if the machine fails or is closed.
   */
  waitFor(pattern: string | RegExp): Promise<string>;
}

/** The guest's monitor and keyboard. */
export interface VmScreen {
  /** Types text as on a US keyboard, at the guest's pace. Rejects, having typed nothing, if it has no keys. */
  type(text: string): Promise<void>;
  /** Presses keys together, then releases them. Each is a `KeyboardEvent.code`. */
  press(...codes: string[]): void;
  /** The picture as a PNG, at the guest's resolution. */
  screenshot(): Promise<Blob>;
}

/** A machine on a thread of its own. Each command resolves once it has taken effect. */
export interface Vm {
  readonly state: { readonly value: { readonly status: VmStatus } };
  readonly serial: VmSerial;
  readonly screen: VmScreen;
  /** Starts a machine that is off, and forgets its earlier output. Rejects with the reason if it can't. */
  powerOn(): Promise<void>;
  /** Cuts the power. Disks and UEFI variables keep what was written to them until `close`. */
  powerOff(): Promise<void>;
  pause(): Promise<void>;
  resume(): Promise<void>;
  reset(): Promise<void>;
  /** Asks the guest to shut down, through ACPI. One that is asleep wakes instead. */
  pressPowerButton(): Promise<void>;
  /** The whole machine at this moment, with what the guest has written to its disks. */
  saveSnapshot(): Promise<Blob>;
  /** Returns a function that removes the listener. */
  on<Name extends keyof VmEvents>(event: Name, listener: (value: VmEvents[Name]) => void): () => void;
  /** Ends the machine for good, and frees its thread and its memory. */
  close(): void;
}

/** Makes a machine that is off. Throws if the configuration is wrong, naming the field. */
export declare function createVm(config?: VmConfig, options?: VmOptions): Vm;
