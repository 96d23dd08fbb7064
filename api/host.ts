import type { WorkerLike } from "../src/client/worker-link.ts";
import type { MachinePlan } from "../worker/browser/protocol.ts";
import type { Screenshot } from "../worker/machine/display.ts";
import type { VmRequest } from "./request.ts";

export interface Launch {
  readonly plan: MachinePlan;
  readonly startWorker: () => WorkerLike;
}

/** All in which the API differs between Node and a browser. */
export interface Host {
  /** Finds the firmware and the files. Bad input is a `UserError`. */
  prepare(request: VmRequest): Promise<Launch>;
  encodePng(picture: Screenshot): Promise<Blob>;
}
