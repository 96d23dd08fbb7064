/** The gateway's DHCP server (RFC 2131), which also answers BOOTP. */

import { isBootUrl, type NetworkConfig } from "../config/network.ts";
import { bytes32, decodeText, encodeText, read32 } from "./bytes.ts";
import {
  buildReply,
  type DhcpOption,
  type DhcpReply,
  type DhcpRequest,
  MESSAGE,
  OPTION,
  parseRequest,
} from "./dhcp-message.ts";
import { RecentMap } from "./recent-map.ts";
import { BROADCAST, type Routes } from "./routes.ts";
import type { Datagram, DatagramSender } from "./udp.ts";

export const DHCP_PORT = 67;
const CLIENT_PORT = 68;
const MOST_LEASES = 16;
const LEASE_SECONDS = 24 * 60 * 60;
/** UEFI 2.10, section 24.7.2: the client names this class, and takes only an offer that names it too. */
const HTTP_CLASS = "HTTPClient";
/** iPXE's setting `no-pxedhcp`, without which it waits three seconds for a second server. */
const NO_PROXY_SERVER: DhcpOption = [OPTION.ipxe, [176, 1, 1]];

function addressOption({ options }: DhcpRequest, code: number): number | undefined {
  const value = options.get(code);
  return value?.length === 4 ? read32(value, 0) : undefined;
}

function textOption(code: number, text: string | undefined): DhcpOption[] {
  return text === undefined ? [] : [[code, encodeText(text)]];
}

export class DhcpServer {
  private readonly pool: number[] = [];
  /** By MAC address. Once the pool is used up, the client that was heard from longest ago loses its address. */
  private readonly leases: RecentMap<string, number>;

  constructor(
    private readonly config: NetworkConfig,
    private readonly routes: Routes,
    private readonly send: DatagramSender,
  ) {
    for (
      let address = routes.firstLease;
      routes.holds(address) && this.pool.length < MOST_LEASES;
      address++
    ) {
      if (!routes.isOwn(address)) this.pool.push(address);
    }
    this.leases = new RecentMap(this.pool.length);
  }

  receive({ data }: Datagram): void {
    const request = parseRequest(data);
    const reply = request && this.answer(request);
    if (!request || !reply) return;
    // A refusal is broadcast, since the client's own address is what is wrong (section 4.1).
    const isUnicast = request.client !== 0 && reply.nextServer !== undefined;
    this.send({
      from: { address: this.routes.gateway, port: DHCP_PORT },
      to: { address: isUnicast ? request.client : BROADCAST, port: CLIENT_PORT },
      data: buildReply(request, reply),
    });
  }

  private answer(request: DhcpRequest): DhcpReply | undefined {
    const { gateway } = this.routes;
    if ((addressOption(request, OPTION.server) ?? gateway) !== gateway) return undefined;
    switch (request.options.get(OPTION.messageType)?.at(0)) {
      case undefined:
        return this.describe(request, [], this.lease(request));
      case MESSAGE.discover:
        return this.grant(request, MESSAGE.offer, this.lease(request));
      case MESSAGE.request:
        return this.confirm(request);
      case MESSAGE.inform:
        return this.describe(request, this.heading(MESSAGE.ack), 0);
      case MESSAGE.release:
        this.leases.delete(request.mac);
        return undefined;
      default:
        return undefined;
    }
  }

  /** Any free address of the pool is granted, so a guest that comes from a snapshot keeps its own. */
  private confirm(request: DhcpRequest): DhcpReply {
    const wanted = addressOption(request, OPTION.requestedAddress) ?? request.client;
    if (this.leases.get(request.mac) !== wanted && !this.freeAddresses().includes(wanted)) {
      return { options: this.heading(MESSAGE.nak) };
    }
    this.leases.set(request.mac, wanted);
    return this.grant(request, MESSAGE.ack, wanted);
  }

  private lease({ mac }: DhcpRequest): number {
    const [oldest] = this.leases.values();
    const address = this.leases.get(mac) ?? this.freeAddresses().at(0) ?? oldest;
    this.leases.set(mac, address);
    return address;
  }

  private freeAddresses(): number[] {
    const taken = new Set(this.leases.values());
    return this.pool.filter((address) => !taken.has(address));
  }

  private heading(type: number): DhcpOption[] {
    return [
      [OPTION.messageType, [type]],
      [OPTION.server, bytes32(this.routes.gateway)],
    ];
  }

  private grant(request: DhcpRequest, type: number, address: number): DhcpReply {
    return this.describe(
      request,
      [...this.heading(type), [OPTION.leaseTime, bytes32(LEASE_SECONDS)]],
      address,
    );
  }

  /** PXE needs only the server and the file. Naming its class would send the client on to a boot server. */
  private describe(request: DhcpRequest, heading: DhcpOption[], yours: number): DhcpReply {
    const { hostName, domainName, bootFile } = this.config;
    const { mask, gateway, dns, restricted } = this.routes;
    const vendorClass = decodeText(request.options.get(OPTION.vendorClass) ?? new Uint8Array());
    const isHttpBoot = vendorClass.startsWith(HTTP_CLASS) && isBootUrl(bootFile ?? "");
    const wayOut: DhcpOption[] = [
      [OPTION.router, bytes32(gateway)],
      [OPTION.nameServer, bytes32(dns)],
    ];
    const options: DhcpOption[] = [
      ...heading,
      [OPTION.subnetMask, bytes32(mask)],
      ...(restricted ? [] : wayOut),
      ...textOption(OPTION.hostName, hostName),
      ...textOption(OPTION.domainName, domainName),
      ...textOption(OPTION.vendorClass, isHttpBoot ? HTTP_CLASS : undefined),
      ...(request.options.has(OPTION.ipxe) ? [NO_PROXY_SERVER] : []),
    ];
    return {
      yours,
      nextServer: gateway,
      file: bootFile === undefined ? undefined : encodeText(bootFile),
      options,
    };
  }
}
