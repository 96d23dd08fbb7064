/** A machine that is running, wherever that is. */
export interface Guest {
  /** Types on the serial port. */
  send(text: string): Promise<void>;
  /** Resolves to the serial output from the end of the previous match to the end of this one. */
  waitFor(pattern: string | RegExp): Promise<string>;
  /** Writes a snapshot, and lets the guest run on. */
  save(path: string): Promise<void>;
  /** The host's processes that run it. */
  processIds(): Promise<number[]>;
  /** On the page's thread, in milliseconds. Browsers report no task below 50, which leaves 0. */
  longestTask?(): Promise<number>;
  /** Has the page and its workers collect their garbage, which a browser puts off while memory is plentiful. */
  collectGarbage?(): Promise<void>;
  /** Closes the machine, and starts another like it in the same page. */
  replace?(): Promise<void>;
  close(): Promise<void>;
}

export interface Launch {
  readonly guest: Guest;
  /** By `performance.now()`: when the process was started, the link opened or the files chosen. */
  readonly startedAt: number;
}

export interface Engine {
  readonly name: string;
  readonly version: string;
  /** `flags` are QEMU's, and leave out the serial port and the monitor. */
  launch(flags: string[], snapshot?: string): Promise<Launch>;
  /** As `launch`, from a snapshot and a disk that are on the user's own computer. */
  launchLocally(flags: string[], snapshot: string, disk: string): Promise<Launch>;
  close?(): Promise<void>;
}
