import type { Disk } from "../../block/disk.ts";
import { MIB } from "../../bus/layout.ts";
import { BufferPool } from "../../bus/buffer-pool.ts";
import { messageOf } from "../../bus/user-error.ts";
import type { DataPhase } from "./ata.ts";

/** Bounds the memory that one command can make a drive hold. */
const CHUNK_SIZE = MIB;

export type DataMover = Omit<DataPhase, "packet">;

/** `refused` is the controller's doing, and `failed` the disk's. */
export type AccessResult = "done" | "refused" | "failed";

/** Moves data between a disk and a controller. A disk's failure becomes a result and a warning. */
export class DiskAccess {
  private readonly buffers = new BufferPool();
  private lastWarning = "";

  constructor(private readonly warn: (message: string) => void) {}

  read(disk: Disk, offset: number, length: number, data: DataMover): Promise<AccessResult> {
    return this.inChunks(disk, length, data, async (done, buffer) => {
      await disk.read(offset + done, buffer);
      return data.send(buffer);
    });
  }

  write(disk: Disk, offset: number, length: number, data: DataMover): Promise<AccessResult> {
    return this.inChunks(disk, length, data, async (done, buffer) => {
      if (!data.receive(buffer)) return false;
      await disk.write(offset + done, buffer);
      return true;
    });
  }

  flush(disk: Disk): Promise<AccessResult> {
    return disk.flush().then(
      () => "done",
      (error: unknown) => this.report(disk, error),
    );
  }

  private async inChunks(
    disk: Disk,
    total: number,
    data: DataMover,
    transfer: (done: number, buffer: Uint8Array) => Promise<boolean>,
  ): Promise<AccessResult> {
    const { offset, length } = data.choosePart?.(total) ?? { offset: 0, length: total };
    const buffer = this.buffers.take(Math.min(CHUNK_SIZE, length));
    try {
      for (let done = 0; done < length; done += CHUNK_SIZE) {
        if (!(await transfer(offset + done, buffer.subarray(0, length - done)))) return "refused";
      }
      return "done";
    } catch (error) {
      return this.report(disk, error);
    } finally {
      this.buffers.giveBack(buffer);
    }
  }

  private report(disk: Disk, error: unknown): AccessResult {
    const cause = messageOf(error);
    if (cause !== this.lastWarning) this.warn(`${disk.name}: a disk request failed: ${cause}`);
    this.lastWarning = cause;
    return "failed";
  }
}
