import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { RawDisk } from "../../block/raw-disk.ts";
import { FakeLine } from "../../bus/testing/fakes.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { IsaDma } from "../isa-dma.ts";
import { numberedFile, settle } from "../storage/testing/driver.ts";
import { copyDevices } from "../testing/copy-devices.ts";
import { FloppyController } from "./controller.ts";
import { FloppyDrive } from "./drive.ts";
import { driveTypeFor, formatFor } from "./formats.ts";

const [OUTPUT, STATUS, FIFO, INPUT, DATA] = [0x3f2, 0x3f4, 0x3f5, 0x3f7, 0x1_0000];
const [TO_MEMORY, FROM_MEMORY] = [0x46, 0x4a];

function createFloppy(sectors = 2880, writable = true) {
  const { ports, dma, ram } = createTestBus(1 << 20);
  const file = new MemoryFile("a.img", numberedFile().bytes.slice(0, sectors * 512), { writable });
  const [drive, line, isaDma] = [
    new FloppyDrive(0, new RawDisk(file)),
    new FakeLine(),
    new IsaDma(ports, dma),
  ];
  const controller = new FloppyController({
    drives: [drive],
    dma: isaDma.channel(2),
    interrupt: line,
    warn: vi.fn(),
  });
  ports.add("", 4, controller).moveTo(OUTPUT);
  ports.add("", 1, controller.digitalInput).moveTo(INPUT);
  const run = async (...bytes) => {
    for (const byte of bytes) ports.write(FIFO, 1, byte);
    await settle();
    const result = [];
    while (ports.read(STATUS, 1) === 0xd0) result.push(ports.read(FIFO, 1));
    return result;
  };
  const startDma = (mode, length) => {
    const writes = [
      [0x0c, 0],
      [4, 0],
      [4, 0],
      [0x81, 1],
      [5, length - 1],
      [5, (length - 1) >> 8],
      [0x0b, mode],
      [0x0a, 2],
    ];
    for (const [port, value] of writes) ports.write(port, 1, value);
  };
  const access = (code, cylinder, head, sector, last = 18) =>
    run(code, head << 2, cylinder, head, sector, 2, last, 0x1b, 0xff);
  return { ports, ram, file, drive, line, parts: [controller, isaDma], run, startDma, access };
}

test.each([
  [1440, "144", 80, 2, 18],
  [1722, "144", 82, 2, 21],
  [720, "144", 80, 2, 9],
  [1200, "120", 80, 2, 15],
  [360, "120", 40, 2, 9],
  [160, "120", 40, 1, 8],
  [0.5, "288", 80, 2, 36],
])("an image of %d KiB goes in drive %s", (kibibytes, drive, cylinders, heads, sectorsPerTrack) => {
  const size = kibibytes * 1024;
  expect(formatFor(size, driveTypeFor(size))).toMatchObject({ drive, cylinders, heads, sectorsPerTrack });
});

test("reports four drives after a reset, and the end of a seek", async () => {
  const { ports, run, line } = createFloppy();
  for (const value of [0, 0x1c]) ports.write(OUTPUT, 1, value);
  expect(line.level).toBe(true);
  for (const status of [0xc0, 0xc1, 0xc2, 0xc3]) expect(await run(0x08)).toEqual([status, 0]);
  expect([await run(0x08), await run(0x10), await run(0x01)]).toEqual([[0x80], [0x90], [0x80]]);
  await run(0x0f, 0, 7);
  expect([line.level, await run(0x08), line.level]).toEqual([true, [0x20, 7], false]);
  await run(0x07, 1);
  expect(await run(0x08)).toEqual([0x71, 0]);
});

test("reads across the heads once the channel is ready, and writes", async () => {
  const { access, run, startDma, ram, file } = createFloppy();
  expect(await access(0xe6, 1, 0, 18)).toEqual([]);
  startDma(TO_MEMORY, 1024);
  expect(await run()).toEqual([4, 0, 0, 1, 1, 2, 2]);
  expect([0, 512, 1024].map((at) => ram[DATA + at])).toEqual([53, 54, 0]);
  startDma(FROM_MEMORY, 600);
  expect(await access(0xc5, 0, 1, 17)).toEqual([0, 0, 0, 1, 0, 1, 2]);
  expect([0, 599, 600, 1024].map((at) => file.bytes[34 * 512 + at])).toEqual([53, 54, 0, 36]);
});

