import { EscapeFilter } from "./escape-filter.ts";

/** At least this many characters of unmatched output are kept, and at most twice as many. */
export const UNMATCHED_LIMIT = 2 ** 21;

export type Pattern = string | RegExp;

interface Waiter {
  readonly pattern: Pattern;
  resolve(text: string): void;
  reject(error: Error): void;
}

/** Where the first match ends, or infinity if there is none. */
function matchEnd(text: string, pattern: Pattern): number {
  if (typeof pattern === "string") {
    const start = text.indexOf(pattern);
    return start < 0 ? Infinity : start + pattern.length;
  }
  const match = pattern.exec(text);
  return match ? match.index + match[0].length : Infinity;
}

/** A copy without the `g` and `y` flags, whose `lastIndex` would carry over from one search to the next. */
function stateless(pattern: RegExp): RegExp {
  return new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ""));
}

/** Lets scripts wait for a guest's output. Each match uses up the output as far as its end. */
export class OutputMatcher {
  private decoder = new TextDecoder();
  private filter = new EscapeFilter();
  private unmatched = "";
  private readonly waiters = new Set<Waiter>();
  private failure: Error | undefined;

  push(bytes: Uint8Array): void {
    this.unmatched += this.filter.push(this.decoder.decode(bytes, { stream: true }));
    this.settle();
    if (this.unmatched.length > 2 * UNMATCHED_LIMIT) {
      this.unmatched = this.unmatched.slice(-UNMATCHED_LIMIT);
    }
  }

  waitFor(pattern: Pattern): Promise<string> {
    if (typeof pattern !== "string" && !(pattern instanceof RegExp)) {
      return Promise.reject(new TypeError("waitFor takes a string or a RegExp"));
    }
    return new Promise((resolve, reject) => {
      this.waiters.add({
        pattern: typeof pattern === "string" ? pattern : stateless(pattern),
        resolve,
        reject,
      });
      this.settle();
    });
  }

  /** Forgets the output so far. Calls that are waiting go on waiting. */
  clear(): void {
    this.decoder = new TextDecoder();
    this.filter = new EscapeFilter();
    this.unmatched = "";
  }

  /** No more output will come: every call that the output so far can't satisfy is rejected. */
  end(reason: Error): void {
    this.failure ??= reason;
    this.settle();
  }

  private settle(): void {
    while (this.resolveEarliest()) {
      // One chunk may satisfy several calls.
    }
    if (this.failure) {
      for (const waiter of this.waiters) {
        waiter.reject(this.failure);
      }
      this.waiters.clear();
    }
  }

  /** The match that ends first wins, as it would if the output had come a character at a time. */
  private resolveEarliest(): boolean {
    let earliest: Waiter | undefined;
    let earliestEnd = Infinity;
    for (const waiter of this.waiters) {
      const end = matchEnd(this.unmatched, waiter.pattern);
      if (end < earliestEnd) {
        earliest = waiter;
        earliestEnd = end;
      }
    }
    if (!earliest) {
      return false;
    }
    this.waiters.delete(earliest);
    earliest.resolve(this.unmatched.slice(0, earliestEnd));
    this.unmatched = this.unmatched.slice(earliestEnd);
    return true;
  }
}
