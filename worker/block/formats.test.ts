import fc from "fast-check";
import { expect, test } from "vitest";
import { type ExportFormat, exportDisk, withoutGaps } from "./export.ts";
import { allocatedIn } from "./extents.ts";
import { MemoryFile } from "./memory-file.ts";
import { openImage } from "./open-image.ts";
import { probe } from "./probe.ts";
import { CONTENT, collect, expectSame, KIB, MIB, noise, readAll, Workshop } from "./testing/images.ts";

const ONE_FILE = [
  ["qcow2", ""],
  ["qcow2", "-o compat=0.10"],
  ["qcow2", "-c"],
  ["qcow2", "-c -o compression_type=zstd"],
  ["qcow2", "-c -o compression_type=zstd,cluster_size=2M"],
  ["qcow2", "-o cluster_size=512"],
  ["qcow2", "-o extended_l2=on"],
  ["vmdk", ""],
  ["vmdk", "-o subformat=streamOptimized"],
  ["vpc", ""],
  ["vhdx", "-o block_size=1M"],
  ["vhdx", "-o subformat=fixed,block_size=1M"],
  ["vdi", ""],
  ["vdi", "-o static=on"],
];
const OTHERS = [
  ["vpc", "-o subformat=fixed"],
  ["vmdk", "-o subformat=monolithicFlat"],
  ["vmdk", "-o subformat=twoGbMaxExtentSparse"],
];

test.each([...ONE_FILE, ...OTHERS])("%s %s reads as qemu-img reads it", async (format, options) => {
  const shop = new Workshop();
  shop.run(`qemu-img convert -f raw -O ${format} ${options} source image`);
  const expected = shop.reference("image", format);
  expect(await probe(shop.file("image"))).toMatchObject({ kind: "disk", format });
  const disk = await shop.open("image");
  expect(disk, "a snapshot would take it for an overlay").not.toHaveProperty("changes");
  expectSame(await readAll(disk), expected);
  const ranges = fc.asyncProperty(fc.nat(disk.size), fc.nat(300 * KIB), async (offset, length) => {
    const part = expected.subarray(offset, offset + length);
    expectSame(await readAll(disk, offset, part.length), part);
  });
  await fc.assert(ranges, { seed: 1, numRuns: 30 });
  for (const { offset, length } of await collect(allocatedIn(disk)))
    expected.fill(0, offset, offset + length);
  expectSame(expected, Buffer.alloc(disk.size));
});

test.each(ONE_FILE.filter(([, options]) => !options.includes("2M")))(
  "%s %s is refused when truncated",
  async (format, options) => {
    const shop = new Workshop();
    shop.put("source", noise(3 * MIB));
    shop.run(`qemu-img convert -f raw -O ${format} ${options} source image`);
    const bytes = shop.get("image");
    for (const length of [100, bytes.length >> 1, bytes.length - 1.5 * MIB]) {
      await expect(probe(new MemoryFile("cut", bytes.subarray(0, length)))).rejects.toThrow(
        "cut is truncated",
      );
    }
  },
);

test.each(ONE_FILE)("%s %s with a garbled header opens or gets a message", async (format, options) => {
  const shop = new Workshop();
  shop.run(`qemu-img convert -f raw -O ${format} ${options} source image`);
  const bytes = shop.get("image");
  const field = fc.integer({ min: 4, max: format === "vdi" ? 400 : 110 });
  const garbled = fc.asyncProperty(field, fc.nat(255), async (at, value) => {
    const original = bytes[at];
    bytes[at] = value;
    await openImage(new MemoryFile("image", bytes, { writable: false }))
      .then((disk) => readAll(disk, 0, Math.min(disk.size, 64 * KIB)))
      .catch((error) => expect(error.name, error.stack).toBe("UserError"));
    bytes[at] = original;
  });
  await fc.assert(garbled, { seed: 1, numRuns: 100 });
});

test.each([
  ["qcow2", "16T", "16777215M"],
  ["vhdx", "9G -o block_size=1M", "8G"],
  ["vdi", "100G", "99G"],
  ["vpc", "100G", "99G"],
  ["vmdk", "9G -o subformat=twoGbMaxExtentSparse", "8G"],
])("a %s of %s is read at its far end", async (format, size, far) => {
  const shop = new Workshop();
  shop.run(
    `qemu-img create -f ${format} image ${size}; qemu-io -f ${format} -c "write -P 7 ${far} 4k" image`,
  );
  const offset = Number.parseInt(far) * (far.endsWith("G") ? 1024 * MIB : MIB);
  expectSame(await readAll(await shop.open("image"), offset - 2, 4), Uint8Array.of(0, 0, 7, 7));
});

