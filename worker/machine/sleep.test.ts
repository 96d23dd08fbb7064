import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { parseCommandLine } from "../config/qemu/command-line.ts";
import { keyByCode } from "../devices/input/keys.ts";
import { guidBytes } from "../firmware/uuid.ts";
import type { Machine } from "./machine.ts";
import { create, restore, save } from "./testing/snapshots.ts";
import { testConfig } from "./testing/test-host.ts";

const [PM1_STATUS, PM1_ENABLE, PM1_CONTROL, GPE0_STATUS] = [0x600, 0x602, 0x604, 0x620];
const [WAKE, RTC, BUTTON] = [0x8000, 0x400, 0x100];
const SPACE = keyByCode("Space")!;

function writeConfig({ ports }: Machine, address: number, value: number) {
  ports.write(0xcf8, 4, 0x8000_0000 + address);
  ports.write(0xcfc, 4, value);
}

/** The machine's ports, with the power management block among them. */
function powerPorts(machine: Machine) {
  writeConfig(machine, 0xf840, 0x601);
  writeConfig(machine, 0xf844, 0x80);
  return machine.ports;
}

function cmos({ ports }: Machine, index: number, value?: number) {
  ports.write(0x70, 1, index);
  if (value !== undefined) ports.write(0x71, 1, value);
  return ports.read(0x71, 1);
}

function sleep(machine: Machine, type = 1) {
  machine.start();
  powerPorts(machine).write(PM1_CONTROL, 2, 0x2000 | (type << 10));
}

function configFrom(...flags: string[]) {
  const command = parseCommandLine(["-m", "64", ...flags]);
  if (!("config" in command)) throw new Error("not a machine");
  return testConfig({ board: command.config.board, generationId: command.config.generationId });
}

describe("sleep", () => {
  it("holds the processor from the instruction that asks for it, through a pause", async () => {
    const { machine, cpu } = await create();
    const program = vi.fn(() => sleep(machine));
    cpu.program = program;
    machine.start();
    await vi.waitFor(() => expect(machine.status).toBe("suspended"));
    machine.pause();
    machine.sendKey(SPACE, true);
    machine.resume();
    machine.sendKey(SPACE, false);
    await delay(20);
    expect([machine.status, program.mock.calls.length]).toEqual(["suspended", 1]);
    machine.wake();
    await vi.waitFor(() => expect(program).toHaveBeenCalledTimes(2));
  });

  it.each([
    ["a key", (machine: Machine) => machine.sendKey(SPACE, true)],
    ["the power button", (machine: Machine) => machine.pressPowerButton()],
  ])("ends on %s, with a reset that keeps memory, shadow RAM and ECAM", async (_, wake) => {
    const { machine, cpu, ports, physical } = await create({ config: testConfig({ onReboot: "shutdown" }) });
    writeConfig(machine, 0x60, 0xb000_0001);
    writeConfig(machine, 0x90, 0x30);
    physical.write(0xf_0000, 4, 0x1234);
    sleep(machine);
    wake(machine);
    expect([machine.status, cpu.resets, ports.read(PM1_STATUS, 2)]).toEqual(["running", 2, 0xffff]);
    expect([cmos(machine, 0x0f), physical.read(0xf_0000, 4)]).toEqual([0xfe, 0x1234]);
    expect(physical.read(0xb000_0000, 2)).toBe(0x8086);
    expect(powerPorts(machine).read(PM1_STATUS, 2)).toBe(WAKE | BUTTON);
  });

  it.each([
    [RTC, "running", WAKE | RTC],
    [0, "suspended", RTC],
  ])("with PM1_EN at %i, the RTC's alarm leaves the machine %s", async (enables, status, events) => {
    const { machine } = await create();
    powerPorts(machine).write(PM1_ENABLE, 2, enables);
    for (const register of [1, 3, 5]) cmos(machine, register, 0xff);
    cmos(machine, 0x0b, 0x22);
    sleep(machine);
    await vi.waitFor(() => expect(powerPorts(machine).read(PM1_STATUS, 2)).toBe(events), 5000);
    expect(machine.status).toBe(status);
  });

  it("gives way to a fresh boot on a reset or a power cut", async () => {
    const { machine } = await create();
    sleep(machine);
    machine.reset();
    expect([machine.status, cmos(machine, 0x0f)]).toEqual(["running", 0]);
    sleep(machine);
    await machine.powerOff();
    machine.start();
    expect([machine.status, cmos(machine, 0x0f)]).toEqual(["running", 0]);
  });

  it("powers off for S4, whatever its type", async () => {
    const { machine } = await create({ config: configFrom("-global", "ICH9-LPC.s4_val=6") });
    const changes: string[] = [];
    machine.subscribe((event) => event.type === "sleep" && changes.push(event.change));
    sleep(machine, 2);
    sleep(machine, 6);
    await vi.waitFor(() => expect(machine.status).toBe("off"));
    expect(changes).toEqual(["hibernate"]);
  });
});

