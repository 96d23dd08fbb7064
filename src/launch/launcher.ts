import { failureOf } from "../../worker/browser/failure.ts";
import { compare, type FileIdentity } from "../../worker/browser/storage/identity.ts";
import { withMachineLocked } from "../../worker/browser/storage/locks.ts";
import type { SavedSnapshot } from "../../worker/browser/storage/record.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { isTicking } from "../../worker/machine/events.ts";
import type { VmState } from "../client/vm.ts";
import type { Dialogue } from "../dialogue/dialogue.ts";
import { createSaved, partsOf, updateSaved } from "../saved/records.ts";
import type { SavedMachines } from "../saved/saved-machines.ts";
import { assemble } from "./assemble.ts";
import { assembleToBoot } from "./boot-choice.ts";
import type { Brought } from "./brought.ts";
import type { Catalogue } from "./catalogue.ts";
import { packFolder } from "./folders.ts";
import { type Launch, localFilesOf, nameOf } from "./launch.ts";
import { itemInRole, recognise } from "./recognise.ts";
import { type Role, rivalsOf, roleOf } from "./roles.ts";
import {
  addSnapshot,
  examineSnapshot,
  keepSnapshot,
  launchBroughtSnapshot,
  launchSavedSnapshot,
} from "./snapshots.ts";

const MOST_FILES_SUMMED_UP = 4;

/** What a launcher needs of the page around it. */
export interface Surroundings {
  readonly dialogue: Dialogue;
  readonly saved: SavedMachines;
  catalogue(): Promise<Catalogue>;
  /** The machine that the page shows. */
  current(): Launch | undefined;
  /** Shows a machine in place of that one. */
  open(launch: Promise<Launch>): void;
}

function areSameFiles(known: readonly FileIdentity[], offered: readonly FileIdentity[]): boolean {
  const isAmong = (others: readonly FileIdentity[]) => (one: FileIdentity) =>
    others.some((other) => compare(one, other) === "same");
  return known.length === offered.length && known.every(isAmong(offered)) && offered.every(isAmong(known));
}

function summaryOf({ parts }: Launch, reason: string | undefined): string {
  const own = parts.filter((part) => part.source.type === "local");
  const named = own.slice(0, MOST_FILES_SUMMED_UP).map((part) => `${nameOf(part)}: ${part.description}.`);
  const more = own.length > named.length ? [`And ${own.length - named.length} more.`] : [];
  const choice = reason === undefined ? [] : [reason, "Settings changes the firmware."];
  return [...named, ...more, "The Files tab changes what each is used as.", ...choice].join(" ");
}

/** Turns what the user brings, or has saved, into a launch. The machine on show runs on until one is ready. */
export class Launcher {
  /** By the one launch whose saved machine was made for them. */
  private readonly broughtSnapshots = new WeakMap<Launch, File>();

  constructor(private readonly page: Surroundings) {}

  /** Files that were brought before open the machine that was made of them. */
  async bring(brought: Brought): Promise<Launch> {
    const { saved, dialogue } = this.page;
    const files = [...brought.files, ...brought.folders.map(packFolder)];
    for (const file of files) {
      const snapshot = await examineSnapshot(saved, file);
      if (!snapshot) continue;
      const others = files.filter((other) => other !== file);
      const launch = await launchBroughtSnapshot(this.page, snapshot, others);
      this.broughtSnapshots.set(launch, file);
      return launch;
    }
    const origin = await Promise.all(files.map((file) => saved.identify(file)));
    const machines = (await saved.refresh())?.machines ?? [];
    const known = machines.find(({ record }) => record && areSameFiles(record.origin, origin));
    if (!known) {
      return this.create(files, origin);
    }
    const launch = await this.reopen(known.id, files);
    dialogue.tell(`This is your saved machine ${launch.title}, with the changes that it had.`, {
      label: "Start a new one",
      run: () => this.page.open(this.create(files, origin)),
    });
    return launch;
  }