test("reads without DMA, and goes on from saved state", async () => {
  const [first, { ports, parts, run }] = [createFloppy(), createFloppy()];
  await first.run(0x03, 0xdf, 0x03);
  await first.access(0x66, 0, 0, 4, 4);
  first.ports.read(FIFO, 1);
  copyDevices(first.parts, parts);
  const data = [];
  while (ports.read(STATUS, 1) === 0xf0) data.push(ports.read(FIFO, 1));
  expect(data).toEqual(Array(511).fill(3));
  expect(await run()).toEqual([0, 0, 0, 1, 0, 1, 2]);
});

test("formats the sectors that it is given", async () => {
  const { run, startDma, ram, file } = createFloppy();
  ram.set([0, 1, 3, 2, 0, 1, 1, 2], DATA);
  startDma(FROM_MEMORY, 8);
  expect((await run(0x4d, 4, 2, 2, 0x6c, 0xf6)).slice(0, 2)).toEqual([4, 0]);
  expect([18, 19, 20].map((sector) => file.bytes[sector * 512 + 511])).toEqual([0xf6, 19, 0xf6]);
});

test("refuses a protected disk, a missing sector and a wrong data rate", async () => {
  const { ports, run, access } = createFloppy(2880, false);
  expect(await run(0x04, 0)).toEqual([0x78]);
  expect((await access(0x45, 0, 0, 1)).slice(0, 2)).toEqual([0x40, 0x02]);
  expect((await access(0x46, 0, 0, 19)).slice(0, 2)).toEqual([0x40, 0x04]);
  ports.write(INPUT, 1, 2);
  expect((await run(0x4a, 0)).slice(0, 2)).toEqual([0x40, 0x01]);
});

test("reads zeros past a bare boot sector", async () => {
  const { ports, access, startDma, ram } = createFloppy(1);
  ports.write(INPUT, 1, 3);
  ram.fill(1, DATA, DATA + 512);
  startDma(TO_MEMORY, 512);
  expect([(await access(0x46, 0, 0, 2))[0], ram[DATA]]).toEqual([0, 0]);
});

test("signals a change until the head steps over a disk", async () => {
  const { ports, run, drive } = createFloppy();
  const { disk } = drive;
  const changedAfterSeek = (cylinder) => run(0x0f, 0, cylinder).then(() => ports.read(INPUT, 1));
  expect(await changedAfterSeek(1)).toBe(0);
  drive.replace(undefined);
  expect(await changedAfterSeek(2)).toBe(0x80);
  drive.replace(disk);
  expect([await changedAfterSeek(2), await changedAfterSeek(3)]).toEqual([0x80, 0]);
});

test("keeps a state that can be saved, whatever is written to it and to the 8237s", async () => {
  const { ports, parts, run, access, startDma } = createFloppy();
  const port = fc.oneof(
    fc.constant(FIFO),
    fc.constantFrom(OUTPUT, STATUS, INPUT),
    fc.nat(0x0f),
    fc.nat(0xdf),
  );
  const value = fc.oneof(fc.constantFrom(0, 0, 1, 2, 0x0c, 0x46, 0xc5, 0x4d), fc.nat(0xff));
  for (const [index, [address, data]] of fc
    .sample(fc.tuple(port, value), { seed: 1, numRuns: 20_000 })
    .entries()) {
    ports.write(address, 1, data);
    ports.read(index % 2 ? FIFO : address, 1);
    if (index % 50 === 0) {
      await run();
      copyDevices(parts, parts);
    }
    if (index % 200 === 0) {
      for (const part of parts) part.reset();
      startDma(data, 4096);
      await access(data & 1 ? 0xe6 : 0xc5, data % 81, 0, 1);
    }
  }
  for (const part of parts) part.reset();
  expect(await run(0x10)).toEqual([0x90]);
});
