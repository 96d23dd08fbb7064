/** Longer than the host takes to copy a megabyte from its cache. */
const QUICK_MILLISECONDS = 2;
/** So a slow disk holds the guest up for at most a tenth of the time. */
const PENALTY_FACTOR = 9;

/**
 * Decides whether a read may block the thread. From the host's cache, that is much quicker than two hand-overs
 * with Node's thread pool. Node can't ask whether bytes are cached, so this goes by how long the last read took.
 */
export class BlockingBudget {
  private nextAllowed = 0;

  constructor(private readonly now: () => number = () => performance.now()) {}

  get allowed(): boolean {
    return this.now() >= this.nextAllowed;
  }

  spend<Result>(work: () => Result): Result {
    const start = this.now();
    const result = work();
    const end = this.now();
    if (end - start > QUICK_MILLISECONDS) this.nextAllowed = end + PENALTY_FACTOR * (end - start);
    return result;
  }
}
