import { defineConfig } from "vite";
import { prebuiltCode } from "./scripts/prebuilt-code.ts";

/** One readable file with no dependencies: it starts quickly, and stacks and profiles keep their names. */
export default defineConfig({
  publicDir: false,
  plugins: [prebuiltCode()],
  ssr: { noExternal: true },
  build: {
    ssr: "cli/firmament.ts",
    outDir: "dist/cli",
    emptyOutDir: false,
    target: "node20",
    minify: false,
    // V8 folds a top-level `const` into optimised code, but has to load a `var` each time.
    rolldownOptions: { output: { topLevelVar: false, codeSplitting: false } },
  },
});
