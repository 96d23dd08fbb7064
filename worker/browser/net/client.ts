/** The guest's end of one TCP connection, as `fetch` and a relay use it. */
export interface Client {
  /** Nothing, once the guest has no more to say or the connection is gone. */
  read(): Promise<Uint8Array | undefined>;
  /** Resolves when there is room for more, or the connection is gone. */
  write(bytes: Uint8Array): Promise<void>;
  /** Aborted when the connection is gone. */
  readonly signal: AbortSignal;
}

/** Lets any number wait for the next change of something. */
export class Change {
  private announceNext: (() => void) | undefined;
  private pending: Promise<void> | undefined;

  next(): Promise<void> {
    this.pending ??= new Promise((resolve) => (this.announceNext = resolve));
    return this.pending;
  }

  announce(): void {
    this.announceNext?.();
    this.pending = undefined;
  }
}
