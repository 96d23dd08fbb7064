/** User-mode networks, and the cards that are plugged into them. */

import * as z from "zod";
import { formatAddress, isAddress, MAC_ADDRESS, parseAddress } from "./addresses.ts";

export const CARD_MODELS = ["virtio-net-pci", "e1000", "rtl8139", "pcnet", "ne2k_pci"] as const;
const MAXIMUM_NETWORKS = 8;
const MAXIMUM_FORWARDS = 64;
export const LOOPBACK = "127.0.0.1";
const DEFAULT_NET = "10.0.2.0/24";
/** QEMU's: 10.0.2.2, .3 and .15, of which a network keeps as many bits as it has for hosts. */
const DEFAULT_HOST_PARTS = { gateway: 0x0202, dns: 0x0203, firstLease: 0x020f } as const;
const PREFIX = { shortest: 4, longest: 29 } as const;
/** The most that a DHCP option holds. */
const LONGEST_OPTION = 255;

function isNet(text: string): boolean {
  const [, base = "", bits] = /^(.*)\/(\d+)$/.exec(text) ?? [];
  return isAddress(base) && Number(bits) >= PREFIX.shortest && Number(bits) <= PREFIX.longest;
}

const address = z.string().refine(isAddress, "must be an IPv4 address, such as 10.0.2.15");
const port = z.int().min(1).max(0xffff);
const hostName = z.string().min(1).max(LONGEST_OPTION);
const optionText = z
  .string()
  .min(1)
  .refine((text) => new TextEncoder().encode(text).length <= LONGEST_OPTION, "must fit in 255 bytes");

export const macSchema = z
  .string()
  .regex(MAC_ADDRESS, "must be a MAC address, such as 52:54:00:12:34:56")
  .refine((mac) => (Number.parseInt(mac, 16) & 1) === 0, "must not be a multicast address");

/** A port of the host that leads to the guest. */
const hostForward = z.strictObject({
  protocol: z.enum(["tcp", "udp"]).default("tcp"),
  /** Loopback when absent. */
  hostAddress: address.optional(),
  hostPort: port,
  /** The first address that DHCP gives when absent. */
  guestAddress: address.optional(),
  guestPort: port,
});

/** A TCP port in the guest's network that leads to a server outside. */
const guestForward = z.strictObject({ address, port, targetHost: hostName, targetPort: port });

const fileName = z.string().min(1);
const servedEntry = z.union([z.strictObject({ file: fileName }), z.strictObject({ folder: fileName })]);

const fields = z.strictObject({
  /** What a card names it by. */
  id: z.string().min(1),
  /** Lets nothing out but the forwards. */
  restrict: z.boolean().optional(),
  /** 10.0.2.0/24 when absent. The next three are its .2, .3 and .15 when absent. */
  net: z.string().refine(isNet, "must be ADDRESS/BITS with 4 to 29 bits, such as 10.0.2.0/24").optional(),
  gateway: address.optional(),
  dns: address.optional(),
  dhcpStart: address.optional(),
  /** What DHCP tells the guest. A `bootFile` that is a URL is for HTTP boot. */
  hostName: optionText.optional(),
  domainName: optionText.optional(),
  bootFile: optionText.optional(),
  /** The folder that the gateway serves by TFTP. */
  tftp: z.string().min(1).optional(),
  /** Further files and folders at the top of that one, each under the last part of its name. */
  served: z.array(servedEntry).optional(),
  /** Port 80 of the gateway serves the same files, rather than leading to the host. */
  http: z.boolean().optional(),
  hostForwards: z.array(hostForward).max(MAXIMUM_FORWARDS).optional(),
  guestForwards: z.array(guestForward).max(MAXIMUM_FORWARDS).optional(),
  /** A pcap file to write, and how many bytes of each frame it keeps. */
  capture: z.strictObject({ file: z.string().min(1), length: z.int().min(1).optional() }).optional(),
});

export type NetworkConfig = z.output<typeof fields>;
export type HostForwardConfig = z.output<typeof hostForward>;
export type GuestForwardConfig = z.output<typeof guestForward>;
export type CardModel = (typeof CARD_MODELS)[number];

export function isBootUrl(bootFile: string): boolean {
  return /^https?:\/\//i.test(bootFile);
}

export function servedNameOf(entry: z.output<typeof servedEntry>): string {
  return "file" in entry ? entry.file : entry.folder;
}

/** The files and folders that the gateway serves. */
export function servedFilesOf({ tftp, served = [] }: NetworkConfig): string[] {
  return [...(tftp === undefined ? [] : [tftp]), ...served.map(servedNameOf)];
}

/** A network's addresses, with the defaults filled in. */
export class Subnet {
  readonly base: number;
  readonly mask: number;
  readonly broadcast: number;
  readonly gateway: number;
  readonly dns: number;
  readonly firstLease: number;

  constructor({ net = DEFAULT_NET, gateway, dns, dhcpStart }: Omit<NetworkConfig, "id">) {
    const [base, bits] = net.split("/");
    this.mask = (-1 << (32 - Number(bits))) >>> 0;
    this.base = (parseAddress(base) & this.mask) >>> 0;
    this.broadcast = (this.base | ~this.mask) >>> 0;
    const choose = (given: string | undefined, hostPart: number): number =>
      given === undefined ? this.base + (hostPart & ~this.mask) : parseAddress(given);
    this.gateway = choose(gateway, DEFAULT_HOST_PARTS.gateway);
    this.dns = choose(dns, DEFAULT_HOST_PARTS.dns);
    this.firstLease = choose(dhcpStart, DEFAULT_HOST_PARTS.firstLease);
  }

  /** Whether a host in the network can have that address. */
  holds(candidate: number): boolean {
    return candidate > this.base && candidate < this.broadcast;
  }
}

function findConflict(network: NetworkConfig): string | undefined {
  const subnet = new Subnet(network);
  const { gateway, dns, firstLease } = subnet;
  const forwarded = [
    ...(network.guestForwards ?? []).map((forward) => forward.address),
    ...(network.hostForwards ?? []).flatMap((forward) => forward.guestAddress ?? []),
  ];
  const stray = [gateway, dns, firstLease, ...forwarded.map(parseAddress)].find((one) => !subnet.holds(one));
  if (stray !== undefined) return `${formatAddress(stray)} is no host of ${network.net ?? DEFAULT_NET}`;
  if (new Set([gateway, dns, firstLease]).size < 3) {
    return "the gateway, the name server and the guest each need an address of their own";
  }
  return undefined;
}

export const networkSchema = fields.superRefine((network, context) => {
  const message = findConflict(network);
  if (message !== undefined) context.addIssue({ code: "custom", message });
});

export const networksSchema = z
  .array(networkSchema)
  .max(MAXIMUM_NETWORKS)
  .refine((all) => new Set(all.map(({ id }) => id)).size === all.length, "two networks have the same id");
