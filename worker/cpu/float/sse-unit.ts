/** What surrounds every exact SSE operation: MXCSR, the operands' lanes, and unmasked exceptions. */

import { CR4, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { type Helper, helper } from "../emit/helper.ts";
import { Fault } from "../fault.ts";
import { SCRATCH } from "../scratch.ts";
import { ALL_EXCEPTIONS, Environment, OPERAND_EXCEPTIONS } from "./environment.ts";
import { type Float, type Format, pack, unpack, zero } from "./format.ts";

/** Its low bits are the flags of `EXCEPTION`. */
export const MXCSR = {
  DAZ: 1 << 6,
  MASKS_SHIFT: 7,
  RC_SHIFT: 13,
  RC: 3 << 13,
  FTZ: 1 << 15,
} as const;

/** Where Wasm leaves the operands. The result replaces lanes of the left one. */
export const SSE_OPERANDS = SCRATCH.sseOperands;

export type Side = keyof typeof SSE_OPERANDS;

/** In bytes. */
export function sizeOf(format: Format): number {
  return (format.precision + format.exponentBits) / 8;
}

/** One instruction's view of the SSE unit. */
export class SseUnit {
  readonly environment: Environment;

  constructor(private readonly core: Core) {
    const { mxcsr } = core.state;
    this.environment = new Environment({
      rounding: (mxcsr & MXCSR.RC) >> MXCSR.RC_SHIFT,
      masks: (mxcsr >> MXCSR.MASKS_SHIFT) & ALL_EXCEPTIONS,
      nanRule: "first",
      flushToZero: (mxcsr & MXCSR.FTZ) !== 0,
    });
  }

  /** Signed, of 4 or 8 bytes. */
  readInteger(side: Side, size: number, lane: number): bigint {
    const { view } = this.core.memory;
    const address = SSE_OPERANDS[side] + size * lane;
    return size === 8 ? view.getBigInt64(address, true) : BigInt(view.getInt32(address, true));
  }

  writeInteger(size: number, lane: number, integer: bigint): void {
    const { view } = this.core.memory;
    const address = SSE_OPERANDS.left + size * lane;
    if (size === 8) {
      view.setBigInt64(address, integer, true);
    } else {
      view.setInt32(address, Number(integer), true);
    }
  }

  read(side: Side, format: Format, lane: number): Float {
    const size = sizeOf(format);
    const value = unpack(format, BigInt.asUintN(8 * size, this.readInteger(side, size, lane)));
    return value.denormal && this.core.state.mxcsr & MXCSR.DAZ ? zero(value.negative) : value;
  }

  /** After an unmasked exception, there is no result, and `value` need not fit the format. */
  write(format: Format, lane: number, value: Float): void {
    if (!this.environment.unmaskedFlags) {
      this.writeInteger(sizeOf(format), lane, pack(format, value));
    }
  }

  /**
   * Adds the exceptions so far to MXCSR, and faults if one is unmasked. An unmasked exception in any lane's
   * operands hides those of all the results (SDM volume 1, section 11.5.3).
   */
  reportExceptions(): void {
    const { flags, unmaskedFlags } = this.environment;
    const { state } = this.core;
    state.mxcsr |= unmaskedFlags & OPERAND_EXCEPTIONS ? flags & OPERAND_EXCEPTIONS : flags;
    if (unmaskedFlags) {
      throw new Fault(state.cr4 & CR4.OSXMMEXCPT ? VECTOR.XM : VECTOR.UD);
    }
  }
}

/** `control` is the instruction's immediate byte, if it has one. */
export function sseHelper(run: (unit: SseUnit, control: number) => void): Helper {
  return helper(["i32"], "void", (core, control) => {
    const unit = new SseUnit(core);
    run(unit, control);
    unit.reportExceptions();
  });
}
