import { isTicking } from "../machine/events.ts";
import type { Machine } from "../machine/machine.ts";
import { throttled } from "./storage/progress.ts";
import type { ProgressListener } from "./storage/protocol.ts";

/** Each piece becomes a blob at once, which the browser may move to disk. A machine that ran runs on. */
export async function snapshotBlob(machine: Machine, onProgress: ProgressListener): Promise<Blob> {
  const wasRunning = isTicking(machine.status);
  const pieces: Blob[] = [];
  try {
    await machine.save(
      { write: (bytes) => void pieces.push(new Blob([bytes])) },
      { onProgress: throttled(onProgress) },
    );
    return new Blob(pieces);
  } finally {
    if (wasRunning) machine.resume();
  }
}
