/** Tells the disk that a snapshot was saved with from others, by its size and some of its blocks. */

import type { Disk, Extent, Overlay } from "../../block/disk.ts";
import { loadXxhash } from "../../block/xxhash.ts";
import { KIB } from "../../bus/layout.ts";
import { imageOf, type VmConfig } from "../../config/vm-config.ts";
import type { MachineFiles, OpenDisk } from "../files.ts";
import { flashImages, type Sample } from "./description.ts";

const SAMPLE_SIZE = 4 * KIB;
/** Partition tables, superblocks and volume descriptors, with their identifiers, are near the ends. */
const HEAD_SAMPLES = 32;
const TAIL_SAMPLES = 4;
/** Where a first partition's superblock is. */
const FIRST_PARTITION = 1024 * KIB;
/** Only for disks written in place, since each would cost a request to a server. */
const SPREAD_SAMPLES = 128;

/** In the order of their drives, which a change of disc does not upset. */
export function disksOf(files: MachineFiles, config: VmConfig): OpenDisk[] {
  const flash = flashImages(config);
  // A disc that was changed was opened late.
  const place = ({ image }: OpenDisk): number => config.devices.map(imageOf).indexOf(image);
  return files.opened
    .filter(({ image }) => !flash.includes(image))
    .toSorted((left, right) => place(left) - place(right));
}

export function overlayOf({ disk }: OpenDisk): Overlay | undefined {
  return "changes" in disk ? (disk as Overlay) : undefined;
}

export async function changesOf(opened: OpenDisk): Promise<Extent[]> {
  const changes: Extent[] = [];
  for await (const extent of overlayOf(opened)?.changes() ?? []) changes.push(extent);
  return changes;
}

function placesToSample({ image, disk }: OpenDisk): number[] {
  const blocks = Math.ceil(disk.size / SAMPLE_SIZE);
  const spread = image.readOnly || image.snapshot ? 0 : SPREAD_SAMPLES;
  const chosen = new Set([
    ...Array.from({ length: HEAD_SAMPLES }, (_, index) => index),
    FIRST_PARTITION / SAMPLE_SIZE,
    ...Array.from({ length: spread }, (_, index) => Math.floor((index * blocks) / spread)),
    ...Array.from({ length: TAIL_SAMPLES }, (_, index) => blocks - 1 - index),
  ]);
  return [...chosen].filter((block) => block >= 0 && block < blocks).map((block) => block * SAMPLE_SIZE);
}

async function checksumAt(disk: Disk, offset: number): Promise<number> {
  const block = new Uint8Array(Math.min(SAMPLE_SIZE, disk.size - offset));
  await disk.read(offset, block);
  return (await loadXxhash()).h32Raw(block);
}

/** Blocks that an overlay hides say nothing about the image, and are left out. */
export function takeSamples(opened: OpenDisk, changes: readonly Extent[]): Promise<Sample[]> {
  const visible = placesToSample(opened).filter(
    (place) => !changes.some(({ offset, length }) => offset < place + SAMPLE_SIZE && place < offset + length),
  );
  return Promise.all(
    visible.map(async (place): Promise<Sample> => [place, await checksumAt(opened.disk, place)]),
  );
}

export async function matchesSamples(disk: Disk, samples: readonly Sample[]): Promise<boolean> {
  const matches = await Promise.all(
    samples.map(
      async ([place, checksum]) => place < disk.size && (await checksumAt(disk, place)) === checksum,
    ),
  );
  return matches.every(Boolean);
}
