import type { Core } from "../core.ts";

export type HelperType = "i32" | "i64";

type Unsigned<Type> = Type extends "i64" ? bigint : Type extends "i32" ? number : void;
type Arguments<Types extends readonly HelperType[]> = { [Index in keyof Types]: Unsigned<Types[Index]> };

/** Rare work that is written in TypeScript. Both tiers call it through `Emitter.call` or `transfer`. */
export interface Helper {
  readonly parameters: readonly HelperType[];
  readonly result: HelperType | "void";
  readonly run: (core: Core, ...values: never[]) => unknown;
}

export const MAXIMUM_HELPER_PARAMETERS = 6;

/** `run` gets its arguments unsigned, and may throw a `Fault`. */
export function helper<const Types extends readonly HelperType[], Result extends HelperType | "void">(
  parameters: Types,
  result: Result,
  run: (core: Core, ...values: Arguments<Types>) => Unsigned<Result>,
): Helper {
  return { parameters, result, run: run as unknown as Helper["run"] };
}
