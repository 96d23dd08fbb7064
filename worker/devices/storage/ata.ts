/** What passes between a drive and its controller (ATA8-ACS), whichever cable is between them. */

import type { Extent } from "../../block/disk.ts";

export const STATUS = {
  error: 0x01,
  dataRequest: 0x08,
  seekComplete: 0x10,
  ready: 0x40,
  busy: 0x80,
} as const;
export const ERROR = {
  diagnosticsPassed: 0x01,
  aborted: 0x04,
  idNotFound: 0x10,
  uncorrectable: 0x40,
} as const;
export const IDLE = STATUS.ready | STATUS.seekComplete;

/** The registers as the host wrote them. `features` and `count` have 16 bits, and `lba` has 48. */
export interface AtaCommand {
  readonly code: number;
  readonly features: number;
  readonly count: number;
  readonly lba: number;
  readonly device: number;
}

/** The registers as the drive leaves them. Those that are absent keep what the host wrote. */
export interface AtaResult {
  readonly status: number;
  readonly error: number;
  readonly count?: number;
  readonly lba?: number;
}

/** A command that needs no disk is answered at once. The promise never rejects. */
export type Outcome = AtaResult | Promise<AtaResult>;

/** A command's data, in order. Both directions return false once the host has no more room, or has given up. */
export interface DataPhase {
  /** The SCSI command of a PACKET. */
  readonly packet: Uint8Array;
  send(source: Uint8Array): boolean;
  receive(target: Uint8Array): boolean;
  /**
   * For a controller that holds only so much at a time, and executes a command again for each part of its data:
   * which of the `length` bytes that the command reads or writes on the medium are to move now.
   */
  choosePart?(length: number): Extent;
}

/** How a command's data moves, if it has any. */
export type Protocol = "pio" | "dma" | "queued";

/** What a parallel cable needs to know of a command beforehand, since the host moves its data by hand. */
export interface Pacing {
  /** The bytes between two interrupts, by PIO. A PACKET has none: the host sets a limit instead. */
  readonly blockSize: number | "packet";
  /** How many bytes the drive expects from the host. */
  readonly bytesToWrite: number;
}

export interface AtaDrive {
  /** What the registers hold after a reset, by which the host tells a disk from a packet device. */
  readonly signature: Required<AtaResult>;
  protocolOf(command: AtaCommand): Protocol;
  pacingOf(command: AtaCommand): Pacing;
  execute(command: AtaCommand, data: DataPhase): Outcome;
  /** A system reset. */
  reset(): void;
}

export interface DriveOptions {
  readonly serial: string;
  /** On a parallel cable a drive has no command queue. */
  readonly parallel?: boolean;
  readonly warn: (message: string) => void;
}

export const SUCCESS: AtaResult = { status: IDLE, error: 0 };

export function failure(error: number): AtaResult {
  return { status: STATUS.ready | STATUS.error, error };
}

export const ABORTED = failure(ERROR.aborted);

export function failed({ status }: AtaResult): boolean {
  return (status & STATUS.error) !== 0;
}

/** The tag of a queued command. */
export function tagOf({ count }: AtaCommand): number {
  return (count >> 3) & 0x1f;
}
