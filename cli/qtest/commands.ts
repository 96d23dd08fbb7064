/** The port and memory commands of QEMU's qtest protocol. */

import { fromLittleEndian } from "../../worker/bus/bytes.ts";
import { MIB } from "../../worker/bus/layout.ts";
import type { AccessSize } from "../../worker/bus/processor.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { type Inspection, PHYSICAL_LIMIT } from "../../worker/machine/inspection.ts";
import { hex, parseCInteger } from "../numbers.ts";

export const LARGEST_TRANSFER = 64 * MIB;
const LAST_PORT = 0xffff;
const PORT_SIZES = { b: 1, w: 2, l: 4 } as const;
const MEMORY_SIZES = { ...PORT_SIZES, q: 8 } as const;

export type QtestTarget = Pick<Inspection, "ports" | "readPhysical" | "writePhysical">;

interface QtestCommand {
  readonly parameters: readonly string[];
  /** Gives what follows `OK`, if anything does. */
  run(target: QtestTarget, words: string[]): string | void;
}

/** A value that is too wide for its access loses its upper bits, as in QEMU. */
function parseValue(word: string, bytes: number): bigint {
  const magnitude = parseCInteger(word.replace(/^-/, ""));
  if (magnitude === undefined) throw new UserError(`'${word}' is not a number`);
  return BigInt.asUintN(8 * bytes, word.startsWith("-") ? -magnitude : magnitude);
}

function parseUpTo(name: string, word: string, maximum: number): number {
  const value = parseCInteger(word);
  if (value === undefined || value > maximum) {
    throw new UserError(`the ${name} must be a number from 0 to 0x${hex(maximum)}, not '${word}'`);
  }
  return Number(value);
}

const parsePort = (word: string): number => parseUpTo("port", word, LAST_PORT);
const parseAddress = (word: string): number => parseUpTo("address", word, PHYSICAL_LIMIT - 1);
const parseSize = (word: string): number => parseUpTo("size", word, LARGEST_TRANSFER);

function portCommands(suffix: string, size: AccessSize): Record<string, QtestCommand> {
  return {
    [`in${suffix}`]: {
      parameters: ["PORT"],
      run: ({ ports }, [port]) => `0x${hex(ports.read(parsePort(port), size), 4)}`,
    },
    [`out${suffix}`]: {
      parameters: ["PORT", "VALUE"],
      run: ({ ports }, [port, value]) => ports.write(parsePort(port), size, Number(parseValue(value, size))),
    },
  };
}

function memoryCommands(suffix: string, size: number): Record<string, QtestCommand> {
  return {
    [`read${suffix}`]: {
      parameters: ["ADDRESS"],
      run: (target, [address]) =>
        `0x${hex(fromLittleEndian(target.readPhysical(parseAddress(address), size)), 16)}`,
    },
    [`write${suffix}`]: {
      parameters: ["ADDRESS", "VALUE"],
      run(target, [address, value]) {
        const bytes = Buffer.alloc(MEMORY_SIZES.q);
        bytes.writeBigUInt64LE(parseValue(value, size));
        target.writePhysical(parseAddress(address), bytes.subarray(0, size));
      },
    },
  };
}

function readBlock(target: QtestTarget, [address, size]: string[]): Buffer {
  return Buffer.from(target.readPhysical(parseAddress(address), parseSize(size)).buffer);
}

/** Data that is too short is filled up with zeros. */
function writeHexadecimal(target: QtestTarget, [address, size, data]: string[]): void {
  if (!/^0x[\da-f]+$/i.test(data)) throw new UserError("the data must be 0x and hexadecimal digits");
  const bytes = Buffer.alloc(parseSize(size));
  bytes.write(data.slice(2), "hex");
  target.writePhysical(parseAddress(address), bytes);
}

function writeBase64(target: QtestTarget, [address, size, data]: string[]): void {
  if (!/^[\da-z+/]+={0,2}$/i.test(data)) throw new UserError("the data must be base64");
  target.writePhysical(parseAddress(address), Buffer.from(data, "base64").subarray(0, parseSize(size)));
}

function fill(target: QtestTarget, [address, size, value]: string[]): void {
  target.writePhysical(parseAddress(address), Buffer.alloc(parseSize(size), Number(parseValue(value, 1))));
}

const COMMANDS = new Map<string, QtestCommand>(
  [
    ...Object.entries(PORT_SIZES).map(([suffix, size]) => portCommands(suffix, size)),
    ...Object.entries(MEMORY_SIZES).map(([suffix, size]) => memoryCommands(suffix, size)),
    {
      read: {
        parameters: ["ADDRESS", "SIZE"],
        run: (target, words) => `0x${readBlock(target, words).toString("hex")}`,
      },
      b64read: {
        parameters: ["ADDRESS", "SIZE"],
        run: (target, words) => readBlock(target, words).toString("base64"),
      },
      write: { parameters: ["ADDRESS", "SIZE", "DATA"], run: writeHexadecimal },
      b64write: { parameters: ["ADDRESS", "SIZE", "DATA"], run: writeBase64 },
      memset: { parameters: ["ADDRESS", "SIZE", "VALUE"], run: fill },
      endianness: { parameters: [], run: () => "little" },
    } satisfies Record<string, QtestCommand>,
  ].flatMap((group) => Object.entries(group)),
);

/** Returns the reply. A command that fails has done nothing. */
export function runQtestCommand(target: QtestTarget, line: string): string {
  const [name, ...words] = line.trim().split(/\s+/);
  const command = COMMANDS.get(name);
  if (!command) return `FAIL Unknown command '${name}'`;
  if (words.length !== command.parameters.length) {
    return `FAIL usage: ${[name, ...command.parameters].join(" ")}`;
  }
  try {
    const result = command.run(target, words);
    return typeof result === "string" ? `OK ${result}` : "OK";
  } catch (error) {
    if (error instanceof UserError) return `FAIL ${name}: ${error.message}`;
    throw error;
  }
}
