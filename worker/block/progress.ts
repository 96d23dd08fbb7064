/** How a long job reports, and how it is cancelled. */
export interface JobOptions {
  /** `done` rises to `total`. Both count bytes. */
  readonly onProgress?: (done: number, total: number) => void;
  /** An `AbortSignal`. The job rejects with its reason. */
  readonly signal?: { throwIfAborted(): void };
}
