import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { Device } from "../../bus/device.ts";
import { Machine } from "../machine.ts";
import { create, restore, save } from "../testing/snapshots.ts";
import { testConfig, TestHost, WALL_TIME } from "../testing/test-host.ts";
import { openSnapshot } from "./snapshot.ts";

const APIC = 0xfee0_0000;
const HPET = 0xfed0_0000;
const IO_APIC = 0xfec0_0000;
const VARIABLES = 2 ** 32 - 320 * 1024;
const DAY = 86_400_000;
const AHCI = 0xd000_0000;
const EVERY_DEVICE = testConfig({
  devices: [
    { type: "virtio-blk", image: { file: "disk", snapshot: true } },
    { type: "ata-disk", image: { file: "disk", snapshot: true } },
    { type: "cdrom", image: { file: "disk", readOnly: true } },
    { type: "virtio-tablet" },
  ],
});

type Parts = Awaited<ReturnType<typeof create>>;

function writeConfig({ ports }: Parts, slot: number, register: number, value: number) {
  ports.write(0xcf8, 4, (0x8000_0000 + (slot << 11) + register) >>> 0);
  ports.write(0xcfc, 4, value);
}

function route({ physical }: Parts, pin: number, entry: number) {
  physical.write(APIC + 0xf0, 4, 0x1ff);
  physical.write(IO_APIC, 4, 0x10 + 2 * pin);
  physical.write(IO_APIC + 0x10, 4, entry);
}

function writeCmos({ ports }: Parts, index: number, value: number) {
  ports.write(0x70, 1, index);
  ports.write(0x71, 1, value);
}

function dayOfMonth({ ports }: Parts) {
  ports.write(0x70, 1, 7);
  return ports.read(0x71, 1);
}

async function copyOf(prepare: (parts: Parts) => void) {
  const original = await create();
  prepare(original);
  return restore(await save(original.machine));
}

async function stateIn(bytes: Uint8Array) {
  const { state } = await (await openSnapshot(new MemoryFile("saved", bytes))).load();
  return JSON.parse(new TextDecoder().decode(state));
}

describe("a restored machine", () => {
  it("re-arms each timer", async () => {
    const { machine, cpu, physical } = await copyOf((parts) => {
      route(parts, 2, 0x30);
      route(parts, 8, 0x40);
      writeCmos(parts, 0x0b, 0x42);
      route(parts, 16, 0x50);
      parts.physical.write(HPET + 0x100, 4, (16 << 9) | 0x104);
      parts.physical.write(HPET + 0x108, 4, 1000);
      parts.physical.write(HPET + 0x10, 4, 1);
      parts.physical.write(APIC + 0x320, 4, 0x60);
      parts.physical.write(APIC + 0x380, 4, 1000);
    });
    cpu.program = () => {
      physical.write(APIC + 0xb0, 4, 0);
      return "halted";
    };
    machine.start();
    await vi.waitFor(() => expect(new Set(cpu.vectors)).toEqual(new Set([0x30, 0x40, 0x50, 0x60])), 5000);
  });

  it("has its interrupt lines at their levels, with no edge too many, and its queued input", async () => {
    const { machine, cpu, ports, physical } = await copyOf((parts) => {
      route(parts, 4, 0x34);
      parts.ports.write(0x3f9, 1, 1);
      void parts.machine.sendSerial(Uint8Array.of(1, 2));
      expect(parts.cpu.takeInterrupt()).toBe(0x34);
      parts.physical.write(APIC + 0xb0, 4, 0);
    });
    expect(cpu.takeInterrupt()).toBeUndefined();
    expect(ports.read(0x3f8, 1)).toBe(1);
    machine.start();
    await vi.waitFor(() => expect(cpu.vectors).toEqual([0x34]), 5000);
    expect([ports.read(0x3f8, 1), physical.read(APIC + 0x110, 4)]).toEqual([2, 1 << 0x14]);
  });

  it("has its memory map: BARs, shadow RAM, the A20 gate and the flash chip's mode", async () => {
    const { physical, ports } = await copyOf((parts) => {
      writeConfig(parts, 1, 0x10, 0xc000_0000);
      writeConfig(parts, 1, 0x04, 2);
      parts.physical.write(0xc000_1000, 4, 0x1122_3344);
      writeConfig(parts, 0, 0x90, 0x30);
      parts.physical.write(0xf_0000, 1, 0x55);
      parts.physical.write(0x10, 1, 0x66);
      parts.physical.write(VARIABLES, 1, 0x70);
      parts.ports.write(0x92, 1, 0);
    });
    expect(physical.read(0xc000_1000, 4)).toBe(0x1122_3344);
    expect([0xf_0000, 0x10_0010].map((address) => physical.read(address, 1))).toEqual([0x55, 0x66]);
    ports.write(0x92, 1, 2);
    expect(physical.read(VARIABLES, 1)).toBe(0x80);
  });

  it("goes on from the same time", async () => {
    const original = await create();
    original.machine.start();
    await vi.waitFor(() => expect(original.cpu.wiring.nanoseconds()).toBeGreaterThan(1e6));
    const { cpu, machine } = await restore(await save(original.machine));
    expect([machine.status, cpu.wiring.nanoseconds()]).toEqual(["paused", original.cpu.wiring.nanoseconds()]);
  });

  it("matches the original in every device, after random accesses to all of them", {
    timeout: 60_000,
  }, async () => {
    const ranges = [
      [0x20, 2],
      [0x40, 4],
      [0x60, 2],
      [0x70, 2],
      [0xa0, 2],
      [0xb2, 2],
      [0x1ce, 2],
      [0x3c0, 32],
      [0x3f8, 8],
      [0x4d0, 2],
      [0x510, 2],
      [0x600, 4],
      [0xcd8, 8],
      [0xc000, 24],
    ];
    const ports = ranges.flatMap(([start, size]) =>
      Array.from({ length: size }, (_, index) => start + index),
    );
    const registers = [
      APIC + 0x80,
      APIC + 0xf0,
      APIC + 0x320,
      APIC + 0x380,
      IO_APIC,
      IO_APIC + 0x10,
      HPET + 0x10,
      HPET + 0x100,
      HPET + 0x108,
    ];
    const sata = [0x04, 0x110, 0x114, 0x118, 0x12c, 0x138, 0x198, 0x1b8].map((offset) => AHCI + offset);
    const access = fc.tuple(fc.constantFrom(...ports, ...registers, ...sata), fc.noBias(fc.nat(0xffff)));
    const property = fc.asyncProperty(
      fc.array(access, { minLength: 600, maxLength: 600 }),
      async (accesses) => {
        const original = await create({ config: EVERY_DEVICE });
        for (const [slot, register, value] of [
          [31, 0x40, 0x601],
          [31, 0x44, 0x80],
          [2, 0x10, 0xc001],
          [2, 4, 5],
        ]) {
          writeConfig(original, slot, register, value);
        }
        writeConfig(original, 31, 0x224, AHCI);
        writeConfig(original, 31, 0x204, 6);
        const perform = (parts: Parts, [address, value]: [number, number]) => {
          const [space, size] =
            address > 0xffff ? ([parts.physical, 4] as const) : ([parts.ports, 1] as const);
          space.write(address, size, size === 1 ? value & 0xff : value);
          return [space.read(address, size), parts.cpu.takeInterrupt()];
        };
        for (const each of accesses.slice(0, 400)) perform(original, each);
        const saved = await save(original.machine);
        const copy = await restore(saved);
        expect(await stateIn(await save(copy.machine))).toEqual(await stateIn(saved));
        const later = (parts: Parts) => accesses.slice(400).map((each) => perform(parts, each));
        expect(later(copy)).toEqual(later(original));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 12, endOnFailure: true });
  });
});