test.each(["", ",extended_l2=on"])(
  "a chain of backing files shows through all but zero clusters %s",
  async (option) => {
    const shop = new Workshop();
    shop.run(`qemu-img create -f qcow2 -b source -F raw middle 4M
    qemu-io -c "write -P 1 10k 70k" -c "write -z 128k 64k" middle
    qemu-img create -f qcow2 -b middle -F qcow2 -o cluster_size=128k${option} top 5M
    qemu-io -c "write -P 2 20k 5k" -c "write -z 32k 8k" -c "write -P 3 4500k 1k" top`);
    expect(await probe(shop.file("top"))).toEqual({ kind: "disk", format: "qcow2", needs: ["middle"] });
    expectSame(await readAll(await shop.open("top")), shop.reference("top"));
    shop.run("qemu-img rebase -u -b top -F qcow2 middle");
    await expect(shop.open("top")).rejects.toThrow("form a loop");
    shop.run("rm middle");
    await expect(shop.open("top")).rejects.toThrow("top needs the backing file middle, which is missing");
  },
);

test("a qcow2 image that lacks only part of its last cluster is refused", async () => {
  const shop = new Workshop();
  shop.run("qemu-img convert -O qcow2 source image; truncate -s -30000 image");
  await expect(shop.open("image", true)).rejects.toThrow("image is truncated");
});

test("a VMDK shows its parent", async () => {
  const shop = new Workshop();
  shop.run(`qemu-img convert -O vmdk source base; qemu-img create -f vmdk -b base -F vmdk -o zeroed_grain=on top
    qemu-io -c "write -P 2 20k 5k" -c "write -z 128k 64k" top`);
  expectSame(await readAll(await shop.open("top")), shop.reference("top", "vmdk"));
});

const DESCRIPTOR =
  '# Disk DescriptorFile\nversion=1\n\nRW 2 FLAT "café 1" 1\nRW 1 ZERO\nRDONLY 1 VMFS "source"\n';

test.each([
  ["UTF-8", Buffer.from(DESCRIPTOR)],
  ["a byte-order mark and CRLF", Buffer.from(`\ufeff${DESCRIPTOR.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", Buffer.from(`\ufeff${DESCRIPTOR}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(DESCRIPTOR, "utf16le").swap16()],
  ["a Windows code page", Buffer.from(DESCRIPTOR, "latin1")],
  ["tabs, no title and padding", Buffer.from(`${DESCRIPTOR.slice(21).replaceAll("RW ", " rw\t")}\0\0`)],
])("a descriptor saved with %s is read", async (_, descriptor) => {
  const shop = new Workshop();
  shop.put("disk", descriptor);
  await expect(shop.open("disk")).rejects.toThrow("disk needs the extent café 1, which is missing");
  shop.put("café 1", CONTENT);
  const expected = Buffer.concat([CONTENT.subarray(512, 1536), Buffer.alloc(512), CONTENT.subarray(0, 512)]);
  expectSame(await readAll(await shop.open("disk")), expected);
});

test.each<ExportFormat>(["raw", "qcow2"])("a disk is exported as %s without its zeros", async (format) => {
  const shop = new Workshop();
  shop.run("qemu-img create -f qcow2 -b source -F raw top 5000k; qemu-io -c 'write -P 1 4000k 1k' top");
  const disk = await shop.open("top");
  const chunks = await collect(exportDisk(disk, format));
  expect(chunks.reduce((total, { bytes }) => total + bytes.length, 0)).toBeLessThan(2 * MIB);
  shop.put("out", Buffer.concat(await collect(withoutGaps(exportDisk(disk, format)))));
  expectSame(shop.reference("out", format), shop.reference("top"));
});

test("exporting 16 TiB as qcow2 visits only what is allocated", async () => {
  const shop = new Workshop();
  shop.run("qemu-img create -f qcow2 big 16T; qemu-io -c 'write -P 1 1G 1k' -c 'write -P 2 15T 1k' big");
  shop.put("out", Buffer.concat(await collect(withoutGaps(exportDisk(await shop.open("big"), "qcow2")))));
  expect(shop.check("out")).toBe("clean");
  expect(shop.run("qemu-io -r -c 'read -P 1 1G 1k' -c 'read -P 2 15T 1k' out")).not.toContain("failed");
});
