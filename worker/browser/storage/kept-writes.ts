/**
 * The overlays that hold what a saved machine's guest wrote. They come in generations: a snapshot is restored
 * into a new one, which counts only once it is marked complete, so a restore that fails loses nothing. A shared
 * folder outlasts its generation, until a snapshot that holds it is restored.
 */

import type { Disk, Overlay } from "../../block/disk.ts";
import { openOverlayWith } from "../../block/file-overlay.ts";
import type { Store } from "../../files/stored/store.ts";
import type { FileSource, MachinePlan } from "../protocol.ts";
import { sha256 } from "../sha256.ts";
import { lockMachine } from "./locks.ts";
import { OpfsFile, refuseWhenFull, type WhenFull, withRoom } from "./opfs-file.ts";
import { opfsStore } from "./opfs-store.ts";
import { type Directory, entriesOf, ifPresent, removeFrom } from "./opfs.ts";
import { machineDirectory, readRecord } from "./record-file.ts";

const GENERATION_PREFIX = "writes-";
const FOLDER_PREFIX = "folder-";
const COMPLETE_MARK = "complete";

/** Removes the shared folders that a restore has replaced, and those of a restore that was never complete. */
async function settleFolders(machine: Directory, latest: number): Promise<void> {
  const folders = await foldersOf(machine);
  for (const { entry, stem, generation } of folders) {
    const isReplaced = folders.some(
      (other) => other.stem === stem && other.generation > generation && other.generation <= latest,
    );
    if (isReplaced || generation > latest) await removeFrom(machine, entry);
  }
}

/** One that was restored has the number of its generation after a dot. */
async function foldersOf(machine: Directory): Promise<{ entry: string; stem: string; generation: number }[]> {
  const entries = (await entriesOf(machine)).filter(({ name }) => name.startsWith(FOLDER_PREFIX));
  return entries.map(({ name }) => {
    const [stem, generation = 0] = name.split(".");
    return { entry: name, stem, generation: Number(generation) };
  });
}

/** The number of the latest complete generation, or 0, after removing all others. */
async function settleGenerations(machine: Directory): Promise<number> {
  const generations = (await entriesOf(machine)).filter(({ name }) => name.startsWith(GENERATION_PREFIX));
  let latest = 0;
  for (const generation of generations) {
    if (generation.kind === "directory" && (await ifPresent(generation.getFileHandle(COMPLETE_MARK)))) {
      latest = Math.max(latest, Number(generation.name.slice(GENERATION_PREFIX.length)));
    }
  }
  for (const { name } of generations) {
    if (name !== GENERATION_PREFIX + latest) await removeFrom(machine, name);
  }
  await settleFolders(machine, latest);
  return latest;
}

function contentOf(source: FileSource | undefined): string | undefined {
  return source?.type === "local" ? source.identity?.digest : source?.url;
}

export class KeptWrites {
  /** How many overlays are open over each file, which several drives may name. */
  private readonly uses = new Map<string, number>();

  /** Holds the machine's lock until `release`, or until the worker ends. */
  static async open(id: string, plan: MachinePlan, whenFull: WhenFull): Promise<KeptWrites> {
    const { name } = await readRecord(id);
    const release = await lockMachine(id, name);
    try {
      const machine = await machineDirectory(id);
      const latest = await settleGenerations(machine);
      const number = plan.snapshot || latest === 0 ? latest + 1 : latest;
      const generation = await withRoom(name, refuseWhenFull, () =>
        machine.getDirectoryHandle(GENERATION_PREFIX + number, { create: true }),
      );
      return new KeptWrites(plan, machine, generation, whenFull, release);
    } catch (error) {
      release();
      throw error;
    }
  }

  private constructor(
    private readonly plan: MachinePlan,
    readonly machine: Directory,
    private readonly generation: Directory,
    readonly whenFull: WhenFull,
    readonly release: () => void,
  ) {}

  /** An overlay is named after what lies beneath it, so it never comes to cover another file of that name. */
  async openOverlay(key: string, base: Disk): Promise<Overlay> {
    const use = this.uses.get(key) ?? 0;
    this.uses.set(key, use + 1);
    const entry = await sha256(JSON.stringify([key, use, contentOf(this.plan.files.get(key)), base.size]));
    // A floppy that is put back finds its writes again.
    const endUse = (): void => {
      if (this.uses.get(key) === use + 1) this.uses.set(key, use);
    };
    try {
      const overlay = await openOverlayWith(base, () =>
        OpfsFile.open(this.generation, entry, base.name, this.whenFull),
      );
      const close = overlay.close.bind(overlay);
      overlay.close = () => close().finally(endUse);
      return overlay;
    } catch (error) {
      endUse();
      throw error;
    }
  }

  /** The changes to a shared folder. A folder that is being restored gets an empty store. */
  async openStore(key: string, { isRestored }: { isRestored: boolean }): Promise<Store> {
    const stem = FOLDER_PREFIX + (await sha256(JSON.stringify([key, contentOf(this.plan.files.get(key))])));
    const entry = isRestored
      ? `${stem}.${this.generation.name.slice(GENERATION_PREFIX.length)}`
      : ((await foldersOf(this.machine)).find((folder) => folder.stem === stem)?.entry ?? stem);
    const directory = await withRoom(key, refuseWhenFull, () =>
      this.machine.getDirectoryHandle(entry, { create: true }),
    );
    return opfsStore(directory, key, this.whenFull);
  }

  /** Makes this generation the one that counts. To be called before the guest runs. */
  async commit(): Promise<void> {
    await withRoom("the machine's disks", refuseWhenFull, () =>
      this.generation.getFileHandle(COMPLETE_MARK, { create: true }),
    );
    await settleGenerations(this.machine);
  }
}
