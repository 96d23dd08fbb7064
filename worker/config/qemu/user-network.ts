/** The options of a `user` network, which `-netdev`, `-nic` and `-net` share. */

import { UserError } from "../../bus/user-error.ts";
import { isAddress, parseAddress } from "../addresses.ts";
import {
  type GuestForwardConfig,
  type HostForwardConfig,
  LOOPBACK,
  type NetworkConfig,
  networkSchema,
} from "../network.ts";
import { parseWith } from "../parse-with.ts";
import { type OptionList, parseInteger } from "./option-list.ts";

const HOST_FORWARD = /^(tcp|udp|):([^:]*):(\d+)-([^:]*):(\d+)$/;
const GUEST_FORWARD = /^(?:tcp)?:([^:]+):(\d+)-tcp:([^:]*):(\d+)$/;
const PROGRAM_FORWARD = /^(?:tcp)?:([^:]+):(\d+)-cmd:(.+)$/s;

/**
 * A forward to a program leads to a port of this host, which is no real one (RFC 6761). The command stays out of the
 * configuration, so that no link or snapshot can carry one.
 */
export const PROGRAM_HOST = "program.invalid";

function parsePort(text: string): number {
  return parseInteger("a port", text, 1, 0xffff);
}

export function parseHostForward(text: string): HostForwardConfig {
  const match = HOST_FORWARD.exec(text);
  if (!match) throw new UserError(`hostfwd must be [tcp|udp]:[ADDRESS]:PORT-[ADDRESS]:PORT, not '${text}'`);
  const [, protocol, hostAddress, hostPort, guestAddress, guestPort] = match;
  return {
    protocol: protocol === "udp" ? "udp" : "tcp",
    hostAddress: hostAddress === "localhost" ? LOOPBACK : hostAddress || undefined,
    hostPort: parsePort(hostPort),
    guestAddress: guestAddress || undefined,
    guestPort: parsePort(guestPort),
  };
}

function parseGuestForward(text: string, programs: string[]): GuestForwardConfig {
  const program = PROGRAM_FORWARD.exec(text);
  if (program) {
    const [, address, port, command] = program;
    return { address, port: parsePort(port), targetHost: PROGRAM_HOST, targetPort: programs.push(command) };
  }
  const match = GUEST_FORWARD.exec(text);
  if (!match)
    throw new UserError(`guestfwd must be tcp:ADDRESS:PORT-tcp:[HOST]:PORT or -cmd:COMMAND, not '${text}'`);
  const [, address, port, targetHost, targetPort] = match;
  return {
    address,
    port: parsePort(port),
    targetHost: targetHost || LOOPBACK,
    targetPort: parsePort(targetPort),
  };
}

/** The mask may be dotted, or left out for a /24. */
function parseNet(text: string): string {
  const [base, mask = "24"] = text.split("/");
  if (!isAddress(mask)) return `${base}/${mask}`;
  const bits = Math.clz32(~parseAddress(mask));
  if (parseAddress(mask) << bits !== 0) throw new UserError(`${mask} is no network mask`);
  return `${base}/${bits}`;
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

/** Adds the commands of its forwards to `programs`. */
export function readUserNetwork(id: string, options: OptionList, programs: string[]): NetworkConfig {
  if (options.boolean("ipv6") === true || options.boolean("ipv4") === false) {
    throw new UserError("the network has IPv4 alone");
  }
  const network: NetworkConfig = {
    id,
    restrict: options.boolean("restrict") === true ? true : undefined,
    net: options.parsed("net", parseNet),
    gateway: options.string("host"),
    dns: options.string("dns"),
    dhcpStart: options.string("dhcpstart"),
    hostName: options.string("hostname"),
    domainName: options.string("domainname"),
    bootFile: options.string("bootfile"),
    tftp: options.string("tftp"),
    served: unlessEmpty([
      ...options.all("serve").map((file) => ({ file })),
      ...options.all("serve-folder").map((folder) => ({ folder })),
    ]),
    http: options.boolean("http") === true ? true : undefined,
    hostForwards: unlessEmpty(options.all("hostfwd").map(parseHostForward)),
    guestForwards: unlessEmpty(options.all("guestfwd").map((text) => parseGuestForward(text, programs))),
  };
  return parseWith(networkSchema, network, "network");
}
