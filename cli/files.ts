import { randomUUID } from "node:crypto";
import { existsSync, readSync } from "node:fs";
import { type FileHandle, open, stat, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { RandomAccessFile } from "../worker/block/file.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { BlockingBudget } from "./blocking-budget.ts";
import { blaming } from "./report.ts";
import { lockForWriting } from "./write-lock.ts";

/** Node takes a length as a signed 32-bit number. */
const LARGEST_TRANSFER = 1 << 30;
const LARGEST_BLOCKING_READ = 1 << 20;
/** Unlike /tmp, it is seldom held in memory. */
const LARGE_TEMPORARY_FILES = "/var/tmp";
const OWNER_ONLY = 0o600;

class NodeFile implements RandomAccessFile {
  private readonly blocking = new BlockingBudget();

  constructor(
    readonly name: string,
    private readonly handle: FileHandle,
    private length: number,
    readonly writable: boolean,
    private readonly release?: () => void,
  ) {}

  get size(): number {
    return this.length;
  }

  read(offset: number, target: Uint8Array): Promise<void> {
    return blaming(this.name, async () => {
      for (let done = 0; done < target.length; ) {
        const wanted = Math.min(target.length - done, LARGEST_TRANSFER);
        const bytesRead =
          wanted <= LARGEST_BLOCKING_READ && this.blocking.allowed
            ? this.blocking.spend(() => readSync(this.handle.fd, target, done, wanted, offset + done))
            : (await this.handle.read(target, done, wanted, offset + done)).bytesRead;
        if (bytesRead === 0) {
          target.fill(0, done);
          return;
        }
        done += bytesRead;
      }
    });
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return blaming(this.name, async () => {
      for (let done = 0; done < source.length; ) {
        const wanted = Math.min(source.length - done, LARGEST_TRANSFER);
        done += (await this.handle.write(source, done, wanted, offset + done)).bytesWritten;
        this.length = Math.max(this.length, offset + done);
      }
    });
  }

  flush(): Promise<void> {
    return blaming(this.name, () => this.handle.datasync());
  }

  async resize(size: number): Promise<void> {
    await blaming(this.name, () => this.handle.truncate(size));
    this.length = size;
  }

  close(): Promise<void> {
    return blaming(this.name, () => this.handle.close().finally(this.release));
  }
}

class TemporaryFile extends NodeFile {
  /** Nothing in it outlives the process. */
  override async flush(): Promise<void> {}
}

/** The file has no name on the host, so even a killed process leaves nothing behind. */
export function createTemporaryFile(name: string): Promise<RandomAccessFile> {
  const folder = !process.env.TMPDIR && existsSync(LARGE_TEMPORARY_FILES) ? LARGE_TEMPORARY_FILES : tmpdir();
  return blaming(`${name}: a temporary file in ${folder}`, async () => {
    const path = join(folder, `firmament-${randomUUID()}`);
    const handle = await open(path, "wx+", OWNER_ONLY);
    await unlink(path);
    return new TemporaryFile(name, handle, 0, true);
  });
}

interface Claim {
  /** The file's device and inode, which see through links. */
  readonly identity: string;
  readonly writable: boolean;
}

/** Opens the files of one machine. */
export class NodeFiles {
  private readonly claims = new Set<Claim>();

  open(path: string, writable: boolean): Promise<RandomAccessFile> {
    return blaming(path, async () => {
      const claim = { identity: await identityOf(path), writable };
      this.addClaim(path, claim);
      let handle: FileHandle | undefined;
      let unlock: (() => void) | undefined;
      const release = (): void => {
        unlock?.();
        this.claims.delete(claim);
      };
      try {
        handle = await openHandle(path, writable);
        if (writable) unlock = await lockForWriting(path, claim.identity);
        return new NodeFile(path, handle, (await handle.stat()).size, writable, release);
      } catch (error) {
        release();
        await handle?.close();
        throw error;
      }
    });
  }

  private addClaim(path: string, claim: Claim): void {
    for (const other of this.claims) {
      if (other.identity === claim.identity && (other.writable || claim.writable)) {
        throw new UserError(`${path}: is used twice, and a file that the guest writes can be used only once`);
      }
    }
    this.claims.add(claim);
  }
}

/** Asked before opening, which would wait for a writer if this were a named pipe. */
async function identityOf(path: string): Promise<string> {
  const status = await stat(path, { bigint: true });
  if (status.isDirectory()) throw new UserError(`${path}: is a folder, not a file`);
  if (!status.isFile()) throw new UserError(`${path}: is not a regular file`);
  return `${status.dev}:${status.ino}`;
}

async function openHandle(path: string, writable: boolean): Promise<FileHandle> {
  try {
    return await open(path, writable ? "r+" : "r");
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (writable && ["EACCES", "EPERM", "EROFS"].includes(code)) {
      throw new UserError(`${path}: cannot be opened for writing; add readonly=on or snapshot=on`);
    }
    throw error;
  }
}
