/** Binary floating-point numbers, exactly, and their encodings. */

export interface Format {
  /** Bits of significand, the integer bit included. */
  readonly precision: number;
  readonly exponentBits: number;
  /** The encoding stores the integer bit. */
  readonly explicitIntegerBit?: boolean;
}

export const SINGLE: Format = { precision: 24, exponentBits: 8 };
export const DOUBLE: Format = { precision: 53, exponentBits: 11 };
export const EXTENDED: Format = { precision: 64, exponentBits: 15, explicitIntegerBit: true };

/** A `finite` number is not zero, and is `significand * 2 ** exponent`, of any width and not normalised. */
export interface Float {
  /** `unsupported` is an extended encoding whose integer bit is wrongly clear. */
  readonly kind: "zero" | "finite" | "infinity" | "nan" | "unsupported";
  readonly negative: boolean;
  /** For a NaN of any format, the significand that it has in the extended format. */
  readonly significand: bigint;
  readonly exponent: number;
  /** It was unpacked from a denormal encoding. */
  readonly denormal: boolean;
}

const NAN_INTEGER_BIT = 1n << 63n;
const NAN_QUIET_BIT = 1n << 62n;

function special(kind: Float["kind"], negative: boolean, significand = 0n): Float {
  return { kind, negative, significand, exponent: 0, denormal: false };
}

/** The SDM's "QNaN floating-point indefinite". */
export const DEFAULT_NAN = special("nan", true, NAN_INTEGER_BIT | NAN_QUIET_BIT);

export function zero(negative: boolean): Float {
  return special("zero", negative);
}

export function infinity(negative: boolean): Float {
  return special("infinity", negative);
}

export function finite(negative: boolean, significand: bigint, exponent: number): Float {
  return significand === 0n
    ? zero(negative)
    : { kind: "finite", negative, significand, exponent, denormal: false };
}

/** `integer * 2 ** exponent`, unrounded. */
export function fromInteger(integer: bigint, exponent = 0): Float {
  return finite(integer < 0n, integer < 0n ? -integer : integer, exponent);
}

export function withSign(value: Float, negative: boolean): Float {
  return { ...value, negative };
}

export function isSignaling(value: Float): boolean {
  return value.kind === "nan" && (value.significand & NAN_QUIET_BIT) === 0n;
}

export function quieted(nan: Float): Float {
  return special("nan", nan.negative, nan.significand | NAN_QUIET_BIT);
}

export function bitLength(magnitude: bigint): number {
  const digits = magnitude.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(Number.parseInt(digits[0], 16));
}

/** Shifts left, or right for a negative count. */
export function shifted(integer: bigint, count: number): bigint {
  return integer << BigInt(count);
}

/** The power of two of a finite number's leading bit. */
export function magnitudeOf(value: Float): number {
  return value.exponent + bitLength(value.significand) - 1;
}

/** The magnitude of the largest numbers, which is also the bias. */
export function maximumExponent(format: Format): number {
  return (1 << (format.exponentBits - 1)) - 1;
}

/** The magnitude of the smallest normal numbers. */
export function minimumExponent(format: Format): number {
  return 1 - maximumExponent(format);
}

function storedBits(format: Format): number {
  return format.explicitIntegerBit ? format.precision : format.precision - 1;
}

export function unpack(format: Format, bits: bigint): Float {
  const { precision, exponentBits } = format;
  const allOnes = (1 << exponentBits) - 1;
  const signAndExponent = Number(shifted(bits, -storedBits(format)));
  const negative = ((signAndExponent >> exponentBits) & 1) === 1;
  const biased = signAndExponent & allOnes;
  const stored = BigInt.asUintN(storedBits(format), bits);
  const integerBit = shifted(1n, precision - 1);
  const exponent = Math.max(biased, 1) - maximumExponent(format) - (precision - 1);

  if (biased === 0) {
    return stored === 0n
      ? zero(negative)
      : { kind: "finite", negative, significand: stored, exponent, denormal: true };
  }
  if (format.explicitIntegerBit && stored < integerBit) {
    return special("unsupported", negative);
  }
  const significand = stored | integerBit;
  if (biased !== allOnes) {
    return finite(negative, significand, exponent);
  }
  return significand === integerBit
    ? infinity(negative)
    : special("nan", negative, shifted(significand, EXTENDED.precision - precision));
}

/** A finite `value` must have been rounded to fit the format. */
export function pack(format: Format, value: Float): bigint {
  const [biased, significand] = fieldsOf(format, value);
  const signAndExponent = (value.negative ? 1 << format.exponentBits : 0) | biased;
  return (
    shifted(BigInt(signAndExponent), storedBits(format)) | BigInt.asUintN(storedBits(format), significand)
  );
}

function fieldsOf(format: Format, value: Float): [biased: number, significand: bigint] {
  const { precision, exponentBits } = format;
  const allOnes = (1 << exponentBits) - 1;
  switch (value.kind) {
    case "zero":
      return [0, 0n];
    case "infinity":
      return [allOnes, shifted(1n, precision - 1)];
    case "finite": {
      const magnitude = magnitudeOf(value);
      const lastPlace = Math.max(magnitude, minimumExponent(format)) - (precision - 1);
      const biased = Math.max(magnitude + maximumExponent(format), 0);
      return [biased, shifted(value.significand, value.exponent - lastPlace)];
    }
    default:
      return [allOnes, shifted(value.significand, precision - EXTENDED.precision)];
  }
}
