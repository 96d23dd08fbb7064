/** Runs `action` a fixed time after it is first requested, however often it is requested meanwhile. */
export class Throttle {
  private timeout: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly milliseconds: number,
    private readonly action: () => void,
  ) {}

  request(): void {
    this.timeout ??= setTimeout(() => this.flush(), this.milliseconds);
  }

  /** Runs the action now, if it has been requested. */
  flush(): void {
    if (this.timeout !== undefined) {
      clearTimeout(this.timeout);
      this.timeout = undefined;
      this.action();
    }
  }
}
