/** The operand codes of the Intel SDM, volume 2, appendix A: a capital for the place, then the size. */

import type { RegisterKind } from "../emit/operand.ts";
import { RAX, RCX, RDX } from "../state.ts";

/**
 * Bytes, or a size that follows the operand size: `v` is 2, 4 or 8; `y` is 4 or 8; `z` is 2 or 4;
 * `pointer` is `v` and a selector; `pair` is twice `v`; `native` is 8 in 64-bit mode and 4 outside it.
 */
export type SizeCode = number | "v" | "y" | "z" | "pointer" | "pair" | "native";

export interface OperandCode {
  readonly place:
    | /** ModRM's reg field. */ "reg"
    | /** ModRM's r/m field: a register or memory. */ "rm"
    | /** The r/m field as a register, whatever the mod field says. */ "rmRegister"
    | /** The opcode's low three bits. */ "opcode"
    | /** The register or constant in `fixed`. */ "fixed"
    | "immediate"
    | /** Memory at an offset that follows the opcode. */ "offset";
  readonly size: SizeCode;
  readonly registers?: RegisterKind;
  /** For `rm`: the other form raises #UD. */
  readonly only?: "memory" | "register";
  /** For `rm`: the size when it is a register, if that differs. */
  readonly registerSize?: SizeCode;
  readonly aligned?: boolean;
  readonly fixed?: number;
  /** For `immediate`: how many bytes encode it. It is sign-extended from there to `size`. */
  readonly encoded?: SizeCode;
  /** For `immediate`: the interpreter gets a handler for each value, so that it is a constant there too. */
  readonly specialised?: boolean;
}

function reg(registers: RegisterKind, size: SizeCode): OperandCode {
  return { place: "reg", registers, size };
}

function rm(registers: RegisterKind, size: SizeCode, more: Partial<OperandCode> = {}): OperandCode {
  return { place: "rm", registers, size, ...more };
}

function immediate(size: SizeCode, encoded: SizeCode = size): OperandCode {
  return { place: "immediate", size, encoded };
}

export function fixed(registers: RegisterKind, index: number, size: SizeCode): OperandCode {
  return { place: "fixed", registers, fixed: index, size };
}

/** Memory only. */
export function M(size: SizeCode): OperandCode {
  return rm("general", size, { only: "memory" });
}

/** A general register of one size, or memory of another. */
export function RM(registerSize: SizeCode, memorySize: SizeCode): OperandCode {
  return rm("general", memorySize, { registerSize });
}

export const Eb = rm("general", 1);
export const Ew = rm("general", 2);
export const Ed = rm("general", 4);
export const Ev = rm("general", "v");
export const Ey = rm("general", "y");
export const Ez = rm("general", "z");
export const Rv = rm("general", "v", { only: "register" });
export const Gb = reg("general", 1);
export const Gw = reg("general", 2);
export const Gd = reg("general", 4);
export const Gv = reg("general", "v");
export const Gy = reg("general", "y");
export const Zb: OperandCode = { place: "opcode", registers: "general", size: 1 };
export const Zv: OperandCode = { place: "opcode", registers: "general", size: "v" };
export const Ob: OperandCode = { place: "offset", size: 1 };
export const Ov: OperandCode = { place: "offset", size: "v" };

export const AL = fixed("general", RAX, 1);
export const AX = fixed("general", RAX, 2);
export const CL = fixed("general", RCX, 1);
export const DX = fixed("general", RDX, 2);
export const eAX = fixed("general", RAX, "z");
export const rAX = fixed("general", RAX, "v");

export const Ib = immediate(1);
export const Iw = immediate(2);
export const Iv = immediate("v");
/** Two or four bytes, and one byte, extended to the operand size. */
export const Iz = immediate("v", "z");
export const Ibs = immediate("v", 1);
/** A byte whose value `constantOf` gives in both tiers. */
export const Kb: OperandCode = { ...Ib, specialised: true };
export const One: OperandCode = { place: "fixed", fixed: 1, size: 1 };
export const Jb = immediate(8, 1);
export const Jz = immediate(8, "z");

export const Cn = reg("control", "native");
export const Dn = reg("debug", "native");
export const Rn: OperandCode = { place: "rmRegister", registers: "general", size: "native" };

export const V = reg("xmm", 16);
export const U = rm("xmm", 16, { only: "register" });
export const Wx = rm("xmm", 16, { aligned: true });
/** As `Wx`, with no need for alignment. */
export const Wu = rm("xmm", 16);
export const Wq = rm("xmm", 8);
export const Wd = rm("xmm", 4);
export const Ww = rm("xmm", 2);
export const Mx = rm("xmm", 16, { only: "memory", aligned: true });
export const P = reg("mmx", 8);
export const N = rm("mmx", 8, { only: "register" });
export const Qq = rm("mmx", 8);
export const Qd = rm("mmx", 4);

export const STi = rm("x87", 10, { only: "register" });
