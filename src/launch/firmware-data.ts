/** The files that a machine hands to its firmware as they are: fw_cfg items, certificates and SMBIOS strings. */

import type { FirmwareItemConfig } from "../../worker/config/firmware-data.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";
import type { Item } from "./recognise.ts";
import { type Role, roleOf } from "./roles.ts";

/** Leaves room in fw_cfg's 55 bytes for the prefix and a number. */
const LONGEST_STEM = 44;

export function unusedItemName(stem: string, others: readonly FirmwareItemConfig[]): string {
  const plain = `opt/${stem.replaceAll(/[^\w.-]+/g, "-").slice(0, LONGEST_STEM)}`;
  for (let number = 1; ; number++) {
    const name = number === 1 ? plain : `${plain}-${number}`;
    if (!others.some((other) => other.name === name)) return name;
  }
}

export function unlessEmpty<Element>(list: Element[]): Element[] | undefined {
  return list.length > 0 ? list : undefined;
}

/** What names no file stays, and so does what names a file that keeps its role. */
export function chooseFirmwareData(
  items: readonly Item[],
  previous: VmConfig | undefined,
): Pick<VmConfig, "firmwareItems" | "httpsCertificates" | "smbios"> {
  const isUnchanged = ({ key, role }: Item): boolean =>
    previous !== undefined && roleOf(previous, key) === role;
  const stays = (file: string | undefined): boolean =>
    file === undefined || items.some((item) => item.key === file && isUnchanged(item));
  const added = (role: Role): string[] =>
    items.filter((item) => item.role === role && !isUnchanged(item)).map(({ key }) => key);

  const firmwareItems = (previous?.firmwareItems ?? []).filter(({ file }) => stays(file));
  for (const file of added("firmware-item")) {
    firmwareItems.push({ name: unusedItemName(file, firmwareItems), file });
  }
  const oemStrings = unlessEmpty([
    ...(previous?.smbios?.oemStrings ?? []).filter((string) => !("file" in string) || stays(string.file)),
    ...added("oem-string").map((file) => ({ file })),
  ]);
  const smbios = (previous?.smbios ?? oemStrings) && { ...previous?.smbios, oemStrings };
  const certificates = items.filter(({ role }) => role === "certificate").map(({ key }) => ({ file: key }));
  return { firmwareItems: unlessEmpty(firmwareItems), httpsCertificates: unlessEmpty(certificates), smbios };
}
