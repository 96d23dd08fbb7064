import type { RandomAccessFile } from "../../block/file.ts";
import type { VmConfig } from "../../config/vm-config.ts";

/** A disk whose image the snapshot does not hold, and which must be lent again. */
export interface NeededDisk {
  /** As `config` names it. */
  readonly file: string;
  /** In bytes, as the guest sees it. */
  readonly size: number;
}

/** A snapshot of which only the description has been read. */
export interface Snapshot {
  /** The caller's to close, once `Machine.restore` has settled. */
  readonly file: RandomAccessFile;
  /** The saved machine's. Its file names are a stranger's text: show them, and never open them as paths. */
  readonly config: VmConfig;
  /** Milliseconds since 1970. */
  readonly savedAt: number;
  readonly disks: readonly NeededDisk[];
  /** The names in `config` of which the snapshot has its own copy: firmware, variable store, kernel, initrd. */
  readonly heldFiles: readonly string[];
  /** One of `heldFiles`, raw, as it was when the machine was saved. */
  readHeldFile(name: string): Promise<Uint8Array>;
}

/** Reads a snapshot's first few kilobytes. Rejects with a `UserError` that names the file. */
export async function openSnapshot(file: RandomAccessFile): Promise<Snapshot> {
  throw new Error(`${file.name}: snapshots are not implemented`);
}