describe("the devices of a snapshot", () => {
  it("are all that the board has", async () => {
    const { machine } = await create({ config: EVERY_DEVICE });
    const reached = new Set<unknown>([Reflect.get(machine, "board")]);
    for (const value of reached) {
      if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue;
      for (const inner of value instanceof Map ? value.values() : Object.values(value)) reached.add(inner);
    }
    const { devices } = await stateIn(await save(machine));
    expect(Object.keys(devices)).toHaveLength([...reached].filter((value) => value instanceof Device).length);
  });

  it("keep the names that stored snapshots know them by", async () => {
    const { devices } = await stateIn(await save((await create({ config: EVERY_DEVICE })).machine));
    const names = `8259@0 8259@1 io-apic@0 local-apic@0 local-apic-timer@0 8254@0 8254-counter@2 mc146818@0 hpet@0
      fw-cfg@0 i8042@0 uart-16550@0 system-control@0 pci-function@0.0 pci-function@31.0 ich9-lpc@0 ich9-power@0
      pci-config-ports@0 cpu-hotplug@0 cfi-flash@1 bochs-dispi@0 msi-x@0 virtio-pci@0 virtqueue@0
      ahci@0 ahci-port@5 ata-disk@0 atapi-cdrom@0 disc-tray@0 virtio-tablet@0`;
    expect(Object.keys(devices)).toEqual(expect.arrayContaining(names.split(/\s+/)));
  });
});

describe("the processor", () => {
  it("carries on with its registers and flags", async () => {
    const host = new TestHost();
    // At the reset vector: adc ax, 0x7777; push ax; pop bx; jmp back.
    host.files.code.set([0x15, 0x77, 0x77, 0x50, 0x5b, 0xeb, 0xf9], host.files.code.length - 16);
    const original = await Machine.create(testConfig(), host);
    original.start();
    await vi.waitFor(() => expect(original.instructions).toBeGreaterThan(1000), 10_000);
    const saved = await save(original);
    const copy = await Machine.restore(
      testConfig(),
      new TestHost(),
      await openSnapshot(new MemoryFile("saved", saved)),
    );
    expect(copy.describeRegisters()).toBe(original.describeRegisters());
    expect(await stateIn(await save(copy))).toEqual(await stateIn(saved));
    copy.start();
    await vi.waitFor(() => expect(copy.describeRegisters()).not.toBe(original.describeRegisters()), 10_000);
    await Promise.all([original.dispose(), copy.dispose()]);
  });
});

describe.each([
  ["host", 0x02, 0x05],
  ["vm", 0x29, 0x29],
] as const)("the date, on the %s clock", (clock, afterPause, afterRestore) => {
  it("is right after a pause and after a restore", async () => {
    const host = new TestHost();
    const original = await create({ config: testConfig({ rtc: { clock } }), host });
    original.machine.start();
    original.machine.pause();
    host.wallTime = () => WALL_TIME + 2 * DAY;
    original.machine.resume();
    expect(dayOfMonth(original)).toBe(afterPause);
    host.wallTime = () => WALL_TIME + 5 * DAY;
    const copy = await restore(await save(original.machine), { host });
    copy.machine.start();
    expect(dayOfMonth(copy)).toBe(afterRestore);
  });
});
