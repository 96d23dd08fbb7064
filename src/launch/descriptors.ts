/** A firmware descriptor that the user brings says what its files are for. */

import { baseName, findByName } from "../../worker/block/names.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { decodeJsonText } from "../../worker/config/json-file.ts";
import { vmConfigSchema } from "../../worker/config/vm-config.ts";
import {
  describedFiles,
  type FirmwareDescriptor,
  parseDescriptor,
} from "../../worker/firmware/descriptor.ts";
import { inSearchOrder, obstacleTo } from "../../worker/firmware/descriptor-search.ts";
import type { Item } from "./recognise.ts";
import { FIRMWARE_ROLES, type Role } from "./roles.ts";

const LARGEST_DESCRIPTOR = 64 * 1024;
const LOOKS_LIKE_DESCRIPTOR = /^\s*\{.*"(?:interface-types|nvram-template)"/s;

export interface BroughtDescriptor {
  readonly name: string;
  readonly descriptor: FirmwareDescriptor;
}

/** `undefined` for any other file. JSON that the user chose is of no other use, but an archive may hold any. */
export async function readDescriptor(file: File, isChosen: boolean): Promise<BroughtDescriptor | undefined> {
  if (file.size > LARGEST_DESCRIPTOR) return undefined;
  const bytes = new Uint8Array(await file.arrayBuffer());
  const isMeantAsOne =
    (isChosen && /\.json$/i.test(file.name)) || LOOKS_LIKE_DESCRIPTOR.test(decodeJsonText(bytes));
  return isMeantAsOne ? { name: file.name, descriptor: parseDescriptor(bytes, file.name) } : undefined;
}

function objectionTo({ descriptor }: BroughtDescriptor, keys: readonly string[]): string | undefined {
  const missing = describedFiles(descriptor).find(({ filename }) => findByName(filename, keys) === undefined);
  return (
    obstacleTo(descriptor, vmConfigSchema.pick({ board: true, cpu: true }).parse({})) ??
    (missing && `${missing.field}: ${baseName(missing.filename)} is missing. Bring them together`)
  );
}

export function mainRoleOf({ mapping }: FirmwareDescriptor): Role {
  if (mapping.device !== "flash") return "rom";
  return mapping["nvram-template"] ? "firmware-code" : "firmware";
}

/** Of several descriptors, the first by name that can be used counts. Other firmware is then left unused. */
export function withDescriptors(items: readonly Item[], brought: readonly BroughtDescriptor[]): Item[] {
  if (brought.length === 0) return [...items];
  const keys = items.map(({ key }) => key);
  const ordered = inSearchOrder([brought]);
  const chosen = ordered.find((candidate) => objectionTo(candidate, keys) === undefined);
  if (!chosen) throw new UserError(`${ordered[0].name}: ${objectionTo(ordered[0], keys)}.`);
  const { descriptor } = chosen;
  const [code, variables] = describedFiles(descriptor).map(({ filename }) => findByName(filename, keys));
  if (code === variables) throw new UserError(`${chosen.name}: mapping: its two files have the same name.`);
  return items.map((item): Item => {
    if (item.key === code) {
      return { ...item, role: mainRoleOf(descriptor), description: descriptor.description, descriptor };
    }
    if (item.key === variables) return { ...item, role: "firmware-variables" };
    return FIRMWARE_ROLES.includes(item.role) ? { ...item, role: "spare" } : item;
  });
}
