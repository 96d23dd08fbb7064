import fc from "fast-check";
import { describe, expect, it } from "vitest";
import type { Disk } from "../../block/disk.ts";
import { MemoryFile } from "../../block/memory-file.ts";
import { KIB, MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import type { MachineFiles } from "../files.ts";
import type { Machine } from "../machine.ts";
import { create, edited, restore, save } from "../testing/snapshots.ts";
import { testConfig, TestHost, WALL_TIME } from "../testing/test-host.ts";
import { isSnapshot } from "./signature.ts";
import { openSnapshot } from "./snapshot.ts";

const VARIABLES = 2 ** 32 - 320 * KIB;

function withDisk(snapshot: boolean) {
  return testConfig({ devices: [{ type: "virtio-blk", image: { file: "disk", format: "raw", snapshot } }] });
}

function diskOf(machine: Machine): Disk {
  const { opened } = Reflect.get(machine, "files") as MachineFiles;
  return opened.find(({ image }) => image.file === "disk")!.disk;
}

/** A machine with changes in RAM, in its variable store and on its disk. */
async function sample(config = withDisk(true), host = new TestHost()) {
  const { machine, physical } = await create({ config, host });
  physical.write(5 * MIB, 4, 0xfeed_face);
  for (const byte of [0x40, 0x12, 0xff]) physical.write(VARIABLES, 1, byte);
  await diskOf(machine).write(9000, Uint8Array.of(1, 2, 3));
  return save(machine);
}

async function expectRefusal(
  bytes: Uint8Array,
  cause: RegExp,
  config = withDisk(true),
  host = new TestHost(),
) {
  const before = Buffer.concat(Object.values(host.files));
  const error = await restore(bytes, { config, host }).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect((error as Error).message).toMatch(/^saved: /);
  expect((error as Error).message).toMatch(cause);
  expect([host.openFiles, before.equals(Buffer.concat(Object.values(host.files)))]).toEqual([0, true]);
}

describe("a snapshot", () => {
  it("is small, and describes itself", async () => {
    const bytes = await sample();
    const snapshot = await openSnapshot(new MemoryFile("saved", bytes));
    expect([isSnapshot(bytes), bytes.length < 16 * KIB]).toEqual([true, true]);
    expect([snapshot.config, snapshot.savedAt]).toEqual([withDisk(true), WALL_TIME]);
    expect([snapshot.disks, snapshot.heldFiles]).toEqual([
      [{ file: "disk", size: 64 * KIB }],
      ["code", "vars"],
    ]);
    expect((await snapshot.readHeldFile("vars"))[0]).toBe(0x12);
  });

  it("brings back RAM, firmware, variables and overlays, and can be saved again", async () => {
    const host = new TestHost();
    delete host.files.code;
    const { machine, physical } = await restore(await save((await restore(await sample())).machine), {
      host,
    });
    const onDisk = new Uint8Array(3);
    await diskOf(machine).read(9000, onDisk);
    expect([physical.read(5 * MIB, 4), physical.read(2 ** 32 - 1, 1), ...onDisk]).toEqual([
      0xfeed_face, 63, 1, 2, 3,
    ]);
    expect([physical.read(VARIABLES, 1), host.files.vars[0], host.files.disk[9000]]).toEqual([0x12, 0x12, 0]);
  });

  it("never has its own file names opened", async () => {
    const host = new TestHost();
    const config = { ...withDisk(true), firmware: { type: "rom", file: "absent" } } as const;
    const { physical } = await restore(await sample(), { config, host });
    expect([physical.read(VARIABLES, 1), host.files.vars[0], host.openFiles]).toEqual([0x12, 0xff, 1]);
  });

  it("holds its ROM", async () => {
    const { machine } = await create({ config: testConfig({ firmware: { type: "rom", file: "code" } }) });
    const host = new TestHost();
    delete host.files.code;
    const { physical } = await restore(await save(machine), { host });
    expect(physical.read(2 ** 32 - 1, 1)).toBe(63);
  });

  it("holds a fw_cfg item that is much larger than RAM", async () => {
    const host = new TestHost();
    host.files.item = new Uint8Array(129 * MIB);
    const config = testConfig({ firmwareItems: [{ name: "opt/large", file: "item" }] });
    const { machine } = await restore(await save((await create({ config, host })).machine));
    expect(machine.inspect.firmwareItems().find(({ path }) => path === "opt/large")?.data.length).toBe(
      129 * MIB,
    );
  });

  it("takes the disk that was written in place, and no other", async () => {
    const host = new TestHost();
    const bytes = await sample(withDisk(false), host);
    await expectRefusal(bytes, /disk is not the disk that the snapshot was saved with/, withDisk(false));
    await expect(restore(bytes, { host })).resolves.toBeDefined();
  });

  it("tolerates fields and devices that are unknown, or missing", async () => {
    const described = await edited(await sample(), 0, ({ config, sections }) => {
      config.board.novelty = true;
      sections.push({ kind: "novelty", name: "", size: 1 });
    });
    const bytes = await edited(described, 1, ({ devices }) => {
      devices["novelty@0"] = { version: 9, fields: {} };
      devices["uart-16550@0"].fields = { scratch: 7, novelty: 1 };
      delete devices["hpet@0"];
    });
    expect((await restore(bytes)).ports.read(0x3ff, 1)).toBe(7);
  });
});

describe("saving", () => {
  it("reports progress, and puts off a resume until it is done", async () => {
    const { machine } = await create();
    machine.start();
    const seen: [number, string][] = [];
    const onProgress = (done: number, total: number) => {
      machine.resume();
      seen.push([done / total, machine.status]);
    };
    await machine.save({ write() {} }, { onProgress });
    expect([seen.at(-1), machine.status]).toEqual([[1, "paused"], "running"]);
  });

  it("refuses to write more than can be opened again", async () => {
    const { machine } = await create();
    const { wholeFiles } = Reflect.get(machine, "files") as MachineFiles;
    const bytes = new Uint8Array(64 * MIB);
    for (let index = 0; index < 49; index++) wholeFiles.set(`item ${index}`, bytes);
    await expect(save(machine)).rejects.toThrow("a snapshot holds at most 3136 MiB");
  });

  it("fails if it is cancelled, or the machine is turned off", async () => {
    const { machine } = await create();
    await expect(machine.save({ write() {} }, { signal: AbortSignal.abort("enough") })).rejects.toBe(
      "enough",
    );
    const onProgress = () => void machine.powerOff();
    await expect(machine.save({ write() {} }, { onProgress })).rejects.toThrow(/is off/);
  });
});

describe("a refusal names the file and the cause, and changes nothing", { timeout: 60_000 }, () => {
  it("for a changed bit anywhere", async () => {
    const bytes = await sample();
    const place = fc.oneof(
      fc.nat(40),
      fc.noBias(fc.nat(bytes.length - 1)),
      fc.nat(80).map((back) => bytes.length - 1 - back),
    );
    const property = fc.asyncProperty(place, fc.nat(7), (at, bit) =>
      expectRefusal(
        bytes.with(at, bytes[at] ^ (1 << bit)),
        /damaged|truncated|not a Firmament|later release/,
      ),
    );
    await fc.assert(property, { seed: 1, numRuns: 80 });
  });

  it("for a file cut short", async () => {
    const bytes = await sample();
    const property = fc.asyncProperty(fc.integer({ min: 12, max: bytes.length - 1 }), (length) =>
      expectRefusal(bytes.slice(0, length), /truncated/),
    );
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("for false claims under good checksums", async () => {
    const bytes = await sample();
    const refuses = async (cause: RegExp, ...edit: [0 | 1, Parameters<typeof edited>[2]]) =>
      expectRefusal(await edited(bytes, ...edit), cause);
    await refuses(/more than it can/, 0, ({ sections }) => (sections[1].size = 2 ** 40));
    await refuses(/outside its section/, 0, ({ sections }) => (sections[3].size = MIB));
    await refuses(/ram has the wrong size/, 0, ({ sections }) => (sections[3].size = 2 ** 33));
    await refuses(/memoryMiB/, 0, ({ config }) => (config.memoryMiB = 2 ** 20));
    await refuses(/lacks its copy of disk/, 0, ({ config }) => (config.firmware.code.file = "disk"));
    await refuses(/8259@0: irr/, 1, ({ devices }) => (devices["8259@0"].fields.irr = 256));
    await refuses(/later release.*hpet@0/, 1, ({ devices }) => (devices["hpet@0"].version = 2));
  });

  it("for another machine", async () => {
    const bytes = await sample();
    await expectRefusal(bytes, /memoryMiB is 64 there and 128 here/, { ...withDisk(true), memoryMiB: 128 });
    await expectRefusal(bytes, /devices.0 is present there and absent here/, testConfig());
    await expectRefusal(bytes, /needs snapshot=on/, withDisk(false));
    const host = new TestHost();
    host.files.disk = new Uint8Array(MIB);
    await expectRefusal(bytes, /disk holds 1048576 bytes/, withDisk(true), host);
  });
});
