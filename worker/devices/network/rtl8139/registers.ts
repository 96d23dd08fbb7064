/** The RTL8139C+'s 256 bytes of registers. */

import { type AccessSize, readLittleEndian, writeLittleEndian } from "../../../bus/registers.ts";

export const REGISTER_SPACE = 0x100;
export const TRANSMIT_SLOTS = 4;

/** In C+ mode, DTCCR, TNPDS and THPDS take the place of the classic transmit slots. */
export const REGISTER = {
  IDR: 0x00,
  MAR: 0x08,
  TSD: 0x10,
  DTCCR: 0x10,
  TSAD: 0x20,
  TNPDS: 0x20,
  THPDS: 0x28,
  RBSTART: 0x30,
  CR: 0x37,
  CAPR: 0x38,
  CBR: 0x3a,
  IMR: 0x3c,
  ISR: 0x3e,
  TCR: 0x40,
  RCR: 0x44,
  TCTR: 0x48,
  MPC: 0x4c,
  CR9346: 0x50,
  CONFIG0: 0x51,
  CONFIG1: 0x52,
  TIMER_INT: 0x54,
  MSR: 0x58,
  CONFIG3: 0x59,
  CONFIG4: 0x5a,
  MULINT: 0x5c,
  RERID: 0x5e,
  TRANSMIT_SUMMARY: 0x60,
  BMCR: 0x62,
  BMSR: 0x64,
  ANAR: 0x66,
  ANLPAR: 0x68,
  ANER: 0x6a,
  CSCR: 0x74,
  CONFIG5: 0xd8,
  TPPOLL: 0xd9,
  CPCR: 0xe0,
  RDSAR: 0xe4,
  ETTHR: 0xec,
} as const;

export const REVISION = 0x20;
export const CR = { BUFE: 0x01, TE: 0x04, RE: 0x08, RST: 0x10 } as const;
export const ISR = {
  ROK: 0x01,
  RER: 0x02,
  TOK: 0x04,
  TER: 0x08,
  RXOVW: 0x10,
  SWINT: 0x100,
  TIMEOUT: 0x4000,
} as const;
export const RCR = { AAP: 0x01, APM: 0x02, AM: 0x04, AB: 0x08, WRAP: 0x80, lengthShift: 11 } as const;
export const TSD = { size: 0x1fff, OWN: 0x2000, TOK: 0x8000 } as const;
export const CPCR = { transmit: 0x01, receive: 0x02, checksum: 0x20, stripVlan: 0x40 } as const;
export const TPPOLL = { FSWINT: 0x01, NPQ: 0x40, HPQ: 0x80 } as const;
export const CR9346 = { EEDO: 0x01, EEDI: 0x02, EESK: 0x04, EECS: 0x08, mode: 0xc0 } as const;
export const EEPROM_MODE = { load: 0x40, program: 0x80, configure: 0xc0 } as const;
export const TCR_LOOPBACK = 0x6_0000;
export const DTCCR_DUMP = 0x08;
/** CAPR trails the driver's place in the ring by this much. */
export const CAPR_LAG = 16;

const ALL = 0xffff_ffff;

type Definition = readonly [offset: number, size: AccessSize, initial: number, writable: number];

function plainWords(start: number, count: number): Definition[] {
  return Array.from({ length: count }, (_, index) => [start + 4 * index, 4, 0, ALL]);
}

const DEFINITIONS: readonly Definition[] = [
  [REGISTER.IDR, 4, 0, ALL],
  [REGISTER.IDR + 4, 2, 0, ALL],
  ...plainWords(REGISTER.MAR, 2),
  ...plainWords(REGISTER.TSD, TRANSMIT_SLOTS),
  ...plainWords(REGISTER.TSAD, TRANSMIT_SLOTS),
  [REGISTER.RBSTART, 4, 0, ALL],
  [REGISTER.CR, 1, 0, CR.TE | CR.RE],
  [REGISTER.CAPR, 2, -CAPR_LAG, ALL],
  [REGISTER.IMR, 2, 0, 0xe1ff],
  // The fixed bits are the chip's version.
  [REGISTER.TCR, 4, 0x7480_0000, 0x0307_07f0],
  [REGISTER.RCR, 4, 0, 0x0f03_ffbf],
  [REGISTER.CR9346, 1, 0, 0xce],
  [REGISTER.CONFIG1, 1, 0x0c, 0xf3],
  [REGISTER.TIMER_INT, 4, 0, ALL],
  // Flow control, auxiliary power, and a link at 100 Mbit/s.
  [REGISTER.MSR, 1, 0xd0, 0xc0],
  [REGISTER.CONFIG3, 1, 0x01, 0x70],
  [REGISTER.CONFIG4, 1, 0, 0xf5],
  [REGISTER.MULINT, 2, 0, 0x0fff],
  [REGISTER.RERID, 1, REVISION, 0],
  [REGISTER.CSCR, 2, 0x0740, 0],
  [REGISTER.CONFIG5, 1, 0, 0x7f],
  [REGISTER.CPCR, 2, 0, 0x007b],
  ...plainWords(REGISTER.RDSAR, 2),
  [REGISTER.ETTHR, 1, 0, 0x3f],
];

export const AFTER_RESET = new Uint8Array(REGISTER_SPACE);
export const WRITABLE = new Uint8Array(REGISTER_SPACE);
for (const [offset, size, initial, writable] of DEFINITIONS) {
  writeLittleEndian(AFTER_RESET, offset, initial, size);
  writeLittleEndian(WRITABLE, offset, writable, size);
}

/** The registers as the chip itself reads and changes them. */
export class RegisterFile {
  constructor(private readonly state: { readonly registers: Uint8Array }) {}

  get(offset: number, size: AccessSize): number {
    return readLittleEndian(this.state.registers, offset, size);
  }

  set(offset: number, size: AccessSize, value: number): void {
    writeLittleEndian(this.state.registers, offset, value, size);
  }

  /** A 64-bit address. */
  address(offset: number): number {
    return this.get(offset, 4) + this.get(offset + 4, 4) * 2 ** 32;
  }

  raise(causes: number): void {
    this.set(REGISTER.ISR, 2, this.get(REGISTER.ISR, 2) | causes);
  }
}
