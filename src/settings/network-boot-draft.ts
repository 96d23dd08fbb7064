/** Changes to what a machine boots from the network. */

import { isBootUrl, type NetworkConfig } from "../../worker/config/network.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";
import { checkCertificateFileSize } from "../../worker/firmware/certificates/file-size.ts";
import { readCertificates } from "../../worker/firmware/certificates/read-certificates.ts";
import { unlessEmpty } from "../launch/firmware-data.ts";
import { FOLDER_DESCRIPTION } from "../launch/folders.ts";
import type { Launch } from "../launch/launch.ts";
import { NEW_NETWORK, withBootCard, withNetworkBoot } from "../launch/network-boot.ts";
import { type Examiner, type Item, itemInRole } from "../launch/recognise.ts";
import { isServedRole, roleOf } from "../launch/roles.ts";
import { dataItem, type Tools, withItems } from "./draft.ts";

/** OVMF tries PXE before HTTP boot, and waits long for each kind of it, unless these say no. */
const PXE_SWITCHES = ["opt/org.tianocore/IPv4PXESupport", "opt/org.tianocore/IPv6PXESupport"];

function withFirstNetwork(config: VmConfig, change: Partial<NetworkConfig>): VmConfig {
  const [first = NEW_NETWORK, ...others] = config.networks ?? [];
  return { ...config, networks: [{ ...first, ...change }, ...others] };
}

function withPxe(config: VmConfig, isWanted: boolean): VmConfig {
  const others = (config.firmwareItems ?? []).filter(({ name }) => !PXE_SWITCHES.includes(name));
  const switches = isWanted ? [] : PXE_SWITCHES.map((name) => ({ name, text: "n" }));
  return { ...config, firmwareItems: unlessEmpty([...others, ...switches]) };
}

export function withBootFile(config: VmConfig, bootFile: string): VmConfig {
  const [{ id, bootFile: before = "" } = NEW_NETWORK] = config.networks ?? [];
  const changed = withFirstNetwork(config, { bootFile: bootFile || undefined });
  if (bootFile) changed.devices = withBootCard(config, id);
  const changesProtocol = config.firmware.type === "flash" && isBootUrl(bootFile) !== isBootUrl(before);
  return changesProtocol ? withPxe(changed, !isBootUrl(bootFile)) : changed;
}

export function servedItemsOf({ parts, config }: Launch, examiner: Examiner): Promise<Item[]> {
  const served = parts.filter(({ key }) => isServedRole(roleOf(config, key)));
  return Promise.all(served.map((part) => itemInRole(part, roleOf(config, part.key), examiner)));
}

export async function withServed(
  draft: Launch,
  files: readonly File[],
  role: "network-file" | "network-folder",
  tools: Tools,
): Promise<Launch> {
  const description = role === "network-folder" ? FOLDER_DESCRIPTION : "File";
  const items = files.map((file) =>
    itemInRole({ ...dataItem(file, role), description }, role, tools.examiner),
  );
  return withItems(draft, await Promise.all(items), tools);
}

export async function withoutServed(draft: Launch, key: string, { examiner }: Tools): Promise<Launch> {
  const rest = (await servedItemsOf(draft, examiner)).filter((item) => item.key !== key);
  return { ...draft, config: withNetworkBoot(draft.config, rest) };
}

/** A file that holds none is refused here, rather than when the machine starts. */
export async function withCertificates(draft: Launch, files: readonly File[], tools: Tools): Promise<Launch> {
  for (const file of files) {
    checkCertificateFileSize(file.name, file.size);
    await readCertificates({ name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) });
  }
  const items = files.map((file) => dataItem(file, "certificate"));
  return withItems(draft, items, tools);
}
