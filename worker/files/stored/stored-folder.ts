/** A packed folder, which is never written, with its changes in a store. */

import type { RandomAccessFile } from "../../block/file.ts";
import { Mutex } from "../../block/mutex.ts";
import { UserError } from "../../bus/user-error.ts";
import {
  type AttributeChange,
  type Attributes,
  DEFAULT_MODE,
  type Folder,
  FolderError,
  type FolderFile,
  type FolderPath,
} from "../folder.ts";
import { type Catalogue, encodeCatalogue, readCatalogue } from "./catalogue.ts";
import { Contents } from "./contents.ts";
import { repack } from "./repack.ts";
import { MemoryStore, type Store } from "./store.ts";
import { attributesOf, childrenOf, Tree, type TreeNode } from "./tree.ts";

/** Revisions go to each in turn, so a torn one leaves the one before. */
const CATALOGUE_ENTRIES = ["catalogue-0", "catalogue-1"];
const FLUSH_MILLISECONDS = 1000;

class StoredFolder implements Folder {
  private readonly tree: Tree;
  private revision: number;
  /** Guards `contents` and `store`. */
  private readonly mutex = new Mutex();
  private readonly openCounts = new Map<TreeNode, number>();
  /** Their bytes go once they are closed and no stored catalogue names them. */
  private readonly removed = new Set<TreeNode>();
  private now = (): number => Date.now();
  private isChanged = false;
  private flushTimer?: ReturnType<typeof setTimeout>;

  constructor(
    readonly name: string,
    catalogue: Catalogue,
    private readonly contents: Contents,
    private readonly store: Store,
  ) {
    this.tree = new Tree(catalogue.entries, () => this.now());
    this.revision = catalogue.revision;
  }

  async stat(path: FolderPath): Promise<Attributes> {
    return attributesOf(this.tree.find(path));
  }

  async list(path: FolderPath): Promise<string[]> {
    return [...childrenOf(this.tree.find(path)).keys()];
  }

  async open(path: FolderPath): Promise<FolderFile> {
    const node = this.tree.find(path);
    if (node.kind !== "file") throw new FolderError(node.kind === "link" ? "ELOOP" : "EISDIR");
    this.openCounts.set(node, (this.openCounts.get(node) ?? 0) + 1);
    return {
      stat: async () => attributesOf(node),
      read: (offset, target) => this.mutex.run(() => this.contents.read(node, offset, target)),
      write: (offset, source) => this.modify(node, () => this.contents.write(node, offset, source)),
      resize: (size) => this.modify(node, () => this.contents.resize(node, size)),
      flush: () => this.flush(),
      close: () => this.mutex.run(() => this.release(node)),
    };
  }

  async createFile(path: FolderPath, mode: number): Promise<FolderFile> {
    this.add(path, { kind: "file", mode, size: 0 });
    return this.open(path);
  }

  async createDirectory(path: FolderPath, mode: number): Promise<void> {
    this.add(path, { kind: "directory", mode, size: 0 });
  }

  async createLink(path: FolderPath, target: string): Promise<void> {
    this.add(path, {
      kind: "link",
      mode: DEFAULT_MODE.link,
      size: new TextEncoder().encode(target).length,
      target,
    });
  }

  async readLink(path: FolderPath): Promise<string> {
    const { target } = this.tree.find(path);
    if (target === undefined) throw new FolderError("EINVAL");
    return target;
  }

  async remove(path: FolderPath): Promise<void> {
    this.removed.add(this.tree.remove(path));
    this.changed();
  }

  async rename(from: FolderPath, to: FolderPath): Promise<void> {
    const replaced = this.tree.rename(from, to);
    if (replaced) this.removed.add(replaced);
    this.changed();
  }

  async change(path: FolderPath, { mode, modified }: AttributeChange): Promise<void> {
    const node = this.tree.find(path);
    node.mode = mode ?? node.mode;
    node.modified = modified ?? node.modified;
    this.changed();
  }

