import { GIB, KIB, MachineMemory, MIB } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import { PRIORITY } from "../bus/memory-region.ts";
import { writeLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";

const CONVENTIONAL_SIZE = 640 * KIB;
const CMOS = {
  conventional: 0x15,
  extended: 0x17,
  extendedCopy: 0x30,
  above16MiB: 0x34,
  above4GiB: 0x5b,
} as const;
const CMOS_LARGE_UNIT = 64 * KIB;

/** Bytes of RAM from address 0, and from 4 GiB. */
export interface RamSplit {
  readonly lowRam: number;
  readonly highRam: number;
}

/** RAM that would reach `limit`, where the chipset's PCI space starts, is split at `splitAt` instead. */
export function splitRamAt(size: number, limit: number, splitAt: number): RamSplit {
  const lowRam = size >= limit ? splitAt : size;
  return { lowRam, highRam: size - lowRam };
}

export function allocateMemory({ lowRam, highRam }: RamSplit): MachineMemory {
  const size = lowRam + highRam;
  try {
    return new MachineMemory(size);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new UserError(`the host has no room for a machine with ${size / MIB} MiB of RAM`, { cause: error });
  }
}

/** Leaves out the legacy hole below 1 MiB, which is the VGA's and the host bridge's to fill. */
export function mapRam(map: MemoryMap, { lowRam, highRam }: RamSplit): void {
  const place = (name: string, offset: number, size: number, address: number): void => {
    map.addRam(name, { start: map.memory.ram.start + offset, size }, PRIORITY.ram).moveTo(address);
  };
  place("conventional RAM", 0, CONVENTIONAL_SIZE, 0);
  place("extended RAM", MIB, lowRam - MIB, MIB);
  if (highRam > 0) place("RAM above 4 GiB", lowRam, highRam, 4 * GIB);
}

export function describeRamInCmos(cmos: Uint8Array, { lowRam, highRam }: RamSplit): void {
  const extendedKiB = Math.min((lowRam - MIB) / KIB, 0xffff);
  writeLittleEndian(cmos, CMOS.conventional, CONVENTIONAL_SIZE / KIB, 2);
  writeLittleEndian(cmos, CMOS.extended, extendedKiB, 2);
  writeLittleEndian(cmos, CMOS.extendedCopy, extendedKiB, 2);
  writeLittleEndian(cmos, CMOS.above16MiB, (lowRam - 16 * MIB) / CMOS_LARGE_UNIT, 2);
  writeLittleEndian(cmos, CMOS.above4GiB, highRam / CMOS_LARGE_UNIT, 2);
  cmos[CMOS.above4GiB + 2] = Math.floor(highRam / CMOS_LARGE_UNIT / 0x1_0000);
}