  /** Asks for any of its files that are neither stored nor `atHand`. */
  async reopen(savedId: string, atHand: readonly File[] = []): Promise<Launch> {
    const { saved, dialogue } = this.page;
    const record = await saved.call((library) => library.read(savedId));
    const current = this.page.current();
    if (current?.savedId !== savedId) {
      await saved.retirement;
      // The machine's worker takes the lock for good. This only spares the user a vain search for files.
      await withMachineLocked(savedId, record.name, () => Promise.resolve());
    }
    const files = [...atHand, ...localFilesOf(current)];
    const parts = await partsOf(saved, dialogue, record.name, record.parts, files);
    const launch = { title: record.name, config: record.config, parts, savedId };
    // A machine must start even when there is no room to note that it did.
    return updateSaved(saved, savedId, launch).catch(() => launch);
  }

  restore(launch: Launch, snapshot: SavedSnapshot): Promise<Launch> {
    return launchSavedSnapshot(this.page, launch, snapshot);
  }

  /**
   * Brings a saved machine into step with how the restore of its snapshot ended. Resolves to whether the machine
   * was deleted, as it is if it was made for a snapshot that has been refused.
   */
  async settleRestore(savedId: string, launch: Launch, { status, failure }: VmState): Promise<boolean> {
    const { saved } = this.page;
    const brought = this.broughtSnapshots.get(launch);
    if (brought && failure && !failure.report) {
      await saved.change(() => saved.call((library) => library.remove(savedId, launch.title)));
      return true;
    }
    if (!isTicking(status)) return false;
    // A snapshot's settings become the saved machine's only when its disks have. A new machine has them already.
    await (brought ? addSnapshot(saved, savedId, brought, "leisurely") : updateSaved(saved, savedId, launch));
    return false;
  }

  /** Makes a saved machine of one that is not, which goes on from a snapshot of it. */
  async keep(launch: Launch, snapshot: File): Promise<Launch> {
    return keepSnapshot(this.page, (await examineSnapshot(this.page.saved, snapshot))!, launch);
  }

  /** A saved machine keeps the change. */
  reconfigure(changed: Launch): Promise<Launch> {
    const launch = { ...changed, snapshot: undefined };
    return launch.savedId ? updateSaved(this.page.saved, launch.savedId, launch) : Promise.resolve(launch);
  }

  /** A file that had the role, if only one can, becomes unused. */
  async changeRole(launch: Launch, key: string, role: Role): Promise<Launch> {
    const displaced = new Set(rivalsOf(role));
    if (roleOf(launch.config, key) === "kernel") displaced.add("initrd").add("module");
    const items = await Promise.all(
      launch.parts.map((part) => {
        const present = roleOf(launch.config, part.key);
        const next = displaced.has(present) ? "spare" : present;
        return itemInRole(part, part.key === key ? role : next, this.page.saved);
      }),
    );
    const { config, parts } = await assemble(items, () => this.page.catalogue(), launch.config);
    return this.reconfigure({ ...launch, config, parts });
  }

  private create(files: readonly File[], origin: readonly FileIdentity[]): Promise<Launch> {
    const { saved, dialogue } = this.page;
    return saved.change(async () => {
      const sources = files.map((file, index) => ({ type: "local" as const, file, identity: origin[index] }));
      const items = await recognise(sources, saved);
      const { reason, ...launch } = await assembleToBoot(items, () => this.page.catalogue());
      try {
        const kept = await createSaved(saved, launch, origin);
        dialogue.tell(summaryOf(launch, reason));
        return kept;
      } catch (error) {
        // What was unpacked is about to be swept away, but the user's own files can run without being saved.
        const isUnpacked = launch.parts.some(({ source }) => source.type === "local" && source.poolEntry);
        if (isUnpacked || !(error instanceof UserError)) throw error;
        dialogue.complain(new UserError(`This machine is not being saved. ${failureOf(error).message}`));
        return launch;
      }
    });
  }
}
