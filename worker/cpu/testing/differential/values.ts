/** Operand values, drawn mostly from where implementations go wrong. */

import { toLittleEndian } from "../../../bus/bytes.ts";
import type { Random } from "./random.ts";

const WIDTHS = [8, 16, 32, 64];
const COUNTS = [0, 1, 2, 7, 8, 9, 15, 16, 17, 18, 31, 32, 33, 63, 64, 65, 127, 128, 255, 256];

export function edgeInteger(random: Random, bits: number): bigint {
  return BigInt.asUintN(bits, unboundedInteger(random, bits));
}

function unboundedInteger(random: Random, bits: number): bigint {
  const width = Math.min(random.pick(WIDTHS), bits);
  switch (random.below(9)) {
    case 0:
      return BigInt(random.between(-2, 2));
    case 1:
      return BigInt(random.pick(COUNTS));
    case 2:
      return BigInt(random.between(-70, 70));
    case 3:
      return (BigInt(random.pick([1, -1, 2])) << BigInt(width - 1)) + BigInt(random.between(-1, 1));
    case 4:
      return (1n << BigInt(random.below(bits))) - BigInt(random.below(2));
    case 5:
      return width < bits ? (random.bits(bits) << BigInt(width)) | edgeInteger(random, width) : 0n;
    case 6:
      return BigInt.asIntN(random.between(1, bits), random.bits(bits));
    default:
      return random.bits(bits);
  }
}

interface FloatFormat {
  readonly exponentBits: number;
  readonly fractionBits: number;
  readonly hasIntegerBit?: boolean;
}

const SINGLE: FloatFormat = { exponentBits: 8, fractionBits: 23 };
const DOUBLE: FloatFormat = { exponentBits: 11, fractionBits: 52 };
const EXTENDED: FloatFormat = { exponentBits: 15, fractionBits: 63, hasIntegerBit: true };

/** Powers of two near which integers and narrower floats run out of range or precision. */
const EDGE_EXPONENTS = [7, 15, 16, 23, 24, 31, 32, 52, 53, 59, 63, 64, 127, -126, -149, 1023, -1022, -1074];
/** Where a fraction is cut when it is rounded to an integer or a narrower float. */
const ROUNDING_POINTS = [0, 1, 2, 15, 23, 31, 52];

function edgeFraction(random: Random, bits: number): bigint {
  const all = (1n << BigInt(bits)) - 1n;
  const cut = BigInt(Math.max(bits - random.pick(ROUNDING_POINTS), 1));
  switch (random.below(8)) {
    case 0:
    case 1:
      return 0n;
    case 2:
      return random.pick([1n, all, all - 1n, all >> 1n, (all >> 1n) + 1n]);
    case 3: {
      const kept = ((random.oneIn(2) ? all : random.bits(bits)) >> cut) << cut;
      return (kept + (1n << (cut - 1n)) + BigInt(random.pick([0, 0, 1, -1]))) & all;
    }
    case 4:
      return (random.bits(bits) >> cut) << cut;
    default:
      return random.bits(bits);
  }
}

function edgeExponent(random: Random, bits: number): number {
  const highest = (1 << bits) - 1;
  const bias = highest >> 1;
  switch (random.below(10)) {
    case 0:
      return 0;
    case 1:
      return highest;
    case 2:
      return random.pick([1, 2, highest - 2, highest - 1, bias >> 1, bias + (bias >> 1)]);
    case 3:
    case 4:
      return Math.min(Math.max(bias + random.pick(EDGE_EXPONENTS) - random.below(2), 0), highest);
    case 5:
      return random.below(highest);
    default:
      return bias + random.between(-3, 6);
  }
}

function edgeFloat(random: Random, { exponentBits, fractionBits, hasIntegerBit }: FloatFormat): bigint {
  const exponent = edgeExponent(random, exponentBits);
  let upper = (random.below(2) << exponentBits) | exponent;
  if (hasIntegerBit) {
    // The wrong integer bit makes an unnormal, a pseudo-denormal or a pseudo-NaN.
    upper = (upper << 1) | (Number(exponent !== 0) ^ Number(random.oneIn(24)));
  }
  return (BigInt(upper) << BigInt(fractionBits)) | edgeFraction(random, fractionBits);
}

