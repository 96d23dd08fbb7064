import { closeSync, openSync, writeFileSync } from "node:fs";
import type { CaptureFile } from "../../worker/net/outside.ts";
import { blaming, describeError, report } from "../report.ts";

/** Writes each record at once, so that nothing piles up and a killed process leaves a whole file. */
export async function createCapture(path: string): Promise<CaptureFile> {
  const descriptor = await blaming(path, () => openSync(path, "w"));
  let stopped = false;
  return {
    write(bytes) {
      try {
        if (!stopped) writeFileSync(descriptor, bytes);
      } catch (error) {
        stopped = true;
        report(`warning: ${path}: ${describeError(error)}; the capture stops here`);
      }
    },
    close() {
      stopped = true;
      return blaming(path, () => closeSync(descriptor));
    },
  };
}
