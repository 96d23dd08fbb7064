/** `migrate` and `-incoming`, on a ROM that starts at once. */

import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { Emulator, PEER } from "./testing/emulator.ts";
import { PATIENCE, type QmpClient } from "./testing/qmp-client.ts";

async function migrate(qmp: QmpClient, path: string, outcome: object) {
  await qmp.execute("migrate", { uri: `file:${path}` });
  await expect.poll(() => qmp.execute("query-migrate"), PATIENCE).toMatchObject(outcome);
}

async function atPrompt(flags: string[]) {
  const vm = new Emulator(flags);
  await vm.waitFor(/>/);
  return vm.qmp();
}

describe.skipIf(PEER)("snapshots", () => {
  test("resume in another process without the firmware's file, and bad ones are refused", async () => {
    const folder = scratchFolder();
    const path = join(folder, "saved");
    const qmp = await atPrompt(consoleRom());
    expect(await qmp.execute("query-migrate")).toEqual({});
    await migrate(qmp, path, { status: "completed" });
    expect([readdirSync(folder), statSync(path).mode & 0o077]).toEqual([["saved"], 0]);
    expect(await qmp.execute("query-status")).toMatchObject({ status: "postmigrate" });
    await qmp.execute("cont");
    expect(await qmp.execute("query-status")).toMatchObject({ status: "running" });

    const resumed = new Emulator(["-incoming", `file:${path}`, "-no-reboot"]);
    resumed.send("r");
    expect([await resumed.exited, resumed.output, resumed.errors]).toEqual([0, "", ""]);

    const smaller = new Emulator(["-incoming", `file:${path}`, "-m", "64"]);
    expect(await smaller.exited).toBe(1);
    expect(smaller.errors).toMatch(/saved: .* memoryMiB is 512 there and 64 here\n$/);

    const bytes = readFileSync(path);
    bytes[bytes.length - 25] ^= 1;
    writeFileSync(path, bytes);
    const damaged = new Emulator(["-incoming", `file:${path}`]);
    expect(await damaged.exited).toBe(1);
    expect(damaged.errors).toMatch(/^firmament: \S+saved: the snapshot is damaged: .* checksum\n$/);
  });

  test("that can't be written leave the guest running and its files alone", async () => {
    const [, rom] = consoleRom();
    const before = readFileSync(rom);
    const qmp = await atPrompt(["-bios", rom]);
    await expect(qmp.execute("migrate", { uri: "exec:cat" })).rejects.toThrow("file:PATH");
    await migrate(qmp, `${rom}/below`, { status: "failed", "error-desc": `${rom}/below: not a directory` });
    await migrate(qmp, rom, { status: "failed", "error-desc": `${rom}: is one of the machine's own files` });
    expect(await qmp.execute("query-status")).toMatchObject({ status: "running" });
    expect(readFileSync(rom).equals(before)).toBe(true);
  });
});
