import type { Disk } from "../../block/disk.ts";
import { MemoryFile } from "../../block/memory-file.ts";
import type { JobOptions } from "../../block/progress.ts";
import { RawDisk } from "../../block/raw-disk.ts";
import type { Board } from "../../boards/board.ts";
import { UserError } from "../../bus/user-error.ts";
import { withRomsOf } from "../../config/roms.ts";
import type { FirmwareConfig, ImageConfig, VmConfig } from "../../config/vm-config.ts";
import type { NamedBytes } from "../../firmware/description.ts";
import { MachineFiles, type OpenDisk, type Tracker } from "../files.ts";
import type { MachineHost } from "../host.ts";
import { flashImages, type Section, sectionOf } from "./description.ts";
import { changesOf, disksOf, matchesSamples, overlayOf } from "./disks.ts";
import { checkHardware } from "./hardware.ts";
import { StoredState } from "./machine-state.ts";
import { type Bookmark, damaged, END, RecordReader } from "./records.ts";
import type { LoadedSections, Snapshot } from "./snapshot.ts";

/** Serves firmware and kernel from the snapshot, so that no name in it reaches the host. */
class RestoredFiles extends MachineFiles {
  constructor(
    host: MachineHost,
    track: Tracker,
    private readonly snapshot: Snapshot,
    private readonly heldImages: ReadonlySet<ImageConfig>,
  ) {
    super(host, track);
  }

  override async read(name: string, maximumSize: number): Promise<NamedBytes> {
    const bytes = await this.snapshot.readHeldFile(name);
    if (bytes.length > maximumSize) throw damaged(this.snapshot.file, `its copy of ${name} is too large`);
    this.wholeFiles.set(name, bytes);
    return { name: this.describe(name), bytes };
  }

  override readData(name: string, maximumSize: number): Promise<NamedBytes> {
    return this.read(name, maximumSize);
  }

  override readImage(name: string, maximumSize: number): Promise<NamedBytes> {
    return this.read(name, maximumSize);
  }

  /** The guest has seen the ROMs that the machine had then, and no others. */
  override async findRom(name: string): Promise<NamedBytes | undefined> {
    const bytes = (await this.snapshot.load()).roms.get(name);
    if (bytes) this.roms.set(name, bytes);
    return bytes && { name: this.describe(name), bytes };
  }

  override async openDisk(image: ImageConfig): Promise<Disk> {
    if (!this.heldImages.has(image)) return super.openDisk(image);
    const bytes = (await this.snapshot.readHeldFile(image.file)).slice();
    return new RawDisk(new MemoryFile(this.describe(image.file), bytes, { writable: !image.readOnly }));
  }

  private describe(name: string): string {
    return `${this.snapshot.file.name}: its copy of ${name}`;
  }
}

/** One restore. Everything is read and checked before the first byte is written to a file. */
export class Restoration {
  /** The hardware that was asked for, with the snapshot's firmware and what that was given. */
  readonly config: VmConfig;
  readonly state: StoredState;
  private readonly heldImages = new Set<ImageConfig>();

  static async prepare(config: VmConfig, host: MachineHost, snapshot: Snapshot): Promise<Restoration> {
    checkHardware(snapshot, config);
    return new Restoration(config, host, snapshot, await snapshot.load());
  }

  private constructor(
    given: VmConfig,
    private readonly host: MachineHost,
    private readonly snapshot: Snapshot,
    loaded: LoadedSections,
  ) {
    const { kernel, firmwareItems, httpsCertificates, smbios, uuid } = snapshot.config;
    this.config = {
      ...withRomsOf(snapshot.config, given),
      firmware: this.firmwareFor(given),
      kernel,
      firmwareItems,
      httpsCertificates,
      smbios,
      uuid,
    };
    this.state = new StoredState(snapshot.file, loaded.state);
  }

  createFiles(track: Tracker): MachineFiles {
    return new RestoredFiles(this.host, track, this.snapshot, this.heldImages);
  }

  /** Fills a board that was built from `config` and has been reset. */
  async fill(board: Board, files: MachineFiles, job: JobOptions): Promise<void> {
    const disks = await this.matchDisks(disksOf(files, this.config));
    const flash = await this.loadFlash(board, files);
    const overlaysStart = await this.loadMemories(board, disks, job);
    this.state.applyTo(board);
    board.power.restored();
    if (overlaysStart) await this.loadOverlays(overlaysStart, disks);
    for (const [disk, contents] of flash) await disk.write(0, contents);
    await files.flush();
  }

