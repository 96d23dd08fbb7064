import {
  BYTE_ALIGNED,
  type Encoding,
  EXTEND_SIGNED,
  EXTEND_UNSIGNED,
  LOADS,
  type LoadKind,
  OPERATIONS,
  type Overloads,
  SELECT,
  type ValueType,
  WRAP,
} from "./opcodes.ts";
import type { Scope } from "./scope.ts";

/** A value, or an integer that takes the type of the value it is combined with. */
export type Term = Value | number | bigint;

/**
 * An immutable, pure expression. Building one emits nothing: a `Code` computes it where a statement first
 * needs it and reuses the result from there on, so a value that nothing needs costs nothing.
 *
 * Comparisons give an i32 of 0 or 1. As in x86, `less` and `greater` are signed; `below` and `above` are not.
 */
export class Value {
  /** Signed, and a `number` whenever it fits 32 bits. */
  constant: number | bigint | undefined = undefined;
  /** Gives a constant that is not known until the function is finished. */
  lateConstant: (() => number) | undefined = undefined;
  /** The index of the local, for a parameter or a variable. */
  local = -1;
  /** Where `Code` last put the result, and the scope in which that holds. */
  temporary = -1;
  scope: Scope | undefined = undefined;
  private lowHalf: Value | undefined = undefined;

  /** `encoding` is one instruction, immediates included, that takes up to three operands from the stack. */
  constructor(
    readonly type: ValueType,
    readonly encoding?: Encoding,
    readonly first?: Value,
    readonly second?: Value,
    readonly third?: Value,
  ) {}

  /** The constant, if this is one that fits 32 signed bits. */
  get known(): number | undefined {
    return typeof this.constant === "number" ? this.constant : undefined;
  }

  /** Adding constants keeps the form `base + constant`, which `splitOffset` takes apart. */
  add(term: Term): Value {
    const right = this.like(term);
    if (right.known === 0) {
      return this;
    }
    if (this.known === 0) {
      return right;
    }
    if (right.known !== undefined) {
      if (this.known !== undefined) {
        return this.like(this.known + right.known);
      }
      const { base, offset } = this.splitOffset();
      if (base !== this) {
        return base.add(offset + right.known);
      }
    }
    return this.binary(OPERATIONS.add, right);
  }

  splitOffset(): { base: Value; offset: number } {
    const offset = this.second?.known;
    const splits = offset !== undefined && this.encoding === forType(OPERATIONS.add, this.type);
    return splits && this.first ? { base: this.first, offset } : { base: this, offset: 0 };
  }

  subtract(term: Term): Value {
    const right = this.like(term);
    return right.known === undefined ? this.binary(OPERATIONS.subtract, right) : this.add(-right.known);
  }

  negate(): Value {
    return this.like(0).subtract(this);
  }

  and(term: Term): Value {
    const right = this.like(term);
    if (right === this || right.known === -1 || this.known === 0) {
      return this;
    }
    if (right.known === 0) {
      return right;
    }
    if (this.known !== undefined && right.known !== undefined) {
      return this.like(this.known & right.known);
    }
    return this.binary(OPERATIONS.and, right);
  }

  or(term: Term): Value {
    const right = this.like(term);
    if (right === this || right.known === 0) {
      return this;
    }
    if (this.known !== undefined && right.known !== undefined) {
      return this.like(this.known | right.known);
    }
    return this.known === 0 ? right : this.binary(OPERATIONS.or, right);
  }

  xor(term: Term): Value {
    const right = this.like(term);
    if (right === this && this.type !== "v128") {
      return this.like(0);
    }
    return right.known === 0 ? this : this.binary(OPERATIONS.xor, right);
  }

  not(): Value {
    return this.xor(-1);
  }

  /** Counts of shifts and rotations are taken modulo the width, and may be i32 whatever this type is. */
  shiftLeft(count: Term): Value {
    if (this.type === "i32" && this.known !== undefined && typeof count === "number") {
      return i32(this.known << count);
    }
    return this.shift(OPERATIONS.shiftLeft, count);
  }

