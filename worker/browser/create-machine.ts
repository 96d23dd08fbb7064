import type { Overlay } from "../block/disk.ts";
import type { RandomAccessFile } from "../block/file.ts";
import { firmwareDataFiles, firmwareItemWarnings } from "../config/firmware-data.ts";
import { romFiles } from "../config/roms.ts";
import { imageOf, kernelFiles } from "../config/vm-config.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import type { NamedBytes } from "../firmware/description.ts";
import type { MachineHost } from "../machine/host.ts";
import { Machine } from "../machine/machine.ts";
import { openSnapshot } from "../machine/snapshot/snapshot.ts";
import { download } from "./download.ts";
import { looseFile, resolverAmong } from "./loose-files.ts";
import { broughtPack, type FolderOrigins, openSharedFolder } from "./open-folder.ts";
import { openSources } from "./open-sources.ts";
import type { FileSource, MachinePlan, Preparation, RunnerEvent } from "./protocol.ts";
import type { SharedFolders } from "./shared-folders.ts";
import { keptRom } from "./storage/kept-roms.ts";
import { KeptWrites } from "./storage/kept-writes.ts";
import type { WhenFull } from "./storage/opfs-file.ts";
import { throttled } from "./storage/progress.ts";
import { createTemporaryFile } from "./storage/temporary.ts";

/** Shown beside its download. */
const SNAPSHOT_NAME = "The snapshot";

const FLUSH_MILLISECONDS = 2000;

/** Some guests never flush, and a tab gets no time to when it is closed. The worker's end is the loop's. */
function flushedRegularly(overlay: Overlay): Overlay {
  const flushLater = (): void => {
    // A failure is for the guest's own next flush to report.
    setTimeout(() => void overlay.flush().then(flushLater, flushLater), FLUSH_MILLISECONDS);
  };
  flushLater();
  return overlay;
}

/** A snapshot has its own copies of the kernel and the firmware's code and data, so those are not even fetched. */
function sourcesOf({ config, files, snapshot }: MachinePlan): ReadonlyMap<string, FileSource> {
  if (!snapshot) return files;
  const { firmware, devices } = config;
  const code = firmware.type === "flash" && firmware.code.readOnly ? firmware.code.file : undefined;
  const isHeld = (name: string): boolean =>
    [...kernelFiles(config), ...romFiles(config), code, ...firmwareDataFiles(config)].includes(name) &&
    !devices.some((device) => imageOf(device)?.file === name);
  return new Map([...[...files].filter(([name]) => !isHeld(name)), [SNAPSHOT_NAME, snapshot]]);
}

/** A ROM that can't be had is as one that the site lacks: the board knows whether that matters. */
async function findRom(
  name: string,
  { roms }: MachinePlan,
  writes?: KeptWrites,
): Promise<NamedBytes | undefined> {
  const source = roms?.get(name);
  const fetchRom = async (): Promise<Uint8Array | undefined> =>
    source && download(name, source, () => {}).catch(() => undefined);
  const bytes = await (writes ? keptRom(writes.machine, name, fetchRom) : fetchRom());
  return bytes && { name, bytes };
}

export interface Services {
  readonly host: Pick<
    MachineHost,
    "serial" | "debugConsole" | "yieldToEventLoop" | "turnEnded" | "wallTime" | "outside"
  >;
  /** Receives the plan's files. The machine can also open any that are added later. */
  readonly files: Map<string, RandomAccessFile>;
  readonly folders: SharedFolders;
  readonly whenFull: WhenFull;
  readonly emit: (event: RunnerEvent) => void;
}

/** Opens a plan's files and its saved writes, and builds its machine, new or from a snapshot. */
export async function createMachine(
  plan: MachinePlan,
  { host, files, folders, whenFull, emit }: Services,
): Promise<Machine> {
  for (const message of firmwareItemWarnings(plan.config)) emit({ type: "warning", message });
  const writes = plan.savedId ? await KeptWrites.open(plan.savedId, plan, whenFull) : undefined;
  const opened = await openSources(
    sourcesOf(plan),
    (downloads) => emit({ type: "downloads", downloads }),
    (message) => emit({ type: "warning", message }),
  );
  for (const [name, file] of opened) files.set(name, file);
  const snapshot = plan.snapshot && (await openSnapshot(looseFile(files, SNAPSHOT_NAME)));
  const report = throttled((preparation: Preparation) => emit({ type: "preparation", preparation }));
  const origins: FolderOrigins = { files, writes, snapshot, whenFull, report };
  const fullHost: MachineHost = {
    ...host,
    openFile: async (name) => looseFile(files, name),
    findRom: (name) => findRom(name, plan, writes),
    resolveFile: resolverAmong(files),
    createTemporaryFile: (name) => createTemporaryFile(name, whenFull),
    onUnpacking: (name, done, total) => report({ title: "Unpacking", name, done, total }),
    // A disk's overlay fits only the folder as it was brought.
    openFolder: async (name, use) =>
      use === "disk"
        ? openStoredFolder(broughtPack(files, name))
        : folders.open(name, () => openSharedFolder(name, origins)),
    openOverlay: writes && ((name, base) => writes.openOverlay(name, base).then(flushedRegularly)),
  };
  const machine = snapshot
    ? await Machine.restore(plan.config, fullHost, snapshot, {
        onProgress: (done, total) => report({ title: "Restoring", name: SNAPSHOT_NAME, done, total }),
      })
    : await Machine.create(plan.config, fullHost);
  await writes?.commit();
  return machine;
}
