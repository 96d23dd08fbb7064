import type { KeyboardStatus } from "../devices/input/keyboard.ts";
import type { Stroke } from "../devices/input/us-layout.ts";

/** A driver empties the keyboard at once, into a buffer that a BIOS makes only 15 keys long. */
const STROKE_MILLISECONDS = 10;
/** A line may start a command, during which nothing empties that buffer. */
const LINE_MILLISECONDS = 100;

export interface TypingTarget {
  status(): KeyboardStatus;
  sendKey(code: string, down: boolean): void;
}

function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Types long texts no faster than the guest reads its keyboard. No key is left down between strokes. */
export class Typist {
  private finished = Promise.resolve();
  private cancellations = 0;

  constructor(private readonly target: TypingTarget) {}

  /** Resolves once these strokes, and all before them, are typed or cancelled. */
  type(strokes: readonly Stroke[]): Promise<void> {
    const { cancellations } = this;
    this.finished = this.finished.then(() => this.run(strokes, () => this.cancellations === cancellations));
    return this.finished;
  }

  cancel(): void {
    this.cancellations++;
  }

  private async run(strokes: readonly Stroke[], isWanted: () => boolean): Promise<void> {
    for (const stroke of strokes) {
      while (isWanted() && this.target.status().isUnread) await sleep(STROKE_MILLISECONDS);
      if (!isWanted()) return;
      this.strike(stroke);
      await sleep(stroke.code === "Enter" ? LINE_MILLISECONDS : STROKE_MILLISECONDS);
    }
  }

  private strike({ code, shift }: Stroke): void {
    const isInverted = this.target.status().capsLock && code.startsWith("Key");
    const codes = shift === isInverted ? [code] : ["ShiftLeft", code];
    for (const key of codes) this.target.sendKey(key, true);
    for (const key of codes.toReversed()) this.target.sendKey(key, false);
  }
}