  /** A flash image whose changes last goes on being used. Any other gives way to the snapshot's copy. */
  private firmwareFor(given: VmConfig): FirmwareConfig {
    const offered = flashImages(given);
    const saved = flashImages(this.snapshot.config);
    const [code, variables] = saved.map((image, unit) => {
      if (offered.length === saved.length && this.lasts(offered[unit])) return offered[unit];
      const held = { ...image };
      this.heldImages.add(held);
      return held;
    });
    return saved.length === 0 ? this.snapshot.config.firmware : { type: "flash", code, variables };
  }

  private lasts({ readOnly, snapshot }: ImageConfig): boolean {
    return !readOnly && (!snapshot || this.host.openOverlay !== undefined);
  }

  private async matchDisks(disks: readonly OpenDisk[]): Promise<Map<Section, OpenDisk>> {
    const sections = this.snapshot.sections("disk");
    if (sections.length !== disks.length) {
      throw this.refusal(
        `the number of disks is ${sections.length} in the snapshot and ${disks.length} here`,
      );
    }
    for (const [index, opened] of disks.entries()) {
      const { size, samples = [] } = sections[index];
      this.checkSize(opened.disk, size);
      if ((await changesOf(opened)).length > 0) {
        throw this.refusal(`the overlay of ${opened.disk.name} already holds changes`);
      }
      if (!(await matchesSamples(opened.disk, samples))) {
        throw this.refusal(
          `${opened.disk.name} is not the disk that the snapshot was saved with, or has changed since`,
        );
      }
    }
    return new Map(sections.map((section, index) => [section, disks[index]]));
  }

  /** Returns what is yet to be written to the images that go on being used. */
  private async loadFlash({ map, flash }: Board, files: MachineFiles): Promise<Map<Disk, Uint8Array>> {
    const pending = new Map<Disk, Uint8Array>();
    const saved = flashImages(this.snapshot.config);
    for (const [unit, image] of flashImages(this.config).entries()) {
      const disk = files.opened.find((opened) => opened.image === image)?.disk;
      if (!disk) continue;
      const contents = await this.snapshot.readHeldFile(saved[unit].file);
      this.checkSize(disk, contents.length);
      map.memory.slice(flash[unit]).set(contents);
      pending.set(disk, contents);
    }
    return pending;
  }

  /** Checks every remaining record. Returns where the first that belongs to a disk starts. */
  private async loadMemories(
    { map, memories }: Board,
    disks: ReadonlyMap<Section, OpenDisk>,
    job: JobOptions,
  ): Promise<Bookmark | undefined> {
    const { file, description } = this.snapshot;
    const { originals } = await this.snapshot.load();
    const areas = new Map(Object.entries(memories));
    let overlaysStart: Bookmark | undefined;
    for await (const record of this.snapshot.remainingRecords()) {
      job.signal?.throwIfAborted();
      job.onProgress?.(record.section === END ? file.size : record.start.position, file.size);
      if (record.section === END) return overlaysStart;
      const section = sectionOf(file, description, record);
      const area = section.kind === "memory" ? areas.get(section.name) : undefined;
      const opened = disks.get(section);
      const bytes = record.bytes(area && originals);
      if (area) {
        if (section.size !== area.size) throw damaged(file, `its ${section.name} has the wrong size`);
        map.memory.bytes.set(bytes, area.start + record.offset);
        map.noteWrite(area.start + record.offset, bytes.length);
      } else if (opened) {
        if (!overlayOf(opened))
          throw this.refusal(`the snapshot holds writes to ${opened.disk.name}, so that needs snapshot=on`);
        overlaysStart ??= record.start;
      }
    }
    throw damaged(file, "its end is missing");
  }

  private async loadOverlays(start: Bookmark, disks: ReadonlyMap<Section, OpenDisk>): Promise<void> {
    const { file, description } = this.snapshot;
    for await (const record of new RecordReader(file, start).finish(END - 1)) {
      const opened = disks.get(sectionOf(file, description, record));
      if (opened) await overlayOf(opened)?.write(record.offset, record.bytes());
    }
  }

  private checkSize({ name, size }: Disk, savedSize: number): void {
    if (size !== savedSize) {
      throw this.refusal(
        `${name} holds ${size} bytes, but the snapshot was saved with an image of ${savedSize}`,
      );
    }
  }

  private refusal(cause: string): UserError {
    return new UserError(`${this.snapshot.file.name}: ${cause}`);
  }
}
