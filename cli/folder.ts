/**
 * A folder of the host. Every directory on the way to an entry is checked to be no symbolic link, and the entry
 * is then used without following one. Check and use are synchronous, so no request of a guest comes between.
 */

import * as fs from "node:fs";
import { realpath, stat, statfs } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { UserError } from "../worker/bus/user-error.ts";
import {
  type AttributeChange,
  type Attributes,
  checkName,
  type Folder,
  FolderError,
  type FolderFile,
  type FolderPath,
  PERMISSION_BITS,
} from "../worker/files/folder.ts";
import { blaming } from "./report.ts";

const { O_RDONLY, O_RDWR, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
/** Separators, streams, devices, and endings that Windows drops. */
const SPECIAL_ON_WINDOWS = /[\\:]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$)(\.|$)/i;

const read = promisify(fs.read);
const write = promisify(fs.write);
const truncate = promisify(fs.ftruncate);
const sync = promisify(fs.fsync);

function kindOf(status: fs.BigIntStats): Attributes["kind"] {
  if (status.isFile()) return "file";
  if (status.isDirectory()) return "directory";
  if (status.isSymbolicLink()) return "link";
  // Devices, pipes and sockets lead out of the folder in their own way.
  throw new FolderError("ENOENT");
}

function attributesOf(status: fs.BigIntStats): Attributes {
  return {
    kind: kindOf(status),
    id: status.ino,
    size: Number(status.size),
    modified: Number(status.mtimeMs),
    mode: Number(status.mode) & PERMISSION_BITS,
  };
}

function attributesAt(location: string): Attributes {
  return attributesOf(fs.lstatSync(location, { bigint: true }));
}

class NodeFolderFile implements FolderFile {
  constructor(
    private readonly descriptor: number,
    private readonly openFiles: Set<FolderFile>,
  ) {
    openFiles.add(this);
  }

  async stat(): Promise<Attributes> {
    return attributesOf(fs.fstatSync(this.descriptor, { bigint: true }));
  }

  async read(offset: number, target: Uint8Array): Promise<number> {
    let done = 0;
    while (done < target.length) {
      const { bytesRead } = await read(this.descriptor, target, done, target.length - done, offset + done);
      if (bytesRead === 0) break;
      done += bytesRead;
    }
    return done;
  }

  async write(offset: number, source: Uint8Array): Promise<void> {
    for (let done = 0; done < source.length; ) {
      done += (await write(this.descriptor, source, done, source.length - done, offset + done)).bytesWritten;
    }
  }

  resize(size: number): Promise<void> {
    return truncate(this.descriptor, size);
  }

  flush(): Promise<void> {
    return sync(this.descriptor);
  }

  async close(): Promise<void> {
    if (this.openFiles.delete(this)) fs.closeSync(this.descriptor);
  }
}

class NodeFolder implements Folder {
  private readonly openFiles = new Set<FolderFile>();

  constructor(
    readonly name: string,
    private readonly root: string,
  ) {}

  async stat(path: FolderPath): Promise<Attributes> {
    return attributesAt(this.locate(path));
  }

  async list(path: FolderPath): Promise<string[]> {
    const location = this.locate(path);
    if (attributesAt(location).kind !== "directory") throw new FolderError("ENOTDIR");
    return fs.readdirSync(location);
  }

  async open(path: FolderPath, { writable }: { readonly writable: boolean }): Promise<FolderFile> {
    const location = this.locate(path);
    const { kind } = attributesAt(location);
    if (kind !== "file") throw new FolderError(kind === "link" ? "ELOOP" : "EISDIR");
    const flags = (writable ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_NONBLOCK;
    return new NodeFolderFile(fs.openSync(location, flags), this.openFiles);
  }

  async createFile(path: FolderPath, mode: number): Promise<FolderFile> {
    const descriptor = fs.openSync(this.locate(path), O_RDWR | O_CREAT | O_EXCL | O_NOFOLLOW, mode);
    return new NodeFolderFile(descriptor, this.openFiles);
  }

  async createDirectory(path: FolderPath, mode: number): Promise<void> {
    fs.mkdirSync(this.locate(path), mode);
  }

  async createLink(path: FolderPath, target: string): Promise<void> {
    // Without a type, Node on Windows would look at the target.
    fs.symlinkSync(target, this.locate(path), "file");
  }

  async readLink(path: FolderPath): Promise<string> {
    return fs.readlinkSync(this.locate(path));
  }

  async remove(path: FolderPath): Promise<void> {
    const location = this.locateInside(path);
    if (attributesAt(location).kind === "directory") fs.rmdirSync(location);
    else fs.unlinkSync(location);
  }

  async rename(from: FolderPath, to: FolderPath): Promise<void> {
    fs.renameSync(this.locateInside(from), this.locateInside(to));
  }

  async change(path: FolderPath, { mode, modified }: AttributeChange): Promise<void> {
    const location = this.locate(path);
    if (attributesAt(location).kind !== "link" && mode !== undefined) fs.chmodSync(location, mode);
    if (modified !== undefined) fs.lutimesSync(location, new Date(), new Date(modified));
  }

  async space(): Promise<{ total: number; free: number }> {
    const { bsize, blocks, bavail } = await statfs(this.root);
    return { total: blocks * bsize, free: bavail * bsize };
  }

  /** Every change is with the host's kernel already. */
  async flush(): Promise<void> {}

  async close(): Promise<void> {
    for (const file of this.openFiles) await file.close();
  }

  /** The top is checked too, as the guest may reach it through another shared folder that holds it. */
  private locate(path: FolderPath): string {
    if (fs.realpathSync.native(this.root) !== this.root) throw new FolderError("ESTALE");
    let location = this.root;
    for (const name of path) {
      checkName(name);
      if (process.platform === "win32" && SPECIAL_ON_WINDOWS.test(name)) throw new FolderError("EINVAL");
      if (!fs.lstatSync(location).isDirectory()) throw new FolderError("ENOTDIR");
      location = join(location, name);
    }
    return location;
  }

  private locateInside(path: FolderPath): string {
    if (path.length === 0) throw new FolderError("EBUSY");
    return this.locate(path);
  }
}

export function openNodeFolder(name: string): Promise<Folder> {
  return blaming(name, async () => {
    const root = await realpath(name);
    if (!(await stat(root)).isDirectory()) throw new UserError(`${name}: is not a folder`);
    return new NodeFolder(name, root);
  });
}
