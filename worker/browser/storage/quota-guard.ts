import { isPowered } from "../../machine/events.ts";
import { refuseWhenFull } from "./opfs-file.ts";

/** What the guard needs of a machine. */
interface Guest {
  readonly status: string;
  pause(): void;
}

/** Holds back a write that finds no room, with the guest paused, so that the guest never sees it fail. */
export class QuotaGuard {
  private guest: Guest | undefined;
  private readonly waiting: ((tryAgain: boolean) => void)[] = [];
  private stopping = false;

  /** An empty warning withdraws the last. */
  constructor(private readonly warn: (message: string) => void) {}

  /** Until there is a guest to pause, a lack of room is an error. */
  protect(guest: Guest): void {
    this.guest = guest;
  }

  readonly whenFull = async (fileName: string): Promise<void> => {
    const canPause = this.guest && isPowered(this.guest.status);
    if (!canPause || this.stopping) return refuseWhenFull(fileName);
    this.guest?.pause();
    this.warn(
      `The browser's storage is full, so the machine is paused before a write to ${fileName}. Nothing is ` +
        "lost. Delete a snapshot, or a saved machine in another tab, then resume.",
    );
    if (!(await new Promise((resolve) => this.waiting.push(resolve)))) return refuseWhenFull(fileName);
  };

  get isHolding(): boolean {
    return this.waiting.length > 0;
  }

  /** To be called when the guest runs again. */
  resume(): void {
    this.stopping = false;
    if (this.isHolding) this.warn("");
    this.answer(true);
  }

  /** To be called before a power cut, which waits for every write. */
  giveUp(): void {
    this.stopping = true;
    this.answer(false);
  }

  private answer(tryAgain: boolean): void {
    for (const resolve of this.waiting.splice(0)) resolve(tryAgain);
  }
}
