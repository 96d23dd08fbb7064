/** Who is where, and what the guest may reach. Every way out of a network is decided here. */

import { formatAddress, parseAddress } from "../config/addresses.ts";
import { LOOPBACK, type NetworkConfig, Subnet } from "../config/network.ts";
import type { Endpoint } from "./outside.ts";
import type { SocketAddress } from "./transport.ts";

export const BROADCAST = 0xffff_ffff;
const FIRST_MULTICAST_OCTET = 224;
const LOOPBACK_OCTET = 127;
const LINK_LOCAL_PREFIX = 0xa9fe;

/** A router forwards none of "this network", loopback, link-local and multicast (RFC 1812, RFC 3927). */
function isForwardable(address: number): boolean {
  const octet = address >>> 24;
  if (octet === 0 || octet === LOOPBACK_OCTET || octet >= FIRST_MULTICAST_OCTET) return false;
  return address >>> 16 !== LINK_LOCAL_PREFIX;
}

/** A number that tells socket addresses apart. */
export function keyOf({ address, port }: SocketAddress): number {
  return address * 0x1_0000 + port;
}

export class Routes extends Subnet {
  readonly restricted: boolean;
  private readonly own = new Set([this.gateway, this.dns]);
  private readonly forwards = new Map<number, Endpoint>();

  constructor(config: NetworkConfig) {
    super(config);
    this.restricted = config.restrict ?? false;
    for (const { address, port, targetHost, targetPort } of config.guestForwards ?? []) {
      const at = { address: parseAddress(address), port };
      this.own.add(at.address);
      this.forwards.set(keyOf(at), { host: targetHost, port: targetPort });
    }
  }

  /** Whether the network itself answers at that address. */
  isOwn(address: number): boolean {
    return this.own.has(address);
  }

  /** Whether that address means more hosts than one. */
  isGroup(address: number): boolean {
    return address === this.broadcast || address >>> 24 >= FIRST_MULTICAST_OCTET;
  }

  /** Where a datagram leads. As in QEMU, the gateway stands for the host's loopback. */
  udpTarget({ address, port }: SocketAddress): Endpoint | undefined {
    if (this.restricted || port === 0) return undefined;
    if (address === this.gateway) return { host: LOOPBACK, port };
    const isLocal = address >= this.base && address <= this.broadcast;
    return isLocal || !isForwardable(address) ? undefined : { host: formatAddress(address), port };
  }

  tcpTarget(to: SocketAddress): Endpoint | undefined {
    return this.forwards.get(keyOf(to)) ?? this.udpTarget(to);
  }

  /** How the guest sees a sender outside. */
  sourceOf({ host, port }: Endpoint): SocketAddress {
    const address = parseAddress(host);
    return { address: address >>> 24 === LOOPBACK_OCTET ? this.gateway : address, port };
  }
}
