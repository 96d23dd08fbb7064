/** A snapshot's first record: the machine's configuration, and what the other sections hold. */

import * as z from "zod";
import { MAXIMUM_DISK_SIZE } from "../../block/disk.ts";
import type { RandomAccessFile } from "../../block/file.ts";
import { MAXIMUM_RAM, MIB } from "../../bus/layout.ts";
import { PARSED_ONCE } from "../../bus/parsed-once.ts";
import { parseWith } from "../../config/parse-with.ts";
import { type ImageConfig, type VmConfig, vmConfigSchema } from "../../config/vm-config.ts";
import { damaged, type SnapshotRecord } from "./records.ts";

export const DESCRIPTION_SECTION = 0;
/** Room for a kernel and an initrd that fill the most RAM, and for the firmware and the devices' state. */
export const MOST_LOADED_BYTES = MAXIMUM_RAM + 64 * MIB;
const MAXIMUM_SAMPLES = 256;

const byteCount = z.int().min(0).max(MAXIMUM_DISK_SIZE);
/** A place on a disk, and the checksum of the block there. */
const sample = z.tuple([byteCount, z.uint32()]);

const sectionSchema = z.object({
  /** `state`, `file`, `rom`, `folder`, `memory` or `disk`, in that order. Sections of other kinds are skipped. */
  kind: z.string(),
  name: z.string(),
  size: byteCount,
  samples: z.array(sample).max(MAXIMUM_SAMPLES).optional(),
});

const descriptionSchema = z.object({
  savedAt: z.number(),
  config: vmConfigSchema,
  /** Numbered from 1. */
  sections: z.array(sectionSchema),
});

export type Sample = z.output<typeof sample>;
export type Section = z.output<typeof sectionSchema>;
export type Description = z.output<typeof descriptionSchema>;

/** Whether a section is needed whole before a machine can be built. */
export function isLoaded({ kind }: Section): boolean {
  return kind === "state" || kind === "file" || kind === "rom";
}

export function loadedSizeOf({ sections }: Description): number {
  return sections.filter(isLoaded).reduce((total, { size }) => total + size, 0);
}

/** Code, then variables. */
export function flashImages({ firmware }: VmConfig): ImageConfig[] {
  if (firmware.type !== "flash") return [];
  return firmware.variables ? [firmware.code, firmware.variables] : [firmware.code];
}

export function parseJson(
  file: RandomAccessFile,
  bytes: Uint8Array,
  revive?: (key: string, value: unknown) => unknown,
): unknown {
  try {
    // Browsers refuse to decode a view of shared memory.
    return JSON.parse(new TextDecoder().decode(bytes.slice()), revive);
  } catch {
    throw damaged(file, "its JSON is malformed");
  }
}

/** Settings that a later release has added are left out, where a configuration would refuse them. */
function dropUnknownSettings(description: unknown, issues: readonly z.core.$ZodIssue[]): void {
  for (const issue of issues) {
    if (issue.code !== "unrecognized_keys") continue;
    const holder = issue.path.reduce(
      (parent: unknown, key) => Reflect.get(parent as object, key),
      description,
    );
    for (const key of issue.keys) Reflect.deleteProperty(holder as object, key);
  }
}

export function parseDescription(file: RandomAccessFile, bytes: Uint8Array): Description {
  const description = parseJson(file, bytes);
  const { data, error } = descriptionSchema.safeParse(description, PARSED_ONCE);
  if (data) return data;
  dropUnknownSettings(description, error.issues);
  return parseWith(
    descriptionSchema,
    description,
    `${file.name}: the snapshot is damaged or from a later release`,
  );
}

/** The section that a record belongs to, and lies within. */
export function sectionOf(
  file: RandomAccessFile,
  { sections }: Description,
  record: SnapshotRecord,
): Section {
  const section: Section | undefined = sections[record.section - 1];
  if (!section || record.offset + record.length > section.size) {
    throw damaged(file, "a record lies outside its section");
  }
  return section;
}
