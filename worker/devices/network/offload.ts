/** The work on IP, TCP and UDP headers that a driver may leave to its card. */

import { read16, write16 } from "../../net/bytes.ts";
import { onesComplementSum } from "../../net/checksum.ts";
import { HEADER_LENGTH, VLAN_TAG_LENGTH, vlanTagOf } from "./frames.ts";

export const PROTOCOL = { tcp: 6, udp: 17 } as const;
const ETHER_TYPE = { ipv4: 0x0800, ipv6: 0x86dd } as const;
const IPV4 = { length: 2, id: 4, fragment: 6, protocol: 9, checksum: 10, addresses: 12, size: 20 } as const;
const IPV6 = { length: 4, protocol: 6, addresses: 8, size: 40 } as const;
const TCP = { sequence: 4, dataOffset: 12, flags: 13, checksum: 16, size: 20 } as const;
const UDP = { checksum: 6, size: 8 } as const;
const TCP_FLAG = { FIN: 0x01, PSH: 0x08, CWR: 0x80 } as const;
const FRAGMENT_BITS = 0x3fff;
/** Past this, segments grow instead, so that a tiny segment size can't keep the host busy. */
const MOST_SEGMENTS = 256;

/** Where the headers of an IP packet start in its frame. */
export interface IpPacket {
  readonly version: 4 | 6;
  readonly network: number;
  readonly transport: number;
  /** Undefined for a fragment, and where the frame is too short for a TCP or UDP header. */
  readonly protocol: number | undefined;
}

/**
 * Sums from `start` up to `end`, with whatever the driver has put in the field, and stores the checksum at `field`.
 * Offsets outside the frame leave it as it is.
 */
export function insertChecksum(frame: Uint8Array, start: number, field: number, end = frame.length): void {
  if (field + 2 > frame.length || start >= frame.length) return;
  const checksum = onesComplementSum(frame, start, Math.min(end, frame.length)) ^ 0xffff;
  write16(frame, field, checksum === 0 ? 0xffff : checksum);
}

export function findIpPacket(frame: Uint8Array): IpPacket | undefined {
  const network = HEADER_LENGTH + (vlanTagOf(frame) === undefined ? 0 : VLAN_TAG_LENGTH);
  const type = read16(frame, network - 2);
  if (type !== ETHER_TYPE.ipv4 && type !== ETHER_TYPE.ipv6) return undefined;
  const version = type === ETHER_TYPE.ipv4 ? 4 : 6;
  const transport = network + (version === 4 ? 4 * (frame[network] & 0xf) : IPV6.size);
  if (frame[network] >> 4 !== version || transport < network + IPV4.size || transport > frame.length)
    return undefined;
  const protocol = frame[network + (version === 4 ? IPV4.protocol : IPV6.protocol)];
  const fragment = version === 4 && (read16(frame, network + IPV4.fragment) & FRAGMENT_BITS) !== 0;
  const short = transport + (protocol === PROTOCOL.tcp ? TCP.size : UDP.size) > frame.length;
  return { version, network, transport, protocol: fragment || short ? undefined : protocol };
}

/** Over the addresses, the protocol, and the length of a TCP or UDP packet that stops at `end`. */
export function sumOfPseudoHeader(frame: Uint8Array, packet: IpPacket, end: number): number {
  const { version, network, transport, protocol = 0 } = packet;
  const { addresses, size } = version === 4 ? IPV4 : IPV6;
  return onesComplementSum(frame, network + addresses, network + size, protocol + end - transport);
}

function transportSum(frame: Uint8Array, packet: IpPacket): number {
  const { version, network, transport } = packet;
  const stated =
    version === 4
      ? network + read16(frame, network + IPV4.length)
      : transport + read16(frame, network + IPV6.length);
  const end = Math.max(transport, Math.min(stated, frame.length));
  return onesComplementSum(frame, transport, end, sumOfPseudoHeader(frame, packet, end));
}

export function fillIpChecksum(frame: Uint8Array, { version, network, transport }: IpPacket): void {
  if (version !== 4) return;
  write16(frame, network + IPV4.checksum, 0);
  write16(frame, network + IPV4.checksum, ~onesComplementSum(frame, network, transport));
}

/** Computes a TCP or UDP checksum from the headers, whatever the field held. Other packets stay as they are. */
export function fillTransportChecksum(frame: Uint8Array, packet: IpPacket): void {
  if (packet.protocol !== PROTOCOL.tcp && packet.protocol !== PROTOCOL.udp) return;
  const udp = packet.protocol === PROTOCOL.udp;
  const field = packet.transport + (udp ? UDP.checksum : TCP.checksum);
  write16(frame, field, 0);
  const checksum = transportSum(frame, packet) ^ 0xffff;
  write16(frame, field, udp && checksum === 0 ? 0xffff : checksum);
}

export function ipChecksumHolds(frame: Uint8Array, { version, network, transport }: IpPacket): boolean {
  return version !== 4 || onesComplementSum(frame, network, transport) === 0xffff;
}

/** For TCP and UDP. */
export function transportChecksumHolds(frame: Uint8Array, packet: IpPacket): boolean {
  if (packet.protocol === PROTOCOL.udp && read16(frame, packet.transport + UDP.checksum) === 0) return true;
  return transportSum(frame, packet) === 0xffff;
}

/**
 * Cuts a TCP frame into new ones of at most `segmentSize` bytes of data, each with its lengths and checksums.
 * Any other frame is sent as it is.
 */
export function segmentTcp(frame: Uint8Array, segmentSize: number, send: (frame: Uint8Array) => void): void {
  const packet = findIpPacket(frame);
  if (packet?.protocol !== PROTOCOL.tcp || segmentSize <= 0) return send(frame);
  const headers = packet.transport + 4 * (frame[packet.transport + TCP.dataOffset] >> 4);
  if (headers < packet.transport + TCP.size || headers > frame.length) return send(frame);
  const size = Math.max(segmentSize, Math.ceil((frame.length - headers) / MOST_SEGMENTS));
  const count = Math.max(1, Math.ceil((frame.length - headers) / size));
  for (let index = 0; index < count; index++) {
    const start = headers + index * size;
    const data = frame.subarray(start, start + size);
    const segment = new Uint8Array(headers + data.length);
    segment.set(frame.subarray(0, headers));
    segment.set(data, headers);
    if (index > 0) segment[packet.transport + TCP.flags] &= ~TCP_FLAG.CWR;
    if (index < count - 1) segment[packet.transport + TCP.flags] &= ~(TCP_FLAG.FIN | TCP_FLAG.PSH);
    finishSegment(segment, packet, index, start - headers);
    send(segment);
  }
}

function finishSegment(segment: Uint8Array, packet: IpPacket, index: number, dataBefore: number): void {
  const { version, network, transport } = packet;
  const view = new DataView(segment.buffer);
  view.setUint32(transport + TCP.sequence, view.getUint32(transport + TCP.sequence) + dataBefore);
  if (version === 4) {
    view.setUint16(network + IPV4.length, segment.length - network);
    view.setUint16(network + IPV4.id, view.getUint16(network + IPV4.id) + index);
  } else {
    view.setUint16(network + IPV6.length, segment.length - transport);
  }
  fillIpChecksum(segment, packet);
  fillTransportChecksum(segment, packet);
}
