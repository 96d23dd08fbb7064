import type { Code } from "./code.ts";
import type { ValueType } from "./opcodes.ts";
import type { Value } from "./value.ts";

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly result?: ValueType;
}

/** A Wasm function, as the recipe for its body. A `Linker` builds it once, when it is first needed. */
export interface Routine {
  /** Shows in profiles and stack traces. */
  readonly name: string;
  readonly signature: Signature;
  /** Writes the body. What it returns is the function's result. */
  readonly build?: (code: Code, ...parameters: Value[]) => Value | void;
}

export function routine(name: string, signature: Signature, build: Routine["build"]): Routine {
  return { name, signature, build };
}

/** A function that JavaScript supplies through `Linker.provide`. */
export function hostRoutine(name: string, signature: Signature): Routine {
  return { name, signature };
}

/** A table of functions with one signature, which JavaScript supplies through `Linker.provideTable`. */
export interface FunctionTable {
  readonly name: string;
  readonly signature: Signature;
}
