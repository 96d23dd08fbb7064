/** Serves the built page on this computer alone, at $PORT or the first free port from 8080. */

import { preview } from "vite";
import { UserError } from "../worker/bus/user-error.ts";
import { PROJECT_ROOT } from "./support/paths.ts";
import { script } from "./support/programs.ts";

const DEFAULT_PORT = 8080;

await script(async () => {
  const wanted = process.env.PORT;
  const port = wanted ? Number(wanted) : DEFAULT_PORT;
  // The headers that allow shared memory come from vite.config.ts.
  const server = await preview({
    root: PROJECT_ROOT,
    preview: { host: "localhost", port, strictPort: Boolean(wanted) },
  }).catch((error: Error) => {
    throw new UserError(`Cannot serve the page on port ${wanted ?? port}: ${error.message}`);
  });
  console.log(`Firmament is at ${server.resolvedUrls?.local[0]}`);
});
