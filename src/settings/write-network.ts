/** The flags for networks and their cards. */

import type { GuestForwardConfig, HostForwardConfig, NetworkConfig } from "../../worker/config/network.ts";
import type { DeviceConfig, VmConfig } from "../../worker/config/vm-config.ts";
import { type Flag, optionList, when } from "./flags.ts";
import { romProperties } from "./write-platform.ts";

function hostForward(forward: HostForwardConfig): string {
  const { protocol, hostAddress = "", hostPort, guestAddress = "", guestPort } = forward;
  return `hostfwd=${protocol}:${hostAddress}:${hostPort}-${guestAddress}:${guestPort}`;
}

function guestForward({ address, port, targetHost, targetPort }: GuestForwardConfig): string {
  return optionList(undefined, { guestfwd: `tcp:${address}:${port}-tcp:${targetHost}:${targetPort}` });
}

function netdevFlags(network: NetworkConfig, index: number): Flag[] {
  const { id, restrict, net, gateway, dns, tftp, capture, hostForwards = [], guestForwards = [] } = network;
  const addresses = { net, host: gateway, dns, dhcpstart: network.dhcpStart };
  const names = { hostname: network.hostName, domainname: network.domainName, bootfile: network.bootFile };
  const options = [
    optionList("user", { id, restrict, ...addresses, ...names, tftp, http: network.http }),
    ...(network.served ?? []).map((entry) =>
      optionList(undefined, "file" in entry ? { serve: entry.file } : { "serve-folder": entry.folder }),
    ),
    ...hostForwards.map(hostForward),
    ...guestForwards.map(guestForward),
  ];
  const dump = capture && { id: `dump${index}`, netdev: id, file: capture.file, maxlen: capture.length };
  return [["-netdev", options.join(",")], ...(dump ? [["-object", optionList("filter-dump", dump)]] : [])];
}

export function networkFlags({ networks = [], relay }: VmConfig): Flag[] {
  return [...networks.flatMap(netdevFlags), ...when(relay !== undefined, "-relay", relay ?? "")];
}

export function cardFlag(
  device: Extract<DeviceConfig, { type: "network-card" | "virtio-rng" }>,
  addr: string | undefined,
): Flag {
  const common = { addr, ...romProperties(device.rom) };
  const virtio = {
    "disable-legacy": device.disableLegacy,
    "disable-modern": device.disableModern,
    iommu_platform: device.iommuPlatform,
  };
  if (device.type === "virtio-rng")
    return ["-device", optionList("virtio-rng-pci", { ...common, ...virtio })];
  const { model, network, mac, bootIndex } = device;
  const properties = { netdev: network, mac, bootindex: bootIndex, ...common };
  return [
    "-device",
    optionList(model, model === "virtio-net-pci" ? { ...properties, ...virtio } : properties),
  ];
}
