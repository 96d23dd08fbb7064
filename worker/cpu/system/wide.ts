/** Conversions between numbers and BigInts. Engines compile these in line, but not `BigInt` and `Number`. */

const wide = new BigUint64Array(1);
const halves = new Uint32Array(wide.buffer);

export function fromHalves(low: number, high = 0): bigint {
  halves[0] = low;
  halves[1] = high;
  return wide[0];
}

export function lowHalf(value: bigint): number {
  wide[0] = value;
  return halves[0];
}

export function highHalf(value: bigint): number {
  wide[0] = value;
  return halves[1];
}

/** Adds a signed 32-bit distance, modulo 2^64. */
export function displace(address: bigint, distance: number): bigint {
  wide[0] = address;
  const sum = halves[0] + distance;
  halves[0] = sum;
  halves[1] += Math.floor(sum / 2 ** 32);
  return wide[0];
}
