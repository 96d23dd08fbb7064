import { setTimeout as delay } from "node:timers/promises";
import { afterEach, describe, expect, it, vi } from "vitest";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfigInput } from "../config/vm-config.ts";
import type { MachineEvent } from "./events.ts";
import { Machine } from "./machine.ts";
import { FakeProcessor } from "./testing/fake-processor.ts";
import { testConfig, TestHost } from "./testing/test-host.ts";

const APIC = 0xfee0_0000;
const VARIABLES = 2 ** 32 - 320 * 1024;
const machines: Machine[] = [];

afterEach(() => Promise.all(machines.splice(0).map((machine) => machine.dispose())));

async function setUp(overrides: Partial<VmConfigInput> = {}, host = new TestHost()) {
  let cpu!: FakeProcessor;
  const machine = await Machine.create(
    testConfig(overrides),
    host,
    (_, wiring) => (cpu = new FakeProcessor(wiring)),
  );
  machines.push(machine);
  const events: MachineEvent[] = [];
  machine.subscribe((event) => events.push(event));
  const until = (event: MachineEvent) => vi.waitFor(() => expect(events).toContainEqual(event), 5000);
  return { machine, cpu, host, events, until, ports: machine.ports, physical: machine.physical };
}

function enablePowerManagement({ ports }: Machine) {
  ports.write(0xcf8, 4, 0x8000_f840);
  ports.write(0xcfc, 4, 0x601);
  ports.write(0xcf8, 4, 0x8000_f844);
  ports.write(0xcfc, 1, 0x80);
}

describe("running", () => {
  it("leaves the event loop turns under a guest that never halts", async () => {
    const { machine, cpu } = await setUp();
    cpu.program = () => {};
    expect(machine.status).toBe("created");
    machine.start();
    await vi.waitFor(() => expect(machine.instructions).toBeGreaterThan(0));
    expect(machine.status).toBe("running");
  });

  it("stops instructions and the guest's clock while paused", async () => {
    const { machine, cpu } = await setUp();
    cpu.program = () => {};
    machine.start();
    await delay(5);
    machine.pause();
    const before = [machine.instructions, cpu.wiring.nanoseconds()];
    await delay(20);
    expect([machine.instructions, cpu.wiring.nanoseconds()]).toEqual(before);
    machine.resume();
    await vi.waitFor(() => expect(machine.instructions).toBeGreaterThan(before[0]));
    expect(cpu.wiring.nanoseconds()).toBeGreaterThan(before[1]);
  });

  it("wakes a halted guest for each timer interrupt, and not before it is due", async () => {
    const { machine, cpu, physical } = await setUp();
    cpu.program = () => {
      physical.write(APIC + 0xb0, 4, 0);
      return "halted";
    };
    physical.write(APIC + 0xf0, 4, 0x1ff);
    physical.write(APIC + 0x3e0, 4, 0xb);
    physical.write(APIC + 0x320, 4, 0x2_0030);
    physical.write(APIC + 0x380, 4, 3_000_000);
    machine.start();
    await vi.waitFor(() => expect(cpu.vectors.length).toBeGreaterThan(5), 5000);
    expect(cpu.vectors.length).toBeLessThanOrEqual(cpu.wiring.nanoseconds() / 3_000_000);
  });

  it("sleeps while a halted guest has nothing to wait for, and wakes for input", async () => {
    const { machine, cpu, host, physical, ports } = await setUp();
    physical.write(APIC + 0xf0, 4, 0x1ff);
    physical.write(0xfec0_0000, 4, 0x18);
    physical.write(0xfec0_0010, 4, 0x44);
    ports.write(0x21, 1, 0xff);
    ports.write(0x3f9, 1, 1);
    machine.start();
    await delay(150);
    expect(host.yields).toBeLessThan(8);
    await machine.sendSerial(Uint8Array.of(65));
    await vi.waitFor(() => expect(cpu.vectors).toEqual([0x44]));
    expect(ports.read(0x3f8, 1)).toBe(65);
  });

  it("stops with an event on an internal error", async () => {
    const { machine, cpu, until } = await setUp();
    const error = new Error("broken");
    cpu.program = () => {
      throw error;
    };
    machine.start();
    await until({ type: "error", error });
    machine.start();
    expect(machine.status).toBe("crashed");
  });

  it.each(["during", "after"])("reports an internal error %s a shutdown, once", async (moment) => {
    const { machine, events } = await setUp();
    const error = new Error("broken");
    machine.start();
    const stopped = machine.powerOff();
    if (moment === "after") await stopped;
    machine.crash(error);
    machine.crash(new Error("a consequence"));
    await stopped;
    expect(events.filter(({ type }) => type === "error")).toEqual([{ type: "error", error }]);
    expect(machine.status).toBe("crashed");
  });
});

