/** A Vite plug-in that writes the CPU's core routines and usual handlers into a bundle. */

import type { Plugin } from "vite";
import { prebuild } from "../worker/cpu/prebuilt/prebuild.ts";

const DATA_FILE = /\/worker\/cpu\/prebuilt\/data\.ts(\?.*)?$/;

let source: string | undefined;

/** Engines read JSON faster than an object literal. The long Base64 stays out of it, so it is scanned once. */
function writeSource(): string {
  const { wasm, ...rest } = prebuild();
  return `export const PREBUILT = { wasm: "${wasm}", ...JSON.parse(${JSON.stringify(JSON.stringify(rest))}) };`;
}

export function prebuiltCode(): Plugin {
  return {
    name: "prebuilt-code",
    enforce: "pre",
    load: (id) => (DATA_FILE.test(id) ? (source ??= writeSource()) : undefined),
  };
}