/** Normal and of moderate size, as fast paths want them. Many have no more digits than a narrower format. */
function ordinaryFloat(random: Random, { exponentBits, fractionBits, hasIntegerBit }: FloatFormat): bigint {
  const exponent =
    (1 << (exponentBits - 1)) + (random.oneIn(2) ? random.between(-4, 4) : random.between(-30, 40));
  const upper = (Number(random.oneIn(4)) << exponentBits) | exponent;
  const cut = BigInt(Math.max(fractionBits - random.pick([4, 23, 52, 52, 63]), 0));
  const fraction = (edgeFraction(random, fractionBits) >> cut) << cut;
  return (BigInt(hasIntegerBit ? (upper << 1) | 1 : upper) << BigInt(fractionBits)) | fraction;
}

function packedDecimal(random: Random): bigint {
  const digits = Array.from({ length: random.between(1, 18) }, () => random.below(10));
  return BigInt(`0x${digits.join("")}`) | (random.oneIn(2) ? 1n << 79n : 0n);
}

const ELEMENTS = {
  int8: { size: 1, make: (random) => edgeInteger(random, 8) },
  int16: { size: 2, make: (random) => edgeInteger(random, 16) },
  int32: { size: 4, make: (random) => edgeInteger(random, 32) },
  int64: { size: 8, make: (random) => edgeInteger(random, 64) },
  float32: { size: 4, make: (random) => edgeFloat(random, SINGLE) },
  float64: { size: 8, make: (random) => edgeFloat(random, DOUBLE) },
  float80: { size: 16, make: (random) => edgeFloat(random, EXTENDED) },
  "ordinary float32": { size: 4, make: (random) => ordinaryFloat(random, SINGLE) },
  "ordinary float64": { size: 8, make: (random) => ordinaryFloat(random, DOUBLE) },
  "ordinary float80": { size: 16, make: (random) => ordinaryFloat(random, EXTENDED) },
  bcd: { size: 16, make: packedDecimal },
  /** Few letters and the odd terminator, so that string comparisons find matches. */
  text: { size: 1, make: (random) => BigInt(random.oneIn(16) ? 0 : random.pick([0x61, 0x62, 0xe1])) },
  wideText: { size: 2, make: (random) => BigInt(random.oneIn(10) ? 0 : random.pick([0x61, 0x6200, 0xe161])) },
} satisfies Record<string, { size: number; make: (random: Random) => bigint }>;

export type ElementType = keyof typeof ELEMENTS;

/** `type`, or if it is a float and `isOrdinary`, its kind without edge values. */
export function floatsFor(type: ElementType, isOrdinary: boolean): ElementType {
  return isOrdinary && type.startsWith("float") ? (`ordinary ${type}` as ElementType) : type;
}

export const VECTOR_BYTES = 16;
const POOL_SIZE = 4096;

/** Sixteen-byte values of each element type. Making them once is what keeps generation quick. */
export class ValuePools {
  private readonly pools = new Map<ElementType, Uint8Array[]>();

  constructor(private readonly seeded: (name: string) => Random) {}

  draw(random: Random, type: ElementType): Uint8Array {
    let pool = this.pools.get(type);
    if (!pool) {
      const source = this.seeded(type);
      pool = Array.from({ length: POOL_SIZE }, () => makeVector(source, type));
      this.pools.set(type, pool);
    }
    return random.pick(pool);
  }
}

function makeVector(random: Random, type: ElementType): Uint8Array {
  const { size, make } = ELEMENTS[type];
  const vector = new Uint8Array(VECTOR_BYTES);
  for (let offset = 0; offset < VECTOR_BYTES; offset += size) {
    vector.set(toLittleEndian(make(random), size), offset);
  }
  return vector;
}
