import { expect, test } from "vitest";
import { KIB } from "../bus/layout.ts";
import type { VmConfigInput } from "../config/vm-config.ts";
import { checksum } from "../firmware/byte-writer.ts";
import { create, restore, save } from "../machine/testing/snapshots.ts";
import { testConfig, TestHost } from "../machine/testing/test-host.ts";
import { setUp } from "./testing/test-board.ts";

const VGA_SLOT = 1;
const ROM_ADDRESS = 0xe000_0000;

function optionRom(mark: number) {
  const rom = Buffer.alloc(512);
  rom.set([0x55, 0xaa, 1, mark]);
  rom.writeUInt16LE(0x20, 0x18);
  rom.write("PCIR", 0x20);
  rom[6] = checksum(rom);
  return rom;
}

class RomHost extends TestHost {
  readonly roms: Record<string, Uint8Array> = {
    "vgabios-stdvga.bin": optionRom(1),
    "linuxboot_dma.bin": optionRom(2),
  };

  constructor() {
    super();
    this.files.mine = optionRom(3);
  }

  async findRom(name: string) {
    return name in this.roms ? { name, bytes: this.roms[name] } : undefined;
  }
}

function readVgaRom({ ports, physical }: Pick<Awaited<ReturnType<typeof create>>, "ports" | "physical">) {
  for (const [register, value] of [
    [0x30, ROM_ADDRESS + 1],
    [0x04, 2],
  ]) {
    ports.write(0xcf8, 4, 0x8000_0000 + (VGA_SLOT << 11) + register);
    ports.write(0xcfc, 4, value);
  }
  return Buffer.from(Array.from({ length: 512 }, (_, offset) => physical.read(ROM_ADDRESS + offset, 1)));
}

async function fwCfgOf(config: Partial<VmConfigInput>, host = new RomHost()) {
  const { board } = await setUp(config, host);
  return new Map(board.fwCfg.list().map(({ path, key, data }) => [path ?? key, Buffer.from(data)]));
}

test("a built-in ROM names its device, with its checksum kept", async () => {
  const rom = readVgaRom(await create({ host: new RomHost() }));
  expect([rom[3], rom.readUInt32LE(0x24), checksum(rom)]).toEqual([1, 0x1111_1234, 0]);
});

test.each([
  [{ file: "mine" }, optionRom(3)],
  [{ file: "linuxboot_dma.bin" }, optionRom(2)],
  [false as const, Buffer.alloc(512)],
])("the ROM %j replaces the built-in one, as it is", async (displayRom, expected) => {
  const machine = await create({ host: new RomHost(), config: testConfig({ displayRom }) });
  expect(readVgaRom(machine)).toEqual(expected);
});

test("a snapshot brings the ROMs that its machine had, and no others", async () => {
  const withRom = await save((await create({ host: new RomHost() })).machine);
  const savedAgain = await save((await restore(withRom)).machine);
  expect(readVgaRom(await restore(savedAgain))[3]).toBe(1);
  const without = await save((await create()).machine);
  expect(readVgaRom(await restore(without, { host: new RomHost() }))[3]).toBe(0);
  const own = await create({ host: new RomHost(), config: testConfig({ displayRom: { file: "mine" } }) });
  expect(readVgaRom(await restore(await save(own.machine), { config: testConfig() }))[3]).toBe(3);
});

test("a missing VGA BIOS is worth a warning only under a BIOS", async () => {
  const warningsUnder = async (config: Partial<VmConfigInput>) => {
    const host = new TestHost();
    host.files.bios = new Uint8Array(64 * KIB);
    host.files.bios.set([0xea, 0x5b, 0xe0, 0x00, 0xf0], 0xfff0);
    const { machine } = await create({ host, config: testConfig(config) });
    const warnings: string[] = [];
    machine.subscribe((event) => event.type === "warning" && warnings.push(event.message));
    machine.start();
    return warnings.join();
  };
  expect(await warningsUnder({ firmware: { type: "rom", file: "bios" } })).toContain("vgabios-stdvga.bin");
  expect(await warningsUnder({})).toBe("");
});

test("ROMs without a BAR go to fw_cfg, under names of their own", async () => {
  const optionRoms = [{ file: "mine" }, { file: "mine", bootIndex: 4 }];
  const items = await fwCfgOf({ displayRom: { bar: false }, optionRoms });
  expect(items.get("vgaroms/vgabios-stdvga.bin")).toEqual(optionRom(1));
  expect(items.get("genroms/mine")).toEqual(optionRom(3));
  expect(String(items.get("bootorder"))).toBe("/rom@genroms/mine.2\0");
  await expect(fwCfgOf({ optionRoms: [{ file: "disk" }] })).rejects.toThrow("disk is no option ROM");
  await expect(fwCfgOf({ displayRom: { file: "typo" } })).rejects.toThrow("typo does not exist");
});

test("a kernel, its initrd and its command line are under their keys, and its loader boots first", async () => {
  const host = new RomHost();
  const linux = Buffer.alloc(0x1000, 0x55);
  linux.write("HdrS\x0f\x02", 0x202, "latin1");
  linux.set([1, 0, 0, 0, 0, 0, 0], 0x1f1);
  Object.assign(host.files, { linux, initrd: Buffer.from("files") });
  const kernel = { file: "linux", initrd: "initrd", commandLine: "ro" };
  const items = await fwCfgOf({ kernel, optionRoms: [{ file: "mine", bootIndex: 0 }] }, host);
  expect([0x17, 0x08, 0x0b, 0x14].map((key) => items.get(key)?.readUInt32LE())).toEqual([1024, 3072, 5, 3]);
  expect([0x12, 0x15].map((key) => String(items.get(key)))).toEqual(["files", "ro\0"]);
  expect(String(items.get("bootorder"))).toBe("/rom@genroms/linuxboot_dma.bin\n/rom@genroms/mine\0");
});
