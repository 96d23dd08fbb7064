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

/** Counts the failures in a row of one piece of work. */
export class Retries {
  private failures = 0;

  constructor(
    private readonly pauses: readonly number[],
    private readonly onRetry?: (failures: number) => void,
  ) {}

  /** Earns all the pauses anew. */
  progressed(): void {
    this.failures = 0;
  }

  /** Resolves when it is time for another attempt, and throws `error` if there is to be none. */
  async pauseAfter(error: unknown): Promise<void> {
    if (!(error instanceof TransientError) || this.failures === this.pauses.length) throw error;
    const pause = this.pauses[this.failures++];
    this.onRetry?.(this.failures);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** Repeats `attempt` after each transient failure. */
export async function withRetries<Result>(
  pauses: readonly number[],
  attempt: () => Promise<Result>,
): Promise<Result> {
  const retries = new Retries(pauses);
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      await retries.pauseAfter(error);
    }
  }
}
