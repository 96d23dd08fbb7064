/** The list of a stored folder's entries. docs/formats.md has the layout. */

import * as z from "zod";
import { CRC32 } from "../../block/crc.ts";
import type { RandomAccessFile } from "../../block/file.ts";
import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { parseWith } from "../../config/parse-with.ts";
import { checkName, PERMISSION_BITS } from "../folder.ts";

export const ROOT_ID = 1;

const ENCODER = new TextEncoder();
const MAGIC = ENCODER.encode("FIRMFLDR");
const VERSION = 1;
const HEADER = { version: 8, length: 12, checksum: 16, size: 20 } as const;
const LARGEST_CATALOGUE = 128 * MIB;
/** More than an entry takes besides its name and target, with every number at its longest. */
const ENTRY_OVERHEAD = 200;
/** What lies around the entries takes less than one of them. */
export const ROOM_FOR_ENTRIES = LARGEST_CATALOGUE - ENTRY_OVERHEAD;

const entrySchema = z.object({
  id: z.int().min(ROOT_ID + 1),
  /** A directory that comes earlier in the list, or the root. */
  parent: z.int(),
  name: z.string(),
  kind: z.enum(["file", "directory", "link"]),
  mode: z.int().min(0).max(PERMISSION_BITS),
  modified: z.number(),
  size: z.int().min(0),
  /** Where an unchanged file starts among the pack's data. */
  packedAt: z.int().min(0).optional(),
  target: z.string().optional(),
});

const catalogueSchema = z.object({ revision: z.int(), entries: z.array(entrySchema) });

export type CatalogueEntry = z.output<typeof entrySchema>;
export type Catalogue = z.output<typeof catalogueSchema>;

/** The most bytes that an entry can take, however its other fields change. */
export function roomFor(name: string, target = ""): number {
  return ENTRY_OVERHEAD + ENCODER.encode(JSON.stringify(name) + JSON.stringify(target)).length;
}

export function encodeCatalogue(catalogue: Catalogue): Uint8Array<ArrayBuffer> {
  const json = ENCODER.encode(JSON.stringify(catalogue));
  if (json.length > LARGEST_CATALOGUE) throw new UserError("The folder has too many files.");
  const bytes = new Uint8Array(HEADER.size + json.length);
  const header = new DataView(bytes.buffer);
  bytes.set(MAGIC);
  header.setUint32(HEADER.version, VERSION, true);
  header.setUint32(HEADER.length, json.length, true);
  header.setUint32(HEADER.checksum, CRC32.of(json), true);
  bytes.set(json, HEADER.size);
  return bytes;
}

async function readHeader(file: RandomAccessFile): Promise<DataView | undefined> {
  const bytes = new Uint8Array(HEADER.size);
  await file.read(0, bytes);
  return MAGIC.every((byte, index) => bytes[index] === byte) ? new DataView(bytes.buffer) : undefined;
}

export async function isPackedFolder(file: RandomAccessFile): Promise<boolean> {
  return (await readHeader(file)) !== undefined;
}

function checkTree({ entries }: Catalogue): void {
  const kinds = new Map([[ROOT_ID, "directory"]]);
  for (const { id, parent, name, kind } of entries) {
    checkName(name);
    if (kinds.has(id) || kinds.get(parent) !== "directory")
      throw new Error(`${name} has no place in the tree`);
    kinds.set(id, kind);
  }
}

/** Gives `undefined` for one that is absent or torn. `end` is where the data of a pack begins. */
export async function readCatalogue(
  file: RandomAccessFile,
): Promise<(Catalogue & { end: number }) | undefined> {
  const header = await readHeader(file);
  if (!header) return undefined;
  if (header.getUint32(HEADER.version, true) > VERSION) {
    throw new UserError(`The folder ${file.name} was stored by a later version of Firmament.`);
  }
  const length = header.getUint32(HEADER.length, true);
  if (length > Math.min(LARGEST_CATALOGUE, file.size - HEADER.size)) return undefined;
  const json = new Uint8Array(length);
  await file.read(HEADER.size, json);
  if (CRC32.of(json) !== header.getUint32(HEADER.checksum, true)) return undefined;
  try {
    const catalogue = parseWith(catalogueSchema, JSON.parse(new TextDecoder().decode(json)), "its list");
    checkTree(catalogue);
    return { ...catalogue, end: HEADER.size + length };
  } catch (cause) {
    throw new UserError(`The folder ${file.name} is damaged: its list of files is malformed.`, { cause });
  }
}
