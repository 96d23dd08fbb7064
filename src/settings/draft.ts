/** A machine while it is being edited. Its configuration may name files that are yet to be chosen. */

import { baseName, findByName } from "../../worker/block/names.ts";
import type { FileSource } from "../../worker/browser/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { withInitrdAsModules } from "../../worker/config/qemu/module-list.ts";
import { filesOf, type VmConfig } from "../../worker/config/vm-config.ts";
import type { FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { assemble } from "../launch/assemble.ts";
import { assembleToBoot, inLegacyDrives, siteFirmwareOf } from "../launch/boot-choice.ts";
import { type Catalogue, catalogueFile } from "../launch/catalogue.ts";
import { firmwareFilesOf } from "../launch/firmware.ts";
import { unusedItemName } from "../launch/firmware-data.ts";
import { type Launch, type Part, unusedKey } from "../launch/launch.ts";
import {
  type Examiner,
  type Item,
  itemInRole,
  MULTIBOOT_DESCRIPTION,
  recognise,
} from "../launch/recognise.ts";
import {
  driveOf,
  FIRMWARE_ROLES,
  isDataRole,
  ROLE_NAMES,
  type Role,
  rivalsOf,
  roleOf,
} from "../launch/roles.ts";
import { webAddress } from "../share/link.ts";
import { partAt } from "../share/open-link.ts";
import { withFilesRenamed, withOverlays } from "./config-files.ts";
import { switchedTo } from "./site-firmware.ts";

/** Stands in for a file that a command line names by its path, which a page can't open. */
const MISSING: FileSource = { type: "remote", url: "" };
const WEB_ADDRESS = /^https?:\/\//i;

export interface Tools {
  readonly catalogue: Catalogue;
  readonly examiner: Examiner;
}

export function missingParts({ parts, config }: Launch): Part[] {
  return parts.filter(({ key, source }) => source === MISSING && filesOf(config).includes(key));
}

/** How a command line names a part. */
function commandNameOf({ key, source }: Part): string {
  return source.type === "remote" && source !== MISSING ? source.url : key;
}

/** The draft's configuration, with its files named as on a command line. */
export function configForCommand({ config, parts }: Launch): VmConfig {
  const names = new Map(parts.map((part) => [part.key, commandNameOf(part)]));
  return withFilesRenamed(config, (key) => names.get(key) ?? key);
}

function remotePart(address: string, others: readonly Part[], catalogue: Catalogue): Part {
  const url = webAddress(address);
  const { pathname, host } = new URL(url);
  return partAt(unusedKey(baseName(pathname) || host, others), url, catalogue);
}

function partNamed(name: string, known: readonly Part[], catalogue: Catalogue): Part {
  const exact = known.find((part) => commandNameOf(part) === name);
  if (exact) return exact;
  if (WEB_ADDRESS.test(name)) return remotePart(name, known, catalogue);
  const atHand = known.filter(({ source }) => source !== MISSING);
  const namesake = findByName(
    name,
    atHand.map(({ key }) => key),
  );
  if (namesake !== undefined) return atHand.find(({ key }) => key === namesake)!;
  if (catalogue.files.some((file) => file.name === name))
    return { key: name, ...catalogueFile(catalogue, name) };
  return { key: unusedKey(name, known), description: "Not chosen yet", source: MISSING };
}

/** Finds each file that `config` names: among the draft's by its name in any folder, on the site or on the web. */
export function withConfig(draft: Launch, config: VmConfig, catalogue: Catalogue): Launch {
  const parts = draft.parts.filter(({ source }) => source !== MISSING);
  const renamed = withFilesRenamed(config, (name) => {
    const part = partNamed(name, parts, catalogue);
    if (!parts.includes(part)) parts.push(part);
    return part.key;
  });
  return { ...draft, config: withOverlays(renamed), parts };
}

/** A Multiboot kernel takes `-initrd` as a list of modules, which a command line alone does not show. */
export function withModulesOf({ parts }: Launch, config: VmConfig): VmConfig {
  const { kernel } = config;
  const isMultiboot = parts.some(
    ({ key, description }) => key === baseName(kernel?.file ?? "") && description === MULTIBOOT_DESCRIPTION,
  );
  return kernel && isMultiboot ? { ...config, kernel: withInitrdAsModules(kernel) } : config;
}

/** Drops the files that the editing has left without a use. Backing files never had one in the configuration. */
export function finished(draft: Launch, everNamed: ReadonlySet<string>): Launch {
  const [missing] = missingParts(draft);
  if (missing) throw new UserError(`${missing.key} has not been chosen yet.`);
  const named = filesOf(draft.config);
  return { ...draft, parts: draft.parts.filter(({ key }) => named.includes(key) || !everNamed.has(key)) };
}

export function withSiteFirmware(
  draft: Launch,
  descriptor: FirmwareDescriptor,
  catalogue: Catalogue,
): Launch {
  return withConfig(draft, switchedTo(descriptor, configForCommand(draft)), catalogue);
}

function hasDefaultFirmware({ config, parts }: Launch, { defaultFirmware }: Catalogue): boolean {
  const isSites = (name: string): boolean =>
    parts.some(({ key, source }) => key === name && source.type === "download");
  const files = firmwareFilesOf(config.firmware);
  return files.every((name) => isSites(name) && firmwareFilesOf(defaultFirmware).includes(name));
}

/** The first medium of a machine that has the default firmware gets the firmware that can boot it. */
export async function withItems(
  draft: Launch,
  added: readonly Item[],
  { catalogue, examiner }: Tools,
): Promise<Launch> {
  const isOpen =
    hasDefaultFirmware(draft, catalogue) && !draft.config.kernel && !draft.config.devices.some(driveOf);
  const isRefitted = isOpen && added.some(({ boot }) => (boot?.methods[0]?.firmware ?? "uefi") !== "uefi");
  const kept = draft.parts.filter(
    ({ key }) => !isRefitted || !FIRMWARE_ROLES.includes(roleOf(draft.config, key)),
  );
  const displaced = new Set(added.flatMap(({ role }) => rivalsOf(role)));
  const items = await Promise.all(
    kept.map((part) => {
      const role = roleOf(draft.config, part.key);
      return itemInRole(part, displaced.has(role) ? "spare" : role, examiner);
    }),
  );
  for (const item of added) items.push({ ...item, key: unusedKey(item.key, items) });
  const { config, parts } = await (isRefitted ? assembleToBoot : assemble)(
    items,
    () => Promise.resolve(catalogue),
    draft.config,
  );
  return { ...draft, config, parts };
}

function recogniseFiles(files: readonly File[], examiner: Examiner): Promise<Item[]> {
  return recognise(
    files.map((file) => ({ type: "local", file })),
    examiner,
  );
}

export function dataItem(file: File, role: Role): Item {
  return { key: file.name, description: ROLE_NAMES[role], source: { type: "local", file }, role };
}

/** Each file becomes a fw_cfg item that is named after it. */
export function withItemFiles(draft: Launch, files: readonly File[]): Launch {
  const parts = [...draft.parts];
  const firmwareItems = [...(draft.config.firmwareItems ?? [])];
  for (const file of files) {
    const { description, source } = dataItem(file, "firmware-item");
    const key = unusedKey(file.name, parts);
    parts.push({ key, description, source });
    firmwareItems.push({ name: unusedItemName(file.name, firmwareItems), file: key });
  }
  return { ...draft, parts, config: { ...draft.config, firmwareItems } };
}

/** Each file takes the place that its content suggests. */
export async function withFiles(draft: Launch, files: readonly File[], tools: Tools): Promise<Launch> {
  const { config } = draft;
  const items = await recogniseFiles(files, tools.examiner);
  const isLegacy = config.firmware.type === "rom" && config.board.type === "pc";
  return withItems(draft, isLegacy ? inLegacyDrives(items, config) : items, tools);
}

export async function withAddress(draft: Launch, address: string, role: Role, tools: Tools): Promise<Launch> {
  return withItems(draft, [{ ...remotePart(address.trim(), draft.parts, tools.catalogue), role }], tools);
}

/** Puts the first of `files` that stands alone in the place of a missing one. The rest are what it needs. */
export async function withMissingChosen(
  draft: Launch,
  missing: Part,
  files: readonly File[],
  { catalogue, examiner }: Tools,
): Promise<Launch> {
  const use = roleOf(draft.config, missing.key);
  const items = isDataRole(use) ? [dataItem(files[0], use)] : await recogniseFiles(files, examiner);
  const chosen = items.find(({ role }) => role !== "spare") ?? items[0];
  const parts = draft.parts.filter((part) => part !== missing);
  const add = ({ key, description, source }: Item): string => {
    parts.push({ key: unusedKey(key, parts), description, source });
    return parts.at(-1)!.key;
  };
  const chosenKey = add(chosen);
  for (const item of items.filter((other) => other !== chosen)) add(item);
  const config = withFilesRenamed(draft.config, (key) => (key === missing.key ? chosenKey : key));
  const replaced = { ...draft, parts, config };
  const hasModules = chosen.kind === "multiboot-kernel" && config.kernel?.initrd !== undefined;
  const completed = hasModules ? withConfig(replaced, withModulesOf(replaced, config), catalogue) : replaced;
  // QEMU's own default is SeaBIOS, so its commands for a BIOS name no firmware.
  const needsBios = chosen.boot?.methods[0]?.firmware === "bios" && hasDefaultFirmware(draft, catalogue);
  const bios = needsBios && siteFirmwareOf("bios", catalogue, config);
  return bios ? withSiteFirmware(completed, bios, catalogue) : completed;
}
