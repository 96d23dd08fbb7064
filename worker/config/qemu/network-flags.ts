/** `-netdev`, `-nic`, `-net`, the cards of `-device`, and `-object filter-dump`. */

import { UserError } from "../../bus/user-error.ts";
import { CARD_MODELS, type CardModel, macSchema, type NetworkConfig } from "../network.ts";
import { parseWith } from "../parse-with.ts";
import { relaySchema } from "../relay.ts";
import type { NetworkCardConfig } from "../vm-config.ts";
import { type DeviceType, readPciAddress, readVirtioOptions, VIRTIO_PROPERTIES } from "./device-type.ts";
import type { Draft } from "./draft.ts";
import { readBootIndex } from "./drive-devices.ts";
import { asksForHelp, type Flag } from "./flag.ts";
import { OptionList, parseChoice, readOptions } from "./option-list.ts";
import { readPciRom, ROM_PROPERTIES } from "./rom-flags.ts";
import { readUserNetwork } from "./user-network.ts";

const DEFAULT_MODEL = "e1000";
/** The network of `-net user`, which `-net nic` joins. */
const HUB_ID = "hub0";
const OTHER_NAMES: Partial<Record<CardModel, string[]>> = {
  "virtio-net-pci": ["virtio-net", "virtio"],
  e1000: ["e1000-82540em"],
};
const CARD_PROPERTIES = `[netdev=ID][,mac=MAC][,addr=SLOT[.FUNCTION]][,bootindex=N]${ROM_PROPERTIES}`;

function findNetwork({ config }: Draft, id: string): NetworkConfig | undefined {
  return (config.networks as NetworkConfig[] | undefined)?.find((network) => network.id === id);
}

function networkNamed(draft: Draft, id: string): NetworkConfig {
  const network = findNetwork(draft, id);
  if (!network) throw new UserError(`no -netdev has the id '${id}'`);
  return network;
}

function addNetwork(draft: Draft, id: string, options: OptionList): void {
  if (findNetwork(draft, id)) throw new UserError(`another network has the id '${id}'`);
  (draft.config.networks ??= []).push(readUserNetwork(id, options, draft.forwardPrograms));
}

function addCard(draft: Draft, card: Omit<NetworkCardConfig, "type">): void {
  const { network } = card;
  if (network !== undefined) {
    networkNamed(draft, network);
    if (draft.devices.some((other) => other.type === "network-card" && other.network === network)) {
      throw new UserError(`the network '${network}' already has a card`);
    }
  }
  draft.devices.push({ type: "network-card", ...card });
}

function parseMacOption(text: string): string {
  return parseWith(macSchema, text.toLowerCase().replaceAll("-", ":"), "mac");
}

/** Returns nothing for `model=help`, which it answers. */
function readModel(draft: Draft, options: OptionList): CardModel | undefined {
  const name = options.string("model") ?? DEFAULT_MODEL;
  if (asksForHelp(name)) {
    draft.listing = CARD_MODELS.join("\n");
    return undefined;
  }
  const model = CARD_MODELS.find((candidate) => OTHER_NAMES[candidate]?.includes(name));
  return model ?? parseChoice("model", name, CARD_MODELS);
}

function readNetdev(draft: Draft, options: OptionList): void {
  parseChoice("network", options.required("type"), ["user"]);
  addNetwork(draft, options.required("id"), options);
}

function readNic(draft: Draft, options: OptionList): void {
  if (parseChoice("network", options.string("type") ?? "user", ["user", "none"]) === "none") return;
  const network = options.string("id") ?? `nic${draft.config.networks?.length ?? 0}`;
  const model = readModel(draft, options);
  const mac = options.parsed("mac", parseMacOption);
  addNetwork(draft, network, options);
  if (model) addCard(draft, { model, network, mac });
}

function netTypeOf(text: string): string {
  return parseChoice("network", new OptionList(text, "type").required("type"), ["nic", "user", "none"]);
}

function applyNet(
  draft: Draft,
  text: string,
  type: "nic" | "user",
  read: (draft: Draft, options: OptionList) => void,
): void {
  if (netTypeOf(text) !== type) return;
  readOptions(text, "type", (options) => {
    options.string("type");
    options.string("name");
    read(draft, options);
  });
}

function readNetNic(draft: Draft, options: OptionList): void {
  const model = readModel(draft, options);
  const network = options.string("netdev") ?? findNetwork(draft, HUB_ID)?.id;
  const mac = options.parsed("macaddr", parseMacOption);
  if (model) addCard(draft, { model, network, mac });
}

export function addCapture(draft: Draft, options: OptionList): void {
  const network = networkNamed(draft, options.required("netdev"));
  if (network.capture) throw new UserError(`the network '${network.id}' already has a filter-dump`);
  options.choice("queue", ["all"]);
  network.capture = { file: options.required("file"), length: options.integer("maxlen", 1, 0xffff_ffff) };
}

export const NETWORK_DEVICES: DeviceType[] = CARD_MODELS.map((model) => ({
  names: [model, ...(OTHER_NAMES[model]?.slice(0, 1) ?? [])],
  properties: CARD_PROPERTIES + (model === "virtio-net-pci" ? VIRTIO_PROPERTIES : ""),
  add: (draft, options) =>
    addCard(draft, {
      model,
      network: options.string("netdev"),
      mac: options.parsed("mac", parseMacOption),
      address: readPciAddress(options),
      bootIndex: readBootIndex(draft, options),
      rom: readPciRom(options),
      ...(model === "virtio-net-pci" && readVirtioOptions(options)),
    }),
}));

/** Networks come before all else, so that any flag can name one, and these cards get their slots first, as in QEMU. */
export const NETWORK_FLAGS: Flag[] = [
  {
    names: ["nic"],
    argument: "none|user[,model=MODEL][,mac=MAC][,OPTION]...",
    help: "a card and its network; without one the machine has neither",
    stage: "defaults",
    apply: (draft, text) => readOptions(text, "type", (options) => readNic(draft, options)),
  },
  {
    names: ["netdev"],
    argument: "user,id=ID[,OPTION]...",
    help: "a network: restrict, net, host, dns, dhcpstart, hostname, domainname, tftp, serve, serve-folder, http, bootfile, hostfwd, guestfwd",
    stage: "defaults",
    apply: (draft, text) => readOptions(text, "type", (options) => readNetdev(draft, options)),
  },
  {
    names: ["relay"],
    argument: "URL",
    help: "the Wisp relay that the page uses; the command line has sockets of its own",
    apply(draft, text) {
      draft.config.relay = parseWith(relaySchema, text, "the address");
    },
  },
  {
    names: ["net"],
    argument: "none|nic[,model=MODEL][,macaddr=MAC]|user[,OPTION]...",
    help: "the older way to a card and its network",
    stage: "backends",
    prepare: (draft, text) =>
      applyNet(draft, text, "user", (_, options) => addNetwork(draft, HUB_ID, options)),
    apply: (draft, text) => applyNet(draft, text, "nic", readNetNic),
  },
];
