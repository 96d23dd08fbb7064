import type { RandomAccessFile } from "../../block/file.ts";
import { UserError } from "../../bus/user-error.ts";
import { type Directory, isDomError, whenReleased } from "./opfs.ts";

/** Called when the quota is used up. The write is tried again if it resolves, and fails if it rejects. */
export type WhenFull = (fileName: string) => Promise<void>;

export function refuseWhenFull(fileName: string): Promise<never> {
  return Promise.reject(
    new UserError(`The browser's storage has no room for ${fileName}. Delete a saved machine or a snapshot.`),
  );
}

/** Resolves to what `change` gives, once there is room for it. */
export async function withRoom<Result>(
  fileName: string,
  whenFull: WhenFull,
  change: () => Result | Promise<Result>,
): Promise<Result> {
  for (;;) {
    try {
      return await change();
    } catch (error) {
      if (!isDomError(error, "QuotaExceededError")) throw error;
      await whenFull(fileName);
    }
  }
}

/** A file in OPFS, which nothing else can write while it is open. */
export class OpfsFile implements RandomAccessFile {
  readonly writable = true;
  private length: number;
  private isDirty = false;

  /** Creates the file if need be. `name` is what messages call it. */
  static async open(
    directory: Directory,
    entry: string,
    name: string,
    whenFull: WhenFull = refuseWhenFull,
  ): Promise<OpfsFile> {
    const handle = await withRoom(name, whenFull, () => directory.getFileHandle(entry, { create: true }));
    return new OpfsFile(name, await whenReleased(() => handle.createSyncAccessHandle()), whenFull);
  }

  constructor(
    readonly name: string,
    private readonly access: FileSystemSyncAccessHandle,
    private readonly whenFull: WhenFull,
  ) {
    this.length = access.getSize();
  }

  get size(): number {
    return this.length;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    const present = offset < this.length ? this.access.read(target, { at: offset }) : 0;
    target.fill(0, present);
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return withRoom(this.name, this.whenFull, () => {
      this.isDirty = true;
      // Firefox and a full disk tell of a lack of room by a wrong count, where a quota in Chromium throws.
      if (this.access.write(source, { at: offset }) !== source.length) {
        throw new DOMException("The write was cut short.", "QuotaExceededError");
      }
      this.length = Math.max(this.length, offset + source.length);
    });
  }

  async flush(): Promise<void> {
    if (this.isDirty) this.access.flush();
    this.isDirty = false;
  }

  resize(size: number): Promise<void> {
    return withRoom(this.name, this.whenFull, () => {
      this.isDirty = true;
      this.access.truncate(size);
      this.length = size;
    });
  }

  async close(): Promise<void> {
    this.access.close();
  }
}
