/** `firmament serve`: the page, on this computer alone. */

import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import sirv from "sirv";
import { UserError } from "../../worker/bus/user-error.ts";
import { describeError, print } from "../report.ts";
import { fetchOnce } from "./fetched.ts";
import { ISOLATION_HEADERS } from "./isolation-headers.ts";
import { PACKAGE_ROOT } from "./root.ts";

const SITE_FOLDER = join(PACKAGE_ROOT, "dist", "site");
const GUESTS_PATH = "/guests";
const DEFAULT_PORT = 8080;
const HIGHEST_PORT = 0xffff;

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > HIGHEST_PORT) {
    throw new UserError(`serve: ${text} is not a port from 0 to ${HIGHEST_PORT}`);
  }
  return Number(text);
}

function siteWith(guestsFolder: string): RequestListener {
  // With `dev`, files are looked up for each request, so a new build is served at once.
  const [site, guests] = [SITE_FOLDER, guestsFolder].map((folder) => sirv(folder, { dev: true, etag: true }));
  return (request, response) => {
    response.setHeaders(new Headers(ISOLATION_HEADERS));
    if (!request.url?.startsWith(`${GUESTS_PATH}/`)) return site(request, response);
    request.url = request.url.slice(GUESTS_PATH.length);
    return guests(request, response);
  };
}

/** Without a `wanted` port, it takes the first that is free. */
async function listen(server: Server, wanted: number | undefined): Promise<void> {
  for (let port = wanted ?? DEFAULT_PORT; !server.listening; port++) {
    await once(server.listen(port, "localhost"), "listening").catch((error: NodeJS.ErrnoException) => {
      if (wanted === undefined && error.code === "EADDRINUSE") return;
      throw new UserError(`cannot serve the page on port ${port}: ${describeError(error)}`);
    });
  }
}

export async function serve(port = process.env.PORT): Promise<void> {
  const wanted = port ? parsePort(port) : undefined;
  if (!existsSync(SITE_FOLDER)) throw new UserError("the page is not built; run `npm run build:site`");
  const server = createServer(siteWith(await fetchOnce("guests")));
  await listen(server, wanted);
  await print(`Firmament is at http://localhost:${(server.address() as AddressInfo).port}/`);
  await once(server, "close");
}
