/** What the page and its worker say to each other. All of it survives structured cloning. */

import type { VmConfig } from "../config/vm-config.ts";
import type { MouseInput } from "../devices/input/mouse.ts";
import type { Stroke } from "../devices/input/us-layout.ts";
import type { Attributes, FolderPath } from "../files/folder.ts";
import type { FlashChange } from "../firmware/variables/change.ts";
import type { Query } from "../inspect/queries.ts";
import type { DisplayUpdate, Screenshot } from "../machine/display.ts";
import type { MachineStatus } from "../machine/events.ts";
import type { NetworkTraffic } from "../net/link.ts";
import type { FileIdentity } from "./storage/identity.ts";

export type { DisplayUpdate };

export interface PointerInput extends MouseInput {
  /** From 0 to 1, across and down the screen. Input that has this goes to the tablet. */
  readonly position?: { readonly x: number; readonly y: number };
}

/** Averages over the last half second. */
export interface Activity {
  /** Millions of instructions per second. */
  readonly mips: number;
  /** In bytes per second. */
  readonly diskReadRate: number;
  readonly diskWriteRate: number;
}

export interface NetworkReport extends Readonly<NetworkTraffic> {
  /** Both ways together, in bytes per second. */
  readonly rate: number;
  /** Those that lead out of the page. */
  readonly connections: number;
  /** Why the guest failed to get out, the latest first. */
  readonly problems: readonly string[];
}

/** Fetched whole before the machine starts, and checked against its size and hash. */
export interface DownloadSource {
  readonly type: "download";
  readonly url: string;
  readonly size: number;
  readonly sha256: string;
}

/** A file that a link or a setting names by its absolute URL. Nothing else is known of it. */
export interface RemoteSource {
  readonly type: "remote";
  readonly url: string;
}

/** One of the user's own files, or a saved machine's copy in OPFS. It is read on demand and never written. */
export interface LocalSource {
  readonly type: "local";
  readonly file: File;
  /** Known once a saved machine has the file. */
  readonly identity?: FileIdentity;
  /** Set for a copy in OPFS. */
  readonly poolEntry?: string;
}

export type FileSource = DownloadSource | RemoteSource | LocalSource;

/** A file in a folder, or a folder if it has no `file`. */
export interface FolderItem {
  readonly path: readonly string[];
  readonly file?: File;
}

export type FolderContents = readonly FolderItem[];

export interface ListedEntry extends Pick<Attributes, "kind" | "size"> {
  readonly name: string;
}

/** A machine, and where to find each file that its configuration names. */
export interface MachinePlan {
  readonly config: VmConfig;
  /** Backing files and extents are here too, under the names that their images call them by. */
  readonly files: ReadonlyMap<string, FileSource>;
  /** The built-in ROMs that the site has, of which only those that the machine asks for are fetched. */
  readonly roms?: ReadonlyMap<string, DownloadSource>;
  /** The state to go on from, in place of a power-on. */
  readonly snapshot?: FileSource;
  /** The saved machine that keeps the guest's writes. Without one they last as long as the worker. */
  readonly savedId?: string;
  /** Waits before the first instruction, as with `-S`. */
  readonly startPaused?: boolean;
}

export interface DiscChange {
  /** The drive's index in the configuration's devices. */
  readonly device: number;
  /** Without one, the drive is left empty. */
  readonly disc?: { readonly name: string; readonly source: LocalSource };
  /** Opens a tray that the guest has locked. */
  readonly force?: boolean;
}

/** The configuration after the change, unless the guest has kept it from happening. */
export type DiscOutcome = VmConfig | "locked";

export interface DownloadProgress {
  readonly name: string;
  readonly received: number;
  /** 0 while it is unknown. */
  readonly size: number;
}

/** Long work between the downloads and the boot. */
export interface Preparation {
  readonly title: "Unpacking" | "Restoring";
  readonly name: string;
  /** In bytes. */
  readonly done: number;
  readonly total: number;
}

export interface Failure {
  readonly message: string;
  /** Present for a fault of the emulator itself: the text for a bug report. */
  readonly report?: string;
}

export type RunnerEvent =
  /** The worker has its plan, and needs nothing more of the page's thread. */
  | { readonly type: "under-way" }
  | { readonly type: "downloads"; readonly downloads: readonly DownloadProgress[] }
  | { readonly type: "preparation"; readonly preparation: Preparation }
  /** Comes once, before the first `status`. */
  | { readonly type: "created"; readonly memory: ArrayBufferLike }
  | { readonly type: "status"; readonly status: Exclude<MachineStatus, "created" | "crashed"> }
  | { readonly type: "serial" | "debug-log"; readonly bytes: Uint8Array }
  | { readonly type: "speed"; readonly activity: Activity; readonly hasTablet: boolean }
  | { readonly type: "network"; readonly report: NetworkReport }
  | { readonly type: "warning"; readonly message: string; readonly registers?: string }
  /** Follows the status `off`, if the guest ended the run through isa-debug-exit. */
  | { readonly type: "exit"; readonly exitStatus: number }
  | { readonly type: "failure"; readonly failure: Failure };

export interface EventMessage {
  readonly event?: RunnerEvent;
}

/** The worker's methods. The others may be called only once `boot` has reported a running machine. */
export interface Runner {
  /** Fetches the files and powers the machine on. What goes wrong is reported as an event. */
  boot(plan: MachinePlan): Promise<void>;
  pause(): void;
  resume(): void;
  reset(): void;
  pressPowerButton(): void;
  wake(): void;
  powerOn(): void;
  powerOff(): Promise<void>;
  /** Stops the machine after an internal error, flushes its disks, and reports the failure as an event. */
  crash(error: unknown): Promise<void>;
  saveSnapshot(onProgress: (done: number, total: number) => void): Promise<Blob>;
  changeDisc(change: DiscChange): Promise<DiscOutcome>;
  /** `folder` is what the configuration calls a shared folder. */
  listFolder(folder: string, path: FolderPath): Promise<ListedEntry[]>;
  readFromFolder(folder: string, path: FolderPath): Promise<Blob>;
  addToFolder(folder: string, directory: FolderPath, contents: FolderContents): Promise<void>;
  /** The guest gets out only if `agreed` names its configuration's route. Until this call its connections wait. */
  answerForNetwork(agreed: string | undefined): void;
  /** The latest frames, as a pcap file. */
  networkCapture(): Blob;
  sendSerial(bytes: Uint8Array): void;
  /** `code` is a `KeyboardEvent.code`. */
  sendKey(code: string, down: boolean): void;
  /** Resolves once all is typed, or Esc, a reset or a power-off has dropped the rest. */
  type(strokes: readonly Stroke[]): Promise<void>;
  sendMouse(input: PointerInput): void;
  /** Only while the machine is off. */
  changeVariables(change: FlashChange): Promise<void>;
  /** Answers one of the inspector's questions. */
  inspect(query: Query, rest: readonly unknown[]): Promise<unknown>;
  screenshot(): Screenshot;
  /** Resolves once the picture differs from the last one reported. */
  nextDisplayUpdate(): Promise<DisplayUpdate>;
}
