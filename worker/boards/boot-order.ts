const CMOS = { third: 0x38, firstTwo: 0x3d } as const;
/** The CMOS numbers the floppy, the disk, the CD and the network from 1. */
const LETTERS = "acdn";
const DEFAULT_ORDER = "cad";

/** Puts the letters of `-boot` where a BIOS reads them. */
export function describeBootOrderInCmos(cmos: Uint8Array, order = DEFAULT_ORDER): void {
  const [first, second = 0, third = 0] = Array.from(order, (letter) => LETTERS.indexOf(letter) + 1);
  cmos[CMOS.firstTwo] = first | (second << 4);
  cmos[CMOS.third] = third << 4;
}
