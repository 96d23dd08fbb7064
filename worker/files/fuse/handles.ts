/** The files and directories that a guest has open. */

import * as z from "zod";
import { type Folder, FolderError, type FolderFile } from "../folder.ts";
import type { Nodes } from "./nodes.ts";

export const MOST_HANDLES = 4096;

const handleSchema = z.object({
  id: z.int().min(1),
  node: z.int(),
  writable: z.boolean(),
  /** A directory's entries, as they were when the guest began to read them. */
  names: z.array(z.string()).optional(),
});

export const handlesSchema = z.array(handleSchema).max(MOST_HANDLES);
export type Handle = z.output<typeof handleSchema>;

export class Handles {
  private readonly byId = new Map<number, Handle>();
  private readonly files = new Map<Handle, FolderFile>();
  private lastId = 0;

  constructor(
    private readonly folder: Folder,
    private readonly nodes: Nodes,
    saved: readonly Handle[] = [],
  ) {
    for (const handle of saved) {
      this.byId.set(handle.id, { ...handle });
      this.lastId = Math.max(this.lastId, handle.id);
    }
  }

  save(): Handle[] {
    return [...this.byId.values()];
  }

  checkRoom(): void {
    if (this.byId.size >= MOST_HANDLES) throw new FolderError("ENFILE");
  }

  add(node: number, writable: boolean, file?: FolderFile): number {
    const handle = { id: ++this.lastId, node, writable };
    this.byId.set(handle.id, handle);
    if (file) this.files.set(handle, file);
    return handle.id;
  }

  get(id: number): Handle {
    const handle = this.byId.get(id);
    if (!handle) throw new FolderError("EBADF");
    return handle;
  }

  /** A handle that came from a snapshot is opened again, by name, at its first use. */
  async file(id: number, { writing = false } = {}): Promise<FolderFile> {
    const handle = this.get(id);
    if (writing && !handle.writable) throw new FolderError("EBADF");
    const file = this.files.get(handle) ?? (await this.folder.open(this.nodes.pathOf(handle.node), handle));
    this.files.set(handle, file);
    return file;
  }

  openFileOf(node: number): FolderFile | undefined {
    return [...this.files].find(([handle]) => handle.node === node)?.[1];
  }

  async release(id: number): Promise<void> {
    const handle = this.get(id);
    const file = this.files.get(handle);
    this.byId.delete(id);
    this.files.delete(handle);
    await file?.close();
  }

  async releaseAll(): Promise<void> {
    await Promise.allSettled([...this.byId.keys()].map((id) => this.release(id)));
  }
}
