/** The numbers that a hostile guest gives to devices. */

import { KIB, LAYOUT, MIB, RAM_START } from "../../../bus/layout.ts";
import { Random } from "../../../cpu/testing/differential/random.ts";

/** RAM that is full of such numbers, so that whatever points there finds descriptors. */
export const ARENA = { start: 0x1_0000, size: 32 * KIB };
export const MMIO_WINDOW = 0xc000_0000;
const RAM_END = 64 * MIB;

const EDGES = [
  [0, 0xa_0000, 0xb_8000, 0xc_0000, 0xf_0000, MIB], // SMRAM, the VGA window and shadow RAM
  [RAM_END - MIB, RAM_END, 2 ** 31], // TSEG, and beyond RAM
  [0xb000_0000, 0xfec0_0000, 0xfed0_0000, 0xfed9_0000, 0xfee0_0000], // the boards' registers
  [0xfffb_0000, 0xfffc_0000, 2 ** 32], // flash
  [2 ** 32 - RAM_START, 2 ** 32 - RAM_START + LAYOUT.tlb.start], // the emulator's own state, if a sum wraps
].flat();

const KINDS: ((values: Values) => number)[] = [
  () => 0,
  ...[4, 0x20, 0x100, 0x1_0000, 2 ** 32].map((limit) => (values: Values) => values.below(limit)),
  (values) => 2 ** values.below(32),
  (values) => 2 ** values.between(1, 32) - 1,
  (values) => values.address(),
];

export class Values extends Random {
  /** Where the PCI functions have their registers and memory. */
  bars: number[] = [MMIO_WINDOW];

  inArena(alignment = 16) {
    return ARENA.start + alignment * this.below(ARENA.size / alignment);
  }

  address(alignment = 16) {
    if (!this.oneIn(4)) return this.inArena(alignment);
    const edge = this.pick(this.oneIn(3) ? this.bars : EDGES);
    return (edge + this.pick([0, 0, -1, -4, -alignment, -512, 0x10, 0x3000])) >>> 0;
  }

  /** The upper half of an address. */
  high() {
    return this.oneIn(16) ? this.pick([1, 0x10_0000, 0x20_0000, 0xffff_ffff]) : 0;
  }

  length() {
    return this.oneIn(12) ? this.any() : this.pick([0, 1, 16, 64, 512, 1514, 2048, 4096]);
  }

  any(): number {
    return this.pick(KINDS)(this);
  }

  /** Mostly one of `usual`. */
  mostly(...usual: number[]) {
    return this.oneIn(12) ? this.any() : this.pick(usual);
  }
}
