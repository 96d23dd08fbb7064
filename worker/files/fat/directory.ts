/** Directory entries (Microsoft's FAT specification, sections 6 and 7). */

import type { FatName } from "./names.ts";

export const VOLUME_LABEL = "FIRMAMENT  ";
export const SLOT_SIZE = 32;

const ATTRIBUTE = { label: 0x08, longName: 0x0f, directory: 0x10, archive: 0x20 } as const;
const FIELD = {
  attributes: 11,
  checksum: 13,
  created: 14,
  accessedOn: 18,
  clusterHigh: 20,
  written: 22,
  clusterLow: 26,
  size: 28,
} as const;
const CHARACTER_OFFSETS = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];
const LAST_LONG_SLOT = 0x40;
const FIRST_YEAR = 1980;
const EARLIEST = Date.UTC(FIRST_YEAR, 0, 1);
const LATEST = Date.UTC(2107, 11, 31);

export interface FatEntry {
  /** What the folder calls it. */
  readonly nameInFolder: string;
  readonly name: FatName;
  readonly modified: number;
  readonly parent?: FatEntry;
  /** Present for a directory. */
  readonly children?: FatEntry[];
  /** Of the contents, which for a directory are its slots. */
  size: number;
  /** The first of a run of clusters, or 0. */
  cluster: number;
}

function longSlotCount({ long = "" }: FatName): number {
  return Math.ceil(long.length / CHARACTER_OFFSETS.length);
}

/** The root starts with the volume's label, and any other directory with `.` and `..`. */
export function directorySize({ parent, children = [] }: FatEntry): number {
  return SLOT_SIZE * children.reduce((slots, { name }) => slots + 1 + longSlotCount(name), parent ? 2 : 1);
}

/** The date in the upper half, and the time in the lower. */
function timestamp(milliseconds: number): number {
  const at = new Date(Math.min(Math.max(milliseconds, EARLIEST), LATEST));
  const date = ((at.getUTCFullYear() - FIRST_YEAR) << 9) | ((at.getUTCMonth() + 1) << 5) | at.getUTCDate();
  return (date << 16) | (at.getUTCHours() << 11) | (at.getUTCMinutes() << 5) | (at.getUTCSeconds() >> 1);
}

function shortSlot(name: string, attributes: number, modified: number, cluster = 0, size = 0): Uint8Array {
  const slot = new Uint8Array(SLOT_SIZE);
  const view = new DataView(slot.buffer);
  const time = timestamp(modified);
  slot.set(new TextEncoder().encode(name));
  slot[FIELD.attributes] = attributes;
  view.setUint32(FIELD.created, time, true);
  view.setUint16(FIELD.accessedOn, time >>> 16, true);
  view.setUint32(FIELD.written, time, true);
  view.setUint16(FIELD.clusterHigh, cluster >>> 16, true);
  view.setUint16(FIELD.clusterLow, cluster, true);
  view.setUint32(FIELD.size, size, true);
  return slot;
}

function longSlots(name: FatName): Uint8Array[] {
  const count = longSlotCount(name);
  const text = `${name.long ?? ""}\0`.padEnd(count * CHARACTER_OFFSETS.length, "\uffff");
  const checksum = new TextEncoder()
    .encode(name.short)
    .reduce((sum, byte) => ((sum << 7) + (sum >> 1) + byte) & 0xff, 0);
  return Array.from({ length: count }, (_, index) => {
    const slot = new Uint8Array(SLOT_SIZE);
    const view = new DataView(slot.buffer);
    slot[0] = (index + 1) | (index === count - 1 ? LAST_LONG_SLOT : 0);
    slot[FIELD.attributes] = ATTRIBUTE.longName;
    slot[FIELD.checksum] = checksum;
    for (const [place, offset] of CHARACTER_OFFSETS.entries()) {
      view.setUint16(offset, text.charCodeAt(index * CHARACTER_OFFSETS.length + place), true);
    }
    return slot;
  }).toReversed();
}

function openingSlots({ parent, modified, cluster }: FatEntry): Uint8Array[] {
  if (!parent) return [shortSlot(VOLUME_LABEL, ATTRIBUTE.label, modified)];
  return [
    shortSlot(".          ", ATTRIBUTE.directory, modified, cluster),
    // The root is cluster 0 here, even on FAT32.
    shortSlot("..         ", ATTRIBUTE.directory, modified, parent.parent ? parent.cluster : 0),
  ];
}

function slotsOf({ name, children, modified, cluster, size }: FatEntry): Uint8Array[] {
  const attributes = children ? ATTRIBUTE.directory : ATTRIBUTE.archive;
  return [...longSlots(name), shortSlot(name.short, attributes, modified, cluster, children ? 0 : size)];
}

export function encodeDirectory(directory: FatEntry): Uint8Array {
  const bytes = new Uint8Array(directory.size);
  const slots = [...openingSlots(directory), ...(directory.children ?? []).flatMap(slotsOf)];
  for (const [index, slot] of slots.entries()) bytes.set(slot, index * SLOT_SIZE);
  return bytes;
}
