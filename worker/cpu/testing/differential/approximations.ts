/** Results that the manuals give only within an error bound. */

import type { Case, Mask } from "./comparison.ts";
import { FIELD, X87_STACK, XMM } from "./snapshot.ts";

/** Each side may be off by 1.5 × 2^-12. */
const RECIPROCAL_ERROR = 3 * 2 ** -12;
const SMALLEST_NORMAL = 2 ** -126;

function areCloseReciprocals(host: number, ours: number): boolean {
  if (Math.sign(1 / host) !== Math.sign(1 / ours) || !Number.isFinite(host) || !Number.isFinite(ours)) {
    return false;
  }
  const larger = Math.max(Math.abs(host), Math.abs(ours));
  // Whether a result at the edge of the normal range is flushed to zero depends on the implementation.
  const mayBeFlushed = larger <= SMALLEST_NORMAL * (1 + RECIPROCAL_ERROR);
  return mayBeFlushed || Math.abs(host - ours) <= larger * RECIPROCAL_ERROR;
}

/** RCPPS, RSQRTPS and their scalar forms. */
export function relaxApproximation({ input, expected, actual }: Case, mask: Mask): void {
  for (const register of XMM) {
    for (let offset = register.offset; offset < register.offset + register.size; offset += 4) {
      const [was, host, ours] = [input, expected, actual].map(({ snapshot }) =>
        snapshot.view.getFloat32(offset, true),
      );
      if ((host !== was || ours !== was) && areCloseReciprocals(host, ours)) {
        mask.ignore({ ...register, offset, size: 4 });
      }
    }
  }
}

/** Each side may be off by 1.5 units in the last place (SDM volume 1, 8.3.10). */
const TRANSCENDENTAL_ERROR = 3n;
const FRACTION_BITS = 63n;
const HIGHEST_EXPONENT = 0x7fffn;
const ROUNDED_UP = 0x200;

/** Numbers finite 80-bit values in order, so that neighbours differ by one. */
function ordinal(value: bigint): bigint | undefined {
  const exponent = (value >> 64n) & HIGHEST_EXPONENT;
  const magnitude = (exponent << FRACTION_BITS) | BigInt.asUintN(Number(FRACTION_BITS), value);
  if (exponent === HIGHEST_EXPONENT) {
    return undefined;
  }
  return value >> 79n ? -magnitude : magnitude;
}

const INEXACT = 0x20n;

export function relaxTranscendental({ expected, actual }: Case, mask: Mask): void {
  if (!(expected.snapshot.get(FIELD.x87Status) & INEXACT)) {
    return;
  }
  mask.ignore(FIELD.x87Status, ROUNDED_UP);
  for (const field of X87_STACK.slice(0, 2)) {
    const [host, ours] = [expected, actual].map(({ snapshot }) => ordinal(snapshot.get(field)));
    if (host !== undefined && ours !== undefined && (host - ours) ** 2n <= TRANSCENDENTAL_ERROR ** 2n) {
      mask.ignore(field);
    }
  }
}
