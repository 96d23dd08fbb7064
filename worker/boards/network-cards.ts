/** The network cards, by model. */

import type { Clock } from "../bus/clock.ts";
import type { Resettable } from "../bus/device.ts";
import type { PciFunction, PciSlot } from "../bus/pci/function.ts";
import { macOf } from "../config/card-address.ts";
import type { CardModel } from "../config/network.ts";
import type { NetworkCardConfig, VmConfig } from "../config/vm-config.ts";
import { E1000 } from "../devices/network/e1000/e1000.ts";
import { Ne2000 } from "../devices/network/ne2000.ts";
import { Pcnet } from "../devices/network/pcnet/pcnet.ts";
import { Rtl8139 } from "../devices/network/rtl8139/rtl8139.ts";
import { VirtioNet } from "../devices/virtio/net/net.ts";
import { VirtioPci } from "../devices/virtio/pci.ts";
import { type NetworkLink, UNPLUGGED } from "../net/link.ts";
import type { BoardServices } from "./board.ts";
import { transitionalOptions } from "./virtio-options.ts";

export interface PciCard extends Resettable {
  readonly pci: PciFunction;
}

export interface CardWiring {
  readonly slot: PciSlot;
  readonly link: NetworkLink;
  readonly mac: Uint8Array;
  readonly clock: Clock;
  readonly warn: (message: string) => void;
}

type CardFactory = (wiring: CardWiring, config: NetworkCardConfig) => PciCard;

const CARDS: Record<CardModel, CardFactory> = {
  "virtio-net-pci": (wiring, config) =>
    new VirtioPci(wiring.slot, new VirtioNet(wiring), transitionalOptions(config, wiring.warn)),
  e1000: (wiring) => new E1000(wiring),
  rtl8139: (wiring) => new Rtl8139(wiring),
  pcnet: (wiring) => new Pcnet(wiring),
  ne2k_pci: (wiring) => new Ne2000(wiring),
};

/** iPXE, for a BIOS and for UEFI in one file. */
export const CARD_ROMS: Record<CardModel, string> = {
  "virtio-net-pci": "efi-virtio.rom",
  e1000: "efi-e1000.rom",
  rtl8139: "efi-rtl8139.rom",
  pcnet: "efi-pcnet.rom",
  ne2k_pci: "efi-ne2k_pci.rom",
};

export function createNetworkCard(
  card: NetworkCardConfig,
  config: VmConfig,
  slot: PciSlot,
  services: BoardServices,
): PciCard {
  const create = CARDS[card.model];
  const link = card.network === undefined ? UNPLUGGED : services.networkLink(card.network);
  const warn = (message: string): void => services.warn(message);
  return create({ slot, link, mac: macOf(card, config), clock: services.clock, warn }, card);
}
