import { proxy } from "comlink";
import type { FileSource, LocalSource } from "../../worker/browser/protocol.ts";
import type { FileIdentity } from "../../worker/browser/storage/identity.ts";
import { withoutSweeping } from "../../worker/browser/storage/locks.ts";
import type {
  Examination,
  Library,
  Listing,
  ProgressListener,
} from "../../worker/browser/storage/protocol.ts";
import type { SavedPart } from "../../worker/browser/storage/record.ts";
import { Store } from "../client/signal.ts";
import type { Dialogue } from "../dialogue/dialogue.ts";
import type { Part } from "../launch/launch.ts";
import type { Examiner } from "../launch/recognise.ts";
import { LibraryLink } from "./library-link.ts";

const CHANGES_CHANNEL = "firmament/saved-machines";

type Request<Result> = (library: Library) => Promise<Result>;
type Job<Result> = (library: Library, onProgress: ProgressListener) => Promise<Result>;

/** The browser's store of machines and files, as all of the page's tabs see it. */
export class SavedMachines implements Examiner {
  /** `undefined` until it has been read, and where the browser lends no storage. */
  readonly listing = new Store<Listing | undefined>(undefined);
  /** Resolves once the machine that this tab last closed has let go of its memory and its disks. */
  retirement: Promise<void> = Promise.resolve();
  private readonly link = new LibraryLink();
  private readonly changes = new BroadcastChannel(CHANGES_CHANNEL);

  constructor(private readonly dialogue: Dialogue) {}

  /** Follows what other tabs do. A page that only runs a link never starts the storage worker. */
  start(): void {
    this.changes.addEventListener("message", () => this.listing.value && void this.refresh());
  }

  /** Reads the list, and clears up after tabs that were killed. */
  async tidy(): Promise<void> {
    await this.refresh();
    await this.sweep();
  }

  async refresh(): Promise<Listing | undefined> {
    const listing = await this.call((library) => library.list()).catch(() => undefined);
    this.listing.set(listing);
    return listing;
  }

  call<Result>(request: Request<Result>): Promise<Result> {
    return this.link.call(request);
  }

  /** A request that shows its progress and can be cancelled. */
  run<Result>(title: string, job: Job<Result>): Promise<Result> {
    const cancel = (): void => void this.call((library) => library.cancel());
    return this.dialogue.show({ title, cancel }, (onProgress) =>
      this.call((library) => job(library, proxy(onProgress))),
    );
  }

  /**
   * Whatever `work` leaves unused is freed afterwards, and every tab's list is brought up to date. Only a failure
   * waits for that, since another attempt may need the room.
   */
  async change<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await withoutSweeping(work);
      void this.settle();
      return result;
    } catch (error) {
      await this.settle();
      throw error;
    }
  }

  examine(file: File, companions?: readonly File[]): Promise<Examination> {
    return this.call((library) => library.examine(file, companions));
  }

  identify(file: File): Promise<FileIdentity> {
    return this.call((library) => library.identify(file));
  }

  async sourceOf(file: File): Promise<LocalSource> {
    return { type: "local", file, identity: await this.identify(file) };
  }

  /** Only within `change`. */
  unpack(file: File): Promise<LocalSource[]> {
    return this.run(`Unpacking ${file.name}`, (library, onProgress) => library.unpack(file, onProgress));
  }

  /** Only within `change`. Resolves to the parts as a record names them, and as a launch then does. */
  async store(parts: readonly Part[]): Promise<{ saved: SavedPart[]; parts: Part[] }> {
    const stored = { saved: [] as SavedPart[], parts: [] as Part[] };
    for (const { key, description, source } of parts) {
      const kept = await this.keep(key, source);
      stored.saved.push({ key, description, place: kept.place });
      stored.parts.push({ key, description, source: kept.source });
    }
    return stored;
  }

  /** `original` is the user's own file, which a place that holds no copy needs. */
  async sourceAt(place: SavedPart["place"], original: File | undefined): Promise<FileSource> {
    switch (place.type) {
      case "remote":
        return place;
      case "user":
        return { type: "local", file: original!, identity: place.identity };
      case "pool": {
        const file = await this.call((library) => library.readFromPool(place.entry, place.name));
        return { type: "local", file, identity: place.identity, poolEntry: place.entry };
      }
    }
  }

  /** What a failure leaves behind goes with the next sweep. */
  sweep(): Promise<void> {
    return this.call((library) => library.sweep()).catch(() => undefined);
  }

  private async keep(
    key: string,
    source: FileSource,
  ): Promise<{ place: SavedPart["place"]; source: FileSource }> {
    const { file, poolEntry, identity }: Partial<LocalSource> = source.type === "local" ? source : {};
    if (file && poolEntry && identity)
      return { place: { type: "pool", entry: poolEntry, name: file.name, identity }, source };
    const place = await this.run(`Saving ${key}`, (library, onProgress) =>
      library.keep(key, source, onProgress),
    );
    return { place, source: await this.sourceAt(place, file) };
  }

  private async settle(): Promise<void> {
    await this.sweep();
    await this.refresh();
    this.changes.postMessage(undefined);
  }
}
