import { vi } from "vitest";
import { MemoryFile } from "../../../block/memory-file.ts";
import { RawDisk } from "../../../block/raw-disk.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { VirtioBlock, type VirtioBlockOptions } from "../block.ts";
import type { VirtioDevice } from "../device.ts";
import { VirtioPci } from "../pci.ts";

export const [IO, MSI_X, MMIO] = [0x6000, 0xc000_0000, 2 ** 35];
export const [DESCRIPTORS, AVAILABLE, USED] = [0x1_0000, 0x1_1000, 0x1_2000];
export const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
export const [READ_REQUEST, WRITE_REQUEST, FLUSH_REQUEST, ID_REQUEST] = [0, 1, 4, 8];
export const DISK_SIZE = 4 << 20;

export type Descriptor = [address: number, length: number, flags: number, next?: number];

/** Lets the requests that nothing holds up complete. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

type Options = Partial<VirtioBlockOptions> & {
  legacy?: boolean;
  modern?: boolean;
  iommuPlatform?: boolean;
  bus?: ReturnType<typeof createTestBus>;
  writable?: boolean;
  model?: VirtioDevice;
};

/** A virtio-blk, or else `model`, on a bus, and a guest's driver for it. Each sector is filled with its number. */
export function createDriver(options: Options = {}) {
  const bus = options.bus ?? createTestBus();
  const { map, ports } = bus;
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  const contents = new Uint8Array(DISK_SIZE);
  for (let at = 0; at < DISK_SIZE; at += 512) contents.fill(at / 512, at, at + 512);
  const file = new MemoryFile("disk.img", contents, options);
  const warn = vi.fn();
  const block = new VirtioBlock(new RawDisk(file), { ...options, warn });
  const device = new VirtioPci(bus.pci.slot(2), options.model ?? block, { ...options, warn });
  const { pci } = device;
  for (const [offset, value] of [
    [0x10, IO],
    [0x14, MSI_X],
    [0x24, MMIO / 2 ** 32],
    [4, 7],
  ]) {
    pci.writeConfig(offset, value, 4);
  }
  let kick = () => map.write(MMIO + 0x3000, 2, 0);
  let nextDescriptor = 0;
  let nextScratch = 0x2_0000;

  function startModern(features = 1 << 9) {
    ram.fill(0, DESCRIPTORS, USED + 0x1000);
    for (const status of [0, 3]) map.write(MMIO + 0x14, 1, status);
    for (const [word, bits] of [features, options.iommuPlatform ? 3 : 1].entries()) {
      map.write(MMIO + 0x08, 4, word);
      map.write(MMIO + 0x0c, 4, bits);
    }
    map.write(MMIO + 0x14, 1, 0x0b);
    for (const [index, part] of [DESCRIPTORS, AVAILABLE, USED].entries())
      map.write(MMIO + 0x20 + 8 * index, 4, part);
    map.write(MMIO + 0x1c, 2, 1);
    map.write(MMIO + 0x14, 1, 0x0f);
  }

  function startLegacy() {
    for (const status of [0, 3]) ports.write(IO + 18, 1, status);
    ports.write(IO + 8, 4, DESCRIPTORS >> 12);
    ports.write(IO + 4, 4, 1 << 9);
    ports.write(IO + 18, 1, 7);
    kick = () => ports.write(IO + 16, 2, 0);
  }

  /** Unless told otherwise, each descriptor links to the one after it. */
  function writeTable(table: number, first: number, descriptors: Descriptor[]) {
    for (const [index, [address, length, flags, next]] of descriptors.entries()) {
      const at = table + 16 * (first + index);
      ram.writeBigUInt64LE(BigInt(address), at);
      ram.writeUInt32LE(length, at + 8);
      ram.writeUInt16LE(flags, at + 12);
      ram.writeUInt16LE(next ?? first + index + 1, at + 14);
    }
  }

  function submit(descriptors: Descriptor[]) {
    if (nextDescriptor + descriptors.length > 256) nextDescriptor = 0;
    const head = nextDescriptor;
    nextDescriptor += descriptors.length;
    writeTable(DESCRIPTORS, head, descriptors);
    const index = ram.readUInt16LE(AVAILABLE + 2);
    ram.writeUInt16LE(head, AVAILABLE + 4 + 2 * (index % 256));
    ram.writeUInt16LE((index + 1) & 0xffff, AVAILABLE + 2);
    kick();
    return head;
  }

  /** The status reads 0xFF until the device sets it. */
  function request(type: number, sector: number, buffers: number[][] = [], indirect = false) {
    const header = nextScratch;
    nextScratch += 0x100;
    ram.writeUInt32LE(type, header);
    ram.writeBigUInt64LE(BigInt(sector), header + 8);
    ram[header + 16] = 0xff;
    const flags = type === WRITE_REQUEST ? NEXT : NEXT | WRITE;
    const data = buffers.map(([address, length]): Descriptor => [address, length, flags]);
    const chain: Descriptor[] = [[header, 16, NEXT], ...data, [header + 16, 1, WRITE]];
    if (indirect) writeTable(header + 32, 0, chain);
    const head = submit(indirect ? [[header + 32, 16 * chain.length, INDIRECT]] : chain);
    return { head, status: () => ram[header + 16] };
  }

  async function run(...details: Parameters<typeof request>) {
    const { status } = request(...details);
    await settle();
    return status();
  }

  function used() {
    return Array.from({ length: ram.readUInt16LE(USED + 2) }, (_, index) => ({
      head: ram.readUInt32LE(USED + 4 + 8 * index),
      length: ram.readUInt32LE(USED + 8 + 8 * index),
    }));
  }

  /** Makes reads of the disk wait, and returns the list of functions that let each go on. */
  function holdReads() {
    const releases: (() => void)[] = [];
    const read = file.read.bind(file);
    file.read = async (offset, target) => {
      await new Promise<void>((resolve) => releases.push(resolve));
      await read(offset, target);
    };
    return releases;
  }

  const actions = { startModern, startLegacy, writeTable, submit, request, run, used, holdReads };
  return { ...bus, ram, file, warn, device, pci, ...actions };
}
