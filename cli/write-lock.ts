/**
 * Keeps two Firmament processes from writing one file. Node has no file locks, but a socket with an abstract
 * name, or a named pipe, can have only one owner and goes with its process, however that ends.
 */

import { createServer } from "node:net";
import { UserError } from "../worker/bus/user-error.ts";

const PREFIXES: Partial<Record<NodeJS.Platform, string>> = { linux: "\0", win32: "\\\\.\\pipe\\" };

/** Returns what releases the lock. Where the system has no such names, nothing is locked. */
export function lockForWriting(path: string, identity: string): Promise<() => void> {
  const prefix = PREFIXES[process.platform];
  if (prefix === undefined) {
    return Promise.resolve(() => {});
  }
  const server = createServer((connection) => connection.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.on("error", ({ code }: NodeJS.ErrnoException) => {
      if (code === "EADDRINUSE") {
        reject(new UserError(`${path}: is being written by another process; stop that, or use a copy`));
      } else {
        resolve(() => {});
      }
    });
    server.listen(`${prefix}firmament-image-${identity}`, () => resolve(() => server.close()));
  });
}
