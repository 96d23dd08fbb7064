import type { ImportNames } from "../../wasm/linker.ts";
import type { Traits } from "../interpreter/traits.ts";

/** A handler's `shapeKey`, its position in the module, and that of its traits. */
export type PrebuiltEntry = readonly [key: number, position: number, traits: number];

/** Plain JSON. */
export interface PrebuiltData {
  /** One module, in Base64. It starts with `CORE_ROUTINES`. */
  readonly wasm: string;
  readonly imports: ImportNames;
  readonly traits: readonly Traits[];
  /** In the order of `allForms`. */
  readonly entries: readonly (readonly PrebuiltEntry[])[];
}

/** A build replaces this with what `prebuild` gives. Without one, all code is generated as it is needed. */
export const PREBUILT: PrebuiltData | undefined = undefined;
