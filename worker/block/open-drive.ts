/** From the name of a file, however it is wrapped, to a disk. */

import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { Disk, Overlay } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { openOverlayWith } from "./file-overlay.ts";
import { borrowed, readOnlyFile } from "./file-views.ts";
import { MemoryOverlay } from "./memory-overlay.ts";
import { allFinished } from "./mutex.ts";
import { findByName, findCompanion } from "./names.ts";
import { filesNamedBy, type OpenOptions, openImage, type Resolver } from "./open-image.ts";
import { containerOf, type ImageFormat, identify, isWrapper, readSample } from "./signatures.ts";
import { listPacked } from "./unpack.ts";

/** What opening a drive needs of a host. */
export interface DriveHost {
  /** Opens a file that the configuration names, or rejects with a `UserError`. The machine closes it. */
  openFile(name: string, options: { readonly writable: boolean }): Promise<RandomAccessFile>;
  /** Finds the backing files and extents that an image names. */
  readonly resolveFile?: Resolver;
  /** An empty file that goes when it is closed, called `name` in messages. Without it, nothing is unpacked. */
  readonly createTemporaryFile?: (name: string) => Promise<RandomAccessFile>;
  /** Gives up a read-only disk that the host has already opened, if there is one. */
  readonly takeOpened?: (name: string, format: ImageFormat | undefined) => Disk | undefined;
  /** Told as a wrapped file is unpacked. `done` rises to `total`. */
  readonly onUnpacking?: (name: string, done: number, total: number) => void;
}

/** A zip of an xz is met with. An archive that holds itself is too. */
const MAXIMUM_WRAPPERS = 3;
const MAXIMUM_PACKED_FILES = 512;
/** The writes to a disk that is no larger, such as a flash chip's, need no file. */
const LARGEST_DISK_IN_MEMORY = 16 * MIB;

async function isWrapped(file: RandomAccessFile): Promise<boolean> {
  return isWrapper(containerOf(await readSample(file)));
}

/** Of several files, the image is one that no other needs: the largest with a header, or else the largest. */
async function chooseImage(largestFirst: readonly RandomAccessFile[]): Promise<RandomAccessFile> {
  const names = largestFirst.map((file) => file.name);
  const needed = new Set<string | undefined>();
  const withHeader: RandomAccessFile[] = [];
  for (const file of largestFirst) {
    const format = await identify(file).catch(() => "raw" as const);
    if (format !== "raw" && !isWrapper(format)) {
      withHeader.push(file);
      for (const name of await filesNamedBy(file, format)) needed.add(findByName(name, names));
    }
  }
  return [...withHeader, ...largestFirst].find((file) => !needed.has(file.name)) ?? largestFirst[0];
}

/** Unpacks for one drive. Every file that it makes is closed with the first that it gives out. */
class Unwrapper {
  private readonly unpacked: RandomAccessFile[] = [];
  /** The file on the host that each unpacked one came from. */
  private readonly origins = new Map<RandomAccessFile, RandomAccessFile>();

  constructor(private readonly host: DriveHost) {}

  /** Looks among the files of the same archive, then on the host. */
  readonly resolve: Resolver = async (name, from, guessed) => {
    const origin = this.origins.get(from);
    const siblings = origin ? this.unpacked.filter((file) => this.origins.get(file) === origin) : [];
    const sibling = findCompanion(name, from, siblings);
    if (!origin || !sibling) {
      return this.host.resolveFile?.(name, from, guessed);
    }
    const view = borrowed(sibling);
    this.origins.set(view, origin);
    return view;
  };

  /** Takes over `file`, and gives it back unless it is wrapped. */
  async unwrap(file: RandomAccessFile): Promise<RandomAccessFile> {
    try {
      let image = file;
      for (let depth = 0; depth < MAXIMUM_WRAPPERS && (await isWrapped(image)); depth++) {
        if (file.writable) {
          throw new UserError(
            `${file.name} is compressed, so it can't be written in place; add snapshot=on or readonly=on`,
          );
        }
        image = await this.unpack(image, file);
      }
      if (image === file) {
        return file;
      }
      const view = readOnlyFile(image, () => this.close(file));
      this.origins.set(view, file);
      return view;
    } catch (error) {
      await this.close(file).catch(() => {});
      throw error;
    }
  }

  private async unpack(wrapper: RandomAccessFile, origin: RandomAccessFile): Promise<RandomAccessFile> {
    const { createTemporaryFile, onUnpacking } = this.host;
    const entries = await listPacked(wrapper);
    if (entries.length > MAXIMUM_PACKED_FILES) {
      throw new UserError(`${wrapper.name} holds over ${MAXIMUM_PACKED_FILES} files. Unpack it first.`);
    }
    if (!createTemporaryFile) {
      throw new UserError(`${wrapper.name} can't be unpacked here. Unpack it first.`);
    }
    const isZip = containerOf(await readSample(wrapper)) === "zip";
    const files: RandomAccessFile[] = [];
    for (const entry of entries) {
      const target = await createTemporaryFile(isZip ? `${wrapper.name}/${entry.name}` : wrapper.name);
      this.unpacked.push(target);
      this.origins.set(target, origin);
      files.push(target);
      await entry.unpack(target, { onProgress: (done, total) => onUnpacking?.(target.name, done, total) });
    }
    return chooseImage(files);
  }

  private close(origin: RandomAccessFile): Promise<void> {
    return allFinished([origin, ...this.unpacked.splice(0)].map((file) => file.close()));
  }
}

export interface DriveOptions {
  /** Of the image itself, inside any wrapper. A file said to be `raw` is taken byte for byte. */
  readonly format?: ImageFormat;
  readonly writable: boolean;
}

async function openUnwrapped(
  host: DriveHost,
  name: string,
  { format, writable }: DriveOptions,
): Promise<[RandomAccessFile, OpenOptions]> {
  const file = await host.openFile(name, { writable });
  const unwrapper = new Unwrapper(host);
  return [format === "raw" ? file : await unwrapper.unwrap(file), { format, resolve: unwrapper.resolve }];
}

export async function openDrive(host: DriveHost, name: string, options: DriveOptions): Promise<Disk> {
  const opened = options.writable ? undefined : host.takeOpened?.(name, options.format);
  return opened ?? openImage(...(await openUnwrapped(host, name, options)));
}

/** The contents of an image as a file. Unlike a disk, a raw one keeps its exact length. */
export async function openContents(host: DriveHost, name: string): Promise<RandomAccessFile> {
  const [file, options] = await openUnwrapped(host, name, { writable: false });
  const isRaw = containerOf(await readSample(file)) === "raw";
  const disk = await openImage(file, options);
  return readOnlyFile(isRaw ? file : disk, () => disk.close());
}

/** An overlay whose changes end with it. It owns `base`. */
export async function openTemporaryOverlay({ createTemporaryFile }: DriveHost, base: Disk): Promise<Overlay> {
  return createTemporaryFile && base.size > LARGEST_DISK_IN_MEMORY
    ? openOverlayWith(base, () => createTemporaryFile(`the overlay of ${base.name}`))
    : new MemoryOverlay(base);
}
