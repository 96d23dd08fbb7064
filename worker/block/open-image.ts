import { UserError } from "../bus/user-error.ts";
import { type Disk, SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { GuardedRawDisk } from "./guarded-raw-disk.ts";
import type { Links } from "./links.ts";
import { readHeader } from "./qcow2/header.ts";
import { openQcow2 } from "./qcow2/qcow2.ts";
import { checkRawComplete } from "./raw-contents.ts";
import { RawDisk } from "./raw-disk.ts";
import { checkDiskSize, unsupported } from "./refusals.ts";
import {
  FORMAT_NAMES,
  IMAGE_FORMATS,
  type ImageFormat,
  identify,
  isWrapper,
  refuseWebPage,
} from "./signatures.ts";
import { openVdi } from "./vdi.ts";
import { openVhd } from "./vhd.ts";
import { openVhdx } from "./vhdx.ts";
import { filesNamedByVmdk, openVmdk } from "./vmdk/vmdk.ts";

/**
 * Opens, read-only, a backing file or extent that the image `from` names, or gives `undefined` if there is
 * none. `name` is untrusted, and spelt as in the image: it may be a path of another machine. `guessed` is the
 * format of `from` if only its content vouches for that, which a guest may have written.
 */
export type Resolver = (
  name: string,
  from: RandomAccessFile,
  guessed?: ImageFormat,
) => Promise<RandomAccessFile | undefined>;

export interface OpenOptions {
  /** Recognised by content when absent. */
  readonly format?: ImageFormat;
  /** Without it, an image that names another file is refused. */
  readonly resolve?: Resolver;
}

const MAXIMUM_CHAIN_LENGTH = 64;

function canWriteInPlace(format: ImageFormat): boolean {
  return format === "raw" || format === "qcow2";
}

/** The backing file and extents that an image names, as it spells them. */
export async function filesNamedBy(file: RandomAccessFile, format: ImageFormat): Promise<string[]> {
  if (format === "qcow2") {
    const { backing } = await readHeader(file);
    return backing ? [backing.name] : [];
  }
  return format === "vmdk" ? filesNamedByVmdk(file) : [];
}

async function checkedFormat(file: RandomAccessFile, stated: ImageFormat | undefined): Promise<ImageFormat> {
  if (stated === "raw") {
    // A real disk on which a guest has put a page is still whole sectors.
    if (file.size % SECTOR_SIZE !== 0) await refuseWebPage(file);
    return stated;
  }
  const found = await identify(file);
  if (isWrapper(found)) {
    throw new UserError(`${file.name} is packed with ${found}. Unpack it first.`);
  }
  if (stated !== undefined && stated !== found) {
    throw new UserError(
      `${file.name} is not a ${FORMAT_NAMES[stated]} image: it looks like ${FORMAT_NAMES[found]}.`,
    );
  }
  return found;
}

/** Opens one image and all that it leads to. */
class Opener {
  readonly files: RandomAccessFile[] = [];
  private readonly chain: string[] = [];

  /** `guessed` is the format of the first image that nothing vouched for. It taints all those beneath. */
  private guessed: ImageFormat | undefined;

  constructor(private readonly resolve: Resolver | undefined) {}

  async open(file: RandomAccessFile, stated: ImageFormat | undefined): Promise<Disk> {
    this.chain.push(file.name);
    const format = await checkedFormat(file, stated);
    if (file.writable && !canWriteInPlace(format)) {
      throw new UserError(
        `${file.name} is a ${FORMAT_NAMES[format]} image, which can't be written in place; add snapshot=on or readonly=on`,
      );
    }
    this.guessed = stated === undefined || this.guessed ? format : undefined;
    const links = this.linksOf(file, this.guessed);
    switch (format) {
      case "raw":
        return openRaw(file, stated === undefined);
      case "qcow2": {
        const header = await readHeader(file);
        const backing =
          header.backing && (await links.openBacking(header.backing.name, header.backing.format));
        return openQcow2(file, header, backing);
      }
      case "vmdk":
        return openVmdk(file, links);
      case "vpc":
        return openVhd(file);
      case "vhdx":
        return openVhdx(file);
      case "vdi":
        return openVdi(file);
    }
  }

  private linksOf(from: RandomAccessFile, guessed: ImageFormat | undefined): Links {
    const find = async (name: string, role: string): Promise<RandomAccessFile> => {
      const file = await this.resolve?.(name, from, guessed);
      if (!file) {
        throw new UserError(`${from.name} needs the ${role} ${name}, which is missing.`);
      }
      this.files.push(file);
      return file;
    };
    return {
      openExtent: (name) => find(name, "extent"),
      openBacking: async (name, spelt) => {
        const format = IMAGE_FORMATS.find((known) => known === spelt);
        if (spelt !== undefined && format === undefined) {
          throw unsupported(from, `a backing file in the format ${spelt}`);
        }
        const file = await find(name, "backing file");
        this.checkChain(file);
        return this.open(file, format);
      },
    };
  }

  private checkChain(next: RandomAccessFile): void {
    const [top] = this.chain;
    if (this.chain.includes(next.name)) {
      throw new UserError(`The backing files of ${top} form a loop, which leads back to ${next.name}.`);
    }
    if (this.chain.length >= MAXIMUM_CHAIN_LENGTH) {
      throw new UserError(
        `The backing files of ${top} form a loop, or a chain of over ${MAXIMUM_CHAIN_LENGTH}.`,
      );
    }
  }
}

async function openRaw(file: RandomAccessFile, isGuessed: boolean): Promise<Disk> {
  checkDiskSize(file, file.size);
  if (!isGuessed) {
    return new RawDisk(file);
  }
  await checkRawComplete(file);
  return new GuardedRawDisk(file);
}

/**
 * Opens an image as a disk, which is writable if the file is. Only raw and qcow2 can be. The disk owns the
 * file, which is closed if opening fails. A wrapped file must be unpacked first.
 */
export async function openImage(
  file: RandomAccessFile,
  { format, resolve }: OpenOptions = {},
): Promise<Disk> {
  const opener = new Opener(resolve);
  try {
    return await opener.open(file, format);
  } catch (error) {
    await Promise.allSettled([file, ...opener.files].map((opened) => opened.close()));
    throw error;
  }
}
