/** How often code must have run before the JIT takes it, in entries of a block. */

export interface Thresholds {
  /** A block joins the queue. */
  readonly hot: number;
  /** After this many more, a queued block has the queue compiled. A module has a cost of its own. */
  readonly urgent: number;
  /** So has a queue of this many blocks. Those of a long loop all join at once, and need not wait. */
  readonly batch: number;
  /** A block that ran less often is left out of a region. */
  readonly included: number;
  /** A call that ran less often is not inlined. */
  readonly inlined: number;
}

/**
 * Two modes are for tests: `eager` compiles all code before it first runs, which is slow, and `hasty` does as
 * `on` does, only sooner.
 */
export type JitMode = "on" | "off" | "eager" | "hasty";

const USUAL: Thresholds = { hot: 1000, urgent: 8000, batch: 128, included: 48, inlined: 200 };

export const THRESHOLDS: Record<JitMode, Thresholds> = {
  on: USUAL,
  off: USUAL,
  eager: { ...USUAL, hot: 0 },
  hasty: { hot: 500, urgent: 1000, batch: 128, included: 16, inlined: 100 },
};
