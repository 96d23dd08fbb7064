/** IPv4 (RFC 791), with the checksums of what it carries. */

import type { Clock } from "../bus/clock.ts";
import { read16, read32, write16, write32 } from "./bytes.ts";
import { checksum, pseudoHeaderSum } from "./checksum.ts";
import type { Ethernet } from "./ethernet.ts";
import { MTU } from "./link.ts";
import { FRAGMENT_UNIT, LONGEST_PAYLOAD, Reassembly } from "./reassembly.ts";
import type { Routes } from "./routes.ts";

export const PROTOCOL = { icmp: 1, tcp: 6, udp: 17 } as const;
const FIELD = {
  length: 2,
  id: 4,
  fragment: 6,
  timeToLive: 8,
  protocol: 9,
  checksum: 10,
  source: 12,
  destination: 16,
} as const;
const VERSION = 4;
const HEADER_LENGTH = 20;
const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;
const TIME_TO_LIVE = 64;
export const LONGEST_UNFRAGMENTED = MTU - HEADER_LENGTH;
/** Where each protocol has its checksum. */
const CHECKSUM_AT: Partial<Record<number, number>> = {
  [PROTOCOL.icmp]: 2,
  [PROTOCOL.tcp]: 16,
  [PROTOCOL.udp]: 6,
};

export interface Flow {
  readonly protocol: number;
  readonly source: number;
  readonly destination: number;
}

/** Its bytes are only lent. */
export interface Packet extends Flow {
  readonly header: Uint8Array;
  readonly payload: Uint8Array;
}

function payloadChecksum({ protocol, source, destination }: Flow, payload: Uint8Array): number {
  if (protocol === PROTOCOL.icmp) return checksum(payload);
  return checksum(payload, pseudoHeaderSum(source, destination, protocol, payload.length));
}

function hasRightChecksum(packet: Packet): boolean {
  const { protocol, payload } = packet;
  const at = CHECKSUM_AT[protocol];
  if (at === undefined) return true;
  if (payload.length < at + 2) return false;
  return (protocol === PROTOCOL.udp && read16(payload, at) === 0) || payloadChecksum(packet, payload) === 0;
}

function writePayload(payload: Uint8Array, flow: Flow, parts: readonly Uint8Array[]): void {
  let filled = 0;
  for (const part of parts) {
    payload.set(part, filled);
    filled += part.length;
  }
  const at = CHECKSUM_AT[flow.protocol];
  if (at === undefined) return;
  const sum = payloadChecksum(flow, payload);
  // To UDP, zero means that there is no checksum.
  write16(payload, at, sum === 0 && flow.protocol === PROTOCOL.udp ? 0xffff : sum);
}

/** Options are skipped. */
export function parsePacket(bytes: Uint8Array): Packet | undefined {
  if (bytes.length < HEADER_LENGTH || bytes[0] >> 4 !== VERSION) return undefined;
  const headerLength = (bytes[0] & 0xf) * 4;
  const length = read16(bytes, FIELD.length);
  if (headerLength < HEADER_LENGTH || length < headerLength || length > bytes.length) return undefined;
  const header = bytes.subarray(0, headerLength);
  if (checksum(header) !== 0) return undefined;
  return {
    protocol: bytes[FIELD.protocol],
    source: read32(bytes, FIELD.source),
    destination: read32(bytes, FIELD.destination),
    header,
    payload: bytes.subarray(headerLength, length),
  };
}

export class Ipv4 {
  private readonly reassembly: Reassembly;
  private id = 0;

  constructor(
    private readonly ethernet: Ethernet,
    private readonly routes: Routes,
    clock: Clock,
  ) {
    this.reassembly = new Reassembly(clock);
  }

  /** Returns the whole and undamaged packet that a frame holds or completes, if there is one. */
  receive(frame: Uint8Array): Packet | undefined {
    const bytes = this.ethernet.receive(frame);
    const first = bytes && parsePacket(bytes);
    if (!first || this.routes.isGroup(first.source) || this.routes.isOwn(first.source)) return undefined;
    this.ethernet.noteSender(first.source, frame);
    const packet = this.reassemble(first);
    return packet && hasRightChecksum(packet) ? packet : undefined;
  }

  /** Joins `parts`, whose checksum field is zero, into one packet, in fragments if need be. */
  send(flow: Flow, parts: readonly Uint8Array[]): void {
    const length = parts.reduce((total, part) => total + part.length, 0);
    this.id = (this.id + 1) & 0xffff;
    if (length <= LONGEST_UNFRAGMENTED) {
      const payload = this.queue(flow, length, 0);
      if (payload) writePayload(payload, flow, parts);
    } else if (length <= LONGEST_PAYLOAD) {
      const payload = new Uint8Array(length);
      writePayload(payload, flow, parts);
      this.sendFragments(flow, payload);
    }
  }

  reset(): void {
    this.reassembly.clear();
  }

  private reassemble(packet: Packet): Packet | undefined {
    const { protocol, source, destination, header } = packet;
    const field = read16(header, FIELD.fragment);
    const offset = (field & OFFSET_MASK) * FRAGMENT_UNIT;
    const isLast = (field & MORE_FRAGMENTS) === 0;
    if (offset === 0 && isLast) return packet;
    const key = [protocol, source, destination, read16(header, FIELD.id)].join();
    const whole = this.reassembly.add(key, { header, payload: packet.payload, offset, isLast });
    return whole && { ...packet, ...whole };
  }

  private sendFragments(flow: Flow, payload: Uint8Array): void {
    for (let offset = 0; offset < payload.length; offset += LONGEST_UNFRAGMENTED) {
      const piece = payload.subarray(offset, offset + LONGEST_UNFRAGMENTED);
      const more = offset + piece.length < payload.length ? MORE_FRAGMENTS : 0;
      this.queue(flow, piece.length, more | (offset / FRAGMENT_UNIT))?.set(piece);
    }
  }

  /** Returns the place of the payload. */
  private queue(
    { protocol, source, destination }: Flow,
    length: number,
    fragment: number,
  ): Uint8Array | undefined {
    const packet = this.ethernet.queuePacket(destination, HEADER_LENGTH + length);
    if (!packet) return undefined;
    const header = packet.subarray(0, HEADER_LENGTH).fill(0);
    header[0] = (VERSION << 4) | (HEADER_LENGTH / 4);
    write16(header, FIELD.length, packet.length);
    write16(header, FIELD.id, this.id);
    write16(header, FIELD.fragment, fragment);
    header[FIELD.timeToLive] = TIME_TO_LIVE;
    header[FIELD.protocol] = protocol;
    write32(header, FIELD.source, source);
    write32(header, FIELD.destination, destination);
    write16(header, FIELD.checksum, checksum(header));
    return packet.subarray(HEADER_LENGTH);
  }
}
