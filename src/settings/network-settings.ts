/** What the form's Network section changes. It shows the first card, and the command line has the rest. */

import type { CardModel } from "../../worker/config/network.ts";
import { FETCH_ROUTE, routeOf } from "../../worker/config/relay.ts";
import type { NetworkCardConfig, VmConfig } from "../../worker/config/vm-config.ts";
import { NEW_NETWORK } from "../launch/network-boot.ts";

export type Reach = "page" | "fetch" | "relay";

export function firstCard({ devices }: VmConfig): NetworkCardConfig | undefined {
  return devices.find((device) => device.type === "network-card");
}

export function reachOf(config: VmConfig): Reach {
  const route = routeOf(config);
  if (route === undefined) return "page";
  return route === FETCH_ROUTE ? "fetch" : "relay";
}

function withNewCard({ devices, networks = [], iommu }: VmConfig, model: CardModel): Partial<VmConfig> {
  const spare = networks.at(0);
  const network = spare?.id ?? NEW_NETWORK.id;
  const iommuPlatform = (iommu && model === "virtio-net-pci") || undefined;
  // Newer builds of OVMF start no network stack without a source of randomness.
  const hasEntropy = devices.some(({ type }) => type === "virtio-rng");
  const entropy = hasEntropy ? [] : [{ type: "virtio-rng" as const, iommuPlatform: iommu && true }];
  return {
    devices: [...devices, { type: "network-card", model, network, iommuPlatform }, ...entropy],
    networks: spare ? networks : [{ id: network }],
  };
}

export function withCard(config: VmConfig, model: CardModel | undefined): Partial<VmConfig> {
  const card = firstCard(config);
  if (!card) return model ? withNewCard(config, model) : {};
  if (model) {
    const iommuPlatform = (config.iommu && model === "virtio-net-pci") || undefined;
    const changed = { ...card, model, iommuPlatform, disableLegacy: undefined, disableModern: undefined };
    return { devices: config.devices.map((device) => (device === card ? changed : device)) };
  }
  const devices = config.devices.filter((device) => device !== card);
  const networks = config.networks?.filter(({ id }) => id !== card.network) ?? [];
  return networks.length > 0 ? { devices, networks } : { devices, networks: undefined, relay: undefined };
}

/** A relay's address is set apart from this, once it has been typed. */
export function withReach(config: VmConfig, reach: Reach): Partial<VmConfig> {
  const own = firstCard(config)?.network;
  const networks = config.networks?.map((network) =>
    reach === "page" || network.id === own
      ? { ...network, restrict: reach === "page" || undefined }
      : network,
  );
  return { networks, relay: reach === "relay" ? config.relay : undefined };
}
