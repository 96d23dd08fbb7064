/** The entry of the Web Worker that runs one machine. */

import { expose } from "comlink";
import { failureOf } from "./browser/failure.ts";
import type { EventMessage } from "./browser/protocol.ts";
import { MachineRunner } from "./browser/runner.ts";

// Events share the port of comlink's replies, so a call resolves only after the events that it caused.
const runner = new MachineRunner((event) => postMessage({ event } satisfies EventMessage));
expose(runner);

function crash(event: Event, error: unknown): void {
  // Left to the page, the error would end this worker before its disks are flushed.
  event.preventDefault();
  runner
    .crash(error)
    .catch(() =>
      postMessage({ event: { type: "failure", failure: failureOf(error) } } satisfies EventMessage),
    );
}

addEventListener("error", (event) => crash(event, event.error ?? event.message));
addEventListener("unhandledrejection", (event) => crash(event, event.reason));
