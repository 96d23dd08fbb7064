/** Ethernet II and ARP (RFC 826). */

import { bytes32, read16, read32, write16 } from "./bytes.ts";
import type { Cable } from "./cable.ts";
import { ETHERNET_HEADER, MAC_LENGTH } from "./link.ts";
import { RecentMap } from "./recent-map.ts";
import { ALL_NODES_MAC, emptyAdvertisement, isRouterSolicitation } from "./router-discovery.ts";
import { BROADCAST, type Routes } from "./routes.ts";

const FRAME = { destination: 0, source: 6, type: 12 } as const;
const TYPE = { ipv4: 0x0800, arp: 0x0806, ipv6: 0x86dd } as const;
const ARP = { operation: 6, senderMac: 8, sender: 14, target: 24, length: 28 } as const;
const OPERATION = { request: 1, reply: 2 } as const;
/** Ethernet addresses of six bytes, for IPv4 addresses of four. */
const ARP_KIND = [0x00, 0x01, 0x08, 0x00, MAC_LENGTH, 4];
const EVERYONE = new Uint8Array(MAC_LENGTH).fill(0xff);
const NOBODY = new Uint8Array(MAC_LENGTH);
const MOST_NEIGHBOURS = 256;
const MOST_UNRESOLVED = 16;

/** As in QEMU, each of the network's own hosts has 52:55 and then its IPv4 address. */
function macOf(address: number): Uint8Array {
  return Uint8Array.of(0x52, 0x55, ...bytes32(address));
}

export class Ethernet {
  private readonly neighbours = new RecentMap<number, Uint8Array>(MOST_NEIGHBOURS);
  /** Packets that wait for an answer to ARP. */
  private unresolved: { readonly destination: number; readonly packet: Uint8Array }[] = [];
  private readonly gatewayMac: Uint8Array;

  constructor(
    private readonly cable: Cable,
    private readonly routes: Routes,
  ) {
    this.gatewayMac = macOf(routes.gateway);
  }

  /** Answers ARP, and returns the IPv4 packet of a frame that has one. */
  receive(frame: Uint8Array): Uint8Array | undefined {
    if (frame.length < ETHERNET_HEADER) return undefined;
    const type = read16(frame, FRAME.type);
    const payload = frame.subarray(ETHERNET_HEADER);
    if (type === TYPE.arp) this.receiveArp(payload);
    if (type === TYPE.ipv6 && isRouterSolicitation(payload)) this.advertise();
    return type === TYPE.ipv4 ? payload : undefined;
  }

  /** Notes that `frame` came from `address`, so that an answer needs no ARP. */
  noteSender(address: number, frame: Uint8Array): void {
    this.learn(address, frame, FRAME.source);
  }

  /** Queues an IPv4 packet, which the caller fills in at once. Returns nothing if there is no room. */
  queuePacket(destination: number, length: number): Uint8Array | undefined {
    const mac = destination === BROADCAST ? EVERYONE : this.neighbours.get(destination);
    if (mac) return this.queueFrame(mac, this.gatewayMac, TYPE.ipv4, length);
    this.sendArp(OPERATION.request, this.routes.gateway, destination, undefined);
    const packet = new Uint8Array(length);
    if (this.unresolved.push({ destination, packet }) > MOST_UNRESOLVED) this.unresolved.shift();
    return packet;
  }

  reset(): void {
    this.neighbours.clear();
    this.unresolved = [];
  }

  private receiveArp(arp: Uint8Array): void {
    if (arp.length < ARP.length || ARP_KIND.some((byte, at) => arp[at] !== byte)) return;
    const sender = read32(arp, ARP.sender);
    const target = read32(arp, ARP.target);
    if (read16(arp, ARP.operation) === OPERATION.request && this.routes.isOwn(target)) {
      this.sendArp(OPERATION.reply, target, sender, arp.subarray(ARP.senderMac, ARP.senderMac + MAC_LENGTH));
    }
    this.learn(sender, arp, ARP.senderMac);
  }

  private advertise(): void {
    const packet = emptyAdvertisement();
    this.queueFrame(ALL_NODES_MAC, this.gatewayMac, TYPE.ipv6, packet.length)?.set(packet);
  }

  private learn(address: number, bytes: Uint8Array, macAt: number): void {
    if (address === 0 || this.neighbours.get(address)?.every((byte, at) => bytes[macAt + at] === byte))
      return;
    this.neighbours.set(address, bytes.slice(macAt, macAt + MAC_LENGTH));
    const waiting = this.unresolved.filter(({ destination }) => destination === address);
    this.unresolved = this.unresolved.filter(({ destination }) => destination !== address);
    for (const { packet } of waiting) this.queuePacket(address, packet.length)?.set(packet);
  }

  private sendArp(
    operation: number,
    sender: number,
    target: number,
    targetMac: Uint8Array | undefined,
  ): void {
    const senderMac = macOf(sender);
    const parties = [...senderMac, ...bytes32(sender), ...(targetMac ?? NOBODY), ...bytes32(target)];
    const arp = this.queueFrame(targetMac ?? EVERYONE, senderMac, TYPE.arp, ARP.length);
    arp?.set([...ARP_KIND, 0, operation, ...parties]);
  }

  private queueFrame(to: Uint8Array, from: Uint8Array, type: number, length: number): Uint8Array | undefined {
    const frame = this.cable.queue(ETHERNET_HEADER + length);
    if (!frame) return undefined;
    frame.set(to, FRAME.destination);
    frame.set(from, FRAME.source);
    write16(frame, FRAME.type, type);
    return frame.subarray(ETHERNET_HEADER, ETHERNET_HEADER + length);
  }
}
