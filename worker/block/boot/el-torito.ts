/** The boot catalogue of a CD (El Torito 1.0, sections 1.4 and 2). */

import { viewOf } from "../../bus/bytes.ts";
import { characters, LITTLE_ENDIAN, readAtMost } from "../bytes.ts";
import type { RandomAccessFile } from "../file.ts";

export const CD_BLOCK_SIZE = 2048;
export const BOOT_RECORD = {
  block: 17,
  signature: "\0CD001\x01EL TORITO SPECIFICATION",
  catalogue: 0x47,
} as const;
export const CATALOGUE_ENTRY = { size: 32, platform: 1, block: 8 } as const;
export const ENTRY_TYPES = { validation: 0x01, bootable: 0x88, section: 0x90, lastSection: 0x91 } as const;
export const PLATFORMS = { bios: 0x00, efi: 0xef } as const;

export interface BootImage {
  readonly platform: number;
  /** In bytes. It may lie outside the disc. */
  readonly offset: number;
}

/** The bootable entries in the catalogue's first block. */
export async function readBootImages(disc: RandomAccessFile): Promise<BootImage[]> {
  const record = await readAtMost(disc, BOOT_RECORD.block * CD_BLOCK_SIZE, CD_BLOCK_SIZE);
  if (record.length < CD_BLOCK_SIZE || !characters(record).startsWith(BOOT_RECORD.signature)) return [];
  const block = viewOf(record).getUint32(BOOT_RECORD.catalogue, LITTLE_ENDIAN);
  const catalogue = await readAtMost(disc, block * CD_BLOCK_SIZE, CD_BLOCK_SIZE);
  if (catalogue[0] !== ENTRY_TYPES.validation) return [];
  const images: BootImage[] = [];
  let platform = catalogue[CATALOGUE_ENTRY.platform];
  for (let at = 0; at + CATALOGUE_ENTRY.size <= catalogue.length; at += CATALOGUE_ENTRY.size) {
    const type = catalogue[at];
    if (type === ENTRY_TYPES.section || type === ENTRY_TYPES.lastSection) {
      platform = catalogue[at + CATALOGUE_ENTRY.platform];
    } else if (type === ENTRY_TYPES.bootable) {
      const offset = viewOf(catalogue).getUint32(at + CATALOGUE_ENTRY.block, LITTLE_ENDIAN) * CD_BLOCK_SIZE;
      images.push({ platform, offset });
    }
  }
  return images;
}
