import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { RawDisk } from "../../block/raw-disk.ts";
import { copyDevices } from "../testing/copy-devices.ts";
import { FakeLine } from "../../bus/testing/fakes.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { AtaDisk } from "./ata-disk.ts";
import { AtapiCdrom } from "./atapi-cdrom.ts";
import { PiixIde } from "./piix-ide.ts";
import { DATA, numberedFile, OK, SECTORS, settle, TABLES } from "./testing/driver.ts";

const [BUS_MASTER, WANTS_DATA, MASTER, SLAVE] = [0xc000, 0x58, 0xe0, 0xf0];

/** A disk and a CD-ROM on the primary channel. */
function createIde() {
  const { ports, pci, ram, dma } = createTestBus(2 << 20);
  const [file, line] = [numberedFile(), new FakeLine()];
  const options = { serial: "", parallel: true, warn: vi.fn() };
  const cdrom = new AtapiCdrom(new RawDisk(numberedFile()), options);
  const drives = [new AtaDisk(new RawDisk(file), options), cdrom];
  const ide = new PiixIde(pci.slot(1), drives, (irq) => (irq === 14 ? line : new FakeLine()));
  ide.reset();
  ide.pci.writeConfig(0x20, BUS_MASTER, 4);
  ide.pci.writeConfig(4, 5, 2);
  const status = () => ports.read(0x1f7, 1);
  const registers = () => [1, 2, 3, 4, 5].map((offset) => ports.read(0x1f0 + offset, 1));
  const issue = async (code, { device = MASTER, features = 0, count = 0, lba = 0 } = {}) => {
    ports.write(0x1f6, 1, device);
    for (const values of [
      [0, count >> 8, lba >> 24, 0, 0],
      [features, count, lba, lba >> 8, lba >> 16],
    ]) {
      for (const [index, value] of values.entries()) ports.write(0x1f1 + index, 1, value);
    }
    ports.write(0x1f7, 1, code);
    await settle();
  };
  const readBlock = () => {
    const block = Buffer.alloc(0x1_0000);
    return block.subarray(0, ports.moveString("read", 0x1f0, 2, block));
  };
  const packet = async (bytes, settings) => {
    await issue(0xa0, { device: SLAVE, ...settings });
    expect([status(), registers()[1]]).toEqual([WANTS_DATA, 1]);
    ports.moveString("write", 0x1f0, 2, Uint8Array.from({ length: 12, ...bytes }));
    await settle();
  };
  const startDma = async (...lengths) => {
    let address = DATA;
    for (const [index, length] of lengths.entries()) {
      dma.writeValue(TABLES + 8 * index, 4, address);
      dma.writeValue(
        TABLES + 8 * index + 4,
        4,
        (length & 0xffff) + (index === lengths.length - 1 ? 2 ** 31 : 0),
      );
      address += length;
    }
    ports.write(BUS_MASTER, 1, 0);
    ports.write(BUS_MASTER + 2, 1, 6);
    ports.write(BUS_MASTER + 4, 4, TABLES);
    ports.write(BUS_MASTER, 1, 1);
    await settle();
    return ports.read(BUS_MASTER + 2, 1);
  };
  return { ide, ports, ram, file, line, cdrom, status, registers, issue, readBlock, packet, startDma };
}

test("shows signatures after a soft reset, and nothing on an empty channel", async () => {
  const { ports, status, registers, issue } = createIde();
  await issue(0x20, { count: 9, lba: 0x12_34 });
  ports.write(0x3f6, 1, 4);
  expect(status()).toBe(0x80);
  ports.write(0x3f6, 1, 0);
  expect([status(), ...registers()]).toEqual([OK, 1, 1, 1, 0, 0]);
  ports.write(0x1f6, 1, SLAVE);
  expect([status(), ...registers()]).toEqual([0, 1, 1, 1, 0x14, 0xeb]);
  ports.write(0x172, 1, 0x55);
  expect([ports.read(0x172, 1), ports.read(0x177, 1)]).toEqual([0, 0]);
});

test("identifies a disk without a queue, and refuses queued commands", async () => {
  const { issue, readBlock, status } = createIde();
  await issue(0xec);
  const words = readBlock();
  expect([1, 3, 6, 76, 93].map((word) => words.readUInt16LE(2 * word))).toEqual([8, 16, 63, 0, 0x6001]);
  await issue(0x60, { features: 1 });
  expect(status()).toBe(0x41);
});

test("reads by PIO, with an interrupt for each block, past the end of its buffer", async () => {
  const { issue, readBlock, status, line, file } = createIde();
  await issue(0x29, { lba: 3, count: 1000 });
  const blocks = [];
  while (status() === WANTS_DATA) {
    blocks.push(readBlock());
    await settle();
  }
  expect([blocks.length, line.risingEdges, status()]).toEqual([63, 63, OK]);
  expect(Buffer.concat(blocks).equals(file.bytes.subarray(3 * 512, 1003 * 512))).toBe(true);
});

