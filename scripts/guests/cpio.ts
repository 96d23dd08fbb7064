import { posix } from "node:path";

const MAGIC = "070701";
const TRAILER = "TRAILER!!!";
const ALIGNMENT = 4;
const DIRECTORY = 0o040000;
const REGULAR_FILE = 0o100000;
const SYMBOLIC_LINK = 0o120000;
const CHARACTER_DEVICE = 0o020000;

interface Entry {
  readonly mode: number;
  readonly contents?: Uint8Array | string;
  readonly device?: readonly [major: number, minor: number];
}

function padded(bytes: Uint8Array): Uint8Array[] {
  return [bytes, new Uint8Array(-bytes.length & (ALIGNMENT - 1))];
}

function encode(name: string, inode: number, { mode, contents = "", device = [0, 0] }: Entry): Uint8Array[] {
  const data = Buffer.from(contents);
  const [owner, group, links, modified, hostMajor, hostMinor, checksum] = [0, 0, 1, 0, 0, 0, 0];
  const nameSize = Buffer.byteLength(name) + 1;
  const fields = [
    inode,
    mode,
    owner,
    group,
    links,
    modified,
    data.length,
    hostMajor,
    hostMinor,
    ...device,
    nameSize,
    checksum,
  ];
  const header = MAGIC + fields.map((field) => field.toString(16).padStart(8, "0")).join("");
  return [...padded(Buffer.from(`${header}${name}\0`)), ...padded(data)];
}

/**
 * A "newc" archive, as Linux unpacks into its first root file system (the kernel's
 * Documentation/driver-api/early-userspace/buffer-format.rst). Root owns everything, and times are zero, so
 * the same contents give the same bytes.
 */
export class CpioArchive {
  private readonly entries = new Map<string, Entry>();

  addFolder(path: string): void {
    this.add(path, { mode: DIRECTORY | 0o755 });
  }

  addFile(path: string, contents: Uint8Array | string, permissions = 0o644): void {
    this.add(path, { mode: REGULAR_FILE | permissions, contents });
  }

  addLink(path: string, target: string): void {
    this.add(path, { mode: SYMBOLIC_LINK | 0o777, contents: target });
  }

  addCharacterDevice(path: string, major: number, minor: number): void {
    this.add(path, { mode: CHARACTER_DEVICE | 0o600, device: [major, minor] });
  }

  toBytes(): Uint8Array {
    const entries = [...this.entries].flatMap(([name, entry], index) => encode(name, index + 1, entry));
    return Buffer.concat([...entries, ...encode(TRAILER, 0, { mode: 0 })]);
  }

  /** The kernel creates no missing parents, so they go in first. */
  private add(path: string, entry: Entry): void {
    const name = posix.resolve("/", path).slice(1);
    const parent = posix.dirname(name);
    if (parent !== "." && !this.entries.has(parent)) {
      this.addFolder(parent);
    }
    this.entries.set(name, entry);
  }
}