  space(): ReturnType<Folder["space"]> {
    return this.store.space();
  }

  pack(): RandomAccessFile {
    return repack(this.name, this.tree, (node, offset, target) =>
      this.mutex.run(() => this.readOnce(node, offset, target)),
    );
  }

  useClock(now: () => number): void {
    this.now = now;
  }

  flush(): Promise<void> {
    clearTimeout(this.flushTimer);
    this.flushTimer = undefined;
    return this.mutex.run(async () => {
      if (!this.isChanged) return;
      this.isChanged = false;
      await this.save().catch((error: unknown) => {
        this.isChanged = true;
        throw error;
      });
    });
  }

  async close(): Promise<void> {
    await this.flush();
    for (const node of this.openCounts.keys()) await this.mutex.run(() => this.contents.close(node));
  }

  private add(path: FolderPath, details: Pick<TreeNode, "kind" | "mode" | "size" | "target">): void {
    this.tree.add(path, details);
    this.changed();
  }

  private modify(node: TreeNode, work: () => Promise<void>): Promise<void> {
    return this.mutex.run(async () => {
      await work();
      node.modified = this.now();
      this.changed();
    });
  }

  private async readOnce(node: TreeNode, offset: number, target: Uint8Array): Promise<void> {
    try {
      await this.contents.read(node, offset, target);
    } finally {
      if (!this.openCounts.has(node)) await this.contents.close(node);
    }
  }

  private async release(node: TreeNode): Promise<void> {
    const count = (this.openCounts.get(node) ?? 0) - 1;
    if (count > 0) {
      this.openCounts.set(node, count);
      return;
    }
    this.openCounts.delete(node);
    if (this.removed.has(node)) this.changed();
    await this.contents.close(node);
  }

  private changed(): void {
    this.isChanged = true;
    // After a failure here the change is still pending, and the next flush reports it.
    this.flushTimer ??= setTimeout(() => void this.flush().catch(() => {}), FLUSH_MILLISECONDS);
  }

  private async save(): Promise<void> {
    const revision = this.revision + 1;
    const bytes = encodeCatalogue({ revision, entries: this.tree.entries() });
    const unused = [...this.removed].filter((node) => !this.openCounts.has(node));
    await this.contents.flush();
    const file = await this.store.open(CATALOGUE_ENTRIES[revision % CATALOGUE_ENTRIES.length]);
    try {
      await file.write(0, bytes);
      await file.flush();
    } finally {
      await file.close();
    }
    this.revision = revision;
    for (const node of unused) {
      this.removed.delete(node);
      await this.contents.discard(node);
    }
  }
}

async function latestCatalogue(store: Store): Promise<Catalogue | undefined> {
  let latest: Catalogue | undefined;
  for (const entry of CATALOGUE_ENTRIES) {
    const file = await store.open(entry);
    const catalogue = await readCatalogue(file).finally(() => file.close());
    if (catalogue && catalogue.revision > (latest?.revision ?? 0)) latest = catalogue;
  }
  return latest;
}

/** A link has a size too, but its target is in the catalogue. */
function dataSizeOf({ entries }: Catalogue): number {
  const files = entries.filter(({ kind }) => kind === "file");
  return files.reduce((end, { packedAt = 0, size }) => Math.max(end, packedAt + size), 0);
}

/** The folder does not own `pack`. Without `store`, its changes end with it. */
export async function openStoredFolder(
  pack: RandomAccessFile,
  store: Store = new MemoryStore(),
): Promise<Folder> {
  const original = await readCatalogue(pack);
  if (!original || original.end + dataSizeOf(original) > pack.size) {
    throw new UserError(`${pack.name} is not a folder, or is damaged or cut short.`);
  }
  const changed = await latestCatalogue(store);
  const contents = new Contents(pack, original.end, store);
  if (changed) await contents.keepOnly(changed.entries.map(({ id }) => id));
  return new StoredFolder(pack.name, changed ?? original, contents, store);
}