describe("what the firmware is told", () => {
  const fileOf = (machine: Machine, name: string) =>
    machine.inspect.firmwareItems().find(({ path }) => path === name)!;

  it.each([
    [[], "800000818280", ["_S3_", "_S4_", "_S5_"]],
    [["disable_s3=1", "s4_val=6"], "800000018680", ["_S4_", "_S5_"]],
    [["disable_s3=0", "disable_s4=1"], "800000810280", ["_S3_", "_S5_"]],
  ])("of sleep with %j", async (globals, states, objects) => {
    const config = configFrom(...globals.flatMap((setting) => ["-global", `ICH9-LPC.${setting}`]));
    const { machine } = await create({ config });
    expect(Buffer.from(fileOf(machine, "etc/system-states").data).toString("hex")).toBe(states);
    expect(Buffer.from(fileOf(machine, "etc/acpi/tables").data).toString("latin1").match(/_S\d_/g)).toEqual(
      objects,
    );
  });

  const ID = "324e6eaf-d1d1-4bf6-bf41-b9bb6c91fb87";
  const [DESCRIPTOR, SOURCE, ID_ADDRESS] = [0x1000, 0x2000, 0x3028];

  function idIn({ physical }: Machine) {
    return Uint8Array.from({ length: 16 }, (_, index) => physical.read(ID_ADDRESS + index, 1));
  }

  /** A snapshot of a machine whose firmware has reported where the id is. */
  async function savedWithId() {
    const { machine, physical, ports } = await create({
      config: configFrom("-device", `vmgenid,guid=${ID}`),
    });
    const descriptor = Buffer.alloc(16);
    descriptor.writeUInt32BE((fileOf(machine, "etc/vmgenid_addr").key << 16) | 0x18);
    descriptor.writeUInt32BE(8, 4);
    descriptor.writeUInt32BE(SOURCE, 12);
    for (const [index, byte] of descriptor.entries()) physical.write(DESCRIPTOR + index, 1, byte);
    for (const [index, byte] of guidBytes(ID).entries()) physical.write(ID_ADDRESS + index, 1, byte);
    physical.write(SOURCE, 4, ID_ADDRESS);
    ports.write(0x518, 4, DESCRIPTOR << 8);
    return save(machine);
  }

  it("of a generation id: a restored guest hears only of one that differs", async () => {
    const saved = await savedWithId();
    const { machine: same } = await restore(saved);
    expect([idIn(same), powerPorts(same).read(GPE0_STATUS, 1)]).toEqual([guidBytes(ID), 0]);

    const { machine: fork } = await restore(saved, { config: configFrom("-device", "vmgenid") });
    expect(fork.generationId).not.toBe(ID);
    expect([idIn(fork), powerPorts(fork).read(GPE0_STATUS, 1)]).toEqual([
      guidBytes(fork.generationId!),
      0x20,
    ]);

    await expect(restore(saved, { config: testConfig() })).rejects.toThrow(
      "generationId is present there and absent here",
    );
  });

  it("refuses a malformed id, and a second one", () => {
    expect(() => configFrom("-device", "vmgenid,guid=42")).toThrow("guid must be auto or like");
    expect(() => configFrom("-device", "vmgenid", "-device", "vmgenid")).toThrow("at most one");
  });
});
