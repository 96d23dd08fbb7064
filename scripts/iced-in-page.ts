/** A Vite plug-in that lets a page load iced-x86, which is published for Node alone. */

import { readFileSync } from "node:fs";
import type { Plugin } from "vite";

const ENTRY = /\/iced-x86\/iced_x86\.js(\?.*)?$/;
const NODE_IMPORT = /^const \{ TextDecoder, TextEncoder \} = require.*$/m;
const NODE_LOADER = /^const path = require\('path'\)[^]*/m;

const OPENING = `import wasmUrl from "./iced_x86_bg.wasm?url";
const iced = {};
export default iced;
`;
/** Not every host sends the media type that streaming compilation demands. */
const PAGE_LOADER = `const wasmBytes = await (await fetch(wasmUrl)).arrayBuffer();
wasm = (await WebAssembly.instantiate(wasmBytes, imports)).instance.exports;
`;

export function icedInPage(): Plugin {
  return {
    name: "iced-in-page",
    enforce: "pre",
    config: () => ({ optimizeDeps: { exclude: ["iced-x86"] } }),
    load(id): string | undefined {
      if (!ENTRY.test(id)) return undefined;
      const source = readFileSync(id.split("?")[0], "utf8");
      if (!NODE_IMPORT.test(source) || !NODE_LOADER.test(source)) this.error("iced-x86's loader has changed");
      const body = source.replace(NODE_IMPORT, "").replace(NODE_LOADER, PAGE_LOADER);
      return OPENING + body.replaceAll("module.exports", "iced");
    },
  };
}
