/** The numbers by which a guest knows entries. Each stands for a name in another, and never for a host's path. */

import * as z from "zod";
import { checkName, DEEPEST_PATH, FolderError, type FolderPath } from "../folder.ts";

export const ROOT = 1;
const MOST_NODES = 1 << 20;

const nodeSchema = z.object({
  id: z.int().min(ROOT + 1),
  /** 0 once the name has been removed. */
  parent: z.int(),
  name: z.string(),
  lookups: z.int(),
});

export const nodesSchema = z.array(nodeSchema).max(MOST_NODES);
type Node = z.output<typeof nodeSchema>;

const keyOf = (parent: number, name: string): string => `${parent}/${name}`;

/** A directory that is forgotten stays while the guest knows something in it, as OVMF expects. */
export class Nodes {
  private readonly byId = new Map<number, Node>();
  private readonly byName = new Map<string, Node>();
  private readonly childCounts = new Map<number, number>();
  private lastId = ROOT;

  constructor(saved: readonly Node[] = []) {
    for (const node of saved) {
      checkName(node.name);
      this.add({ ...node });
      this.lastId = Math.max(this.lastId, node.id, node.parent);
    }
  }

  save(): Node[] {
    return [...this.byId.values()];
  }

  pathOf(id: number): FolderPath {
    const path: string[] = [];
    for (let at = id; at !== ROOT; ) {
      const node = this.byId.get(at);
      if (!node) throw new FolderError("ESTALE");
      // This also ends the walk through a cycle, which the host's own renames or a damaged snapshot could make.
      if (path.push(node.name) > DEEPEST_PATH) throw new FolderError("ENAMETOOLONG");
      at = node.parent;
    }
    return path.toReversed();
  }

  /** The last name of a node that has none any longer. */
  removedName(id: number): string | undefined {
    const node = this.byId.get(id);
    return node?.parent === 0 ? node.name : undefined;
  }

  /** Counts one more look-up, which the guest must `forget`. */
  remember(parent: number, name: string): number {
    let node = this.byName.get(keyOf(parent, name));
    if (!node) {
      if (this.byId.size >= MOST_NODES) throw new FolderError("ENFILE");
      node = { id: ++this.lastId, parent, name, lookups: 0 };
      this.add(node);
    }
    node.lookups++;
    return node.id;
  }

  forget(id: number, lookups: number): void {
    const node = this.byId.get(id);
    if (node) node.lookups = Math.max(0, node.lookups - lookups);
    this.prune(id);
  }

  removed(parent: number, name: string): void {
    this.detach(parent, name);
    this.prune(parent);
  }

  renamed(parent: number, name: string, newParent: number, newName: string): void {
    const node = this.detach(parent, name);
    this.detach(newParent, newName);
    if (node) this.add(Object.assign(node, { parent: newParent, name: newName }));
    this.prune(parent);
  }

  private add(node: Node): void {
    this.byId.set(node.id, node);
    if (node.parent === 0) return;
    this.byName.set(keyOf(node.parent, node.name), node);
    this.countChildren(node.parent, 1);
  }

  private detach(parent: number, name: string): Node | undefined {
    const node = this.byName.get(keyOf(parent, name));
    if (!node) return undefined;
    this.byName.delete(keyOf(parent, name));
    this.countChildren(parent, -1);
    node.parent = 0;
    return node;
  }

  private countChildren(parent: number, change: number): void {
    const count = (this.childCounts.get(parent) ?? 0) + change;
    if (count > 0) this.childCounts.set(parent, count);
    else this.childCounts.delete(parent);
  }

  private prune(id: number): void {
    for (let node = this.byId.get(id); node?.lookups === 0 && !this.childCounts.has(node.id); ) {
      const { parent, name } = node;
      this.detach(parent, name);
      this.byId.delete(node.id);
      node = this.byId.get(parent);
    }
  }
}
