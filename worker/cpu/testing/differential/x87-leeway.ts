/** Operands for which the manuals do not fix an x87 instruction's result. */

import { EXTENDED, type Float, fromInteger, magnitudeOf, unpack } from "../../float/format.ts";
import { compareMagnitudes } from "../../float/soft-float.ts";
import type { Case, Mask } from "./comparison.ts";
import { FIELD, X87_STACK } from "./snapshot.ts";

function ignoreResultIf(isOpen: (top: Float, second: Float) => boolean) {
  return ({ input }: Case, mask: Mask): void => {
    const [top, second] = X87_STACK.map((field) => unpack(EXTENDED, input.snapshot.get(field)));
    if (top.kind === "finite" && isOpen(top, second)) {
      [FIELD.x87Status, X87_STACK[0]].forEach((field) => mask.ignore(field));
    }
  };
}

/** Just under 1 - √2/2. */
const LOGARITHM_DOMAIN = fromInteger(299n, -10);

export const relaxPowerDomain = ignoreResultIf((x) => compareMagnitudes(x, fromInteger(1n)) > 0);
export const relaxLogarithmDomain = ignoreResultIf((x) => compareMagnitudes(x, LOGARITHM_DOMAIN) > 0);

/** How far a partial reduction goes is open, and so is whether a denormal that stays as it was underflows. */
export const relaxRemainder = ignoreResultIf((dividend, divisor) =>
  divisor.kind === "finite"
    ? magnitudeOf(dividend) - magnitudeOf(divisor) >= 64
    : divisor.kind === "infinity" && dividend.denormal,
);
