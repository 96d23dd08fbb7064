import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FileServer } from "../../../worker/browser/http/testing/file-server.ts";
import { test as base } from "./machine-page.ts";

export const ALLOW_ALL = { "Access-Control-Allow-Origin": "*" };

/** A static host of the plainest kind: it sends no header that it was not told to. */
export function serveFolder(folder: string, mountPoint = "/") {
  return new FileServer((path) => {
    const file = join(folder, path.slice(mountPoint.length));
    return path.startsWith(mountPoint) && existsSync(file) ? readFileSync(file) : undefined;
  }).listen();
}

/** `server` is another origin, which serves the running test's own folder. */
export const test = base.extend<{ server: FileServer }>({
  async server({ machine: _machine }, use, { outputDir }) {
    const server = await serveFolder(outputDir);
    server.headers = ALLOW_ALL;
    await use(server);
    server.close();
  },
});
