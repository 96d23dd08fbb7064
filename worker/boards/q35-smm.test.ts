import { describe, expect, it } from "vitest";
import { GIB, KIB, LAYOUT, MIB, PAGE_SIZE } from "../bus/layout.ts";
import type { VmConfigInput } from "../config/vm-config.ts";
import { setUp } from "./testing/test-board.ts";

const HOST_BRIDGE = 0;
const LPC = 31;
const [EXTENDED_TSEG, DEFAULT_SMBASE, SMRAM, ESMRAMC] = [0x50, 0x9c, 0x9d, 0x9e];
const SMI_EN = 0x630;
const RAM_TOP = 64 * MIB;
const MARK = 0x5a;

async function setUpSmm(board: VmConfigInput["board"] = {}) {
  const parts = await setUp({ board });
  const { map, ports, writeConfig } = parts;
  const select = (slot: number, offset: number) => {
    ports.write(0xcf8, 4, 0x8000_0000 + (slot << 11) + (offset & ~3));
    return 0xcfc + (offset & 3);
  };
  /** Writes a byte of configuration space, and gives what it holds then. */
  const set = (offset: number, value: number, slot = HOST_BRIDGE) => {
    ports.write(select(slot, offset), 1, value);
    return ports.read(select(slot, offset), 1);
  };
  /** A byte as the page walker finds it, which must be what the map answers. */
  const read = (address: number) => {
    const entry = map.memory.words[LAYOUT.physicalPages.start / 4 + Math.floor(address / PAGE_SIZE)];
    const value = map.read(address, 1);
    const host = entry - (entry % PAGE_SIZE) + (address % PAGE_SIZE);
    if (entry !== 0) expect(map.memory.bytes[host]).toBe(value);
    return value;
  };
  const seenBy = (address: number) => {
    map.showSmram(true);
    const views = {
      smm: read(address),
      dma: map.dma.readValue(address, 1),
      monitor: map.withView(false, () => map.read(address, 1)),
    };
    map.showSmram(false);
    expect(read(address)).toBe(views.monitor);
    return Object.entries(views).flatMap(([name, value]) => (value === MARK ? [name] : []));
  };
  const mark = (offset: number) => void (map.memory.bytes[map.memory.ram.start + offset] = MARK);
  writeConfig(LPC, 0x40, 0x600);
  writeConfig(LPC, 0x44, 0x80);
  return { ...parts, set, read, seenBy, mark };
}

const EVERYONE = ["smm", "dma", "monitor"];

