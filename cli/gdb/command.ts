/** How a packet of GDB's protocol is declared. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import type { Architecture } from "./architecture.ts";

export const OK = "OK";
export const UNSUPPORTED = "";

/** What the packets of one connection work on, and what they remember. */
export interface Context {
  readonly machine: Machine;
  readonly architecture: Architecture;
  /** The CPU whose registers and page tables are meant. */
  cpu: number;
  /** The CPU that `s` steps, if that is another. */
  steppedCpu: number | undefined;
  acknowledges: boolean;
  /** GDB waits to hear of the next stop. */
  awaitsStop: boolean;
  /** How to remove each breakpoint and watchpoint, by its packet's arguments. */
  readonly points: Map<string, () => void>;
  send(body: string): void;
  /** Runs a line of the human monitor, and gives what it prints. */
  monitor(line: string): Promise<string>;
  quit(): void;
}

/** Nothing if the answer comes later, or never. */
export type Reply = string | void;

export interface Command {
  readonly pattern: RegExp;
  readonly run: (context: Context, ...groups: string[]) => Reply | Promise<Reply>;
}

/** `syntax` is a regular expression for the whole packet, in which `%x` captures a hexadecimal number. */
export function packet(syntax: string, run: Command["run"]): Command {
  return { pattern: new RegExp(`^${syntax.replaceAll("%x", "([\\da-fA-F]{1,16})")}$`, "s"), run };
}

export function parseNumber(digits: string): number {
  return Number.parseInt(digits, 16);
}

export function parseAddress(digits: string): bigint {
  return BigInt(`0x${digits}`);
}

export function parseBytes(digits: string): Buffer {
  const bytes = Buffer.from(digits, "hex");
  if (2 * bytes.length !== digits.length) throw new UserError("bytes must be pairs of hexadecimal digits");
  return bytes;
}

export function toHex(data: Uint8Array | string): string {
  return Buffer.from(data).toString("hex");
}

/** Threads count from 1. */
export function threadOf(cpu: number): string {
  return (cpu + 1).toString(16);
}

/** Nothing for "any thread" and "all threads". */
export function parseThread({ machine }: Context, thread: string): number | undefined {
  const number = parseNumber(thread);
  if (number === 0 || number === -1) return undefined;
  if (!(number > 0 && number <= machine.inspect.cpuCount))
    throw new UserError(`there is no thread ${thread}`);
  return number - 1;
}
