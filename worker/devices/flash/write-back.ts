import type { Disk } from "../../block/disk.ts";
import { MIB } from "../../bus/layout.ts";
import { messageOf, UserError } from "../../bus/user-error.ts";

/** Far more than firmware ever has waiting. Each run counts as its bytes and `RUN_COST`. */
const LARGEST_BACKLOG = 4 * MIB;
const RUN_COST = 32;

interface Run {
  readonly offset: number;
  readonly bytes: number[];
}

/**
 * Carries a flash chip's changes to its file. Firmware survives a power cut by the order of its writes, so
 * that order is kept: only a write that continues the one before it is merged with it. A guest that outruns
 * the file for long loses that order, and the whole chip is written in place of its changes.
 */
export class WriteBack {
  private readonly runs: Run[] = [];
  private backlog = 0;
  /** Some changes are in `contents` alone. They all came after those in `runs`. */
  private overflowed = false;
  private draining: Promise<void> | undefined;
  private failure: UserError | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly contents: Uint8Array,
    private readonly warn: (message: string) => void,
  ) {}

  /** Called once `contents` has the bytes. */
  add(offset: number, bytes: Uint8Array): void {
    this.overflowed ||= this.backlog > LARGEST_BACKLOG;
    if (!this.overflowed) this.record(offset, bytes);
    // Starts once the CPU gives up the thread, by when it has made a whole batch of writes.
    this.draining ??= Promise.resolve().then(() => this.drain());
  }

  /** Resolves once every change is durable. After a failure it tries again, and rejects if that fails too. */
  async flush(): Promise<void> {
    await this.draining;
    if (this.failure) await (this.draining ??= this.drain());
    if (this.failure) throw this.failure;
  }

  private record(offset: number, bytes: Uint8Array): void {
    const last = this.runs.at(-1);
    this.backlog += bytes.length;
    if (last && last.offset + last.bytes.length === offset) {
      for (const byte of bytes) last.bytes.push(byte);
    } else {
      this.runs.push({ offset, bytes: [...bytes] });
      this.backlog += RUN_COST;
    }
  }

  private async drain(): Promise<void> {
    try {
      do {
        await this.writeRuns();
        if (this.overflowed) await this.writeWhole();
        await this.disk.flush();
      } while (this.runs.length > 0 || this.overflowed);
      this.failure = undefined;
    } catch (error) {
      const cause = messageOf(error);
      const failure = new UserError(`can't save flash to ${this.disk.name}: ${cause}`);
      if (!this.failure) this.warn(failure.message);
      this.failure = failure;
    }
    this.draining = undefined;
  }

  private async writeRuns(): Promise<void> {
    while (this.runs.length > 0) {
      const [{ offset, bytes }] = this.runs;
      const { length } = bytes;
      await this.disk.write(offset, Uint8Array.from(bytes));
      this.backlog -= length;
      // The run may have grown meanwhile.
      if (bytes.length > length) {
        this.runs[0] = { offset: offset + length, bytes: bytes.slice(length) };
      } else {
        this.runs.shift();
        this.backlog -= RUN_COST;
      }
    }
  }

  private async writeWhole(): Promise<void> {
    this.overflowed = false;
    try {
      await this.disk.write(0, this.contents.slice());
    } catch (error) {
      this.overflowed = true;
      throw error;
    }
  }
}
