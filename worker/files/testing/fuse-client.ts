import { MemoryFile } from "../../block/memory-file.ts";
import { ERRNO } from "../folder.ts";
import type { FuseServer } from "../fuse/server.ts";
import { OPCODE } from "../fuse/wire.ts";
import { type CatalogueEntry, encodeCatalogue } from "../stored/catalogue.ts";
import { layOutPack } from "../stored/pack.ts";

export const ROOT = 1;
export const READ_WRITE = 2;

/** A number is 32 bits, a bigint 64, and a string ends with a zero. */
export type Field = number | bigint | string | Uint8Array;

function encode(field: Field) {
  if (typeof field === "number") return new Uint8Array(Uint32Array.of(field).buffer);
  if (typeof field === "bigint") return new Uint8Array(BigUint64Array.of(field).buffer);
  return typeof field === "string" ? Buffer.from(`${field}\0`) : field;
}

export function fuseRequest(opcode: number, node: number, ...fields: Field[]) {
  const message = Buffer.concat([0, opcode, 77n, BigInt(node), 0, 0, 0, 0, ...fields].map(encode));
  message.writeUInt32LE(message.length);
  return message;
}

/** A packed folder of texts, by their paths. */
export function packOf(texts: Record<string, string>) {
  const items = Object.entries(texts).map(([path, text]) => {
    const bytes = Buffer.from(text);
    return { path: path.split("/"), file: { bytes, size: bytes.length, lastModified: 1_700_000_000_000 } };
  });
  const { head, files } = layOutPack(items);
  return new MemoryFile("pack", Buffer.concat([head, ...files.map(({ bytes }) => bytes)]), {
    writable: false,
  });
}

/** A packed folder of empty entries: `count` files at the top, unless `describe` says otherwise. Ids start at 2. */
export function packOfMany(count: number, describe: (id: number) => Partial<CatalogueEntry> = () => ({})) {
  const entries = Array.from({ length: count }, (_, index): CatalogueEntry => {
    const id = index + 2;
    return { id, parent: ROOT, name: `${id}`, kind: "file", mode: 0, modified: 0, size: 0, ...describe(id) };
  });
  return new MemoryFile("pack", encodeCatalogue({ revision: 0, entries }), { writable: false });
}

/** A guest's side of FUSE. An error is thrown under its POSIX name. */
export class FuseClient {
  constructor(private readonly server: Pick<FuseServer, "answer">) {}

  async call(operation: keyof typeof OPCODE, node: number, ...fields: Field[]) {
    const reply = Buffer.concat(
      await this.server.answer(fuseRequest(OPCODE[operation], node, ...fields), 1 << 20),
    );
    const errno = reply.length > 0 ? -reply.readInt32LE(4) : 0;
    if (errno !== 0) throw new Error(Object.entries(ERRNO).find(([, value]) => value === errno)![0]);
    return reply.subarray(16);
  }

  async lookup(parent: number, name: string) {
    return (await this.call("lookup", parent, name)).readUInt32LE();
  }

  async open(node: number, flags = 0) {
    return (await this.call("open", node, flags, 0)).readBigUInt64LE();
  }

  async create(parent: number, name: string, mode = 0o644) {
    const reply = await this.call("create", parent, READ_WRITE, mode, 0, 0, name);
    return { node: reply.readUInt32LE(), handle: reply.readBigUInt64LE(128) };
  }

  async makeDirectory(parent: number, name: string) {
    return (await this.call("makeDirectory", parent, 0o755, 0, name)).readUInt32LE();
  }

  async read(handle: bigint, offset = 0) {
    return (await this.call("read", 0, handle, BigInt(offset), 4096, 0, 0n, 0n)).toString();
  }

  write(handle: bigint, text: string, offset = 0) {
    const bytes = Buffer.from(text);
    return this.call("write", 0, handle, BigInt(offset), bytes.length, 0, 0n, 0n, bytes);
  }

  release(handle: bigint) {
    return this.call("release", 0, handle, 0n, 0n);
  }

  rename(parent: number, name: string, newParent: number, newName: string, flags = 0) {
    return this.call("rename2", parent, BigInt(newParent), flags, 0, name, newName);
  }

  setAttributes(node: number, { size, mode }: { size?: number; mode?: number }) {
    const valid = (mode === undefined ? 0 : 1) | (size === undefined ? 0 : 8);
    return this.call(
      "setAttributes",
      node,
      valid,
      0,
      0n,
      BigInt(size ?? 0),
      new Uint8Array(44),
      mode ?? 0,
      0n,
      0n,
    );
  }

  /** Asks for a few entries at a time. */
  async list(node: number) {
    const handle = (await this.call("openDirectory", node, 0n)).readBigUInt64LE();
    const names: string[] = [];
    for (let offset = 0n; ; ) {
      const page = await this.call("readDirectory", node, handle, offset, 100, 0, 0n, 0n);
      if (page.length === 0) return names.toSorted();
      for (let at = 0; at < page.length; ) {
        const length = page.readUInt32LE(at + 16);
        offset = page.readBigUInt64LE(at + 8);
        names.push(page.toString("utf8", at + 24, at + 24 + length));
        at += 24 + Math.ceil(length / 8) * 8;
      }
    }
  }
}
