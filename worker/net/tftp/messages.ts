/** TFTP's messages (RFC 1350) and options (RFCs 2347 to 2349, and 7440). */

import { codeOf, type FolderPath } from "../../files/folder.ts";
import { bytes16, decodeText, encodeText, write16 } from "../bytes.ts";
import { LONGEST_UNFRAGMENTED } from "../ipv4.ts";
import { UDP_HEADER } from "../udp.ts";

export const OPCODE = { read: 1, write: 2, data: 3, ack: 4, error: 5, optionAck: 6 } as const;
export const ERROR = { other: 0, notFound: 1, accessViolation: 2, illegalOperation: 4 } as const;
/** An opcode, and a block's number or an error's. */
export const HEADER_LENGTH = 4;
/** Blocks are kept to what needs no fragments, which boot ROMs may not put together. */
const LARGEST_BLOCK = LONGEST_UNFRAGMENTED - UDP_HEADER - HEADER_LENGTH;
const SMALLEST_BLOCK = 8;
const DEFAULT_BLOCK = 512;
const LARGEST_WINDOW = 64;
const LONGEST_TIMEOUT = 255;

export class TftpError extends Error {
  constructor(
    readonly errorCode: number,
    message: string,
  ) {
    super(message);
  }
}

export interface ReadRequest {
  readonly path: FolderPath;
  /** By their names in lower case. */
  readonly options: ReadonlyMap<string, number>;
}

export interface Terms {
  readonly blockSize: number;
  readonly windowSize: number;
  readonly timeoutSeconds: number;
  /** Absent if the client named no option that was accepted. */
  readonly optionAck: Uint8Array | undefined;
}

/** Windows' boot programs part names with backslashes. Either kind of slash at the start means the folder's top. */
function parsePath(name: string): FolderPath {
  const path = name.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
  if (path.includes("..")) throw new TftpError(ERROR.accessViolation, "Access violation");
  return path;
}

export function parseReadRequest(message: Uint8Array): ReadRequest {
  const fields = decodeText(message.subarray(2)).split("\0").slice(0, -1);
  const [name, mode = "", ...rest] = fields;
  if (mode.toLowerCase() !== "octet")
    throw new TftpError(ERROR.illegalOperation, "Only octet mode is supported");
  const options = new Map<string, number>();
  for (let at = 0; at + 1 < rest.length; at += 2) {
    if (/^\d+$/.test(rest[at + 1])) options.set(rest[at].toLowerCase(), Number(rest[at + 1]));
  }
  return { path: parsePath(name), options };
}

/** A value that is out of range is passed over, as an unknown option is. */
export function negotiate({ options }: ReadRequest, fileSize: number): Terms {
  const agreed = new Map<string, number>();
  for (const [name, value] of options) {
    if (name === "tsize") agreed.set(name, fileSize);
    if (name === "blksize" && value >= SMALLEST_BLOCK) agreed.set(name, Math.min(value, LARGEST_BLOCK));
    if (name === "windowsize" && value >= 1) agreed.set(name, Math.min(value, LARGEST_WINDOW));
    if (name === "timeout" && value >= 1 && value <= LONGEST_TIMEOUT) agreed.set(name, value);
  }
  const text = encodeText(`${[...agreed].flat().join("\0")}\0`);
  return {
    blockSize: agreed.get("blksize") ?? DEFAULT_BLOCK,
    windowSize: agreed.get("windowsize") ?? 1,
    timeoutSeconds: agreed.get("timeout") ?? 1,
    optionAck: agreed.size > 0 ? Uint8Array.of(...bytes16(OPCODE.optionAck), ...text) : undefined,
  };
}

/** After 65,535 the number goes on from zero. */
export function dataMessage(block: number, data: Uint8Array): Uint8Array {
  const message = new Uint8Array(HEADER_LENGTH + data.length);
  write16(message, 0, OPCODE.data);
  write16(message, 2, block);
  message.set(data, HEADER_LENGTH);
  return message;
}

function asTftpError(error: unknown): TftpError {
  if (error instanceof TftpError) return error;
  const code = codeOf(error);
  if (code === "EIO") return new TftpError(ERROR.other, "The file can't be read");
  if (code === "EACCES" || code === "EPERM") return new TftpError(ERROR.accessViolation, "Access violation");
  return new TftpError(ERROR.notFound, "File not found");
}

/** The host's own words are not passed on, since they may hold its paths. */
export function errorMessage(error: unknown): Uint8Array {
  const { errorCode, message } = asTftpError(error);
  return Uint8Array.of(...bytes16(OPCODE.error), ...bytes16(errorCode), ...encodeText(message), 0);
}
