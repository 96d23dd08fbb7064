/** The workers that machines run in. */

let spare: Worker | undefined;

function startWorker(): Worker {
  return new Worker(new URL("../../worker/main.ts", import.meta.url), { type: "module", name: "machine" });
}

/** Loads the next machine's script, which is slow, while the user is still choosing. */
export function prepareWorker(): void {
  const worker = (spare ??= startWorker());
  // The machine's own attempt meets the failure again, and reports it.
  worker.addEventListener("error", () => {
    if (spare !== worker) return;
    spare = undefined;
    worker.terminate();
  });
}

export function takeWorker(): Worker {
  const worker = spare ?? startWorker();
  spare = undefined;
  return worker;
}
