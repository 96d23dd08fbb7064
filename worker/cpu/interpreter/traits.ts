import type { Bank, Flow } from "../emit/base-emitter.ts";

export type RegisterField = "reg" | "rm" | "base" | "index";

export interface RegisterUse {
  readonly bank: Bank;
  /** A fixed register, or the field that names it. */
  readonly register: number | RegisterField;
}

/** What writing an instruction's handler revealed about it. The JIT plans with these. */
export class Traits {
  flow: Flow = "next";
  /** Only the interpreter can run it. */
  interpreted = false;
  /** Compiled code may have to hand it to the interpreter. */
  mayExit = false;
  readsFlags = false;
  writesFlags = false;
  readonly reads: RegisterUse[] = [];
  readonly writes: RegisterUse[] = [];
}
