/** The first byte of each of the 82078's commands (datasheet, table 6-1). */

export const OPTION = { multiTrack: 0x80, lock: 0x80, inwards: 0x40 } as const;

/** `options` are the bits of the first byte that don't tell commands apart. */
const COMMANDS = [
  { name: "read", code: 0x06, options: 0xe0, parameters: 8 },
  { name: "readTrack", code: 0x02, options: 0x60, parameters: 8 },
  { name: "write", code: 0x05, options: 0xe0, parameters: 8 },
  { name: "verify", code: 0x16, options: 0xe0, parameters: 8 },
  { name: "format", code: 0x0d, options: 0x40, parameters: 5 },
  { name: "readId", code: 0x0a, options: 0x40, parameters: 1 },
  { name: "recalibrate", code: 0x07, options: 0, parameters: 1 },
  { name: "seek", code: 0x0f, options: 0, parameters: 2 },
  { name: "relativeSeek", code: 0x8f, options: OPTION.inwards, parameters: 2 },
  { name: "senseInterrupt", code: 0x08, options: 0, parameters: 0 },
  { name: "senseDrive", code: 0x04, options: 0, parameters: 1 },
  { name: "specify", code: 0x03, options: 0, parameters: 2 },
  { name: "configure", code: 0x13, options: 0, parameters: 3 },
  { name: "perpendicular", code: 0x12, options: 0, parameters: 1 },
  { name: "lock", code: 0x14, options: OPTION.lock, parameters: 0 },
  { name: "dumpRegisters", code: 0x0e, options: 0, parameters: 0 },
  { name: "version", code: 0x10, options: 0, parameters: 0 },
  { name: "partId", code: 0x18, options: 0, parameters: 0 },
  { name: "powerDown", code: 0x17, options: 0, parameters: 1 },
  { name: "option", code: 0x33, options: 0, parameters: 1 },
] as const;

const INVALID = { name: "invalid", parameters: 0 } as const;

export type Command = (typeof COMMANDS)[number] | typeof INVALID;

export function decodeCommand(byte: number): Command {
  return COMMANDS.find(({ code, options }) => (byte & ~options) === code) ?? INVALID;
}