describe("SMRAM", () => {
  it("lies under the VGA's window or high, opens, and stays closed once it is locked", async () => {
    const { board, set, seenBy, mark } = await setUpSmm();
    mark(0xa_0000);
    expect(seenBy(0xa_0000)).toEqual([]);
    set(SMRAM, 0x48);
    expect(seenBy(0xa_0000)).toEqual(EVERYONE);
    set(SMRAM, 0x08);
    set(ESMRAMC, 0x80);
    expect([seenBy(0xa_0000), seenBy(0xfeda_0000)]).toEqual([[], ["smm"]]);
    set(ESMRAMC, 0);
    expect([set(SMRAM, 0x58), set(SMRAM, 0x40), set(ESMRAMC, 0x81)]).toEqual([0x1a, 0x1a, 0x38]);
    expect(seenBy(0xa_0000)).toEqual(["smm"]);
    board.reset();
    expect(set(SMRAM, 0x40)).toBe(0x42);
  });

  it.each([
    [0x01, 1],
    [0x03, 2],
    [0x05, 8],
    [0x07, 24],
  ])("has a TSEG, for ESMRAMC %i, of %i MiB", async (control, size) => {
    const { board, map, set, read, seenBy, mark } = await setUpSmm({ extendedTsegMiB: 24 });
    const start = RAM_TOP - size * MIB;
    const places = [start - 1, start, RAM_TOP - 1];
    places.forEach(mark);
    set(ESMRAMC, control);
    map.write(start, 1, 0);
    expect([map.dma.write(start, Uint8Array.of(0)), read(start)]).toEqual([false, 0xff]);
    expect(places.map(seenBy)).toEqual([EVERYONE, ["smm"], ["smm"]]);
    board.reset();
    expect(seenBy(start)).toEqual(EVERYONE);
  });

  it("tells the extended TSEG's size, and refuses one that leaves no RAM", async () => {
    const { readConfig, writeConfig } = await setUpSmm();
    writeConfig(HOST_BRIDGE, EXTENDED_TSEG, 0xffff);
    expect(readConfig(HOST_BRIDGE, EXTENDED_TSEG)).toBe(16);
    await expect(setUpSmm({ extendedTsegMiB: 64 })).rejects.toThrow("a TSEG of 64 MiB leaves nothing");
  });

  it("keeps TSEG's base for the firmware to read back", async () => {
    const { readConfig, writeConfig } = await setUpSmm();
    writeConfig(HOST_BRIDGE, 0xac, 48 * MIB);
    expect(readConfig(HOST_BRIDGE, 0xac)).toBe(48 * MIB);
  });

  it("hides the RAM at the default SMBASE once the firmware has asked and locked it", async () => {
    const { set, seenBy, mark } = await setUpSmm();
    mark(0x4_ffff);
    expect([set(DEFAULT_SMBASE, 2), set(DEFAULT_SMBASE, 0xff), seenBy(0x4_ffff)]).toEqual([0, 1, EVERYONE]);
    expect([set(DEFAULT_SMBASE, 2), set(DEFAULT_SMBASE, 0xff), seenBy(0x4_ffff)]).toEqual([2, 2, ["smm"]]);
  });

  it("follows changes that are made in either view", async () => {
    const { map, set, seenBy, mark } = await setUpSmm();
    mark(0xa_0000);
    set(SMRAM, 0x08);
    expect(seenBy(0xa_0000)).toEqual(["smm"]);
    map.showSmram(true);
    set(SMRAM, 0);
    expect(seenBy(0xa_0000)).toEqual([]);
  });
});

describe("SMIs", () => {
  it("come from port 0xB2 once enabled, but for ACPI's two commands, and from an APIC", async () => {
    const { cpu, map, ports } = await setUpSmm();
    ports.write(0xb2, 1, 0);
    expect([ports.read(SMI_EN, 4), cpu.signals]).toEqual([0, []]);
    ports.write(SMI_EN, 4, 0x21);
    for (const command of [2, 3, 0x77]) ports.write(0xb2, 1, command);
    expect([ports.read(0xb2, 1), cpu.signals]).toEqual([0x77, ["smi"]]);
    map.write(0xfee0_0300, 4, 0x4200);
    expect(cpu.signals).toEqual(["smi", "smi"]);
  });

  it("have a global enable that a lock freezes", async () => {
    const { ports, set } = await setUpSmm();
    ports.write(SMI_EN, 4, 0x21);
    expect([set(0xa0, 0x10, LPC), set(0xa0, 0, LPC)]).toEqual([0x10, 0x10]);
    ports.write(SMI_EN, 4, 0);
    expect(ports.read(SMI_EN, 4)).toBe(1);
  });

  it("never reach a guest that was saved without SMM", async () => {
    const [without, present] = [await setUpSmm({ smm: false }), await setUpSmm()];
    const [from, to] = [without, present].map(({ board }) => board.devices.get("ich9-power@0")!);
    const withSmm = { ...to.state };
    Object.assign(to.state, from.state);
    for (const { ports, cpu } of [without, present]) {
      ports.write(0xb2, 1, 0);
      expect([ports.read(SMI_EN, 4), cpu.signals]).toEqual([0x20, []]);
    }
    Object.assign(from.state, withSmm);
    expect(() => from.restored()).toThrow("its machine had SMM");
  });
});

it("secure flash takes commands only in SMM, and shows its contents outside", async () => {
  const { map, read } = await setUpSmm({ secureFlash: true });
  const address = 4 * GIB - 320 * KIB;
  const program = () => [0x10, MARK].forEach((byte) => map.write(address, 1, byte));
  program();
  expect(read(address)).toBe(0xff);
  map.showSmram(true);
  program();
  expect([read(address), map.withView(false, () => map.read(address, 1))]).toEqual([0x80, MARK]);
});
