/** The commands that read memory, ports and expressions, in the formats that QEMU took from GDB. */

import { fromLittleEndian } from "../../worker/bus/bytes.ts";
import { MIB } from "../../worker/bus/layout.ts";
import type { AccessSize } from "../../worker/bus/processor.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { PHYSICAL_LIMIT } from "../../worker/machine/inspection.ts";
import { hex } from "../numbers.ts";
import { type Context, define, expression, type HumanCommand, type Parameter, upTo } from "./command.ts";

const SIZES: Partial<Record<string, number>> = { b: 1, h: 2, w: 4, g: 8 };
const PORT_SUFFIXES = { 1: "b", 2: "w", 4: "l" };
const LETTERS = "xduoc";
const LARGEST_COUNT = MIB;
const ESCAPES: Partial<Record<string, string>> = { "'": "\\'", "\\": "\\\\", "\n": "\\n", "\r": "\\r" };

interface Format {
  count: number;
  letter?: string;
  size?: number;
}

const format: Parameter<Format> = (scanner) => {
  const [, digits, letters] = /^\/(\d*)(.*)/.exec(scanner.take(/\/\S*/y) ?? "/") ?? [];
  const given: Format = { count: Number(digits || 1) };
  if (given.count > LARGEST_COUNT) throw new UserError(`the count can be at most ${LARGEST_COUNT}`);
  for (const letter of letters) {
    if (letter in SIZES) given.size = SIZES[letter];
    else if (LETTERS.includes(letter)) given.letter = letter;
    else if (letter === "i") throw new UserError("the monitor has no disassembler");
    else throw new UserError(`invalid char in format: '${letter}'`);
  }
  return given;
};

const port = upTo("port", 0xffff);
const physicalAddress = upTo("address", PHYSICAL_LIMIT - 1);

/** What a format leaves out is as it was last time. */
function remember({ format: last }: Context, { letter, size }: Format): Context["format"] {
  return Object.assign(last, { letter: letter ?? last.letter, size: size ?? last.size });
}

function showCharacter(code: number): string {
  const character = String.fromCharCode(code);
  return `'${ESCAPES[character] ?? (/[ -~]/.test(character) ? character : `\\x${hex(code, 2)}`)}'`;
}

function showValue(value: bigint, letter: string): string {
  switch (letter) {
    case "x":
      return value === 0n ? "0" : `0x${hex(value)}`;
    case "o":
      return value === 0n ? "0" : `0${value.toString(8)}`;
    case "d":
      return BigInt.asIntN(64, value).toString();
    case "c":
      return showCharacter(Number(value & 0xffn));
    default:
      return value.toString();
  }
}

function showCell(bytes: Uint8Array, letter: string): string {
  const value = fromLittleEndian(bytes);
  if (letter === "x") return `0x${hex(value, 2 * bytes.length)}`;
  const widest = (256n ** BigInt(bytes.length) - 1n).toString(letter === "o" ? 8 : 10);
  return showValue(value, letter).padStart(widest.length);
}

function dump(
  context: Context,
  given: Format,
  address: bigint,
  read: (length: number) => Uint8Array,
): string[] {
  const { letter, size: wordSize } = remember(context, given);
  const size = letter === "c" ? 1 : wordSize;
  const lineSize = wordSize === 1 ? 8 : 16;
  const bytes = read(given.count * size);
  return Array.from({ length: Math.ceil(bytes.length / lineSize) }, (_line, index) => {
    const line = bytes.subarray(index * lineSize, (index + 1) * lineSize);
    const cells = Array.from({ length: line.length / size }, (_cell, cell) =>
      showCell(line.subarray(cell * size, (cell + 1) * size), letter),
    );
    return `${hex(address + BigInt(index * lineSize), 16)}: ${cells.join(" ")}`;
  });
}

function portSize(context: Context, given: Format): AccessSize {
  if (given.size === SIZES.g) throw new UserError("a port is at most 32 bits wide");
  const { size } = remember(context, given);
  return size === SIZES.g ? 1 : (size as AccessSize);
}

function readPort(context: Context, given: Format, number: number): string[] {
  const size = portSize(context, given);
  const value = context.machine.inspect.ports.read(number, size);
  return [`port${PORT_SUFFIXES[size]}[0x${hex(number, 4)}] = 0x${hex(value, 2 * size)}`];
}

export const MEMORY_COMMANDS: HumanCommand[] = [
  define(
    "x /fmt addr",
    "show virtual memory; fmt is a count, one of x d u o c, and a size: b h w g",
    [format, expression],
    (context, given, address) =>
      dump(context, given, address, (length) =>
        context.machine.inspect.readLinear(context.cpu, address, length),
      ),
  ),
  define("xp /fmt addr", "as x, for physical memory", [format, physicalAddress], (context, given, address) =>
    dump(context, given, BigInt(address), (length) => context.machine.inspect.readPhysical(address, length)),
  ),
  define("i /fmt addr", "read a port", [format, port], readPort),
  define("o /fmt addr value", "write a port", [format, port, expression], (context, given, number, value) =>
    context.machine.inspect.ports.write(number, portSize(context, given), Number(BigInt.asUintN(32, value))),
  ),
  define(
    "print|p /fmt expr",
    "work out an expression, in which $rax and the like are registers",
    [format, expression],
    (context, given, value) => [showValue(value, remember(context, given).letter)],
  ),
  define("gva2gpa addr", "translate a virtual address", [expression], ({ machine, cpu }, address) => {
    const physical = machine.inspect.translate(cpu, address);
    return [physical === undefined ? "Unmapped" : `gpa: ${showValue(BigInt(physical), "x")}`];
  }),
];
