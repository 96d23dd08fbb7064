/** Multiboot 0.6.96. The loader ROM adds the sizes and the map of memory, which it asks of the BIOS. */

import { KIB, PAGE_SIZE } from "../bus/layout.ts";
import { readLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";
import {
  type BootPart,
  checkFit,
  type DirectBoot,
  hex,
  type LoadedImage,
  NO_PART,
  terminated,
} from "./boot-image.ts";
import { ByteWriter } from "./byte-writer.ts";
import type { KernelFiles, NamedBytes } from "./description.ts";
import { ElfFile, isElf } from "./elf.ts";

const MAGIC = 0x1bad_b002;
const MAGIC_OF_VERSION_2 = 0xe852_50d6;
const SEARCHED_SIZE = 8 * KIB;
/** Section 3.1.1. */
const HEADER = { flags: 4, checksum: 8, addresses: 12, size: 32 } as const;
const HAS_ADDRESSES = 1 << 16;

/** Section 3.3: memory sizes, boot device, command line, modules, memory map and the loader's name. */
const INFORMATION_FLAGS = 0x24f;
const INFORMATION_SIZE = 88;
const FIRST_DISK = 0x8000_ffff;
const MODULE_ENTRY_SIZE = 16;
const ADDRESS = { memoryMap: 0x9000, information: 0x9500 } as const;
/** Kernels tell by this name that their command line and those of their modules start with a file's name. */
const LOADER_NAME = "qemu";

function offsetsOf(magic: number, bytes: Uint8Array, searched = SEARCHED_SIZE): number[] {
  const offsets: number[] = [];
  for (let offset = 0; offset + 4 <= Math.min(bytes.length, searched); offset += 4) {
    if (readLittleEndian(bytes, offset, 4) === magic) offsets.push(offset);
  }
  return offsets;
}

function isHeader(bytes: Uint8Array, offset: number): boolean {
  const word = (field: number): number => readLittleEndian(bytes, offset + field, 4);
  return (MAGIC + word(HEADER.flags) + word(HEADER.checksum)) >>> 0 === 0;
}

export function findMultibootHeader(bytes: Uint8Array): number | undefined {
  return offsetsOf(MAGIC, bytes).find((offset) => isHeader(bytes, offset));
}

/** What is wrong with a file that was evidently meant to be a Multiboot kernel. */
export function multibootMistake(bytes: Uint8Array): string | undefined {
  if (offsetsOf(MAGIC, bytes).length > 0) return "has a Multiboot header with a wrong checksum";
  if (offsetsOf(MAGIC_OF_VERSION_2, bytes, 4 * SEARCHED_SIZE).length > 0) {
    return "is a Multiboot2 kernel, which needs a bootloader such as GRUB";
  }
  const late = offsetsOf(MAGIC, bytes, Infinity).find((offset) => isHeader(bytes, offset));
  return late === undefined ? undefined : `has its Multiboot header at ${hex(late)}, beyond the first 8 KiB`;
}

/** Section 3.1.3, known as the a.out kludge. */
function loadByAddresses({ name, bytes }: NamedBytes, header: number, lowRam: number): LoadedImage {
  const wrong = (cause: string): UserError => new UserError(`${name} has a wrong Multiboot header: ${cause}`);
  if (header + HEADER.size > bytes.length) throw wrong("the file ends within it");
  const [headerAddress, address, loadEnd, bssEnd, entry] = Array.from({ length: 5 }, (_, index) =>
    readLittleEndian(bytes, header + HEADER.addresses + 4 * index, 4),
  );
  const start = header - (headerAddress - address);
  if (address > headerAddress) throw wrong("load_addr is above header_addr");
  if (start < 0) throw wrong("load_addr lies before the start of the file");
  const size = loadEnd === 0 ? bytes.length - start : loadEnd - address;
  if (size < 0) throw wrong("load_end_addr is below load_addr");
  if (start + size > bytes.length) throw wrong("load_end_addr lies beyond the end of the file");
  const end = bssEnd === 0 ? address + size : bssEnd;
  if (end < address + size) throw wrong("bss_end_addr is below load_end_addr");
  checkFit(name, address, end, lowRam);
  const data = new Uint8Array(end - address);
  data.set(bytes.subarray(start, start + size));
  return { address, data, entry };
}

function loadImage(image: NamedBytes, header: number, lowRam: number): LoadedImage {
  if (readLittleEndian(image.bytes, header + HEADER.flags, 4) & HAS_ADDRESSES) {
    return loadByAddresses(image, header, lowRam);
  }
  if (!isElf(image.bytes)) {
    throw new UserError(
      `${image.name} is no ELF file, so its Multiboot header must give addresses (flag 16)`,
    );
  }
  return new ElfFile(image).load(lowRam);
}

/** Parts that follow one another in RAM, and reach the loader as one. */
class Layout {
  private readonly parts: BootPart[] = [];
  private end: number;

  constructor(private readonly start: number) {
    this.end = start;
  }

  add(data: Uint8Array): number {
    const address = this.end;
    this.parts.push({ address, data });
    this.end += data.length;
    return address;
  }

  addOnNewPage(data: Uint8Array): number {
    this.end = Math.ceil(this.end / PAGE_SIZE) * PAGE_SIZE;
    return this.add(data);
  }

  join(name: string, lowRam: number): BootPart {
    checkFit(name, this.start, this.end, lowRam);
    const data = new Uint8Array(this.end - this.start);
    for (const part of this.parts) data.set(part.data, part.address - this.start);
    return { address: this.start, data };
  }
}

export function prepareMultiboot(files: KernelFiles, header: number, lowRam: number): DirectBoot {
  const { image, modules = [] } = files;
  const { address, data, entry } = loadImage(image, header, lowRam);
  if (entry < address || entry >= address + data.length) {
    throw new UserError(`${image.name} has its entry point at ${hex(entry)}, outside all that it loads`);
  }
  const layout = new Layout(address);
  layout.add(data);
  const table = new Uint8Array(modules.length * MODULE_ENTRY_SIZE);
  const tableAddress = layout.addOnNewPage(table);
  const strings = modules.map((module) => layout.add(terminated(module.commandLine)));
  const commandLine = layout.add(terminated(`${files.path ?? image.name} ${files.commandLine}`));
  const loaderName = layout.add(terminated(LOADER_NAME));
  for (const [index, { bytes }] of modules.entries()) {
    const start = layout.addOnNewPage(bytes);
    const record = new ByteWriter()
      .u32(start)
      .u32(start + bytes.length)
      .u32(strings[index]);
    table.set(record.finish(), index * MODULE_ENTRY_SIZE);
  }
  const information = new ByteWriter().u32(INFORMATION_FLAGS).zeros(8).u32(FIRST_DISK).u32(commandLine);
  information
    .u32(modules.length)
    .u32(tableAddress)
    .zeros(20)
    .u32(ADDRESS.memoryMap)
    .zeros(12)
    .u32(loaderName);
  information.zeros(INFORMATION_SIZE - information.length);
  return {
    setup: NO_PART,
    kernel: layout.join(modules.length > 0 ? `${image.name} with its modules` : image.name, lowRam),
    // The loader takes the information from where Linux has its initrd.
    initrd: { address: ADDRESS.information, data: information.finish() },
    commandLine: NO_PART,
    entry,
    loader: "multiboot_dma.bin",
  };
}
