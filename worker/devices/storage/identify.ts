/** The answers to IDENTIFY DEVICE and IDENTIFY PACKET DEVICE (ATA8-ACS, sections 7.16 and 7.17), by word. */

import { SECTOR_SIZE } from "../../block/disk.ts";
import type { DriveOptions } from "./ata.ts";
import { MODE, type Settings } from "./common-commands.ts";
import { type Geometry, geometryForSize, type TrackLayout } from "./geometry.ts";

export const REVISION = "1.0";
const QUEUE_DEPTH = 32;
export const MAXIMUM_MULTIPLE = 16;

const MAXIMUM_LBA28 = 0x0fff_ffff;
/** Bits 15 and 14 of the words that say by them that they mean something. */
const VALID = 0x4000;
const COMMAND_SETS = { powerManagement: 0x0008, packet: 0x0010, writeCache: 0x0020 } as const;
const LBA48_AND_BOTH_FLUSHES = 0x3400;
const LOGGING_AND_FORCED_WRITES = 0x0060;
const EIGHTY_WIRE_CABLE = 0x2001;
const CHECKSUM_SIGNATURE = 0xa5;

/** Makes the bytes of a sector add up to zero, through its last. */
export function withChecksum(sector: Uint8Array): Uint8Array {
  sector[SECTOR_SIZE - 1] = -sector.reduce((sum, byte) => sum + byte, 0);
  return sector;
}

class IdentifyData {
  private readonly words = new Uint16Array(SECTOR_SIZE / 2);

  constructor(model: string, { serial, parallel }: DriveOptions, { dmaMode }: Settings) {
    const selected = (kind: number): number =>
      (dmaMode & MODE.kind) === kind ? 0x100 << (dmaMode & MODE.number) : 0;
    this.setText(10, 10, serial);
    this.setText(23, 4, REVISION);
    this.setText(27, 20, model);
    this.set(49, 0x0b00); // IORDY, LBA and DMA.
    this.set(53, 0x0007); // Words 54 to 58, 64 to 70 and 88 are valid.
    this.set(63, 0x0007 | selected(MODE.multiwordDma));
    this.set(64, 0x0003, 120, 120, 120, 120); // PIO modes 3 and 4, and cycle times.
    this.set(80, 0x00f0); // ATA-4 to ATA-7.
    this.set(88, 0x003f | selected(MODE.ultraDma));
    if (parallel) this.set(93, VALID | EIGHTY_WIRE_CABLE);
    this.set(255, CHECKSUM_SIGNATURE);
  }

  set(first: number, ...values: number[]): void {
    this.words.set(values, first);
  }

  setNumber(first: number, length: number, value: number): void {
    for (let index = 0; index < length; index++) this.words[first + index] = value / 2 ** (16 * index);
  }

  finish(): Uint8Array {
    return withChecksum(new Uint8Array(this.words.buffer));
  }

  /** The first of two characters is a word's high byte. */
  private setText(first: number, length: number, text: string): void {
    const bytes = new TextEncoder().encode(text.padEnd(2 * length));
    for (let index = 0; index < length; index++) {
      this.words[first + index] = (bytes[2 * index] << 8) | bytes[2 * index + 1];
    }
  }
}

export function identifyDisk(
  sectors: number,
  geometry: Geometry,
  options: DriveOptions,
  state: Settings & TrackLayout & { multiple: number },
): Uint8Array {
  const data = new IdentifyData("Firmament disk", options, state);
  const isDefault = state.heads === geometry.heads && state.sectorsPerTrack === geometry.sectorsPerTrack;
  const { cylinders } = isDefault ? geometry : geometryForSize(sectors, state);
  const { powerManagement, writeCache } = COMMAND_SETS;
  data.set(0, 0x0040, geometry.cylinders, 0, geometry.heads); // A fixed disk.
  data.set(6, geometry.sectorsPerTrack);
  data.set(47, 0x8000 | MAXIMUM_MULTIPLE);
  data.set(54, cylinders, state.heads, state.sectorsPerTrack);
  data.setNumber(57, 2, cylinders * state.heads * state.sectorsPerTrack);
  data.set(59, 0x0100 | state.multiple);
  data.setNumber(60, 2, Math.min(sectors, MAXIMUM_LBA28));
  if (!options.parallel) data.set(75, QUEUE_DEPTH - 1, 0x0102); // Native command queuing, at 1.5 Gb/s.
  data.set(
    82,
    powerManagement | writeCache,
    VALID | LBA48_AND_BOTH_FLUSHES,
    VALID | LOGGING_AND_FORCED_WRITES,
  );
  data.set(
    85,
    powerManagement | (state.writeCache ? writeCache : 0),
    LBA48_AND_BOTH_FLUSHES,
    VALID | LOGGING_AND_FORCED_WRITES,
  );
  data.setNumber(100, 4, sectors);
  data.set(106, VALID); // One logical sector to a physical one.
  return data.finish();
}

export function identifyCdrom(options: DriveOptions, settings: Settings): Uint8Array {
  const data = new IdentifyData("Firmament DVD-ROM", options, settings);
  const commandSets = COMMAND_SETS.powerManagement | COMMAND_SETS.packet;
  data.set(0, 0x85c0); // A removable CD-ROM that takes 12-byte packets without delay.
  data.set(82, commandSets, VALID, VALID, commandSets, 0, VALID);
  return data.finish();
}
