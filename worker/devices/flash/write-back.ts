import type { Disk } from "../../block/disk.ts";
import { messageOf, UserError } from "../../bus/user-error.ts";

interface Run {
  readonly offset: number;
  readonly bytes: number[];
}

/**
 * Carries a flash chip's changes to its file. Firmware survives a power cut by the order of its writes, so
 * that order is kept: only a write that continues the one before it is merged with it.
 */
export class WriteBack {
  private readonly runs: Run[] = [];
  private draining: Promise<void> | undefined;
  private failure: UserError | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly warn: (message: string) => void,
  ) {}

  add(offset: number, bytes: Uint8Array): void {
    const last = this.runs.at(-1);
    if (last && last.offset + last.bytes.length === offset) for (const byte of bytes) last.bytes.push(byte);
    else this.runs.push({ offset, bytes: [...bytes] });
    // Starts once the CPU gives up the thread, by when it has made a whole batch of writes.
    this.draining ??= Promise.resolve().then(() => this.drain());
  }

  /** Resolves once every change is durable. After a failure it tries again, and rejects if that fails too. */
  async flush(): Promise<void> {
    await this.draining;
    if (this.failure) await (this.draining ??= this.drain());
    if (this.failure) throw this.failure;
  }

  private async drain(): Promise<void> {
    try {
      do {
        await this.writeRuns();
        await this.disk.flush();
      } while (this.runs.length > 0);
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
      // The run may have grown meanwhile.
      if (bytes.length === length) this.runs.shift();
      else this.runs[0] = { offset: offset + length, bytes: bytes.slice(length) };
    }
  }
}
