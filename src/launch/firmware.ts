/** Picks a machine's firmware from its files, and from the site's own for what they lack. */

import { FLASH_SIZES } from "../../worker/block/firmware-image.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { FirmwareConfig, ImageConfig, VmConfig } from "../../worker/config/vm-config.ts";
import { describedFiles, type FirmwareDescriptor, firmwareOf } from "../../worker/firmware/descriptor.ts";
import { type Catalogue, catalogueFile } from "./catalogue.ts";
import { nameOf, sizeOf, unusedKey } from "./launch.ts";
import type { Item } from "./recognise.ts";
import { FIRMWARE_ROLES, type Role, roleOf } from "./roles.ts";

interface Firmware {
  readonly config: FirmwareConfig;
  readonly descriptor?: FirmwareDescriptor;
  /** The site's files that it uses. */
  readonly added: readonly Item[];
}

/** The guest writes to an overlay, never to the file. */
export function overlaid({ key, format }: Item): ImageConfig {
  return { file: key, format, readOnly: false, snapshot: true };
}

export function readOnly({ key, format }: Item): ImageConfig {
  return { file: key, format, readOnly: true, snapshot: false };
}

export function atMostOne(items: readonly Item[], roles: readonly Role[], plural: string): Item | undefined {
  const [first, second] = items.filter((item) => roles.includes(item.role));
  if (second) {
    throw new UserError(`${nameOf(first)} and ${nameOf(second)} are both ${plural}. Choose one of them.`);
  }
  return first;
}

export function firmwareFilesOf(firmware: FirmwareConfig): string[] {
  if (firmware.type === "rom") return [firmware.file];
  return firmware.variables ? [firmware.code.file, firmware.variables.file] : [firmware.code.file];
}

function keepsFirmware(items: readonly Item[], previous: VmConfig): boolean {
  const chosen = items.filter(({ role }) => FIRMWARE_ROLES.includes(role));
  const isAsBefore = chosen.every(({ key, role }) => roleOf(previous, key) === role);
  return isAsBefore && chosen.length === firmwareFilesOf(previous.firmware).length;
}

function describedFirmware(
  descriptor: FirmwareDescriptor,
  code: Item,
  variables: Item | undefined,
): Firmware {
  const files = variables ? [code, variables] : [code];
  const names = describedFiles(descriptor).map(({ filename }) => filename);
  const keyOf = (filename: string): string => files[names.indexOf(filename)].key;
  return { config: firmwareOf(descriptor, keyOf), descriptor, added: [] };
}

function siteFlash(catalogue: Catalogue, items: readonly Item[]): { code: Item; variables: Item } {
  const firmware = catalogue.defaultFirmware;
  if (firmware.type !== "flash" || !firmware.variables) {
    throw new UserError("This site has no UEFI firmware of its own. Choose both a CODE and a VARS file.");
  }
  const item = (name: string, role: Role): Item => ({
    key: unusedKey(name, items),
    role,
    format: "raw",
    ...catalogueFile(catalogue, name),
  });
  return {
    code: item(firmware.code.file, "firmware-code"),
    variables: item(firmware.variables.file, "firmware-variables"),
  };
}

function mismatch(code: Item, variables: Item, added: readonly Item[]): string {
  if (added.includes(variables)) {
    return `${nameOf(code)} is firmware code alone. Choose it together with its VARS file.`;
  }
  if (added.includes(code)) {
    return `${nameOf(variables)} is a variable store for another build. Choose it together with its CODE file.`;
  }
  return `${nameOf(code)} and ${nameOf(variables)} don't belong together: they must add up to 1, 2 or 4 MiB.`;
}

function splitFlash(code: Item, variables: Item, items: readonly Item[]): Firmware {
  const added = [code, variables].filter((item) => !items.includes(item));
  const [codeSize, variablesSize] = [code, variables].map((item) => item.diskSize ?? sizeOf(item));
  if (codeSize && variablesSize && !FLASH_SIZES.includes(codeSize + variablesSize)) {
    throw new UserError(mismatch(code, variables, added));
  }
  return { config: { type: "flash", code: readOnly(code), variables: overlaid(variables) }, added };
}

function wholeFirmware(item: Item, variables: Item | undefined): Firmware {
  if (variables) {
    throw new UserError(`${nameOf(item)} is complete firmware, and has no place for ${nameOf(variables)}.`);
  }
  if (item.kind === "firmware-code") {
    throw new UserError(
      `${nameOf(item)} is firmware code alone, which can't start without a variable store. Use it as ` +
        "firmware code, together with its VARS file.",
    );
  }
  const isRom = item.role === "rom";
  return {
    config: isRom ? { type: "rom", file: item.key } : { type: "flash", code: overlaid(item) },
    added: [],
  };
}

/** `catalogue` is asked only for firmware that the files lack. */
export async function chooseFirmware(
  items: readonly Item[],
  catalogue: () => Promise<Catalogue>,
  previous?: VmConfig,
): Promise<Firmware> {
  if (previous && keepsFirmware(items, previous)) {
    return { config: previous.firmware, added: [] };
  }
  const code = atMostOne(items, ["firmware", "firmware-code", "rom"], "firmware");
  const variables = atMostOne(items, ["firmware-variables"], "variable stores");
  if (code?.descriptor) {
    return describedFirmware(code.descriptor, code, variables);
  }
  if (code && code.role !== "firmware-code") {
    return wholeFirmware(code, variables);
  }
  if (code && variables) {
    return splitFlash(code, variables, items);
  }
  const site = siteFlash(await catalogue(), items);
  return splitFlash(code ?? site.code, variables ?? site.variables, items);
}
