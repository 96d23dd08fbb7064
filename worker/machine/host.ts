import type { Disk, Overlay } from "../block/disk.ts";
import type { DriveHost } from "../block/open-drive.ts";
import type { ByteSink } from "../bus/byte-sink.ts";
import { UserError } from "../bus/user-error.ts";
import type { Folder } from "../files/folder.ts";
import type { NamedBytes } from "../firmware/description.ts";
import type { CaptureFile, Outside } from "../net/outside.ts";

type FolderUse = "share" | "disk";

/** What a host, the page's worker or the command line, lends to a machine. */
export interface MachineHost extends DriveHost {
  /** Where the writes to an image with `snapshot` go. Without it they end with the machine. */
  readonly openOverlay?: (name: string, base: Disk) => Promise<Overlay>;
  /** Opens a folder that the configuration names, to be shared, or only read, as for a disk. The machine closes it. */
  readonly openFolder?: (name: string, use: FolderUse) => Promise<Folder>;
  /** Finds a built-in ROM, such as `vgabios-stdvga.bin`. A machine goes without one that the host lacks. */
  readonly findRom?: (name: string) => Promise<NamedBytes | undefined>;
  /** What lies beyond the machine's networks. Without it they reach nothing. */
  readonly outside?: Outside;
  /** Creates the file that a network's `capture` names. Without it, none is written. The machine closes it. */
  readonly createCapture?: (name: string) => Promise<CaptureFile>;
  /** Output of COM1, COM2 and so on. A port without a sink discards it. */
  readonly serial?: readonly ByteSink[];
  readonly debugConsole?: ByteSink;
  /** Resolves after one turn of the event loop, with no minimum delay: `setImmediate` or a `MessageChannel`. */
  yieldToEventLoop(): Promise<void>;
  /** The guest has run, and is about to sleep or to give the event loop a turn. */
  turnEnded?(): void;
  /** Milliseconds since 1970, as `Date.now` gives them. */
  wallTime(): number;
}

export function openHostFolder(host: MachineHost, name: string, use: FolderUse): Promise<Folder> {
  if (!host.openFolder) throw new UserError(`${name}: folders can't be used here`);
  return host.openFolder(name, use);
}
