/** A name server (RFC 1035) that knows only IPv4 addresses, which it asks the host for. */

import { isAddress, parseAddress } from "../config/addresses.ts";
import { bytes16, bytes32, decodeText, read16 } from "./bytes.ts";
import type { Outside } from "./outside.ts";
import type { Datagram, DatagramSender } from "./udp.ts";

export const DNS_PORT = 53;
export const MOST_LOOKUPS = 64;
const HEADER = { flags: 2, questions: 4, length: 12 } as const;
const FLAG = {
  response: 0x8000,
  opcode: 0x7800,
  recursionDesired: 0x0100,
  recursionAvailable: 0x0080,
} as const;
const RESULT = { ok: 0, serverFailure: 2, noSuchName: 3, notImplemented: 4, refused: 5 } as const;
const TYPE_A = 1;
const CLASS_INTERNET = 1;
const LONGEST_LABEL = 63;
const LONGEST_NAME = 255;
const HOST_LABEL = /^[\w-]+$/;
/** A pointer to the name in the question (section 4.1.4). */
const ASKED_NAME = 0xc000 | HEADER.length;
const LIFETIME_SECONDS = 60;
/** With the longest question, as many fit in 512 bytes. */
const MOST_ANSWERS = 15;

interface Query {
  readonly id: number;
  readonly flags: number;
  readonly labels: readonly string[];
  readonly wantsAddress: boolean;
  readonly question: Uint8Array;
}

function parseQuery(bytes: Uint8Array): Query | undefined {
  const flags = read16(bytes, HEADER.flags);
  if (flags & FLAG.response || read16(bytes, HEADER.questions) !== 1) return undefined;
  const labels: string[] = [];
  let at: number = HEADER.length;
  for (; at < bytes.length && bytes[at] !== 0; at += 1 + bytes[at]) {
    if (bytes[at] > LONGEST_LABEL) return undefined;
    labels.push(decodeText(bytes.subarray(at + 1, at + 1 + bytes[at])));
  }
  const nameEnd = at + 1;
  if (nameEnd + 4 > bytes.length || nameEnd - HEADER.length > LONGEST_NAME) return undefined;
  const wantsAddress = read16(bytes, nameEnd) === TYPE_A && read16(bytes, nameEnd + 2) === CLASS_INTERNET;
  return {
    id: read16(bytes, 0),
    flags,
    labels,
    wantsAddress,
    question: bytes.slice(HEADER.length, nameEnd + 4),
  };
}

function addressRecord(address: string): number[] {
  const kind = [ASKED_NAME, TYPE_A, CLASS_INTERNET].flatMap(bytes16);
  return [...kind, ...bytes32(LIFETIME_SECONDS), ...bytes16(4), ...bytes32(parseAddress(address))];
}

function buildResponse(
  { id, flags, question }: Query,
  result: number,
  addresses: readonly string[],
): Uint8Array {
  const echoed = flags & (FLAG.opcode | FLAG.recursionDesired);
  const header = [id, FLAG.response | FLAG.recursionAvailable | echoed | result, 1, addresses.length, 0, 0];
  return Uint8Array.from([...header.flatMap(bytes16), ...question, ...addresses.flatMap(addressRecord)]);
}

export class DnsServer {
  private lookups = 0;

  /** Without a `resolver` that looks names up, it refuses every question. */
  constructor(
    private readonly resolver: Pick<Outside, "lookUp">,
    private readonly send: DatagramSender,
  ) {}

  receive({ from, to, data }: Datagram): void {
    const query = parseQuery(data);
    if (!query) return;
    const respond = (result: number, addresses: readonly string[] = []): void =>
      this.send({ from: to, to: from, data: buildResponse(query, result, addresses) });
    const { labels } = query;
    if (query.flags & FLAG.opcode) respond(RESULT.notImplemented);
    else if (!this.resolver.lookUp) respond(RESULT.refused);
    else if (!query.wantsAddress || labels.length === 0) respond(RESULT.ok);
    else if (!labels.every((label) => HOST_LABEL.test(label))) respond(RESULT.noSuchName);
    else if (this.lookups < MOST_LOOKUPS) void this.lookUp(labels.join(".").toLowerCase(), respond);
  }

  private async lookUp(name: string, respond: (result: number, addresses?: string[]) => void): Promise<void> {
    this.lookups++;
    try {
      const found = (await this.resolver.lookUp?.(name)) ?? [];
      const addresses = found.filter(isAddress).slice(0, MOST_ANSWERS);
      respond(addresses.length > 0 ? RESULT.ok : RESULT.noSuchName, addresses);
    } catch {
      respond(RESULT.serverFailure);
    } finally {
      this.lookups--;
    }
  }
}
