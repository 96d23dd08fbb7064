import type { Disk, Overlay } from "../block/disk.ts";
import { type RandomAccessFile, readWholeFile } from "../block/file.ts";
import { allFinished } from "../block/mutex.ts";
import { openContents, openDrive, openTemporaryOverlay } from "../block/open-drive.ts";
import { refuseWebPage } from "../block/signatures.ts";
import type { BoardFiles } from "../boards/board.ts";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { ImageConfig } from "../config/vm-config.ts";
import { openFatDisk } from "../files/fat/fat-disk.ts";
import type { Folder } from "../files/folder.ts";
import type { NamedBytes } from "../firmware/description.ts";
import { type MachineHost, openHostFolder } from "./host.ts";

export type Tracker = <Result>(request: Promise<Result>) => Promise<Result>;

export interface OpenDisk {
  readonly image: ImageConfig;
  readonly disk: Disk;
}

export interface OpenFolder {
  /** As the configuration has it. */
  readonly name: string;
  readonly folder: Folder;
}

/** Opens a machine's files through its host, and sees that all of them are flushed and closed in the end. */
export class MachineFiles implements BoardFiles {
  readonly traffic = { bytesRead: 0, bytesWritten: 0 };
  /** In the order of opening. */
  readonly opened: OpenDisk[] = [];
  /** What `read` has given, by name, for snapshots. */
  readonly wholeFiles = new Map<string, Uint8Array>();
  /** What `findRom` has given. */
  readonly roms = new Map<string, Uint8Array>();
  readonly folders: OpenFolder[] = [];
  private readonly inFlight = new Set<Promise<void>>();

  /** `track` is told of every request to a disk. */
  constructor(
    private readonly host: MachineHost,
    private readonly track: Tracker,
  ) {}

  async read(name: string, maximumSize: number): Promise<NamedBytes> {
    const file = await this.host.openFile(name, { writable: false });
    return this.readAndClose(name, file, maximumSize, refuseWebPage);
  }

  async readData(name: string, maximumSize: number): Promise<NamedBytes> {
    return this.readAndClose(name, await this.host.openFile(name, { writable: false }), maximumSize);
  }

  async readImage(name: string, maximumSize: number): Promise<NamedBytes> {
    return this.readAndClose(name, await openContents(this.host, name), maximumSize, refuseWebPage);
  }

  async findRom(name: string): Promise<NamedBytes | undefined> {
    const rom = await this.host.findRom?.(name);
    if (rom) this.roms.set(name, rom.bytes);
    return rom;
  }

  async openDisk(image: ImageConfig): Promise<Disk> {
    const { file, format, fat, readOnly, snapshot } = image;
    const base = fat
      ? await this.openFolderAsDisk(file)
      : await openDrive(this.host, file, { format, writable: !readOnly && !snapshot });
    const disk = (snapshot || fat) && !readOnly ? await this.overlay(file, base) : base;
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
      allocated: disk.allocated?.bind(disk),
    };
  }

  async openFolder(name: string): Promise<Folder> {
    const folder = await openHostFolder(this.host, name, "share");
    this.folders.push({ name, folder });
    return folder;
  }

  /** Closes an image that no device uses any longer. */
  async closeDisk(image: ImageConfig | undefined): Promise<void> {
    const index = this.opened.findIndex((opened) => opened.image === image);
    if (index < 0) return;
    const [{ disk }] = this.opened.splice(index, 1);
    await Promise.allSettled(this.inFlight);
    await disk.close();
  }

  watch(request: Promise<void>): Promise<void> {
    const tracked = this.track(request).finally(() => this.inFlight.delete(tracked));
    this.inFlight.add(tracked);
    return tracked;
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
    await allFinished(this.held.map((held) => held.flush()));
  }

  async close(): Promise<void> {
    await this.drain();
    const { held } = this;
    this.opened.length = 0;
    this.folders.length = 0;
    await allFinished(held.map((one) => one.close()));
  }

  private get held(): (Disk | Folder)[] {
    return [...this.opened.map(({ disk }) => disk), ...this.folders.map(({ folder }) => folder)];
  }

  private async readAndClose(
    name: string,
    file: RandomAccessFile,
    maximumSize: number,
    check?: (file: RandomAccessFile) => Promise<void>,
  ): Promise<NamedBytes> {
    try {
      if (file.size > maximumSize) {
        throw new UserError(`${file.name} is too large: at most ${Math.floor(maximumSize / MIB)} MiB fit`);
      }
      await check?.(file);
      const bytes = await readWholeFile(file);
      this.wholeFiles.set(name, bytes);
      return { name: file.name, bytes };
    } finally {
      await file.close();
    }
  }

  private async overlay(name: string, base: Disk): Promise<Overlay> {
    return (await this.host.openOverlay?.(name, base)) ?? openTemporaryOverlay(this.host, base);
  }

  private async openFolderAsDisk(name: string): Promise<Disk> {
    const folder = await openHostFolder(this.host, name, "disk");
    try {
      return await openFatDisk(folder);
    } catch (error) {
      await Promise.allSettled([folder.close()]);
      throw error;
    }
  }
}
