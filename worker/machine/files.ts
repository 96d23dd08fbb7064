import type { Disk } from "../block/disk.ts";
import { readWholeFile } from "../block/file.ts";
import { MemoryOverlay } from "../block/memory-overlay.ts";
import { RawDisk } from "../block/raw-disk.ts";
import type { BoardFiles } from "../boards/board.ts";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { ImageConfig } from "../config/vm-config.ts";
import type { NamedBytes } from "../firmware/description.ts";
import type { MachineHost } from "./host.ts";

export type Tracker = <Result>(request: Promise<Result>) => Promise<Result>;

export interface OpenDisk {
  readonly image: ImageConfig;
  readonly disk: Disk;
}

/** Opens a machine's files through its host, and sees that all of them are flushed and closed in the end. */
export class MachineFiles implements BoardFiles {
  readonly traffic = { bytesRead: 0, bytesWritten: 0 };
  /** In the order of opening. */
  readonly opened: OpenDisk[] = [];
  /** What `read` has given, by name, for snapshots. */
  readonly wholeFiles = new Map<string, Uint8Array>();
  private readonly inFlight = new Set<Promise<void>>();

  /** `track` is told of every request to a disk. */
  constructor(
    private readonly host: MachineHost,
    private readonly track: Tracker,
  ) {}

  async read(name: string, maximumSize: number): Promise<NamedBytes> {
    const file = await this.host.openFile(name, { writable: false });
    try {
      if (file.size > maximumSize) {
        throw new UserError(`${file.name} is too large: at most ${Math.floor(maximumSize / MIB)} MiB fit`);
      }
      const bytes = await readWholeFile(file);
      this.wholeFiles.set(name, bytes);
      return { name: file.name, bytes };
    } finally {
      await file.close();
    }
  }

  async openDisk(image: ImageConfig): Promise<Disk> {
    const { file, readOnly, snapshot } = image;
    const base = new RawDisk(await this.host.openFile(file, { writable: !readOnly && !snapshot }));
    const disk = snapshot && !readOnly ? new MemoryOverlay(base) : base;
    this.opened.push({ image, disk });
    return {
      name: disk.name,
      size: disk.size,
      writable: disk.writable && !readOnly,
      read: (offset, target) => {
        this.traffic.bytesRead += target.length;
        return this.watch(disk.read(offset, target));
      },
      write: (offset, source) => {
        this.traffic.bytesWritten += source.length;
        return this.watch(disk.write(offset, source));
      },
      flush: () => this.watch(disk.flush()),
      close: () => disk.close(),
    };
  }

  /** Waits for requests in flight, and for those that they lead to. */
  async drain(): Promise<void> {
    while (this.inFlight.size > 0) {
      await Promise.allSettled(this.inFlight);
      await this.host.yieldToEventLoop();
    }
  }

  async flush(): Promise<void> {
    await this.drain();
    await allOrFirstFailure(this.opened.map(({ disk }) => disk.flush()));
  }

  async close(): Promise<void> {
    await this.drain();
    await allOrFirstFailure(this.opened.splice(0).map(({ disk }) => disk.close()));
  }

  private watch(request: Promise<void>): Promise<void> {
    const tracked = this.track(request).finally(() => this.inFlight.delete(tracked));
    this.inFlight.add(tracked);
    return tracked;
  }
}

/** Unlike `Promise.all`, lets the others finish when one fails. */
async function allOrFirstFailure(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}
