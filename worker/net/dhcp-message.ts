/** The messages of BOOTP and DHCP (RFC 2131, section 2) and their options (RFC 2132). */

import { read32, write32 } from "./bytes.ts";
import { MAC_LENGTH } from "./link.ts";

export const OPTION = {
  pad: 0,
  subnetMask: 1,
  router: 3,
  nameServer: 6,
  hostName: 12,
  domainName: 15,
  requestedAddress: 50,
  leaseTime: 51,
  messageType: 53,
  server: 54,
  vendorClass: 60,
  bootFile: 67,
  ipxe: 175,
  end: 255,
} as const;
export const MESSAGE = {
  discover: 1,
  offer: 2,
  request: 3,
  decline: 4,
  ack: 5,
  nak: 6,
  release: 7,
  inform: 8,
} as const;

const FIELD = {
  transaction: 4,
  flags: 10,
  client: 12,
  yours: 16,
  next: 20,
  mac: 28,
  file: 108,
  cookie: 236,
  options: 240,
} as const;
const OPERATION = { request: 1, reply: 2 } as const;
const ETHERNET = 1;
const COOKIE = 0x6382_5363;
/** BOOTP's fixed size, below which some clients take no reply. */
const SHORTEST_REPLY = 300;
/** The field ends with a zero. */
const LONGEST_FILE = FIELD.cookie - FIELD.file - 1;

export interface DhcpRequest {
  readonly bytes: Uint8Array;
  /** Tells the client from others. */
  readonly mac: string;
  /** The address that the client already has, or zero. */
  readonly client: number;
  readonly options: ReadonlyMap<number, Uint8Array>;
}

export type DhcpOption = readonly [code: number, value: ArrayLike<number>];

export interface DhcpReply {
  readonly yours?: number;
  readonly nextServer?: number;
  readonly file?: Uint8Array;
  readonly options: readonly DhcpOption[];
}

export function parseOptions(message: Uint8Array): Map<number, Uint8Array> | undefined {
  const options = new Map<number, Uint8Array>();
  if (read32(message, FIELD.cookie) !== COOKIE) return options;
  for (let at: number = FIELD.options; at < message.length && message[at] !== OPTION.end; ) {
    const code = message[at++];
    if (code === OPTION.pad) continue;
    const end = at + 1 + message[at];
    if (at === message.length || end > message.length) return undefined;
    options.set(code, message.subarray(at + 1, end));
    at = end;
  }
  return options;
}

export function parseRequest(bytes: Uint8Array): DhcpRequest | undefined {
  const [operation, hardware, macLength] = bytes;
  if (bytes.length < FIELD.options || operation !== OPERATION.request) return undefined;
  const options = hardware === ETHERNET && macLength === MAC_LENGTH ? parseOptions(bytes) : undefined;
  const mac = bytes.subarray(FIELD.mac, FIELD.mac + MAC_LENGTH).join();
  return options && { bytes, mac, client: read32(bytes, FIELD.client), options };
}

/** A file name that is too long for its field goes into an option. */
export function buildReply(
  request: DhcpRequest,
  { yours = 0, nextServer = 0, file, options }: DhcpReply,
): Uint8Array {
  const fits = !file || file.length <= LONGEST_FILE;
  const all: readonly DhcpOption[] = fits ? options : [...options, [OPTION.bootFile, file]];
  const encoded = [
    ...all.flatMap(([code, value]) => [code, value.length].concat(Array.from(value))),
    OPTION.end,
  ];
  const reply = new Uint8Array(Math.max(SHORTEST_REPLY, FIELD.options + encoded.length));
  const echo = (at: number, length: number): void => reply.set(request.bytes.subarray(at, at + length), at);
  reply.set([OPERATION.reply, ETHERNET, MAC_LENGTH]);
  echo(FIELD.transaction, 4);
  echo(FIELD.flags, 2);
  echo(FIELD.mac, MAC_LENGTH);
  write32(reply, FIELD.client, request.client);
  write32(reply, FIELD.yours, yours);
  write32(reply, FIELD.next, nextServer);
  if (file && fits) reply.set(file, FIELD.file);
  write32(reply, FIELD.cookie, COOKIE);
  reply.set(encoded, FIELD.options);
  return reply;
}
