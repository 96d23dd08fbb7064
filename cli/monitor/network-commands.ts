/** The monitor's view of the networks, and its hold on their forwarded ports. */

import { UserError } from "../../worker/bus/user-error.ts";
import { formatAddress } from "../../worker/config/addresses.ts";
import { macOf } from "../../worker/config/card-address.ts";
import { type HostForwardConfig, LOOPBACK, networkSchema, Subnet } from "../../worker/config/network.ts";
import { parseWith } from "../../worker/config/parse-with.ts";
import { parseHostForward } from "../../worker/config/qemu/user-network.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import type { UserNetwork } from "../../worker/net/user-network.ts";
import { hex } from "../numbers.ts";
import { define, type HumanCommand, optional, word } from "./command.ts";

const HOST_SIDE = /^(tcp|udp|):([^:]*):(\d+)$/;
const FORWARD_HEADING = "  Protocol[State]    FD  Source Address  Port   Dest. Address  Port";

/** The network's id comes first, and may be left out. */
function networkAndRule(machine: Machine, first: string, second?: string): [UserNetwork, string] {
  const network = machine.networks.all.find(({ config }) => second === undefined || config.id === first);
  if (network) return [network, second ?? first];
  throw new UserError(
    second === undefined ? "the machine has no network" : `no network has the id '${first}'`,
  );
}

async function addForward(network: UserNetwork, rule: string): Promise<void> {
  const forward = parseHostForward(rule);
  parseWith(
    networkSchema,
    { ...network.config, hostForwards: [...network.hostForwards, forward] },
    "network",
  );
  await network.addForward(forward);
}

function removeForward(network: UserNetwork, rule: string): string[] {
  const match = HOST_SIDE.exec(rule);
  if (!match) throw new UserError(`the rule must be [tcp|udp]:[ADDRESS]:PORT, not '${rule}'`);
  const wanted = [match[1] || "tcp", match[2].replace("localhost", "") || LOOPBACK, Number(match[3])].join();
  const forward = network.hostForwards.find(
    ({ protocol, hostAddress = LOOPBACK, hostPort }) => [protocol, hostAddress, hostPort].join() === wanted,
  );
  if (forward) network.removeForward(forward);
  return [`host forwarding rule for ${rule} ${forward ? "removed" : "not found"}`];
}

function showForward(forward: HostForwardConfig, { firstLease }: Subnet): string {
  const { protocol, hostAddress = LOOPBACK, guestAddress = formatAddress(firstLease) } = forward;
  const end = (address: string, port: number): string =>
    `${address.padStart(15)} ${String(port).padStart(5)}`;
  const ends = `${end(hostAddress, forward.hostPort)} ${end(guestAddress, forward.guestPort)}`;
  return `  ${protocol.toUpperCase()}[HOST_FORWARD]   - ${ends}`;
}

function showForwards({ config, hostForwards }: UserNetwork): string[] {
  const lines = hostForwards.map((forward) => showForward(forward, new Subnet(config)));
  return [`Hub -1 (${config.id}):`, FORWARD_HEADING, ...lines];
}

function showNetwork({ config }: UserNetwork): string {
  const net = formatAddress(new Subnet(config).base);
  return `${config.id}: index=0,type=user,net=${net},restrict=${config.restrict ? "on" : "off"}`;
}

function showCards({ config, networks }: Machine): string[] {
  const cards = config.devices.filter((device) => device.type === "network-card");
  const plugged = cards.flatMap((card, index) => {
    const mac = Array.from(macOf(card, config), (octet) => hex(octet, 2)).join(":");
    const own = networks.all.filter((network) => network.config.id === card.network);
    const heading = `${card.model}.${index}: index=0,type=nic,model=${card.model},macaddr=${mac}`;
    return [heading, ...own.map((network) => ` \\ ${showNetwork(network)}`)];
  });
  const idle = networks.all.filter((network) => !cards.some((card) => card.network === network.config.id));
  return [...plugged, ...idle.map(showNetwork)];
}

export const NETWORK_COMMANDS: HumanCommand[] = [
  define(
    "hostfwd_add [netdev_id] [tcp|udp]:[hostaddr]:hostport-[guestaddr]:guestport",
    "lead a port of the host to the guest",
    [word, optional(word)],
    ({ machine }, first, second) => addForward(...networkAndRule(machine, first, second)),
  ),
  define(
    "hostfwd_remove [netdev_id] [tcp|udp]:[hostaddr]:hostport",
    "close a forwarded port",
    [word, optional(word)],
    ({ machine }, first, second) => removeForward(...networkAndRule(machine, first, second)),
  ),
];

export const NETWORK_TOPICS: HumanCommand[] = [
  define("network", "the cards and their networks", [], ({ machine }) => showCards(machine)),
  define("usernet", "the forwarded ports", [], ({ machine }) => machine.networks.all.flatMap(showForwards)),
];
