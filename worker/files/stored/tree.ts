/** The names of a stored folder, in memory. */

import { type Attributes, checkName, DEFAULT_MODE, FolderError, type FolderPath } from "../folder.ts";
import { type CatalogueEntry, ROOM_FOR_ENTRIES, ROOT_ID, roomFor } from "./catalogue.ts";

const MOST_ENTRIES = 250_000;

export interface TreeNode extends Omit<CatalogueEntry, "parent" | "name"> {
  /** Present for a directory. */
  readonly children?: Map<string, TreeNode>;
}

type Details = Omit<TreeNode, "id" | "children">;

export function attributesOf({ id, kind, size, modified, mode }: TreeNode): Attributes {
  return { id: BigInt(id), kind, size, modified, mode };
}

export function childrenOf({ children }: TreeNode): Map<string, TreeNode> {
  if (!children) throw new FolderError("ENOTDIR");
  return children;
}

function createNode(id: number, details: Details): TreeNode {
  return { ...details, id, children: details.kind === "directory" ? new Map() : undefined };
}

function roomAt(path: FolderPath, { target }: Pick<TreeNode, "target">): number {
  return roomFor(path.at(-1) ?? "", target);
}

export class Tree {
  private readonly root: TreeNode;
  private lastId = ROOT_ID;
  private count: number;
  /** What the catalogue has left, in bytes. */
  private room = ROOM_FOR_ENTRIES;

  constructor(
    entries: readonly CatalogueEntry[],
    private readonly now: () => number,
  ) {
    const modified = entries.reduce((latest, entry) => Math.max(latest, entry.modified), 0);
    this.root = createNode(ROOT_ID, { kind: "directory", mode: DEFAULT_MODE.directory, modified, size: 0 });
    this.count = entries.length;
    const nodes = new Map([[ROOT_ID, this.root]]);
    for (const { id, parent, name, ...details } of entries) {
      const node = createNode(id, details);
      nodes.set(id, node);
      childrenOf(nodes.get(parent)!).set(name, node);
      this.room -= roomFor(name, node.target);
      this.lastId = Math.max(this.lastId, id);
    }
  }

  /** Each node but the root, with its entry, breadth first. */
  *walk(): Generator<[CatalogueEntry, TreeNode]> {
    const directories = [this.root];
    for (const parent of directories) {
      for (const [name, node] of childrenOf(parent)) {
        const { children, ...details } = node;
        yield [{ ...details, parent: parent.id, name }, node];
        if (children) directories.push(node);
      }
    }
  }

  entries(): CatalogueEntry[] {
    return Array.from(this.walk(), ([entry]) => entry);
  }

  find(path: FolderPath): TreeNode {
    return path.reduce((parent, name) => {
      const child = childrenOf(parent).get(name);
      if (!child) throw new FolderError("ENOENT");
      return child;
    }, this.root);
  }

  add(path: FolderPath, details: Omit<Details, "modified">): void {
    if (this.occupantOf(path)) throw new FolderError("EEXIST");
    if (this.count >= MOST_ENTRIES) throw new FolderError("ENOSPC");
    this.takeRoom(roomAt(path, details));
    this.place(path, createNode(++this.lastId, { ...details, modified: this.now() }));
    this.count++;
  }

  remove(path: FolderPath): TreeNode {
    const node = this.find(path);
    if (node.children?.size) throw new FolderError("ENOTEMPTY");
    this.place(path, undefined);
    this.count--;
    this.room += roomAt(path, node);
    return node;
  }

  /** Returns the node that was replaced, if any. */
  rename(from: FolderPath, to: FolderPath): TreeNode | undefined {
    const node = this.find(from);
    const replaced = this.occupantOf(to);
    if (replaced === node) return undefined;
    if (from.every((name, depth) => to[depth] === name)) throw new FolderError("EINVAL");
    if (replaced && !replaced.children !== !node.children)
      throw new FolderError(node.children ? "ENOTDIR" : "EISDIR");
    const growth = roomAt(to, node) - roomAt(from, node);
    if (replaced) {
      // The entry that goes frees more than its name takes.
      this.remove(to);
      this.room -= growth;
    } else {
      this.takeRoom(growth);
    }
    this.place(from, undefined);
    this.place(to, node);
    return replaced;
  }

  private takeRoom(bytes: number): void {
    if (bytes > 0 && bytes > this.room) throw new FolderError("ENOSPC");
    this.room -= bytes;
  }

  private occupantOf(path: FolderPath): TreeNode | undefined {
    const name = path.at(-1) ?? "";
    checkName(name);
    return childrenOf(this.find(path.slice(0, -1))).get(name);
  }

  private place(path: FolderPath, node: TreeNode | undefined): void {
    const name = path.at(-1);
    if (name === undefined) throw new FolderError("EBUSY");
    const parent = this.find(path.slice(0, -1));
    if (node) childrenOf(parent).set(name, node);
    else childrenOf(parent).delete(name);
    parent.modified = this.now();
  }
}
