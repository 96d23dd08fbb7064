/** `npm run build:api`: what the package has besides the command and the page. No bundle has a dependency. */

import { rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "vite";
import { prebuiltCode } from "./prebuilt-code.ts";
import { PROJECT_ROOT } from "./support/paths.ts";
import { run, script } from "./support/programs.ts";

interface Bundle {
  readonly host: "node" | "browser";
  /** Sources by the names of their outputs. A single one gives a single file, which any bundler can take along. */
  readonly entries: Record<string, string>;
}

const BUNDLES: readonly Bundle[] = [
  { host: "node", entries: { index: "api/node/index.ts" } },
  { host: "node", entries: { worker: "api/node/worker.ts" } },
  { host: "node", entries: { "fetch-guests": "scripts/fetch-guests.ts" } },
  { host: "browser", entries: { index: "api/browser/index.ts", element: "api/browser/element.ts" } },
  { host: "browser", entries: { worker: "worker/main.ts" } },
];

/** A server build, even for a browser, since that leaves `new Worker(new URL(…))` for the user's bundler. */
async function bundle({ host, entries }: Bundle): Promise<void> {
  const names = Object.keys(entries);
  await build({
    root: PROJECT_ROOT,
    configFile: false,
    publicDir: false,
    logLevel: "warn",
    plugins: [prebuiltCode()],
    ssr: { noExternal: true, target: host === "node" ? "node" : "webworker" },
    build: {
      ssr: true,
      outDir: join("dist", host),
      emptyOutDir: false,
      target: "es2023",
      minify: false,
      license: { fileName: `${names[0]}.licences.txt` },
      rolldownOptions: {
        input: entries,
        // V8 folds a top-level `const` into optimised code, but has to load a `var` each time.
        output: { topLevelVar: false, codeSplitting: names.length > 1, chunkFileNames: "shared.js" },
      },
    },
  });
}

await script(async () => {
  for (const folder of ["node", "browser", "types"]) {
    rmSync(join(PROJECT_ROOT, "dist", folder), { recursive: true, force: true });
  }
  await Promise.all(BUNDLES.map(bundle));
  run("npx", ["tsc", "--project", "api/tsconfig.declarations.json"]);
});
