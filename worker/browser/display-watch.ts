import type { DisplayUpdate } from "./protocol.ts";

const FRAME_MILLISECONDS = 16;

/** Looks for changes to the screen at most once a frame, and not at all while the machine sleeps. */
export class DisplayWatch {
  private wake: (() => void) | undefined;

  constructor(private readonly takeUpdate: () => DisplayUpdate | undefined) {}

  mayHaveChanged(): void {
    this.wake?.();
    this.wake = undefined;
  }

  /** For one caller at a time. */
  async next(): Promise<DisplayUpdate> {
    for (;;) {
      const update = this.takeUpdate();
      if (update) return update;
      const nextLook = performance.now() + FRAME_MILLISECONDS;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      const rest = nextLook - performance.now();
      if (rest > 0) await new Promise((resolve) => setTimeout(resolve, rest));
    }
  }
}
