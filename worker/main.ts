/** The entry of the Web Worker that runs one machine. */

import { expose } from "comlink";
import type { EventMessage } from "./browser/protocol.ts";
import { MachineRunner } from "./browser/runner.ts";

// Events share the port of comlink's replies, so a call resolves only after the events that it caused.
expose(new MachineRunner((event) => postMessage({ event } satisfies EventMessage)));
