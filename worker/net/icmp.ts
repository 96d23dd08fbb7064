/** ICMP (RFC 792): echoes, and word of what can't be reached. */

import { type Ipv4, type Packet, PROTOCOL } from "./ipv4.ts";
import type { Routes } from "./routes.ts";

const TYPE = { echoReply: 0, unreachable: 3, echo: 8 } as const;
const UNREACHABLE = { host: 1, protocol: 2, port: 3, prohibited: 13 } as const;
const HEADER_LENGTH = 8;
/** The type, the code and the checksum. */
const COMMON_LENGTH = 4;
/** With both headers, an error stays within the 576 bytes that every host takes. */
const LONGEST_QUOTE = 488;

export class Icmp {
  constructor(
    private readonly ip: Ipv4,
    private readonly routes: Routes,
  ) {}

  /** Only the network's own hosts answer: neither Node nor a page can ping. */
  receive(packet: Packet): void {
    const { source, destination, payload } = packet;
    if (payload.length < HEADER_LENGTH || payload[0] !== TYPE.echo || source === 0) return;
    if (!this.routes.isOwn(destination)) {
      this.refuse(packet);
      return;
    }
    const parts = [Uint8Array.of(TYPE.echoReply, 0, 0, 0), payload.subarray(COMMON_LENGTH)];
    this.ip.send({ protocol: PROTOCOL.icmp, source: destination, destination: source }, parts);
  }

  /** Tells the sender that its packet leads nowhere, where RFC 1122, section 3.2.2, allows that. */
  refuse(packet: Packet): void {
    const { source, destination, header, payload } = packet;
    const { routes } = this;
    if (source === 0 || routes.isGroup(destination)) return;
    const message = new Uint8Array(HEADER_LENGTH);
    message.set([TYPE.unreachable, this.reasonFor(packet)]);
    const sender = routes.isOwn(destination) ? destination : routes.gateway;
    const parts = [message, header, payload.subarray(0, LONGEST_QUOTE)];
    this.ip.send({ protocol: PROTOCOL.icmp, source: sender, destination: source }, parts);
  }

  private reasonFor({ protocol, destination }: Packet): number {
    if (this.routes.isOwn(destination))
      return protocol === PROTOCOL.udp ? UNREACHABLE.port : UNREACHABLE.protocol;
    return this.routes.restricted ? UNREACHABLE.prohibited : UNREACHABLE.host;
  }
}
