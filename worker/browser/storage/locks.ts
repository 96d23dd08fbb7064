/** Web Locks, which the browser releases when their tab or worker ends, however it ends. */

import { UserError } from "../../bus/user-error.ts";

/** Long enough for the worker of a page that was just reloaded to end. */
const PATIENCE_MILLISECONDS = 3000;
const MACHINE_LOCK = "firmament/machine/";
const RECORD_LOCK = "firmament/record/";
const POOL_LOCK = "firmament/pool";

/** Takes the sole right to a machine's disks. Resolves to the function that gives it back. */
export function lockMachine(id: string, name: string): Promise<() => void> {
  return new Promise((resolve, reject) => {
    const hold = (): Promise<void> => new Promise((release) => resolve(release));
    navigator.locks
      .request(MACHINE_LOCK + id, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) }, hold)
      .catch((cause: unknown) => {
        reject(new UserError(`${name} is open in another tab. Close it there first.`, { cause }));
      });
  });
}

export async function withMachineLocked<Result>(
  id: string,
  name: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const release = await lockMachine(id, name);
  try {
    return await work();
  } finally {
    release();
  }
}

export function withRecordLocked<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
  return navigator.locks.request(RECORD_LOCK + id, work);
}

/** Keeps every tab from sweeping while `work` stores what no record names yet. */
export function withoutSweeping<Result>(work: () => Promise<Result>): Promise<Result> {
  return navigator.locks.request(POOL_LOCK, { mode: "shared" }, work);
}

/** Does nothing while something is being stored. */
export function ifFreeToSweep(sweep: () => Promise<void>): Promise<void> {
  return navigator.locks.request(POOL_LOCK, { ifAvailable: true }, async (lock) => {
    if (lock) await sweep();
  });
}
