import type { DisplayUpdate } from "./protocol.ts";

const FRAME_MILLISECONDS = 16;
const BLINK_MILLISECONDS = 90;

/** Looks for changes to the screen at most once a frame, and while the machine sleeps only if it blinks. */
export class DisplayWatch {
  private wake: (() => void) | undefined;
  private blinks = false;

  constructor(private readonly takeUpdate: () => DisplayUpdate | undefined) {}

  mayHaveChanged(): void {
    this.wake?.();
    this.wake = undefined;
  }

  /** For one caller at a time. */
  async next(): Promise<DisplayUpdate> {
    for (;;) {
      const update = this.takeUpdate();
      if (update) {
        this.blinks = update.frame?.blinks ?? false;
        return update;
      }
      const nextLook = performance.now() + FRAME_MILLISECONDS;
      const blink = this.blinks ? setTimeout(() => this.mayHaveChanged(), BLINK_MILLISECONDS) : undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      clearTimeout(blink);
      const rest = nextLook - performance.now();
      if (rest > 0) await new Promise((resolve) => setTimeout(resolve, rest));
    }
  }
}
