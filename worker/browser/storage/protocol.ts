/** What the page asks of the worker that looks after files and saved machines. */

import type { BootRecords } from "../../block/boot/boot-records.ts";
import type { ExportFormat } from "../../block/export.ts";
import type { Probe } from "../../block/probe.ts";
import type { NamedBytes } from "../../firmware/description.ts";
import type { FlashChange } from "../../firmware/variables/change.ts";
import type { Snapshot } from "../../machine/snapshot/snapshot.ts";
import type { FileSource, LocalSource, MachinePlan } from "../protocol.ts";
import type { BootFile } from "./boot-files.ts";
import type { FileIdentity } from "./identity.ts";
import type { MachineRecord, SavedPart, SavedSnapshot } from "./record.ts";

export type ProgressListener = (done: number, total: number) => void;

interface PackedFolder {
  readonly kind: "folder";
  readonly format: "raw";
  readonly needs: readonly string[];
}

export type Examination = (Probe | PackedFolder) & {
  /** As the machine sees it. Known, as `boot` is, for an image that lacks no other file. */
  readonly diskSize?: number;
  readonly boot?: BootRecords;
  /** Of the device that an option ROM is for. */
  readonly pciVendor?: number;
  /** What a network card could boot in a folder. */
  readonly bootFiles?: readonly BootFile[];
};

export interface SnapshotSummary extends Pick<Snapshot, "config" | "savedAt" | "disks"> {
  /** The shared folders of which it has its own copy. */
  readonly heldFolders: readonly string[];
}

export interface SavedMachine {
  readonly id: string;
  /** With the files that it shares with its duplicates. */
  readonly bytes: number;
  /** Absent if it can't be read. `problem` then says why. */
  readonly record?: MachineRecord;
  readonly problem?: string;
}

export interface Listing {
  /** The one used last comes first. */
  readonly machines: readonly SavedMachine[];
  readonly usedBytes: number;
  readonly quotaBytes: number;
}

/** A copy that nobody waits for leaves the processor to the guest. */
export type Pace = "full speed" | "leisurely";

export interface ExtractOptions {
  /** Also checks the rest of the snapshot, in the same pass. */
  readonly verify: boolean;
}

/** Whatever adds to the pool must be called, and recorded, within `withoutSweeping`. */
export interface Library {
  /** `companions` are searched for the backing files and extents that the image names. */
  examine(file: File, companions?: readonly File[]): Promise<Examination>;
  /** Reads a snapshot's description. Gives `undefined` for a file that is none. */
  examineSnapshot(file: File): Promise<SnapshotSummary | undefined>;
  /** Rejects if any of it is damaged. */
  verifySnapshot(file: File): Promise<void>;
  identify(file: File): Promise<FileIdentity>;
  /** Unpacks into the pool. The largest file comes first. */
  unpack(file: File, onProgress: ProgressListener): Promise<LocalSource[]>;
  /** Copies a snapshot's firmware, kernel and the like into the pool, named as its `config` does. */
  extractFiles(snapshot: File, options: ExtractOptions, onProgress: ProgressListener): Promise<LocalSource[]>;
  /** Copies one of a snapshot's `heldFolders` into the pool. */
  extractFolder(snapshot: File, name: string, onProgress: ProgressListener): Promise<LocalSource>;
  /** Copies into the pool, unless the file is there already, is large or is named by a URL alone. */
  keep(name: string, source: FileSource, onProgress: ProgressListener): Promise<SavedPart["place"]>;
  readFromPool(entry: string, name: string): Promise<File>;

  list(): Promise<Listing>;
  read(id: string): Promise<MachineRecord>;
  /** Resolves to the new machine's id. */
  create(record: MachineRecord): Promise<string>;
  update(id: string, change: Partial<MachineRecord>): Promise<void>;
  duplicate(id: string, name: string, onProgress: ProgressListener): Promise<void>;
  remove(id: string, name: string): Promise<void>;
  addSnapshot(id: string, snapshot: File, pace: Pace, onProgress: ProgressListener): Promise<void>;
  removeSnapshot(id: string, snapshot: SavedSnapshot): Promise<void>;
  /** One of a saved machine's disks, with the guest's writes. */
  exportDisk(
    plan: MachinePlan,
    key: string,
    format: ExportFormat,
    onProgress: ProgressListener,
  ): Promise<Blob>;
  /** The flash image that holds a saved machine's UEFI variables. */
  readVariables(plan: MachinePlan): Promise<NamedBytes>;
  changeVariables(plan: MachinePlan, change: FlashChange): Promise<void>;

  /** Frees what no machine needs. */
  sweep(): Promise<void>;
  /** Makes whatever reports progress reject with an `AbortError`. */
  cancel(): Promise<void>;
}
