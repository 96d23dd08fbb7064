import { TransientError } from "./request.ts";

/** The pauses between attempts, in milliseconds. */
export interface Patience {
  /** Short, since a server that has never answered is more often wrong than away. */
  readonly opening: readonly number[];
  /** Long enough to change networks, since a failed read is a disk error to the guest. */
  readonly reading: readonly number[];
}

export const DEFAULT_PATIENCE: Patience = {
  opening: [200, 800],
  reading: [100, 500, 1000, 2000, 4000, ...Array.from({ length: 22 }, () => 5000)],
};

/** Repeats `attempt` after each transient failure. One that calls `progressed` earns all the pauses anew. */
export async function withRetries<Result>(
  pauses: readonly number[],
  attempt: (progressed: () => void) => Promise<Result>,
  onRetry?: (failures: number) => void,
): Promise<Result> {
  let failures = 0;
  const progressed = (): void => {
    failures = 0;
  };
  for (;;) {
    try {
      return await attempt(progressed);
    } catch (error) {
      if (!(error instanceof TransientError) || failures === pauses.length) throw error;
      const pause = pauses[failures++];
      onRetry?.(failures);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
}
