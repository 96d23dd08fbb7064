import { expect, test, vi } from "vitest";
import { createFwCfg } from "./testing/fw-cfg-client.ts";

const [READ, SKIP, WRITE] = [2, 4, 16];
const select = (key: number) => (key << 16) | 8;
const BUFFER = 0x2000;

function setUp() {
  const bus = createFwCfg();
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  /** Returns the control word that the device leaves. */
  function transfer(control: number, length: number, address = BUFFER) {
    ram.writeUInt32BE(control, 0x1000);
    ram.writeUInt32BE(length, 0x1004);
    ram.writeBigUInt64BE(BigInt(address), 0x1008);
    bus.ports.write(0x514, 4, 0);
    bus.ports.write(0x518, 4, 0x0010_0000);
    return ram.readUInt32BE(0x1000);
  }
  return { ...bus, ram, transfer };
}

test("identifies itself, and reads zero past an item's end", () => {
  const { item, ports } = setUp();
  expect(item(0, 6).toString()).toBe("QEMU\0\0");
  expect(item(1, 4).readUInt32LE()).toBe(3);
  expect([...item(0x1234, 2)]).toEqual([0, 0]);
  const signature = Uint32Array.of(ports.read(0x514, 4), ports.read(0x518, 4));
  expect(Buffer.from(signature.buffer).toString()).toBe("QEMU CFG");
});

test("numbers files in the order of their names, and refuses bad names", () => {
  const { fwCfg, directory, file } = setUp();
  fwCfg.addFile("opt/b", { data: Uint8Array.of(2, 2) });
  fwCfg.addFile("opt/a", { data: Uint8Array.of(1) });
  expect(directory()).toEqual([
    { name: "opt/a", size: 1, key: 0x20 },
    { name: "opt/b", size: 2, key: 0x21 },
  ]);
  expect([...file("opt/b")]).toEqual([2, 2]);
  expect(() => fwCfg.addFile("opt/a", { data: new Uint8Array() })).toThrow("opt/a");
  expect(() => fwCfg.addFile("x".repeat(56), { data: new Uint8Array() })).toThrow("too long");
});

test("DMA shares its offset with the data port, and pads with zeros", () => {
  const { transfer, next, ram } = setUp();
  ram.fill(0xff, BUFFER, BUFFER + 8);
  expect(transfer(select(0) | SKIP, 1)).toBe(0);
  expect(next(1).toString()).toBe("E");
  expect(transfer(READ, 4)).toBe(0);
  expect(ram.toString("latin1", BUFFER, BUFFER + 5)).toBe("MU\0\0\xff");
});

test("DMA outside RAM fails", () => {
  const { transfer } = setUp();
  expect(transfer(select(0) | READ, 4, 2 ** 40)).toBe(1);
  expect(transfer(select(0) | READ, 0xffff_ffff)).toBe(1);
});

test("writes need a writable file and must fit in it", () => {
  const { fwCfg, transfer, ram, file } = setUp();
  const onWrite = vi.fn();
  fwCfg.addFile("etc/w", { data: new Uint8Array(2), onWrite });
  ram.set([7, 8, 9], BUFFER);
  expect(transfer(select(0) | WRITE, 1)).toBe(1);
  expect(transfer(select(0x20) | WRITE, 3)).toBe(1);
  expect([...file("etc/w")]).toEqual([0, 0]);
  expect(transfer(select(0x20) | WRITE, 2)).toBe(0);
  expect([...file("etc/w")]).toEqual([7, 8]);
  expect(onWrite).toHaveBeenCalledOnce();
});

test("generates files when one is first selected after each reset", () => {
  const { fwCfg, file } = setUp();
  let setting = 0;
  fwCfg.addGeneratedFiles(
    new Map(["a", "b"].map((name) => [name, 1])),
    () => new Map(["a", "b"].map((name) => [name, Uint8Array.of(setting)])),
  );
  setting = 1;
  expect(file("a")[0]).toBe(1);
  setting = 2;
  expect(file("b")[0]).toBe(1);
  fwCfg.reset();
  expect(file("b")[0]).toBe(2);
});

test("a writable file's contents are saved, and a reset puts back the first ones", () => {
  const [saved, restored] = [setUp(), setUp()];
  for (const { fwCfg } of [saved, restored])
    fwCfg.addFile("etc/w", { data: Uint8Array.of(1, 2), onWrite() {} });
  saved.ram[BUFFER] = 7;
  saved.transfer(select(0x20) | WRITE, 1);
  Object.assign(restored.fwCfg.state, saved.fwCfg.savedState());
  restored.fwCfg.restored();
  expect([...restored.file("etc/w")]).toEqual([7, 2]);
  restored.fwCfg.reset();
  expect([...restored.file("etc/w")]).toEqual([1, 2]);
});

test.each([
  ["lists no files", [], ["bootorder", "etc/e820", "etc/table-loader", "etc/smi/features-ok"]],
  [
    "lists other files",
    ["etc/e820", "gone"],
    ["etc/e820", "gone", "bootorder", "etc/smi/features-ok", "etc/table-loader"],
  ],
])("files keep their keys after a snapshot that %s, even through a reset", (_, fileNames, expected) => {
  const { fwCfg, directory, item } = setUp();
  for (const name of ["bootorder", "etc/e820", "etc/smi/features-ok", "etc/table-loader"]) {
    fwCfg.addFile(name, { data: Buffer.from(name) });
  }
  fwCfg.state.fileNames = fileNames;
  fwCfg.restored();
  fwCfg.reset();
  expect(directory().map(({ name }) => name)).toEqual(expected);
  expect(fwCfg.savedState().fileNames).toEqual(expected);
  expect(item(0x20 + expected.indexOf("etc/table-loader"), 16).toString()).toBe("etc/table-loader");
});

test("lists its items without the guest noticing", () => {
  const { fwCfg, file } = setUp();
  const onSelect = vi.fn();
  let setting = 0;
  fwCfg.addGeneratedFiles(new Map([["a", 1]]), () => new Map([["a", Uint8Array.of(setting)]]));
  fwCfg.addFile("b", { data: new Uint8Array(1), onSelect, onWrite() {} });
  fwCfg.setItem(0x8002, Uint8Array.of(1));
  setting = 1;
  expect(fwCfg.list().slice(2)).toMatchObject([
    { key: 0x19, keyName: "file_dir", architectureSpecific: false, writable: false },
    { key: 0x20, keyName: "file", path: "a", order: 0, data: Uint8Array.of(1) },
    { key: 0x21, path: "b", order: 1, writable: true },
    { key: 0x8002, keyName: "irq0_override", architectureSpecific: true },
  ]);
  expect(onSelect).not.toHaveBeenCalled();
  setting = 2;
  expect(file("a")[0]).toBe(2);
});
