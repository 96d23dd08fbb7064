/** A Vite plug-in that writes the interpreter's usual handlers into a bundle. */

import type { Plugin } from "vite";
import { prebuild } from "../worker/cpu/interpreter/prebuild.ts";

const DATA_FILE = /\/worker\/cpu\/interpreter\/prebuilt-data\.ts(\?.*)?$/;

let source: string | undefined;

/** Engines read JSON faster than a literal. The module is too long to be read twice, so it stands apart. */
function writeSource(): string {
  const { wasm, ...rest } = prebuild();
  return `export const PREBUILT = { wasm: "${wasm}", ...JSON.parse(${JSON.stringify(JSON.stringify(rest))}) };`;
}

export function prebuiltHandlers(): Plugin {
  return {
    name: "prebuilt-handlers",
    enforce: "pre",
    load: (id) => (DATA_FILE.test(id) ? (source ??= writeSource()) : undefined),
  };
}
