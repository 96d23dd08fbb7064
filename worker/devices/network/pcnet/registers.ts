/** The Am79C970A's control and status registers, and its bus configuration registers. */

export const CSR = {
  status: 0,
  initBlock: 1,
  masks: 3,
  features: 4,
  extended: 5,
  multicast: 8,
  station: 12,
  mode: 15,
  initBlockAlias: 16,
  receiveBase: 24,
  transmitBase: 30,
  style: 58,
  receiveCounter: 72,
  transmitCounter: 74,
  receiveLength: 76,
  transmitLength: 78,
  fifoControl: 80,
  chipId: 88,
  missedFrames: 112,
  count: 128,
} as const;

export const CSR0 = {
  INIT: 0x0001,
  STRT: 0x0002,
  STOP: 0x0004,
  TDMD: 0x0008,
  TXON: 0x0010,
  RXON: 0x0020,
  IENA: 0x0040,
  INTR: 0x0080,
  IDON: 0x0100,
  TINT: 0x0200,
  RINT: 0x0400,
  MISS: 0x1000,
  ERR: 0x8000,
  events: 0x7f00,
  errors: 0x7800,
  /** CSR3 masks each at the same place. */
  causes: 0x5f00,
} as const;

/** In CSR4 an event's mask is the bit below it, and in CSR5 its enable is. */
export const CSR4 = {
  TXSTRT: 0x0008,
  UINT: 0x0040,
  UINTCMD: 0x0080,
  MFCO: 0x0200,
  ASTRP_RCV: 0x0400,
  APAD_XMT: 0x0800,
  DPOLL: 0x1000,
  events: 0x026a,
  masks: 0x0115,
} as const;
export const CSR5 = { SPND: 0x0001, LTINTEN: 0x4000, TOKINTD: 0x8000, events: 0x0a90 } as const;
export const MODE = {
  DRX: 0x0001,
  DTX: 0x0002,
  LOOP: 0x0004,
  DXMTFCS: 0x0008,
  DRCVPA: 0x2000,
  DRCVBC: 0x4000,
  PROM: 0x8000,
} as const;

export const BCR = { firstLed: 4, lastLed: 7, busControl: 18, style: 20, count: 32 } as const;
export const LED = { LNKSTE: 0x0040, LEDOUT: 0x8000 } as const;
export const DWIO = 0x0080;
export const STYLE = { lance: 0, ilacc: 1, pci: 2, burst: 3 } as const;
/** BCR20 for each style, with SSIZE32 and CSRPCNET. */
export const STYLE_REGISTER = [0x0200, 0x0101, 0x0302, 0x0303] as const;

export const CSR_AFTER_RESET: Partial<Record<number, number>> = {
  [CSR.status]: CSR0.STOP,
  [CSR.features]: CSR4.masks,
  [CSR.receiveLength]: 0xffff,
  [CSR.transmitLength]: 0xffff,
  [CSR.fifoControl]: 0x1410,
  [CSR.chipId]: 0x1003,
  [CSR.chipId + 1]: 0x0262,
};

/** The BCRs that exist. */
export const BCR_AFTER_RESET: Partial<Record<number, number>> = {
  0: 0x0005,
  1: 0x0005,
  2: 0x0002,
  4: 0x00c0,
  5: 0x0084,
  6: 0x0088,
  7: 0x0090,
  9: 0x0000,
  [BCR.busControl]: 0x9001,
  19: 0x0002,
  [BCR.style]: STYLE_REGISTER[STYLE.lance],
  22: 0xff06,
};