test("writes by PIO to a cylinder, head and sector, with no interrupt before the first block", async () => {
  const { ports, issue, status, line, file } = createIde();
  await issue(0x30, { device: 0xa2, lba: 0x01_03, count: 2 });
  for (const edges of [0, 1]) {
    expect([line.risingEdges, status()]).toEqual([edges, WANTS_DATA]);
    for (let index = 0; index < 128; index++) ports.write(0x1f0, 4, 0xabab_abab);
  }
  await settle();
  const start = ((16 + 2) * 63 + 2) * 512;
  expect([line.risingEdges, status()]).toEqual([2, OK]);
  expect([-1, 0, 1023, 1024].map((at) => file.bytes[start + at] === 0xab)).toEqual([
    false,
    true,
    true,
    false,
  ]);
  await issue(0x30, { lba: SECTORS - 1, count: 2 });
  expect([status(), ports.read(0x1f1, 1)]).toEqual([0x41, 0x10]);
});

test("moves data by DMA, and tells a table that is too short or too long", async () => {
  const { issue, startDma, status, ram, file } = createIde();
  const regions = Array.from({ length: 5 }, () => 0x1_0000);
  await issue(0x25, { lba: 1, count: 640 });
  expect([await startDma(...regions), status()]).toEqual([4, OK]);
  await issue(0x35, { lba: 4000, count: 640 });
  expect([await startDma(...regions), status()]).toEqual([4, OK]);
  expect(
    Buffer.from(file.bytes.subarray(512, 641 * 512)).equals(file.bytes.subarray(4000 * 512, 4640 * 512)),
  ).toBe(true);
  await issue(0xc8, { lba: 7, count: 2 });
  expect([await startDma(512), ram[DATA], status()]).toEqual([0, 7, WANTS_DATA]);
  expect([await startDma(1024), ram[DATA], status()]).toEqual([5, 8, OK]);
});

test("answers packets within the host's limit or by DMA, and reports a new disc", async () => {
  const { packet, readBlock, registers, status, startDma, ram, cdrom } = createIde();
  const read = [0x28, 0, 0, 0, 0, 2, 0, 0, 2];
  await packet(read, { lba: 3001 << 8 });
  for (const length of [3000, 1096]) {
    expect([status(), ...registers()]).toEqual([WANTS_DATA, 0, 2, 0, length & 0xff, length >> 8]);
    expect(readBlock().length).toBe(length);
  }
  expect([status(), registers()[1]]).toEqual([OK, 3]);
  await packet(read, { features: 1 });
  expect([await startDma(4096), ram[DATA], ram[DATA + 4095], status()]).toEqual([4, 8, 15, OK]);
  cdrom.tray.replace(new RawDisk(numberedFile()), false);
  await packet(read, { features: 1 });
  expect([status(), registers()[0]]).toEqual([0x41, 0x60]);
});

test("starts no command until an abandoned write has landed", async () => {
  const { ports, issue, file, readBlock, status } = createIde();
  const write = file.write.bind(file);
  let release;
  file.write = (offset, data) =>
    new Promise((resolve) => (release = resolve)).then(() => write(offset, data));
  await issue(0x30, { count: 1 });
  ports.moveString("write", 0x1f0, 2, new Uint8Array(512).fill(9));
  await settle();
  for (const control of [4, 0]) ports.write(0x3f6, 1, control);
  await issue(0x20, { count: 1 });
  expect(status() & 0x80).toBe(0x80);
  release();
  await settle();
  expect(readBlock()[0]).toBe(9);
});

test("goes on from saved state in the middle of a sector", async () => {
  const [first, second] = [createIde(), createIde()];
  await first.issue(0x20, { lba: 5, count: 2 });
  first.ports.read(0x1f0, 4);
  copyDevices([first.ide], [second.ide]);
  expect(second.line.level).toBe(true);
  expect([second.readBlock(), second.readBlock()]).toEqual([Buffer.alloc(508, 5), Buffer.alloc(512, 6)]);
});

test("keeps a state that can be saved, whatever is written to it", async () => {
  const { ide, ports, status, issue, readBlock } = createIde();
  const port = fc.constantFrom(
    0x1f0,
    0x1f1,
    0x1f2,
    0x1f3,
    0x1f4,
    0x1f5,
    0x1f6,
    0x1f7,
    0x3f6,
    0xc000,
    0xc002,
    0xc004,
  );
  const value = fc.oneof(fc.constantFrom(0, 1, 0x20, 0x28, 0x30, 0xa0, 0xc8, 0xca, 0xe0, 0xf0), fc.nat());
  const accesses = fc.sample(fc.tuple(port, fc.constantFrom(1, 2, 4), value), { seed: 1, numRuns: 20_000 });
  for (const [index, [address, size, data]] of accesses.entries()) {
    ports.write(address, size, data);
    if (index % 3 === 0) ports.read(address, size);
    if (index % 7 === 0)
      ports.moveString(data & 1 ? "read" : "write", 0x1f0, size, new Uint8Array(data % 2000));
    if (index % 20 === 0) await settle();
    if (index % 1000 === 0) copyDevices([ide], [ide]);
  }
  ide.reset();
  await issue(0xec);
  expect([readBlock().length, status()]).toEqual([512, OK]);
});
