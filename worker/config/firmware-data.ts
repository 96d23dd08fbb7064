/** What users have the machine tell its firmware: fw_cfg items of their own, certificates, and SMBIOS strings. */

import * as z from "zod";

/** In bytes, without the terminating zero. */
const LONGEST_ITEM_NAME = 55;
export const ITEM_NAME_RULE = `a fw_cfg name must be 1 to ${LONGEST_ITEM_NAME} bytes long`;
export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
export const BIOS_RELEASE = /^(25[0-5]|2[0-4]\d|[01]?\d?\d)\.(25[0-5]|2[0-4]\d|[01]?\d?\d)$/;
const MOST_ITEMS = 256;
const MOST_OEM_STRINGS = 255;
const USER_PREFIX = "opt/";

const file = z.string().min(1);

export function isItemName(name: string): boolean {
  return name !== "" && !name.includes("\0") && new TextEncoder().encode(name).length <= LONGEST_ITEM_NAME;
}

const name = z.string().refine(isItemName, ITEM_NAME_RULE);

/** `priority` is a GnuTLS priority string. */
const generator = z.strictObject({
  type: z.literal("tls-cipher-suites"),
  priority: z.string().default("NORMAL"),
});

const item = z
  .strictObject({ name, file: file.optional(), text: z.string().optional(), generator: generator.optional() })
  .refine(
    (given) =>
      [given.file, given.text, given.generator].filter((source) => source !== undefined).length === 1,
    "needs exactly one of file, text and generator",
  );

export const firmwareItemsSchema = z.array(item).max(MOST_ITEMS);

/** Each file holds certificates in PEM, or one in DER. */
export const httpsCertificatesSchema = z.array(z.strictObject({ file })).max(MOST_ITEMS);

const smbiosString = z.string().refine((text) => !text.includes("\0"), "must not hold a zero byte");
const field = smbiosString.optional();
const product = { manufacturer: field, version: field, serial: field };

/** The fields have the names of QEMU's properties. */
export const smbiosSchema = z.strictObject({
  /** Type 0. Without it, the firmware describes itself. */
  bios: z
    .strictObject({
      vendor: field,
      version: field,
      date: field,
      release: z.string().regex(BIOS_RELEASE, "must be MAJOR.MINOR, each up to 255").optional(),
      uefi: z.boolean().optional(),
    })
    .optional(),
  /** Types 1, 2 and 3. */
  system: z.strictObject({ ...product, product: field, sku: field, family: field }).optional(),
  baseboard: z.strictObject({ ...product, product: field, asset: field, location: field }).optional(),
  chassis: z.strictObject({ ...product, asset: field, sku: field }).optional(),
  /** Type 11. */
  oemStrings: z
    .array(z.union([z.strictObject({ text: smbiosString.min(1) }), z.strictObject({ file })]))
    .max(MOST_OEM_STRINGS)
    .optional(),
});

export const uuidSchema = z
  .string()
  .regex(UUID, "must be a UUID, such as 0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0");

export type FirmwareItemConfig = z.output<typeof item>;
export type GeneratorConfig = z.output<typeof generator>;
export type SmbiosConfig = z.output<typeof smbiosSchema>;

export interface FirmwareData {
  readonly firmwareItems?: readonly FirmwareItemConfig[];
  readonly httpsCertificates?: readonly { readonly file: string }[];
  readonly smbios?: SmbiosConfig;
}

export function firmwareDataFiles({
  firmwareItems = [],
  httpsCertificates = [],
  smbios,
}: FirmwareData): string[] {
  const sources = [...firmwareItems, ...httpsCertificates, ...(smbios?.oemStrings ?? [])];
  return sources.flatMap((source) => ("file" in source && source.file !== undefined ? [source.file] : []));
}

/** Names outside `opt/` belong to the machine and its firmware. Generators make what firmware looks for there. */
export function firmwareItemWarnings({ firmwareItems = [] }: FirmwareData): string[] {
  return firmwareItems
    .filter((given) => !given.generator && !given.name.startsWith(USER_PREFIX))
    .map((given) => `the fw_cfg item ${given.name} should have a name that starts with "${USER_PREFIX}"`);
}
