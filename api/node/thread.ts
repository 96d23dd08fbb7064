import { type Transferable, Worker } from "node:worker_threads";
import type { WorkerLike } from "../../src/client/worker-link.ts";
import { failureOf } from "../../worker/browser/failure.ts";
import type { EventMessage } from "../../worker/browser/protocol.ts";

export interface ThreadData {
  /** Where the built-in ROMs are. */
  readonly firmwareFolder: string;
}

/** Starts a machine's thread, and makes it look like a Web Worker. */
export function startThread(workerData: ThreadData): WorkerLike {
  // The script is a file of the built package. The program's own flags, such as --input-type, may not suit it.
  const thread = new Worker(new URL("./worker.js", import.meta.url), { workerData, execArgv: [] });
  const target = new EventTarget();
  const deliver = (data: EventMessage): void =>
    void target.dispatchEvent(new MessageEvent("message", { data }));
  thread.on("message", deliver);
  thread.on("error", (error) => deliver({ event: { type: "failure", failure: failureOf(error) } }));
  return Object.assign(target, {
    postMessage: (message: unknown, transfer?: unknown) =>
      thread.postMessage(message, transfer as Transferable[]),
    terminate: () => void thread.terminate(),
  });
}
