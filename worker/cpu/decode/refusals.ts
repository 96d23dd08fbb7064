/** The forms that stand in for an instruction that cannot run. */

import { i32 } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import { MODE } from "../mode.ts";
import { type Form, op } from "./form.ts";

function raising(name: string, vector: number): Form {
  return op(name, (cpu) => cpu.faultIf(i32(1), vector));
}

export const INVALID_OPCODE = raising("invalid", VECTOR.UD);
export const PROTECTION_FAULT = raising("forbidden", VECTOR.GP);
const DEVICE_NOT_AVAILABLE = raising("unavailable", VECTOR.NM);

/** `form`, or the fault that it raises in this mode on a CPU with these features. */
export function admit(form: Form, mode: number, features: ReadonlySet<string>): Form {
  if (isUndefined(form, mode) || (form.feature !== undefined && !features.has(form.feature))) {
    return INVALID_OPCODE;
  }
  if (form.unit && mode & (MODE.TS | MODE.EM)) {
    return DEVICE_NOT_AVAILABLE;
  }
  return form.privileged && mode & MODE.UNPRIVILEGED ? PROTECTION_FAULT : form;
}

function isUndefined({ legacyOnly, protectedOnly, unit }: Form, mode: number): boolean {
  if ((legacyOnly && mode & MODE.LONG) || (protectedOnly && !(mode & MODE.PROTECTED))) {
    return true;
  }
  if (unit === "sse" && !(mode & MODE.OSFXSR)) {
    return true;
  }
  return (unit === "sse" || unit === "mmx") && (mode & MODE.EM) !== 0;
}
