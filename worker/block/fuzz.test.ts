import { expect, test } from "vitest";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { fuzzBytes, fuzzText, unlessRefused } from "../testing/fuzz.ts";
import { CRC32C } from "./crc.ts";
import type { Disk } from "./disk.ts";
import { allocatedIn } from "./extents.ts";
import { MemoryFile } from "./memory-file.ts";
import { openDrive } from "./open-drive.ts";
import { probe } from "./probe.ts";
import { KIB, MIB, readAll, Workshop } from "./testing/images.ts";
import { listPacked } from "./unpack.ts";
import { MAXIMUM_DESCRIPTOR_SIZE, parseDescriptor } from "./vmdk/descriptor.ts";

const SOURCE = Buffer.concat([Buffer.alloc(8 * KIB, 1), Buffer.alloc(200 * KIB), Buffer.alloc(8 * KIB, 2)]);

function repairVhd(bytes: Buffer) {
  for (const [start, size, field] of [
    [0, 512, 64],
    [512, 1024, 36],
    [bytes.length - 512, 512, 64],
  ]) {
    const part = bytes.subarray(start, start + size);
    if (part.length < size || !/^(conectix|cxsparse)/.test(part.toString("latin1", 0, 8))) continue;
    part.writeInt32BE(~part.fill(0, field, field + 4).reduce((sum, byte) => sum + byte, 0), field);
  }
}

function repairVhdx(bytes: Buffer) {
  for (const [index, size] of [4 * KIB, 4 * KIB, 64 * KIB, 64 * KIB].entries()) {
    const part = bytes.subarray((index + 1) * 64 * KIB).subarray(0, size);
    if (part.length === size) part.writeUInt32LE(CRC32C.of(part.fill(0, 4, 8)), 4);
  }
}

const REPAIRS: Record<string, (bytes: Buffer) => void> = { vpc: repairVhd, vhdx: repairVhdx };

/** Wherever a damaged table sends a write, a real file would only get a hole. */
class SparseFile extends MemoryFile {
  override async write(offset: number, source: Uint8Array) {
    if (offset < 16 * MIB) await super.write(offset, source);
  }

  override async resize(size: number) {
    if (size < 16 * MIB) await super.resize(size);
  }
}

async function use(disk: Disk) {
  const length = Math.min(disk.size, SOURCE.length);
  await readAll(disk, 0, length);
  await readAll(disk, disk.size - length, length);
  for await (const _ of allocatedIn(disk, Math.min(disk.size, 64 * MIB)));
  if (disk.writable) {
    for (const offset of [0, length / 2])
      await disk.write(offset, Buffer.alloc(Math.min(length / 2, 700), 3));
  }
  await disk.close();
}

async function probeAndUse(shop: Workshop, bytes: Uint8Array) {
  await unlessRefused(() => probe(new MemoryFile("image", bytes, { writable: false })));
  const host = {
    openFile: async (_: string, options: { writable: boolean }) => new SparseFile("image", bytes, options),
    resolveFile: async (name: string) =>
      ["source", "image-flat"].includes(name) ? shop.file(name) : undefined,
    createTemporaryFile: async (label: string) => new SparseFile(label),
  };
  const isQcow2 = bytes[0] === "Q".charCodeAt(0);
  await use(await openDrive(host, "image", { writable: isQcow2 }));
}

function workshop() {
  const shop = new Workshop();
  shop.put("source", SOURCE);
  return shop;
}

test.each([
  ["qcow2", "-o cluster_size=512"],
  ["qcow2", "-o cluster_size=4k,compat=0.10 -B source -F raw"],
  ["qcow2", "-o cluster_size=16k,extended_l2=on"],
  ["qcow2", "-c -o cluster_size=4k"],
  ["qcow2", "-c -o cluster_size=4k,compression_type=zstd"],
  ["vmdk", ""],
  ["vmdk", "-o subformat=streamOptimized"],
  ["vpc", ""],
  ["vpc", "-o subformat=fixed"],
  ["vhdx", "-o block_size=1M"],
  ["vdi", ""],
])("a damaged image: %s %s", async (format, options) => {
  const shop = workshop();
  shop.run(`qemu-img convert -f raw -O ${format} ${options} source image`);
  await fuzzBytes(shop.get("image"), 25, (bytes) => {
    REPAIRS[format]?.(Buffer.from(bytes.buffer, 0, bytes.length));
    return probeAndUse(shop, bytes);
  });
});

test("a damaged VMDK descriptor", async () => {
  const shop = workshop();
  shop.run("qemu-img convert -f raw -O vmdk -o subformat=monolithicFlat source image");
  const full = shop.get("image").toString().replaceAll("\0", "");
  const short = '# Disk DescriptorFile\nversion=1\ncreateType="vmfs"\nRW 8 FLAT "source" 1\nRW 8 ZERO\n';
  await fuzzText([full, short], 100, (text) => probeAndUse(shop, Buffer.from(text)));
});

test("the longest lines of a VMDK descriptor are read without backtracking", () => {
  const run = (text: string) => text.repeat(MAXIMUM_DESCRIPTOR_SIZE / 4);
  const text = `a=${run(" ")}b\u2028c\nRW 1 ZERO "${run('"#')}\u2028c`;
  expect(parseDescriptor(new MemoryFile("image"), Buffer.from(text)).extents).toHaveLength(1);
});

test.each([
  "gzip -c source >packed",
  "xz -0 <source >packed",
  "zstd source -o packed",
  "zip p.zip source; mv p.zip packed",
  "zip -fz p.zip source; mv p.zip packed",
])("a damaged wrapper: %s", async (recipe) => {
  const shop = workshop();
  shop.run(`touch -d 2020-01-01 source; ${recipe}`);
  await fuzzBytes(shop.get("packed"), 30, async (bytes) => {
    const file = new MemoryFile("packed", bytes);
    await unlessRefused(() => probe(file));
    for (const packed of await listPacked(file)) await packed.unpack(new SparseFile("target"));
  });
});

test("a damaged EFI application", () =>
  fuzzBytes(messageApplication([], 0), 100, (bytes) => probe(new MemoryFile("program", bytes))));
