/** What the meaning of code depends on besides its bytes. Code is decoded and compiled once for each mode. */
export const MODE = {
  /** 64-bit code. The next three bits are then clear. */
  LONG: 1 << 0,
  CODE_32: 1 << 1,
  STACK_32: 1 << 2,
  /** CS, SS, DS and ES have base 0 and reach 4 GiB, and the last three are writable: nothing to check. */
  FLAT: 1 << 3,
  /** Neither real nor virtual-8086 mode. */
  PROTECTED: 1 << 4,
  /** CPL is not 0. */
  UNPRIVILEGED: 1 << 5,
  /** CPL is 3, so that paging treats accesses as the user's. */
  USER: 1 << 6,
  TS: 1 << 7,
  EM: 1 << 8,
  OSFXSR: 1 << 9,
} as const;

export const MODE_BITS = 10;
export const MODE_MASK = (1 << MODE_BITS) - 1;

/** Added to `STATE.context` when running code can no longer trust what it was compiled from. */
export const NEXT_EPOCH = 1 << MODE_BITS;
