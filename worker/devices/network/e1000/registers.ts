/** The 8254x's registers that do no more than hold what is written (chapter 13 of its manual). */

import { Device, declareState, group, list, u32 } from "../../../bus/device.ts";

export const CTRL = { reset: 1 << 26, vlanMode: 1 << 30, phyReset: 1 << 31 } as const;
export const RECEIVE_ADDRESS_COUNT = 16;
export const ADDRESS_VALID = 1 << 31;

const ALL = 0xffff_ffff;
const TABLE_WORDS = 128;

/** The offset, the writable bits, and the value after reset. */
const LAYOUT = {
  CTRL: [0x0000, ALL, 0x0014_0240],
  EECD: [0x0010, 0x77, 0],
  EERD: [0x0014, ALL, 0],
  CTRL_EXT: [0x0018, ALL, 0],
  MDIC: [0x0020, ALL, 0],
  FCAL: [0x0028, ALL, 0],
  FCAH: [0x002c, 0xffff, 0],
  FCT: [0x0030, 0xffff, 0],
  VET: [0x0038, 0xffff, 0x8100],
  RCTL: [0x0100, ALL, 0],
  FCTTV: [0x0170, 0xffff, 0],
  TXCW: [0x0178, 0xc000_ffff, 0],
  TCTL: [0x0400, ALL, 0],
  TIPG: [0x0410, 0x3fff_ffff, 0],
  AIFS: [0x0458, 0xffff, 0],
  LEDCTL: [0x0e00, ALL, 0x0602],
  PBA: [0x1000, ALL, 0x0010_0030],
  FCRTL: [0x2160, 0x8000_fff8, 0],
  FCRTH: [0x2168, 0xfff8, 0],
  RDTR: [0x2820, 0xffff, 0],
  RXDCTL: [0x2828, ALL, 0],
  RADV: [0x282c, 0xffff, 0],
  RSRPD: [0x2c00, 0xfff, 0],
  TXDMAC: [0x3000, 1, 0],
  TIDV: [0x3820, 0xffff, 0],
  TXDCTL: [0x3828, ALL, 0],
  TADV: [0x382c, 0xffff, 0],
  RXCSUM: [0x5000, 0x7ff, 0],
  WUC: [0x5800, 0xf, 0],
  WUFC: [0x5808, ALL, 0],
  MANC: [0x5820, ALL, 0],
} as const;

type Name = keyof typeof LAYOUT;

const NAMES = Object.keys(LAYOUT) as Name[];
const BY_OFFSET = new Map<number, Name>(NAMES.map((name) => [LAYOUT[name][0], name]));
const FIELDS = Object.fromEntries(NAMES.map((name) => [name, u32(LAYOUT[name][2])]));
const TABLES = [
  ["multicastTable", 0x5200],
  ["receiveAddresses", 0x5400],
  ["vlanTable", 0x5600],
] as const;

export function offsetOf(name: Name): number {
  return LAYOUT[name][0];
}

const STATE = declareState("e1000-registers", 1, {
  values: group(FIELDS as Record<Name, ReturnType<typeof u32>>),
  multicastTable: list(TABLE_WORDS, u32()),
  /** A low and a high word for each. */
  receiveAddresses: list(2 * RECEIVE_ADDRESS_COUNT, u32()),
  vlanTable: list(TABLE_WORDS, u32()),
});

export class Registers extends Device<typeof STATE> {
  constructor() {
    super(STATE);
  }

  get values(): Record<Name, number> {
    return this.state.values;
  }

  read(offset: number): number | undefined {
    const name = BY_OFFSET.get(offset);
    if (name) return this.values[name];
    const entry = this.findEntry(offset);
    return entry?.table[entry.index];
  }

  write(offset: number, value: number): void {
    const name = BY_OFFSET.get(offset);
    const entry = name ? undefined : this.findEntry(offset);
    if (name) this.values[name] = (value & LAYOUT[name][1]) >>> 0;
    else if (entry) entry.table[entry.index] = value;
  }

  private findEntry(offset: number): { table: number[]; index: number } | undefined {
    for (const [name, start] of TABLES) {
      const table = this.state[name];
      const index = (offset - start) / 4;
      if (index >= 0 && index < table.length) return { table, index };
    }
    return undefined;
  }
}
