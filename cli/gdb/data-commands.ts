/** The packets that read and write registers and memory. */

import { fromLittleEndian, toLittleEndian } from "../../worker/bus/bytes.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { ShownRegister } from "./architecture.ts";
import {
  type Command,
  type Context,
  OK,
  packet,
  parseAddress,
  parseBytes,
  parseNumber,
  toHex,
} from "./command.ts";
import { decodeBinary, LONGEST_PACKET } from "./packets.ts";

function numbered({ architecture }: Context, digits: string): ShownRegister[] {
  const register = architecture.registers.at(parseNumber(digits));
  if (!register) throw new UserError(`there is no register ${digits}`);
  return [register];
}

function readRegisters({ machine, cpu }: Context, registers: readonly ShownRegister[]): string {
  const values = machine.debug.readRegisters(cpu);
  return registers
    .map(({ source, bits }) => toHex(toLittleEndian(values.get(source) ?? 0n, bits / 8)))
    .join("");
}

function writeRegisters(
  { machine, cpu }: Context,
  registers: readonly ShownRegister[],
  digits: string,
): string {
  const bytes = parseBytes(digits);
  const values = new Map<string, bigint>();
  let end = 0;
  for (const { source, bits } of registers) {
    values.set(source, fromLittleEndian(bytes.subarray(end, end + bits / 8)));
    end += bits / 8;
  }
  if (end !== bytes.length) throw new UserError("the values are not of the registers' size");
  machine.debug.writeRegisters(cpu, values);
  return OK;
}

/** A reply may be shorter than what was asked for. */
function readMemory({ machine, cpu }: Context, address: string, length: string): string {
  const size = Math.min(parseNumber(length), LONGEST_PACKET / 2);
  return toHex(machine.debug.readMemory(cpu, parseAddress(address), size));
}

function memoryWriter(decode: (data: string) => Uint8Array): Command["run"] {
  return ({ machine, cpu }, address, length, data) => {
    const bytes = decode(data);
    if (bytes.length !== parseNumber(length)) throw new UserError("the data is not of the stated length");
    machine.debug.writeMemory(cpu, parseAddress(address), bytes);
    return OK;
  };
}

export const DATA_COMMANDS: Command[] = [
  packet("g", (context) => readRegisters(context, context.architecture.registers)),
  packet("G(.*)", (context, values) => writeRegisters(context, context.architecture.registers, values)),
  packet("p%x", (context, number) => readRegisters(context, numbered(context, number))),
  packet("P%x=(.*)", (context, number, value) => writeRegisters(context, numbered(context, number), value)),
  packet("m%x,%x", readMemory),
  packet("M%x,%x:(.*)", memoryWriter(parseBytes)),
  packet("X%x,%x:(.*)", memoryWriter(decodeBinary)),
];
