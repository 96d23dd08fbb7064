/** Shorthand for the rows of the MMX and SSE tables. */

import type { Semantics } from "../emit/emitter.ts";
import { enteringMmx } from "../semantics/vector/mmx.ts";
import { byPrefix, type Choice, type Form, op } from "./form.ts";
import { fixed, type OperandCode, V, Wx } from "./operand-codes.ts";

export const XMM0 = fixed("xmm", 0, 16);

export type FormMaker = (name: string, semantics: Semantics, operands?: readonly OperandCode[]) => Form;

/** Makes the forms of one extension. Those that name no XMM register need no operating system's support. */
function extension(feature: string): FormMaker {
  return (name, semantics, operands = [V, Wx]) => {
    const unit = operands.some(({ registers }) => registers === "xmm") ? "sse" : "mmx";
    return op(name, enteringMmx(semantics), operands, { feature, unit });
  };
}

export const mmx = extension("mmx");
export const sse = extension("sse");
export const sse2 = extension("sse2");
export const sse3 = extension("sse3");
export const ssse3 = extension("ssse3");
export const sse41 = extension("sse4.1");
export const sse42 = extension("sse4.2");

export function only66(form: Form): Choice {
  return byPrefix({ x66: form });
}
