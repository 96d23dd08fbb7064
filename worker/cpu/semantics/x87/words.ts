/** The x87's control and status words (SDM volume 1, 8.1.3 and 8.1.5). Their low bits are `EXCEPTION`. */

export const STATUS = {
  STACK_FAULT: 1 << 6,
  ERROR_SUMMARY: 1 << 7,
  C0: 1 << 8,
  C1: 1 << 9,
  C2: 1 << 10,
  TOP: 7 << 11,
  C3: 1 << 14,
  BUSY: 1 << 15,
} as const;

export const TOP_SHIFT = 11;
export const CONDITION_CODES = STATUS.C0 | STATUS.C1 | STATUS.C2 | STATUS.C3;
/** Where FPREM puts the quotient's lowest bits. */
export const QUOTIENT_CONDITIONS: readonly number[] = [STATUS.C1, STATUS.C3, STATUS.C0];
/** Both are set exactly while an exception flag is set and not masked. */
export const PENDING = STATUS.ERROR_SUMMARY | STATUS.BUSY;

export const CONTROL = {
  ALWAYS_SET: 1 << 6,
  PRECISION: 3 << 8,
  ROUNDING: 3 << 10,
  WRITABLE: 0x1f3f,
} as const;

export const PRECISION_SHIFT = 8;
export const ROUNDING_SHIFT = 10;
/** Bits of significand for each value of PC. The reserved one acts as the widest. */
export const PRECISIONS: readonly number[] = [24, 64, 53, 64];
export const INITIAL_CONTROL = 0x037f;

export const STACK_DEPTH = 8;
export const OPCODE_MASK = 0x7ff;

/** In a register and in memory, the sign and exponent follow the significand. */
export const EXPONENT_OFFSET = 8;
export const EXTENDED_SIZE = 10;
