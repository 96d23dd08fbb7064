/** Tells what a file is from its first and last bytes. Its name is never consulted. */

import { KIB, MIB } from "../../worker/bus/layout.ts";
import { UserError } from "../../worker/bus/user-error.ts";

export type FileKind = "firmware" | "firmware-code" | "firmware-variables" | "rom" | "kernel" | "disk";

export const KIND_NAMES: Record<FileKind, string> = {
  firmware: "UEFI firmware",
  "firmware-code": "UEFI firmware code",
  "firmware-variables": "UEFI variable store",
  rom: "BIOS ROM",
  kernel: "Linux kernel",
  disk: "Raw disk",
};

export const FLASH_SIZES = [1 * MIB, 2 * MIB, 4 * MIB];

const SAMPLE_SIZE = KIB;

/** PI specification, volume 3, 3.2.1: the header of a firmware volume. */
const VOLUME_GUID_OFFSET = 16;
const VOLUME_LENGTH_OFFSET = 32;
const VOLUME_SIGNATURE_OFFSET = 40;
const VARIABLE_STORE_GUID = "\x8d\x2b\xf1\xff\x96\x76\x8b\x4c\xa9\x85\x27\x47\x07\x5b\x4f\x50";
/** Near the end of EDK II firmware: the mark of the volume top file, which holds the reset vector. */
const VOLUME_TOP_SIGNATURE = "VTF\0";
const VOLUME_TOP_FROM_END = 20;

const RESET_VECTOR_FROM_END = 16;
const FAR_JUMP = "\xea";
const BIOS_SEGMENT = "\x00\xf0";
const ROM_GRANULE = 64 * KIB;
const LARGEST_ROM = 16 * MIB;

const KERNEL_SIGNATURE_OFFSET = 0x202;
const WEB_PAGE = /^(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^]*?-->\s*)*<(!doctype html|html|head|body)\b/i;
const VHD_FOOTER_SIZE = 512;

type Magic = readonly [name: string, offset: number, bytes: string];

const ARCHIVES: readonly Magic[] = [
  ["gzip", 0, "\x1f\x8b\x08"],
  ["xz", 0, "\xfd7zXZ\0"],
  ["zstd", 0, "\x28\xb5\x2f\xfd"],
  ["zip", 0, "PK\x03\x04"],
  ["bzip2", 4, "1AY&SY"],
  ["7z", 0, "7z\xbc\xaf\x27\x1c"],
];

const DISK_FORMATS: readonly Magic[] = [
  ["qcow2", 0, "QFI\xfb"],
  ["VMDK", 0, "KDMV"],
  ["VMDK", 0, "# Disk DescriptorFile"],
  ["VHD", 0, "conectix"],
  ["VHDX", 0, "vhdxfile"],
  ["VDI", 0x40, "\x7f\x10\xda\xbe"],
];

/** The two ends of a file, one character to a byte. */
interface Sample {
  readonly name: string;
  readonly size: number;
  readonly head: string;
  readonly tail: string;
}

async function readSample(file: File): Promise<Sample> {
  const read = async (part: Blob): Promise<string> =>
    String.fromCharCode(...new Uint8Array(await part.arrayBuffer()));
  try {
    const [head, tail] = await Promise.all([
      read(file.slice(0, SAMPLE_SIZE)),
      read(file.slice(-SAMPLE_SIZE)),
    ]);
    return { name: file.name, size: file.size, head, tail };
  } catch (cause) {
    throw new UserError(`${file.name} can't be read. It may be a folder, or may have been moved.`, { cause });
  }
}

function findMagic(magics: readonly Magic[], head: string): string | undefined {
  return magics.find(([, offset, bytes]) => head.startsWith(bytes, offset))?.[0];
}

function refuseUnusable({ name, size, head, tail }: Sample): void {
  if (size === 0) {
    throw new UserError(`${name} is empty.`);
  }
  if (WEB_PAGE.test(head)) {
    throw new UserError(`${name} is a web page, not an image. Download the file that the page links to.`);
  }
  const archive = findMagic(ARCHIVES, head);
  if (archive) {
    throw new UserError(`${name} is packed with ${archive}. Unpack it first.`);
  }
  const hasVhdFooter = tail.slice(-VHD_FOOTER_SIZE).startsWith("conectix");
  const format = findMagic(DISK_FORMATS, head) ?? (hasVhdFooter ? "VHD" : undefined);
  if (format) {
    throw new UserError(
      `${name} is a ${format} image. Make a raw disk of it with "qemu-img convert -O raw".`,
    );
  }
}

function volumeLength(head: string): number {
  const bytes = Uint8Array.from(head, (character) => character.charCodeAt(0));
  return new DataView(bytes.buffer).getUint32(VOLUME_LENGTH_OFFSET, true);
}

function flashKind({ name, size, head, tail }: Sample): FileKind {
  const hasResetVector = tail.slice(-VOLUME_TOP_FROM_END).startsWith(VOLUME_TOP_SIGNATURE);
  if (hasResetVector) {
    return FLASH_SIZES.includes(size) ? "firmware" : "firmware-code";
  }
  if (head.startsWith(VARIABLE_STORE_GUID, VOLUME_GUID_OFFSET) && size === volumeLength(head)) {
    return "firmware-variables";
  }
  throw new UserError(`${name} starts like UEFI firmware, but is cut short or is not for an x86 PC.`);
}

function isRom({ size, tail }: Sample): boolean {
  const resetVector = tail.slice(-RESET_VECTOR_FROM_END);
  const jumpsIntoBios = resetVector.startsWith(FAR_JUMP) && resetVector.startsWith(BIOS_SEGMENT, 3);
  return size % ROM_GRANULE === 0 && size <= LARGEST_ROM && jumpsIntoBios;
}

/** Anything that is not known to be something else is a raw disk, since a raw disk may hold any bytes. */
export async function recognise(file: File): Promise<FileKind> {
  const sample = await readSample(file);
  refuseUnusable(sample);
  if (sample.head.startsWith("_FVH", VOLUME_SIGNATURE_OFFSET)) {
    return flashKind(sample);
  }
  if (sample.head.startsWith("HdrS", KERNEL_SIGNATURE_OFFSET)) {
    return "kernel";
  }
  return isRom(sample) ? "rom" : "disk";
}
