import { i32, i64, type Value } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { lowHalf, resize, signExtend } from "../emit/integers.ts";
import { type Operand, register } from "../emit/operand.ts";
import { RAX, RDX } from "../state.ts";
import { wideQuotient } from "./long-division.ts";

const MOST_NEGATIVE = i64(1n << 63n);

interface Product {
  readonly low: Value;
  readonly high: Value;
  /** Whether the low half alone is not the product. */
  readonly overflows: Value;
}

/** The upper half of a 128-bit product, by long multiplication with 32-bit digits. */
export function highProduct(left: Value, right: Value): Value {
  const [leftHigh, rightHigh] = [left.shiftRight(32), right.shiftRight(32)];
  const [leftLow, rightLow] = [lowHalf(left), lowHalf(right)];
  const firstRow = leftHigh.multiply(rightLow).add(leftLow.multiply(rightLow).shiftRight(32));
  const secondRow = leftLow.multiply(rightHigh).add(lowHalf(firstRow));
  return leftHigh.multiply(rightHigh).add(firstRow.shiftRight(32)).add(secondRow.shiftRight(32));
}

function unsignedProduct(size: number, left: Value, right: Value): Product {
  const whole = left.toI64().multiply(right.toI64());
  const high = size === 8 ? highProduct(left, right) : resize(whole.shiftRight(8 * size), size);
  return { low: resize(whole, size), high, overflows: high.isNonZero() };
}

function signedProduct(size: number, left: Value, right: Value): Product {
  const low = resize(left.multiply(right), size);
  if (size === 8) {
    const correction = left.shiftRightSigned(63).and(right).add(right.shiftRightSigned(63).and(left));
    const high = highProduct(left, right).subtract(correction);
    return { low, high, overflows: high.notEqual(low.shiftRightSigned(63)) };
  }
  const whole = signExtend(left, size, 8).multiply(signExtend(right, size, 8));
  return {
    low,
    high: resize(whole.shiftRight(8 * size), size),
    overflows: whole.notEqual(signExtend(low, size, 8)),
  };
}

/** AH for byte operations, and otherwise the D register. */
function upperAccumulator(size: number): Operand {
  return size === 1 ? { kind: "highByte", size, index: i32(RAX) } : register(RDX, size);
}

function storePair(cpu: Emitter, size: number, low: Value, high: Value): void {
  cpu.store(register(RAX, size), low);
  cpu.store(upperAccumulator(size), high);
}

function setFlags(cpu: Emitter, size: number, { low, overflows }: Product): void {
  cpu.flags.fromResult(size, low, { CF: overflows, OF: overflows });
}

function multiplyAccumulator(cpu: Emitter, source: Operand, multiply: typeof signedProduct): void {
  const { size } = source;
  const product = multiply(size, cpu.load(source), cpu.load(register(RAX, size)));
  storePair(cpu, size, product.low, product.high);
  setFlags(cpu, size, product);
}

export function multiplyUnsigned(cpu: Emitter, source: Operand): void {
  multiplyAccumulator(cpu, source, unsignedProduct);
}

export function multiplySigned(cpu: Emitter, source: Operand): void {
  multiplyAccumulator(cpu, source, signedProduct);
}

export function multiplyInto(cpu: Emitter, target: Operand, left: Operand, right: Operand): void {
  const product = signedProduct(target.size, cpu.load(left), cpu.load(right));
  cpu.store(target, product.low);
  setFlags(cpu, target.size, product);
}

export function multiplyBy(cpu: Emitter, target: Operand, source: Operand): void {
  multiplyInto(cpu, target, target, source);
}

/** The two halves of a dividend of up to 64 bits, joined. */
function joinedDividend(cpu: Emitter, size: number): Value {
  const high = cpu.load(upperAccumulator(size)).toI64();
  return high.shiftLeft(8 * size).or(cpu.load(register(RAX, size)).toI64());
}

function storeDivision(cpu: Emitter, size: number, dividend: Value, divisor: Value, quotient: Value): void {
  storePair(cpu, size, resize(quotient, size), resize(dividend.subtract(quotient.multiply(divisor)), size));
}

/** Finishes a 64-bit division whose quotient fits. The remainder follows from the low halves alone. */
function storeQuotient(cpu: Emitter, divisor: Value, quotient: Value): void {
  storeDivision(cpu, 8, cpu.load(register(RAX, 8)), divisor, quotient);
}

export function divideUnsigned(cpu: Emitter, source: Operand): void {
  const { size } = source;
  const divisor = cpu.load(source);
  const high = cpu.load(upperAccumulator(size));
  cpu.faultIf(high.aboveOrEqual(divisor), VECTOR.DE);
  if (size === 8) {
    const low = cpu.load(register(RAX, size));
    const quotient = cpu.code.choose(
      "i64",
      high.isZero(),
      () => low.divideUnsigned(divisor),
      () => wideQuotient(high, low, divisor),
    );
    storeQuotient(cpu, divisor, quotient);
    return;
  }
  const dividend = joinedDividend(cpu, size);
  storeDivision(cpu, size, dividend, divisor.toI64(), dividend.divideUnsigned(divisor.toI64()));
}

/** IDIV of a dividend that needs more than 64 bits, by dividing the magnitudes. */
function divideWideSigned(cpu: Emitter, divisor: Value): void {
  const [high, low] = [cpu.load(register(RDX, 8)), cpu.load(register(RAX, 8))];
  const negative = high.less(0);
  const highMagnitude = negative.select(high.not().add(low.isZero().toI64()), high);
  const divisorMagnitude = divisor.less(0).select(divisor.negate(), divisor);
  cpu.faultIf(highMagnitude.aboveOrEqual(divisorMagnitude), VECTOR.DE);
  const magnitude = wideQuotient(highMagnitude, negative.select(low.negate(), low), divisorMagnitude);
  const signsDiffer = high.xor(divisor).less(0);
  cpu.faultIf(magnitude.aboveOrEqual(MOST_NEGATIVE.add(signsDiffer.toI64())), VECTOR.DE);
  storeQuotient(cpu, divisor, signsDiffer.select(magnitude.negate(), magnitude));
}

export function divideSigned(cpu: Emitter, source: Operand): void {
  const { size } = source;
  const divisor = signExtend(cpu.load(source), size, 8);
  cpu.faultIf(divisor.isZero(), VECTOR.DE);
  if (size === 8) {
    const dividend = cpu.load(register(RAX, size));
    const isWide = cpu.load(register(RDX, size)).notEqual(dividend.shiftRightSigned(63));
    cpu.divertIf(isWide.or(dividend.equal(MOST_NEGATIVE)), () => divideWideSigned(cpu, divisor));
    storeDivision(cpu, size, dividend, divisor, dividend.divide(divisor));
    return;
  }
  const unused = 64 - 16 * size;
  const dividend = joinedDividend(cpu, size).shiftLeft(unused).shiftRightSigned(unused);
  // No 32-bit divisor brings this dividend into range, and Wasm would trap on dividing it by -1.
  cpu.faultIf(dividend.equal(MOST_NEGATIVE), VECTOR.DE);
  const quotient = dividend.divide(divisor);
  cpu.faultIf(quotient.notEqual(signExtend(resize(quotient, size), size, 8)), VECTOR.DE);
  storeDivision(cpu, size, dividend, divisor, quotient);
}
