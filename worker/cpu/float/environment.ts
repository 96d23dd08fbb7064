import { DEFAULT_NAN, type Float, isSignaling, quieted } from "./format.ts";

/** As the x87 status word and MXCSR have them. */
export const EXCEPTION = {
  INVALID: 1 << 0,
  DENORMAL: 1 << 1,
  DIVIDE_BY_ZERO: 1 << 2,
  OVERFLOW: 1 << 3,
  UNDERFLOW: 1 << 4,
  INEXACT: 1 << 5,
} as const;

export const ALL_EXCEPTIONS = 0x3f;

/** Those found in the operands, before any result is computed. */
export const OPERAND_EXCEPTIONS = EXCEPTION.INVALID | EXCEPTION.DENORMAL | EXCEPTION.DIVIDE_BY_ZERO;

/** The values of an RC field. */
export const ROUNDING = { NEAREST: 0, DOWN: 1, UP: 2, TOWARD_ZERO: 3 } as const;

export interface Controls {
  readonly rounding: number;
  /** The exceptions that are masked. */
  readonly masks: number;
  /** Which of two NaN operands is the result: SSE takes the `first`, x87 the `larger`. */
  readonly nanRule: "first" | "larger";
  readonly flushToZero?: boolean;
}

/** The controls that operations obey, and what they have found so far. */
export class Environment {
  flags = 0;
  /** The last rounding increased the magnitude, as the x87 reports in C1. */
  roundedUp = false;

  constructor(readonly controls: Controls) {}

  get unmaskedFlags(): number {
    return this.flags & ~this.controls.masks;
  }

  raise(exceptions: number): void {
    this.flags |= exceptions;
  }

  isMasked(exception: number): boolean {
    return (this.controls.masks & exception) !== 0;
  }

  invalid(): Float {
    this.raise(EXCEPTION.INVALID);
    return DEFAULT_NAN;
  }

  /** Comes after the checks for NaNs, invalid operations and division by zero, which take priority. */
  checkDenormal(left: Float, right: Float = left): void {
    if (left.denormal || right.denormal) {
      this.raise(EXCEPTION.DENORMAL);
    }
  }

  /** An operation's result, if an operand is not a number (SDM volume 1, table 4-7). */
  propagateNan(left: Float, right: Float = left): Float | undefined {
    if (left.kind === "unsupported" || right.kind === "unsupported") {
      return this.invalid();
    }
    if (left.kind !== "nan" && right.kind !== "nan") {
      return undefined;
    }
    if (isSignaling(left) || isSignaling(right)) {
      this.raise(EXCEPTION.INVALID);
    }
    if (left.kind === "nan" && right.kind === "nan" && this.controls.nanRule === "larger") {
      return quieted(largerNan(left, right));
    }
    return quieted(left.kind === "nan" ? left : right);
  }
}

function largerNan(left: Float, right: Float): Float {
  if (left.significand === right.significand) {
    return left.negative ? right : left;
  }
  return left.significand > right.significand ? left : right;
}
