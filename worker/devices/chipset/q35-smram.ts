/**
 * The Q35's SMRAM and TSEG (Intel 3 Series data sheet, sections 3.8 and 5.1), and two registers that only
 * QEMU's has: one for a larger TSEG, and one that hides the RAM at the default SMBASE.
 */

import { KIB, MIB } from "../../bus/layout.ts";
import type { MemoryRegion } from "../../bus/memory-region.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import { allOnes } from "../../bus/registers.ts";
import { ESMRAMC_AFTER_RESET } from "./q35-host-bridge.ts";
import { addSmramCover, COMPATIBLE_SMRAM, Smram } from "./smram.ts";

export interface Q35SmramSizes {
  /** Bytes of RAM below 4 GiB. TSEG is their top. */
  readonly lowRam: number;
  readonly extendedTsegMiB: number;
}

const REGISTER = { extendedTseg: 0x50, defaultSmbase: 0x9c, smram: 0x9d, esmramc: 0x9e } as const;
/**
 * GGC, GBSM, BGSM, TSEGMB and TOLUD, with their sizes. They say how the top of low RAM is shared out, and OVMF
 * reads TSEG's base back from there. As in QEMU, they hold what is written and move nothing.
 */
const LAYOUT_REGISTERS = [
  [0x52, 2],
  [0xa4, 4],
  [0xa8, 4],
  [0xac, 4],
  [0xb0, 2],
] as const;
const ESMRAMC = { tsegEnable: 0x01, tsegSize: 0x06, highSmram: 0x80 } as const;
const ESMRAMC_WRITABLE = ESMRAMC.tsegEnable | ESMRAMC.tsegSize | ESMRAMC.highSmram;
/** By the size field. Its fourth value selects the extended size. */
const TSEG_SIZES_MIB = [1, 2, 8];
const EXTENDED_TSEG_QUERY = 0xffff;
const HIGH_SMRAM_START = 0xfeda_0000;
const DEFAULT_SMBASE = { start: 0x3_0000, size: 128 * KIB } as const;
const SMBASE_STEP = { initial: 0x00, query: 0xff, offered: 0x01, locked: 0x02 } as const;

export function addQ35Smram(bridge: PciFunction, sizes: Q35SmramSizes): void {
  const smram = new Smram(bridge, REGISTER.smram, () =>
    bridge.readConfig(REGISTER.esmramc, 1) & ESMRAMC.highSmram ? HIGH_SMRAM_START : COMPATIBLE_SMRAM.start,
  );
  bridge.defineRegister(REGISTER.esmramc, 1, ESMRAMC_AFTER_RESET, ESMRAMC_WRITABLE);
  bridge.filterWrites(REGISTER.esmramc, (written, old) => (smram.locked ? old : written));
  bridge.watch(REGISTER.esmramc, 1, () => smram.update());
  for (const [register, size] of LAYOUT_REGISTERS) bridge.defineRegister(register, size, 0, allOnes(size));
  addTseg(bridge, sizes);
  addDefaultSmbaseLock(bridge);
}

function addTseg(bridge: PciFunction, { lowRam, extendedTsegMiB }: Q35SmramSizes): void {
  const covers: MemoryRegion[] = [...TSEG_SIZES_MIB, extendedTsegMiB].map((size) =>
    addSmramCover(bridge.slot.memory, "TSEG", size * MIB),
  );
  bridge.watch(REGISTER.esmramc, 1, () => {
    const control = bridge.readConfig(REGISTER.esmramc, 1);
    const selected = control & ESMRAMC.tsegEnable ? covers[(control & ESMRAMC.tsegSize) >> 1] : undefined;
    for (const cover of covers) cover.moveTo(cover === selected ? lowRam - cover.size : undefined);
  });
  bridge.defineRegister(REGISTER.extendedTseg, 2, extendedTsegMiB, 0xffff);
  bridge.watch(REGISTER.extendedTseg, 2, () => {
    if (bridge.readConfig(REGISTER.extendedTseg, 2) === EXTENDED_TSEG_QUERY) {
      bridge.setConfig(REGISTER.extendedTseg, 2, extendedTsegMiB);
    }
  });
}

function addDefaultSmbaseLock(bridge: PciFunction): void {
  const cover = addSmramCover(bridge.slot.memory, "SMRAM at the default SMBASE", DEFAULT_SMBASE.size);
  bridge.defineRegister(REGISTER.defaultSmbase, 1, SMBASE_STEP.initial, 0xff);
  bridge.filterWrites(REGISTER.defaultSmbase, nextSmbaseStep);
  bridge.watch(REGISTER.defaultSmbase, 1, () => {
    const locked = bridge.readConfig(REGISTER.defaultSmbase, 1) === SMBASE_STEP.locked;
    cover.moveTo(locked ? DEFAULT_SMBASE.start : undefined);
  });
}

/** The firmware asks whether the lock exists, and may then close it until the next reset. */
function nextSmbaseStep(written: number, step: number): number {
  if (step === SMBASE_STEP.initial && written === SMBASE_STEP.query) return SMBASE_STEP.offered;
  if (step === SMBASE_STEP.offered && written & SMBASE_STEP.locked) return SMBASE_STEP.locked;
  return step;
}
