/** The packets that read and write registers and memory. */

import { UserError } from "../../worker/bus/user-error.ts";
import { fromLittleEndian, type Register, REGISTERS, toLittleEndian } from "../../worker/debug/registers.ts";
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

function numbered(digits: string): Register[] {
  const register = REGISTERS.at(parseNumber(digits));
  if (!register) throw new UserError(`there is no register ${digits}`);
  return [register];
}

function readRegisters({ machine, cpu }: Context, registers: readonly Register[]): string {
  const values = machine.debug.readRegisters(cpu);
  return registers.map(({ name, bits }) => toHex(toLittleEndian(values.get(name) ?? 0n, bits / 8))).join("");
}

function writeRegisters({ machine, cpu }: Context, registers: readonly Register[], digits: string): string {
  const bytes = parseBytes(digits);
  const values = new Map<string, bigint>();
  let end = 0;
  for (const { name, bits } of registers) {
    values.set(name, fromLittleEndian(bytes.subarray(end, end + bits / 8)));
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
  packet("g", (context) => readRegisters(context, REGISTERS)),
  packet("G(.*)", (context, values) => writeRegisters(context, REGISTERS, values)),
  packet("p%x", (context, number) => readRegisters(context, numbered(number))),
  packet("P%x=(.*)", (context, number, value) => writeRegisters(context, numbered(number), value)),
  packet("m%x,%x", readMemory),
  packet("M%x,%x:(.*)", memoryWriter(parseBytes)),
  packet("X%x,%x:(.*)", memoryWriter(decodeBinary)),
];