  shiftRight(count: Term): Value {
    return this.shift(OPERATIONS.shiftRight, count);
  }

  shiftRightSigned(count: Term): Value {
    return this.shift(OPERATIONS.shiftRightSigned, count);
  }

  rotateLeft(count: Term): Value {
    return this.shift(OPERATIONS.rotateLeft, count);
  }

  rotateRight(count: Term): Value {
    return this.shift(OPERATIONS.rotateRight, count);
  }

  multiply(term: Term): Value {
    return this.binary(OPERATIONS.multiply, this.like(term));
  }

  divide(term: Term): Value {
    return this.binary(OPERATIONS.divide, this.like(term));
  }

  divideUnsigned(term: Term): Value {
    return this.binary(OPERATIONS.divideUnsigned, this.like(term));
  }

  remainder(term: Term): Value {
    return this.binary(OPERATIONS.remainder, this.like(term));
  }

  remainderUnsigned(term: Term): Value {
    return this.binary(OPERATIONS.remainderUnsigned, this.like(term));
  }

  leadingZeros(): Value {
    return new Value(this.type, this.overload(OPERATIONS.leadingZeros), this);
  }

  trailingZeros(): Value {
    return new Value(this.type, this.overload(OPERATIONS.trailingZeros), this);
  }

  countOnes(): Value {
    return new Value(this.type, this.overload(OPERATIONS.countOnes), this);
  }

  signExtend8(): Value {
    return new Value(this.type, this.overload(OPERATIONS.signExtend8), this);
  }

  signExtend16(): Value {
    return new Value(this.type, this.overload(OPERATIONS.signExtend16), this);
  }

  equal(term: Term): Value {
    return this.compare(OPERATIONS.equal, term);
  }

  notEqual(term: Term): Value {
    return this.compare(OPERATIONS.notEqual, term);
  }

  less(term: Term): Value {
    return this.compare(OPERATIONS.less, term);
  }

  lessOrEqual(term: Term): Value {
    return this.compare(OPERATIONS.lessOrEqual, term);
  }

  greater(term: Term): Value {
    return this.compare(OPERATIONS.greater, term);
  }

  greaterOrEqual(term: Term): Value {
    return this.compare(OPERATIONS.greaterOrEqual, term);
  }

  below(term: Term): Value {
    return this.compare(OPERATIONS.below, term);
  }

  belowOrEqual(term: Term): Value {
    return this.compare(OPERATIONS.belowOrEqual, term);
  }

  above(term: Term): Value {
    return this.compare(OPERATIONS.above, term);
  }

  aboveOrEqual(term: Term): Value {
    return this.compare(OPERATIONS.aboveOrEqual, term);
  }

  /** Also the logical negation of a condition. */
  isZero(): Value {
    if (this.constant !== undefined) {
      return i32(this.constant === 0 ? 1 : 0);
    }
    return new Value("i32", this.overload(OPERATIONS.isZero), this);
  }

  isNonZero(): Value {
    return this.constant === undefined ? this.notEqual(0) : i32(this.constant === 0 ? 0 : 1);
  }

  /** Whether any bit of `mask` is set. */
  hasAny(mask: Term): Value {
    return this.and(mask).isNonZero();
  }

  /** One bit, as an i32. */
  bit(position: Term): Value {
    return this.shiftRight(position).toI32().and(1);
  }

  /** Treats this as a condition, and picks one of two values without a branch. */
  select(whenTrue: Value, whenFalse: Term): Value {
    const otherwise = whenTrue.like(whenFalse);
    if (this.constant !== undefined) {
      return this.constant === 0 ? otherwise : whenTrue;
    }
    return whenTrue === otherwise ? whenTrue : new Value(whenTrue.type, SELECT, whenTrue, otherwise, this);
  }

