/** A user-mode network: a gateway and a name server on a cable to one card, with the host's sockets behind them. */

import type { Clock } from "../bus/clock.ts";
import { parseAddress } from "../config/addresses.ts";
import { type HostForwardConfig, LOOPBACK, type NetworkConfig } from "../config/network.ts";
import { Cable } from "./cable.ts";
import { DHCP_PORT, DhcpServer } from "./dhcp.ts";
import { DNS_PORT, DnsServer } from "./dns.ts";
import { Ethernet } from "./ethernet.ts";
import { HTTP_PORT, HttpConnection } from "./http/connection.ts";
import { Icmp } from "./icmp.ts";
import { Ipv4, type Packet, PROTOCOL } from "./ipv4.ts";
import type { Closable, Outside, Stream, StreamEvents } from "./outside.ts";
import { Routes } from "./routes.ts";
import type { ReadableFolder } from "./served-folder.ts";
import { TcpConnections } from "./tcp/tcp.ts";
import { TFTP_PORT, TftpServer } from "./tftp/server.ts";
import type { SocketAddress, Tcp } from "./transport.ts";
import { UdpRelay } from "./udp-relay.ts";
import { type Datagram, type DatagramSender, parseDatagram, sendDatagram } from "./udp.ts";

export interface NetworkServices {
  readonly clock: Clock;
  readonly outside: Outside;
  /** What the gateway serves. */
  readonly folder?: ReadableFolder;
  /** Gives the host's event loop a turn soon. */
  readonly hurry: () => void;
}

export class UserNetwork {
  readonly cable: Cable;
  private readonly routes: Routes;
  private readonly ethernet: Ethernet;
  private readonly ip: Ipv4;
  private readonly icmp: Icmp;
  private readonly tcp: Tcp;
  private readonly relay: UdpRelay;
  private readonly dhcp: DhcpServer;
  private readonly dns: DnsServer;
  private readonly tftp: TftpServer | undefined;
  private readonly listeners = new Map<HostForwardConfig, Closable>();

  constructor(
    readonly config: NetworkConfig,
    private readonly services: NetworkServices,
  ) {
    const { clock, outside, folder, hurry } = services;
    const routes = new Routes(config);
    const send: DatagramSender = (datagram) => sendDatagram(this.ip, datagram);
    this.routes = routes;
    this.cable = new Cable(clock, {
      receive: (frame) => this.receive(frame),
      resume: () => this.tcp.resume(),
    });
    this.ethernet = new Ethernet(this.cable, routes);
    this.ip = new Ipv4(this.ethernet, routes, clock);
    this.icmp = new Icmp(this.ip, routes);
    this.relay = new UdpRelay(routes, outside, clock, (datagram) => this.cable.hasRoom() && send(datagram));
    this.dhcp = new DhcpServer(config, routes, send);
    this.dns = new DnsServer(routes.restricted ? {} : outside, send);
    this.tftp = folder && new TftpServer(folder, clock, send, hurry);
    this.tcp = new TcpConnections({
      clock,
      hurry,
      send: (source, destination, ...parts) =>
        this.ip.send({ protocol: PROTOCOL.tcp, source, destination }, parts),
      hasRoom: () => this.cable.hasRoom(),
      connect: (to, events) => this.connect(to, events),
    });
  }

  /** Opens the host's forwarded ports, if it can listen at all. */
  async listen(): Promise<void> {
    for (const forward of this.config.hostForwards ?? []) await this.addForward(forward);
  }

  get hostForwards(): HostForwardConfig[] {
    return [...this.listeners.keys()];
  }

  async addForward(forward: HostForwardConfig): Promise<void> {
    const listener = await this.forward(forward);
    if (listener) this.listeners.set(forward, listener);
  }

  /** Takes one of `hostForwards`. Its TCP connections go on. */
  removeForward(forward: HostForwardConfig): void {
    this.listeners.get(forward)?.close();
    this.listeners.delete(forward);
  }

  /** Ends all that the guest had under way. Forwarded ports stay open, and leases last. */
  reset(): void {
    for (const part of [this.tcp, this.relay, this.tftp, this.ip, this.ethernet]) part?.reset();
    this.cable.clear();
  }

  close(): void {
    for (const forward of this.hostForwards) this.removeForward(forward);
    this.reset();
  }

  private async forward(forward: HostForwardConfig): Promise<Closable | undefined> {
    const { protocol, hostAddress = LOOPBACK, hostPort, guestAddress, guestPort } = forward;
    const { firstLease, gateway } = this.routes;
    const at = { host: hostAddress, port: hostPort };
    const guest = {
      address: guestAddress === undefined ? firstLease : parseAddress(guestAddress),
      port: guestPort,
    };
    if (protocol === "udp") return await this.relay.forward(at, guest);
    return await this.services.outside.listen?.(at, (stream) => this.tcp.accept(stream, gateway, guest));
  }

  private connect(to: SocketAddress, events: StreamEvents): Stream | undefined {
    const { outside, folder, hurry } = this.services;
    if (this.config.http && to.address === this.routes.gateway && to.port === HTTP_PORT) {
      return folder && new HttpConnection(folder, events, hurry);
    }
    const target = this.routes.tcpTarget(to);
    return target && outside.connect?.(target, events);
  }

  private receive(frame: Uint8Array): void {
    const packet = this.ip.receive(frame);
    if (!packet) return;
    const { protocol, source, destination, payload } = packet;
    if (protocol === PROTOCOL.udp) this.receiveUdp(packet);
    else if (protocol === PROTOCOL.icmp) this.icmp.receive(packet);
    else if (protocol !== PROTOCOL.tcp) this.icmp.refuse(packet);
    else if (source !== 0 && !this.routes.isGroup(destination))
      this.tcp.receive(source, destination, payload);
  }

  private receiveUdp(packet: Packet): void {
    const datagram = parseDatagram(packet);
    if (datagram && !this.deliver(datagram)) this.icmp.refuse(packet);
  }

  /** Returns whether anyone took the datagram. */
  private deliver(datagram: Datagram): boolean {
    const { address, port } = datagram.to;
    const { routes, tftp } = this;
    const isForGateway = address === routes.gateway;
    if (port === DHCP_PORT && (isForGateway || routes.isGroup(address))) this.dhcp.receive(datagram);
    else if (datagram.from.address === 0) return false;
    else if (port === DNS_PORT && address === routes.dns) this.dns.receive(datagram);
    else if (port === TFTP_PORT && isForGateway && tftp) tftp.receive(datagram);
    else return this.relay.send(datagram);
    return true;
  }
}