describe("reset", () => {
  it.each([
    [0xcf9, 0x06],
    [0x92, 0x03],
    [0x64, 0xfe],
  ])("follows a write to port %i once the CPU has returned", async (port, value) => {
    const { machine, cpu, ports, until } = await setUp();
    cpu.program = () => (cpu.resets === 1 ? ports.write(port, 1, value) : "halted");
    machine.start();
    await until({ type: "reset", byGuest: true });
    expect([cpu.resets, machine.status]).toEqual([2, "running"]);
  });

  it("happens once when asked for twice in a slice", async () => {
    const { machine, cpu, ports, until } = await setUp();
    cpu.program = () => {
      if (cpu.resets > 1) return "halted";
      ports.write(0xcf9, 1, 0x06);
      ports.write(0x64, 1, 0xfe);
    };
    machine.start();
    await until({ type: "reset", byGuest: true });
    expect(cpu.resets).toBe(2);
  });

  it("follows a triple fault, which is reported with the registers", async () => {
    const { machine, cpu, events, until } = await setUp();
    cpu.program = () => (cpu.resets === 1 ? "shutdown" : "halted");
    machine.start();
    await until({ type: "reset", byGuest: true });
    expect(events).toContainEqual({ type: "triple-fault", registers: "RIP=0" });
  });

  it("becomes a shutdown when rebooting is off", async () => {
    const { machine, cpu, until } = await setUp({ onReboot: "shutdown" });
    cpu.program = () => "shutdown";
    machine.start();
    await until({ type: "shutdown", cause: "guest-reset" });
    expect([cpu.resets, machine.status]).toEqual([1, "off"]);
  });

  it("leaves a paused machine paused", async () => {
    const { machine, cpu } = await setUp();
    machine.start();
    machine.pause();
    machine.reset();
    expect([cpu.resets, machine.status]).toEqual([2, "paused"]);
  });
});

describe("power", () => {
  it("has the guest's variables in their file by the time it reports a shutdown", async () => {
    const { machine, cpu, host, physical, ports, until } = await setUp();
    enablePowerManagement(machine);
    let stored: number | undefined;
    machine.subscribe((event) => event.type === "shutdown" && (stored = host.files.vars[5]));
    cpu.program = () => {
      physical.write(VARIABLES + 5, 1, 0x10);
      physical.write(VARIABLES + 5, 1, 0x42);
      ports.write(0x604, 2, 0x2000);
    };
    machine.start();
    await until({ type: "shutdown", cause: "guest-shutdown" });
    expect(stored).toBe(0x42);
  });

  it("starts from reset after being off", async () => {
    const { machine, cpu, events } = await setUp();
    machine.start();
    await machine.powerOff();
    machine.start();
    expect(cpu.resets).toBe(2);
    expect(events.flatMap((event) => (event.type === "status" ? [event.status] : []))).toEqual([
      "running",
      "off",
      "running",
    ]);
  });

  it("tells the guest of the power button", async () => {
    const { machine, ports } = await setUp();
    enablePowerManagement(machine);
    machine.pressPowerButton();
    expect(ports.read(0x600, 2)).toBe(0x100);
  });

  it("closes every file when disposed of, and stays off", async () => {
    const { machine, host } = await setUp({ devices: [{ type: "virtio-blk", image: { file: "disk" } }] });
    expect(host.openFiles).toBe(3);
    await machine.dispose();
    machine.start();
    expect([host.openFiles, machine.status]).toEqual([0, "off"]);
  });

  it("closes its files even if a listener throws", async () => {
    const host = new TestHost();
    const machine = await Machine.create(testConfig(), host, (_, wiring) => new FakeProcessor(wiring));
    machine.subscribe(() => {
      throw new Error("careless");
    });
    await expect(machine.dispose()).rejects.toThrow("careless");
    expect(host.openFiles).toBe(0);
  });

  it("says so when ROMs and video RAM do not fit", async () => {
    const host = new TestHost();
    host.files.rom = new Uint8Array(8 * MIB + 1);
    const devices = Array.from({ length: 4 }, () => ({ type: "virtio-rng", rom: { file: "rom" } }) as const);
    await expect(setUp({ devices, videoMemoryMiB: 64 }, host)).rejects.toEqual(
      new UserError("flash, ROMs and video RAM together can't exceed 128 MiB"),
    );
  });

  it("closes what it had opened when a later file is missing", async () => {
    const host = new TestHost();
    const creation = setUp({ devices: [{ type: "virtio-blk", image: { file: "nothing" } }] }, host);
    await expect(creation).rejects.toEqual(new UserError("nothing does not exist"));
    expect(host.openFiles).toBe(0);
  });
});