  /** The low 32 bits. */
  toI32(): Value {
    if (this.type === "i32") {
      return this;
    }
    if (this.constant !== undefined) {
      return i32(this.constant);
    }
    const extended = this.encoding === EXTEND_UNSIGNED || this.encoding === EXTEND_SIGNED;
    this.lowHalf ??= extended && this.first ? this.first : new Value("i32", WRAP, this);
    return this.lowHalf;
  }

  /** Extends with zeros. */
  toI64(): Value {
    if (this.type === "i64") {
      return this;
    }
    return this.known === undefined ? new Value("i64", EXTEND_UNSIGNED, this) : i64(this.known >>> 0);
  }

  toI64Signed(): Value {
    if (this.type === "i64") {
      return this;
    }
    return this.known === undefined ? new Value("i64", EXTEND_SIGNED, this) : i64(this.known);
  }

  /** `term` as a value of this one's type. */
  like(term: Term): Value {
    if (!(term instanceof Value)) {
      return this.type === "i64" ? i64(term) : this.like(i32(term));
    }
    if (term.type !== this.type) {
      throw new TypeError(`cannot combine ${this.type} with ${term.type}`);
    }
    return term;
  }

  overload(overloads: Overloads): Encoding {
    const encoding = forType(overloads, this.type);
    if (!encoding) {
      throw new TypeError(`no such operation on ${this.type}`);
    }
    return encoding;
  }

  private binary(overloads: Overloads, right: Value): Value {
    return new Value(this.type, this.overload(overloads), this, right);
  }

  private compare(overloads: Overloads, term: Term): Value {
    return new Value("i32", this.overload(overloads), this, this.like(term));
  }

  private shift(overloads: Overloads, count: Term): Value {
    const amount = this.like(count instanceof Value && this.type === "i64" ? count.toI64() : count);
    return amount.known === 0 || this.known === 0 ? this : this.binary(overloads, amount);
  }
}

/** The tests for the usual types are quicker than a look-up by name. */
function forType(overloads: Overloads, type: ValueType): Encoding | undefined {
  if (type === "i32") {
    return overloads.i32;
  }
  return type === "i64" ? overloads.i64 : overloads[type];
}

function constantOf(type: ValueType, constant: number | bigint): Value {
  const value = new Value(type);
  value.constant = constant;
  return value;
}

/** Most constants are small, and are made only once. */
const SMALL_CONSTANTS = 256;
const SMALL_I32 = Array.from({ length: SMALL_CONSTANTS }, (_, integer) => constantOf("i32", integer));
const SMALL_I64 = Array.from({ length: SMALL_CONSTANTS }, (_, integer) => constantOf("i64", integer));

export function i32(integer: number | bigint): Value {
  const signed = typeof integer === "number" ? integer | 0 : Number(BigInt.asIntN(32, integer));
  return signed >>> 0 < SMALL_CONSTANTS ? SMALL_I32[signed] : constantOf("i32", signed);
}

export function i64(integer: number | bigint): Value {
  if (typeof integer === "number" && (integer | 0) === integer) {
    return integer >>> 0 < SMALL_CONSTANTS ? SMALL_I64[integer | 0] : constantOf("i64", integer | 0);
  }
  const signed = BigInt.asIntN(64, BigInt(integer));
  return constantOf("i64", BigInt.asIntN(32, signed) === signed ? Number(signed) : signed);
}

/** A small constant that may still change until the function is finished. */
export function late(type: "i32" | "i64", resolve: () => number): Value {
  const value = new Value(type);
  value.lateConstant = resolve;
  return value;
}

/** Reads memory that does not change, and so only if and where the result is needed. `offset` is below 128. */
export function loadOfConstant(kind: LoadKind, address: Value, offset: number): Value {
  const { type, encoding } = LOADS[kind];
  return new Value(type, [...encoding, BYTE_ALIGNED, offset], address);
}
