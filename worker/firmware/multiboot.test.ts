import fc from "fast-check";
import { expect, test } from "vitest";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { ByteWriter } from "./byte-writer.ts";
import type { FirmwareKind } from "./description.ts";
import { prepareDirectBoot } from "./kernel.ts";

const MAGIC = 0x1bad_b002;
const HIGHER_HALF = 0xc000_0000;

function words(...values: number[]) {
  return Buffer.from(values.reduce((writer, value) => writer.u32(value >>> 0), new ByteWriter()).finish());
}

function header(flags = 0) {
  return words(MAGIC, flags, -(MAGIC + flags));
}

function flat({ load = MIB, loadEnd = 0, bssEnd = 0, entry = MIB + 32 } = {}) {
  return Buffer.concat([header(1 << 16), words(MIB, load, loadEnd, bssEnd, entry), Buffer.alloc(32, 0x90)]);
}

function elf({ contents = header(), physical = MIB, machine = 3, type = 2, segments = 1 } = {}) {
  const virtual = HIGHER_HALF + MIB;
  return Buffer.concat([
    Buffer.from("\x7fELF\x01\x01\x01".padEnd(16, "\0")),
    words(type | (machine << 16), 1, virtual + 4, 52, 0, 0, 52 | (32 << 16), segments, 0),
    words(1, 84, virtual, physical, contents.length, contents.length + 100, 7, 4),
    contents,
  ]);
}

function prepare(bytes: Uint8Array, firmware: FirmwareKind = "bios") {
  return prepareDirectBoot({ image: { name: "kernel", bytes }, commandLine: "" }, 64 * MIB, firmware);
}

test("a higher-half kernel is loaded and entered at its physical addresses", () => {
  const { kernel, entry } = prepare(elf());
  expect([kernel.address, entry]).toEqual([MIB, MIB + 4]);
  expect(Buffer.from(kernel.data.subarray(0, 112))).toEqual(Buffer.concat([header(), Buffer.alloc(100)]));
});

test("a header's addresses say how much of the file is loaded", () => {
  const { data } = prepare(flat({ loadEnd: MIB + 33, bssEnd: MIB + 64 })).kernel;
  expect([...data.subarray(32, 35)]).toEqual([0x90, 0, 0]);
});

test.each([
  ["has a Multiboot header with a wrong checksum", elf({ contents: words(MAGIC, 0, 0) })],
  ["has its Multiboot header at 0x2054", elf({ contents: Buffer.concat([Buffer.alloc(8192), header()]) })],
  ["is a Multiboot2 kernel", elf({ contents: words(0xe852_50d6) })],
  ["is an ELF file with neither", elf({ contents: words(0) })],
  ["is built for a processor other than x86", elf({ machine: 40 })],
  ["is an object file", elf({ type: 1 })],
  ["has 257 segments", elf({ segments: 257 })],
  ["is truncated", elf({ contents: Buffer.concat([header(), words(0)]) }).subarray(0, -1)],
  ["would be loaded from 0xc0000000", elf({ physical: HIGHER_HALF })],
  ["is no ELF file", header()],
  ["has a wrong Multiboot header: load_addr is above", flat({ load: 2 * MIB })],
  ["has a wrong Multiboot header: load_addr lies before", flat({ load: 0 })],
  ["has a wrong Multiboot header: load_end_addr lies beyond", flat({ loadEnd: 2 * MIB })],
  ["has a wrong Multiboot header: bss_end_addr", flat({ bssEnd: MIB })],
  ["has its entry point at 0x0", flat({ entry: 0 })],
  ["is a boot sector", Buffer.concat([Buffer.alloc(510), Buffer.of(0x55, 0xaa)])],
  ["is neither a Linux nor a Multiboot kernel", Buffer.alloc(0)],
])("refuses a kernel that %s", (message, image) => {
  expect(() => prepare(image)).toThrow(`kernel ${message}`);
});

test("says that UEFI can't start one", () => {
  expect(() => prepare(elf(), "uefi")).toThrow("kernel is a Multiboot kernel: it needs a BIOS");
});

test("a damaged kernel is loaded within RAM, or refused with a message", () => {
  const damage = fc.array(fc.tuple(fc.nat(95), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(fc.boolean(), damage, (isElf, changes) => {
    const image = isElf ? elf() : flat();
    for (const [offset, value] of changes) image[offset] = value;
    try {
      const { address, data } = prepare(image).kernel;
      return address + data.length <= 64 * MIB;
    } catch (error) {
      return error instanceof UserError;
    }
  });
  expect(fc.check(property, { seed: 1, numRuns: 300 }).counterexample).toBeNull();
});
