import { viewOf } from "../bus/bytes.ts";
import { KIB, MIB } from "../bus/layout.ts";
import { checkPresent } from "./bytes.ts";
import type { RandomAccessFile } from "./file.ts";
import { RecentCache } from "./recent.ts";

export const LARGEST_PAGE_SIZE = 32 * KIB;
const CAPACITY = 4 * MIB;

/** A place in a cached page. */
export interface Slot {
  readonly page: DataView;
  readonly at: number;
}

/**
 * A bounded cache of the tables in an image, by aligned pages of its file. A changed page stays in memory
 * until `writeBack`, so that the owner decides the order in which changes reach the file.
 */
export class TableCache {
  private readonly recent: RecentCache<DataView>;
  private readonly changed = new Map<number, DataView>();

  constructor(
    private readonly file: RandomAccessFile,
    private readonly pageSize = LARGEST_PAGE_SIZE,
    capacity = CAPACITY,
  ) {
    this.recent = new RecentCache(capacity / pageSize);
  }

  get changedBytes(): number {
    return this.changed.size * this.pageSize;
  }

  /** `offset` is that of an entry, which is aligned to its own size and so lies in one page. */
  async read(offset: number): Promise<Slot> {
    const at = offset % this.pageSize;
    const start = offset - at;
    checkPresent(this.file, offset, 1);
    return { page: this.changed.get(start) ?? (await this.recent.get(start, () => this.load(start))), at };
  }

  /** As `read`, for an entry that the caller is about to change. Changes and `writeBack` must take turns. */
  async change(offset: number): Promise<Slot> {
    const slot = await this.read(offset);
    this.changed.set(offset - slot.at, slot.page);
    return slot;
  }

  async writeBack(): Promise<void> {
    for (const [start, page] of this.changed) {
      await this.file.write(start, new Uint8Array(page.buffer));
      this.recent.set(start, Promise.resolve(page));
      this.changed.delete(start);
    }
  }

  private async load(start: number): Promise<DataView> {
    const bytes = new Uint8Array(this.pageSize);
    await this.file.read(start, bytes);
    return viewOf(bytes);
  }
}
