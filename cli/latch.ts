/** Something that happens once, and can be waited for. */
export class Latch {
  private readonly waiters = new Set<() => void>();
  private hasOpened = false;
  readonly opened = new Promise<void>((resolve) => this.waiters.add(resolve));

  get isOpen(): boolean {
    return this.hasOpened;
  }

  open(): void {
    this.hasOpened = true;
    for (const wake of this.waiters) {
      wake();
    }
  }

  /** Like a race between `work` and `opened`, which would keep every loser until the latch opens. */
  waitUnlessOpened(work: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.hasOpened) {
        resolve();
      }
      this.waiters.add(resolve);
      work.then(resolve, reject).finally(() => this.waiters.delete(resolve));
    });
  }
}
