/**
 * Tells a guest that asks for an IPv6 router that there is none (RFC 4861, section 4.2). Left without an answer,
 * iPXE goes on asking for a quarter of a minute before it boots.
 */

import { bytes16, write16 } from "./bytes.ts";
import { checksum, pseudoHeaderSum } from "./checksum.ts";

const IPV6 = { version: 0x60, nextHeader: 6, addresses: 8, length: 40 } as const;
const ICMPV6 = 58;
/** It proves that no router has forwarded the packet. */
const HOP_LIMIT = 255;
const MESSAGE = { solicitation: 133, advertisement: 134, checksum: 2, length: 16 } as const;
const GATEWAY = [0xfe80, 0, 0, 0, 0, 0, 0, 2];
const ALL_NODES = [0xff02, 0, 0, 0, 0, 0, 0, 1];

export const ALL_NODES_MAC = Uint8Array.of(0x33, 0x33, 0, 0, 0, 1);

export function isRouterSolicitation(packet: Uint8Array): boolean {
  return packet[IPV6.nextHeader] === ICMPV6 && packet[IPV6.length] === MESSAGE.solicitation;
}

/** It has no prefix, and a router lifetime of zero. */
export function emptyAdvertisement(): Uint8Array {
  const packet = new Uint8Array(IPV6.length + MESSAGE.length);
  const addresses = [...GATEWAY, ...ALL_NODES].flatMap(bytes16);
  packet.set([IPV6.version, 0, 0, 0, ...bytes16(MESSAGE.length), ICMPV6, HOP_LIMIT, ...addresses]);
  packet[IPV6.length] = MESSAGE.advertisement;
  const sum = checksum(packet.subarray(IPV6.addresses), pseudoHeaderSum(0, 0, ICMPV6, MESSAGE.length));
  write16(packet, IPV6.length + MESSAGE.checksum, sum);
  return packet;
}
