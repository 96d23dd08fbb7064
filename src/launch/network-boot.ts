/** The files that a machine's own gateway serves, and the card that boots from them. */

import { BOOT_FILE_KINDS, type BootFile } from "../../worker/browser/storage/boot-files.ts";
import { isBootUrl, type NetworkConfig, servedFilesOf } from "../../worker/config/network.ts";
import type { DeviceConfig, VmConfig } from "../../worker/config/vm-config.ts";
import { unlessEmpty } from "./firmware-data.ts";
import type { Item } from "./recognise.ts";
import { isOfNoKnownKind, isServedRole, nextBootIndex } from "./roles.ts";

export const NEW_NETWORK: NetworkConfig = { id: "net0", restrict: true };

/** An EFI application may as well be meant for a disk, or to be started directly. */
function needsNetwork(kind: string | undefined): boolean {
  return kind === "pxe-image" || kind === "ipxe-script";
}

function inBootRole(item: Item): Item {
  const loader = item.bootFiles?.find(({ kind, path }) => needsNetwork(kind) && !path.includes("/"));
  if (!loader) return item;
  const method = { firmware: loader.firmware, evidence: `${loader.path} at its top` };
  return { ...item, role: "network-folder", boot: { methods: [method] } };
}

function inServedRole(item: Item): Item {
  if (item.role === "shared-folder") return { ...item, role: "network-folder" };
  if (isOfNoKnownKind(item)) return { ...item, role: "network-file", description: "File", boot: undefined };
  const isLoadable = ["kernel", "initrd", "module", "cd-rom"].includes(item.role);
  return isLoadable ? { ...item, role: "network-file", boot: undefined } : item;
}

/** What comes with a PXE image or an iPXE script is there for it to load, unless it is a disk or firmware. */
export function withServedFiles(items: readonly Item[]): Item[] {
  return items.some(({ kind }) => needsNetwork(kind)) ? items.map(inServedRole) : items.map(inBootRole);
}

/** As the guest asks for them, those that suit the firmware first. */
export function bootFilesAmong(
  items: readonly Item[],
  root: string | undefined,
  { firmware }: VmConfig,
): string[] {
  const found = items.flatMap(({ key, kind = "", bootFiles }): { path: string; kind: string }[] => {
    const prefixed = (file: BootFile): BootFile => ({ ...file, path: `${key}/${file.path}` });
    if (bootFiles) return key === root ? [...bootFiles] : bootFiles.map(prefixed);
    return BOOT_FILE_KINDS.includes(kind) ? [{ path: key, kind }] : [];
  });
  const isMisfit = (kind: string): number => Number(needsNetwork(kind) !== (firmware.type === "rom"));
  const depth = (path: string): number => path.split("/").length;
  return found
    .toSorted(
      (first, second) =>
        isMisfit(first.kind) - isMisfit(second.kind) ||
        depth(first.path) - depth(second.path) ||
        BOOT_FILE_KINDS.indexOf(first.kind) - BOOT_FILE_KINDS.indexOf(second.kind),
    )
    .map(({ path }) => path);
}

/** A folder alone is the server's top. In company, it goes by its name. */
function serving(network: NetworkConfig, items: readonly Item[], config: VmConfig): NetworkConfig {
  const folders = items.filter(({ role }) => role === "network-folder");
  const root = items.length === 1 ? folders.at(0) : folders.find(({ key }) => key === network.tftp);
  const served = items
    .filter((item) => item !== root)
    .map((item) => (folders.includes(item) ? { folder: item.key } : { file: item.key }));
  const hasLostFiles = servedFilesOf(network).some((name) => !items.some(({ key }) => key === name));
  const candidates = bootFilesAmong(items, root?.key, config);
  const { bootFile } = network;
  const stays = bootFile && (!hasLostFiles || isBootUrl(bootFile) || candidates.includes(bootFile));
  const fallback = candidates.at(0) ?? items.find((item) => !folders.includes(item))?.key;
  return {
    ...network,
    tftp: root?.key,
    served: unlessEmpty(served),
    http: items.length > 0 || undefined,
    bootFile: stays ? bootFile : fallback,
  };
}

/** A card that has no place in the boot order comes behind the drives, as an installer should. */
export function withBootCard({ devices }: VmConfig, network: string): DeviceConfig[] {
  const bootIndex = nextBootIndex(devices);
  const isOnIt = (device: DeviceConfig): boolean =>
    device.type === "network-card" && device.network === network;
  const all = devices.map((device) =>
    isOnIt(device) && device.type === "network-card"
      ? { ...device, bootIndex: device.bootIndex ?? bootIndex }
      : device,
  );
  if (!all.some(isOnIt)) all.push({ type: "network-card", model: "virtio-net-pci", network, bootIndex });
  // Newer OVMF starts no network stack without a source of randomness.
  if (!all.some(({ type }) => type === "virtio-rng")) all.push({ type: "virtio-rng" });
  return all;
}

/** The first network serves the files that have that role, unless another serves them already. */
export function withNetworkBoot(config: VmConfig, items: readonly Item[]): VmConfig {
  const [first = NEW_NETWORK, ...others] = config.networks ?? [];
  const elsewhere = others.flatMap(servedFilesOf);
  const served = items.filter(({ key, role }) => isServedRole(role) && !elsewhere.includes(key));
  const before = servedFilesOf(first);
  if (served.length === before.length && served.every(({ key }) => before.includes(key))) return config;
  return {
    ...config,
    networks: [serving(first, served, config), ...others],
    devices: served.length > 0 ? withBootCard(config, first.id) : config.devices,
  };
}
