/** Carries datagrams between the guest and the outside. */

import { type Clock, SECOND, type Timer } from "../bus/clock.ts";
import { isAddress } from "../config/addresses.ts";
import type { Closable, Endpoint, Outside, UdpSocket } from "./outside.ts";
import { RecentMap } from "./recent-map.ts";
import { keyOf, type Routes } from "./routes.ts";
import { dynamicPort, type SocketAddress } from "./transport.ts";
import type { Datagram, DatagramSender } from "./udp.ts";

export const MOST_SOCKETS = 128;
const MOST_PEERS = 256;
/** RFC 4787 asks for at least two minutes. */
const IDLE_TIME = 240 * SECOND;

/** The host's socket for one port of the guest. */
interface Mapping {
  readonly guest: SocketAddress;
  readonly socket: UdpSocket;
  /** Those that the guest has sent to, and that alone may answer. */
  readonly addresses: RecentMap<number, true>;
  expiry: number;
}

/** Someone who has sent to a forwarded port. The guest sees each as a port of the gateway. */
interface Peer {
  readonly socket: UdpSocket;
  readonly endpoint: Endpoint;
  readonly guest: SocketAddress;
  readonly alias: SocketAddress;
}

export class UdpRelay {
  private readonly mappings = new RecentMap<number, Mapping>(MOST_SOCKETS, ({ socket }) => socket.close());
  private readonly peers = new RecentMap<number, Peer>(MOST_PEERS);
  private readonly timer: Timer;
  private aliasCount = 0;

  constructor(
    private readonly routes: Routes,
    private readonly outside: Outside,
    private readonly clock: Clock,
    private readonly toGuest: DatagramSender,
  ) {
    this.timer = clock.createTimer(() => this.closeIdle());
  }

  /** Returns whether the datagram had anywhere to go. */
  send({ from, to, data }: Datagram): boolean {
    const peer = this.peers.get(keyOf(to));
    if (peer && keyOf(peer.guest) === keyOf(from)) {
      peer.socket.send(peer.endpoint, data.slice());
      return true;
    }
    const target = this.routes.udpTarget(to);
    const mapping = target && (this.mappings.get(keyOf(from)) ?? this.open(from));
    if (!target || !mapping) return false;
    mapping.addresses.set(to.address, true);
    this.keepAlive(mapping);
    mapping.socket.send(target, data.slice());
    return true;
  }

  /** Leads a port of the host to `guest`. */
  async forward(at: Endpoint, guest: SocketAddress): Promise<Closable | undefined> {
    const socket: UdpSocket | undefined = await this.outside.listenUdp?.(at, (endpoint, data) => {
      if (socket) this.toGuest({ from: this.aliasOf(socket, endpoint, guest), to: guest, data });
    });
    return socket;
  }

  reset(): void {
    this.mappings.clear();
    this.peers.clear();
    this.timer.cancel();
  }

  private open(guest: SocketAddress): Mapping | undefined {
    const addresses = new RecentMap<number, true>(MOST_PEERS);
    const socket = this.outside.openUdp?.((sender, data) => {
      const from = isAddress(sender.host) && this.routes.sourceOf(sender);
      if (from && addresses.get(from.address)) this.toGuest({ from, to: guest, data });
    });
    return socket && { guest, socket, addresses, expiry: 0 };
  }

  private keepAlive(mapping: Mapping): void {
    mapping.expiry = this.clock.now() + IDLE_TIME;
    this.mappings.set(keyOf(mapping.guest), mapping);
    if (this.timer.deadline === Infinity) this.timer.set(mapping.expiry);
  }

  /** The table is in order of use, and so of expiry. */
  private closeIdle(): void {
    for (const { guest, expiry } of this.mappings.values()) {
      if (expiry > this.clock.now()) {
        this.timer.set(expiry);
        return;
      }
      this.mappings.delete(keyOf(guest));
    }
  }

  private aliasOf(socket: UdpSocket, endpoint: Endpoint, guest: SocketAddress): SocketAddress {
    const known = [...this.peers.values()].find(
      (peer) =>
        peer.socket === socket &&
        peer.endpoint.host === endpoint.host &&
        peer.endpoint.port === endpoint.port,
    );
    const peer = known ?? { socket, endpoint, guest, alias: this.newAlias() };
    this.peers.set(keyOf(peer.alias), peer);
    return peer.alias;
  }

  private newAlias(): SocketAddress {
    return { address: this.routes.gateway, port: dynamicPort(this.aliasCount++) };
  }
}
