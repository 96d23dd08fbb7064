/** What `npm run guests` fetched into `public/guests/`, as its `manifest.json` records it. */

import * as z from "zod";
import { descriptorSchema } from "../firmware/descriptor.ts";
import { parseWith } from "./parse-with.ts";
import { vmConfigSchema } from "./vm-config.ts";

export const MANIFEST_NAME = "manifest.json";
export const SEABIOS_NAME = "bios-256k.bin";

/** Where the contents of a file came from. */
const originSchema = z.object({
  /** As `Debian: ovmf` or `npm: qemu-portable-linux-x64`. */
  package: z.string(),
  version: z.string(),
  /** An SPDX expression. */
  licence: z.string(),
  /** The package that holds the corresponding source code. */
  sourcePackage: z.string(),
});

const fileSchema = z.object({
  /** Relative to the manifest. Configurations in the manifest name files by it. */
  name: z.string(),
  description: z.string(),
  size: z.int().nonnegative(),
  sha256: z.string(),
  /** More than one for a file that is assembled from several packages, as the initrd is. */
  origins: z.array(originSchema),
});

const demoHeading = { id: z.string(), title: z.string(), description: z.string() };

const demoSchema = z.discriminatedUnion("available", [
  z.object({ ...demoHeading, available: z.literal(true), config: vmConfigSchema }),
  z.object({ ...demoHeading, available: z.literal(false), reason: z.string() }),
]);

const manifestSchema = z.object({
  version: z.literal(1),
  files: z.array(fileSchema),
  /** The firmware among the files, the preferred first. */
  firmware: z.array(descriptorSchema).optional(),
  /** The built-in ROMs among the files, which devices ask for by name. */
  roms: z.array(z.string()).optional(),
  /** For a machine that names none. Its variables are an overlay on a blank store. */
  defaultFirmware: vmConfigSchema.shape.firmware,
  /** `id` is what follows `#demo=` in the page's address. */
  demos: z.array(demoSchema),
});

export type GuestOrigin = z.output<typeof originSchema>;
export type GuestFile = z.output<typeof fileSchema>;
export type Demo = z.output<typeof demoSchema>;
export type GuestManifest = z.output<typeof manifestSchema>;

export function parseGuestManifest(json: unknown): GuestManifest {
  return parseWith(manifestSchema, json, MANIFEST_NAME);
}
