import { UserError } from "../bus/user-error.ts";
import { checkWrite } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { Mutex } from "./mutex.ts";
import { RawDisk } from "./raw-disk.ts";
import { containerOf, SAMPLE_SIZE } from "./signatures.ts";

/**
 * A disk that was only guessed to be raw. It refuses a write after which the guess would be another, since
 * the header of an image can name any file of the host as its backing file.
 */
export class GuardedRawDisk extends RawDisk {
  /** Writes to the ends take turns, or a signature could be put together from harmless halves. */
  private readonly mutex = new Mutex();

  constructor(private readonly image: RandomAccessFile) {
    super(image);
  }

  override async write(offset: number, source: Uint8Array): Promise<void> {
    checkWrite(this, offset, source.length);
    if (offset >= SAMPLE_SIZE && offset + source.length <= this.image.size - SAMPLE_SIZE) {
      return super.write(offset, source);
    }
    // The guest can change its buffer between the check and the write.
    const bytes = new Uint8Array(source);
    await this.mutex.run(async () => {
      await this.check(offset, bytes);
      await super.write(offset, bytes);
    });
  }

  private async check(offset: number, bytes: Uint8Array): Promise<void> {
    const size = Math.max(this.image.size, offset + bytes.length);
    const afterWrite = async (start: number): Promise<Uint8Array> => {
      const sample = new Uint8Array(Math.min(size, SAMPLE_SIZE));
      await this.image.read(start, sample);
      const overlap = bytes.subarray(
        Math.max(0, start - offset),
        Math.max(0, start + sample.length - offset),
      );
      sample.set(overlap, overlap.length > 0 ? Math.max(0, offset - start) : 0);
      return sample;
    };
    const container = containerOf({
      size,
      head: await afterWrite(0),
      tail: await afterWrite(Math.max(0, size - SAMPLE_SIZE)),
    });
    if (container !== "raw") {
      throw new UserError(
        `${this.name}: refused a write that would make this raw disk look like ${container}; allow it with format=raw`,
      );
    }
  }
}
