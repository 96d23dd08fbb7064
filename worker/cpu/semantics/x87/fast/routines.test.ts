/** Whatever a fast routine does not decline, it must compute as the soft-float core does. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { MachineMemory, MIB } from "../../../../bus/layout.ts";
import { Linker } from "../../../../wasm/linker.ts";
import type { Routine } from "../../../../wasm/routine.ts";
import { ALL_EXCEPTIONS, Environment } from "../../../float/environment.ts";
import { DOUBLE, EXTENDED, type Float, type Format, pack, SINGLE, unpack } from "../../../float/format.ts";
import * as exact from "../../../float/soft-float.ts";
import { createState } from "../../../state.ts";
import { PRECISION_SHIFT, PRECISIONS, ROUNDING_SHIFT, STATUS } from "../words.ts";
import * as fast from "./arithmetic.ts";
import { ROUND_TO_INTEGER, roundToIntegral, TO_FLOAT } from "./conversions.ts";
import { BIAS, SIGN, TOP_BIT } from "./extended.ts";
import { DECLINED, OUTCOME_BITS, OUTCOME_STATUS_SHIFT } from "./rounding.ts";

const RUNS = 5000;

const memory = new MachineMemory(MIB);
const state = createState(memory);
const linker = new Linker(memory.wasm);

/** Long runs of ones and zeros make the carries, ties and cancellations that random bits never would. */
const significand = fc.oneof(
  fc.noBias(fc.bigInt(0n, TOP_BIT)),
  fc
    .array(fc.noBias(fc.bigInt(0n, 63n)), { maxLength: 4 })
    .map((edges) => edges.reduce((bits, edge) => bits ^ ((1n << edge) - 1n), 0n)),
  fc.bigInt(1n << 31n, (1n << 32n) - 1n).map((root) => root * root),
);
const exponent = fc.oneof(
  ...[2, 70, 1100].map((reach) => fc.integer({ min: BIAS - reach, max: BIAS + reach })),
);
const extended = fc
  .tuple(fc.constantFrom(0, SIGN), exponent, significand)
  .map(([sign, biased, bits]) => (BigInt(sign | biased) << 64n) | bits | TOP_BIT);
const twoBits = fc.nat(3);

type Reference = (environment: Environment, format: Format, left: Float, right: Float) => bigint;

function packed(operation: exact.BinaryOperation): Reference {
  return (...parameters) => pack(EXTENDED, operation(...parameters));
}

function narrowed(format: Format): Reference {
  return (environment, _, value) => pack(format, exact.convert(environment, format, value));
}

test.for<[string, Routine, Reference]>([
  ["add", fast.add, packed(exact.add)],
  ["subtract", fast.subtract, packed(exact.subtract)],
  ["multiply", fast.multiply, packed(exact.multiply)],
  ["divide", fast.divide, packed(exact.divide)],
  ["square root", fast.squareRoot, packed(exact.squareRoot)],
  ["round", roundToIntegral, packed((environment, _, value) => exact.roundToIntegral(environment, value))],
  ["to single", TO_FLOAT[4], narrowed(SINGLE)],
  ["to double", TO_FLOAT[8], narrowed(DOUBLE)],
  [
    "to integer",
    ROUND_TO_INTEGER[8],
    (environment, _, value) => BigInt.asUintN(64, exact.toInteger(environment, value, 64)),
  ],
])("%s", ([, routine, reference]) => {
  let accepted = 0;
  const agrees = fc.property(extended, extended, twoBits, twoBits, (left, right, rounding, precision) => {
    state.x87Control = ALL_EXCEPTIONS | (rounding << ROUNDING_SHIFT) | (precision << PRECISION_SHIFT);
    const outcome = linker.get(routine)(left, Number(left >> 64n), right, Number(right >> 64n));
    if (outcome === DECLINED) {
      return true;
    }
    accepted++;
    const environment = new Environment({ rounding, masks: ALL_EXCEPTIONS, nanRule: "larger" });
    const format = { ...EXTENDED, precision: PRECISIONS[precision] };
    const expected = reference(environment, format, unpack(EXTENDED, left), unpack(EXTENDED, right));
    const actual = (BigInt(outcome & 0xffff) << 64n) | memory.view.getBigUint64(OUTCOME_BITS, true);
    const status = environment.flags | (environment.roundedUp ? STATUS.C1 : 0);
    return actual === expected && outcome >> OUTCOME_STATUS_SHIFT === status;
  });
  fc.assert(agrees, { seed: 1, numRuns: RUNS });
  expect(accepted).toBeGreaterThan(RUNS / 3);
});
