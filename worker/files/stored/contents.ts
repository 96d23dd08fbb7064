/** The bytes of a stored folder's files: in the pack until a file is first changed, then in the store. */

import type { RandomAccessFile } from "../../block/file.ts";
import { MIB } from "../../bus/layout.ts";
import { FILE_PREFIX, type Store } from "./store.ts";
import type { TreeNode } from "./tree.ts";

const COPY_SIZE = 4 * MIB;

/** Its caller makes one call at a time. */
export class Contents {
  private readonly openCopies = new Map<TreeNode, RandomAccessFile>();

  constructor(
    private readonly pack: RandomAccessFile,
    private readonly dataOffset: number,
    private readonly store: Store,
  ) {}

  async read(node: TreeNode, offset: number, target: Uint8Array): Promise<number> {
    const present = target.subarray(0, Math.max(0, node.size - offset));
    if (present.length === 0) return 0;
    if (node.packedAt === undefined) await (await this.copyOf(node)).read(offset, present);
    else await this.pack.read(this.dataOffset + node.packedAt + offset, present);
    return present.length;
  }

  async write(node: TreeNode, offset: number, source: Uint8Array): Promise<void> {
    await (await this.copyOf(node)).write(offset, source);
    node.size = Math.max(node.size, offset + source.length);
  }

  async resize(node: TreeNode, size: number): Promise<void> {
    await (await this.copyOf(node, Math.min(size, node.size))).resize(size);
    node.size = size;
  }

  async flush(): Promise<void> {
    for (const copy of this.openCopies.values()) await copy.flush();
  }

  async close(node: TreeNode): Promise<void> {
    const copy = this.openCopies.get(node);
    this.openCopies.delete(node);
    if (copy) await copy.flush().finally(() => copy.close());
  }

  discard(node: TreeNode): Promise<void> {
    return this.store.remove(FILE_PREFIX + node.id);
  }

  /** Frees the copies that a killed tab left without a name. */
  async keepOnly(ids: readonly number[]): Promise<void> {
    const wanted = new Set(ids.map((id) => FILE_PREFIX + id));
    for (const entry of await this.store.list()) {
      if (entry.startsWith(FILE_PREFIX) && !wanted.has(entry)) await this.store.remove(entry);
    }
  }

  /** Only the first `size` bytes are needed. */
  private async copyOf(node: TreeNode, size = node.size): Promise<RandomAccessFile> {
    const copy = this.openCopies.get(node) ?? (await this.store.open(FILE_PREFIX + node.id));
    this.openCopies.set(node, copy);
    // What lies beyond the recorded size was never flushed.
    if (copy.size > node.size) await copy.resize(node.size);
    if (node.packedAt === undefined) return copy;
    const buffer = new Uint8Array(Math.min(COPY_SIZE, size));
    for (let offset = 0; offset < size; offset += COPY_SIZE) {
      await copy.write(offset, buffer.subarray(0, await this.read(node, offset, buffer)));
    }
    node.packedAt = undefined;
    return copy;
  }
}
