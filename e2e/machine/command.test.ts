/** The command's own behaviour, on a ROM that starts at once. */

import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { COMMAND, Emulator, PEER } from "./testing/emulator.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

const FLOOD = "01234567".repeat(75_000);

async function atPrompt(...flags: string[]) {
  const vm = new Emulator([...consoleRom(), ...flags]);
  await vm.waitFor(/>/);
  return vm;
}

test("QMP starts, stops, inspects, resets and quits a machine", async () => {
  const vm = new Emulator([...consoleRom(), "-S", "-name", "probe"]);
  const qmp = await vm.qmp();
  expect(await qmp.execute("query-status")).toMatchObject({ status: "prelaunch", running: false });
  expect(await qmp.execute("query-name")).toEqual({ name: "probe" });
  await qmp.execute("cont");
  await vm.waitFor(/>/);
  await qmp.execute("stop");
  expect(await qmp.execute("query-status")).toMatchObject({ status: "paused", running: false });

  const filename = join(scratchFolder(), "dump");
  await qmp.execute("pmemsave", { val: 0x4fff, size: 6, filename });
  expect(readFileSync(filename, "latin1")).toBe("\0OK!!\0");
  await qmp.execute("screendump", { filename, format: "png" });
  expect(readFileSync(filename, "latin1")).toMatch(/^\x89PNG.*IEND/s);
  await expect(qmp.execute("screendump", { filename: join(filename, "below") })).rejects.toThrow("below");

  await qmp.execute("system_reset");
  await qmp.execute("cont");
  await vm.waitFor(/>/);
  await qmp.execute("quit");
  expect(await vm.exited).toBe(0);
  expect(qmp.events.map(({ event }) => event)).toEqual(["RESUME", "STOP", "RESET", "RESUME", "SHUTDOWN"]);
});

test("under -no-shutdown, a machine that is off stays to be inspected", async () => {
  const vm = await atPrompt("-no-reboot", "-no-shutdown");
  const qmp = await vm.qmp();
  vm.send("r");
  expect((await qmp.nextEvent("SHUTDOWN")).data).toEqual({ guest: true, reason: "guest-reset" });
  await qmp.nextEvent("STOP");
  expect(await qmp.execute("query-status")).toMatchObject({ status: "shutdown" });
  await expect(qmp.execute("cont")).rejects.toThrow("required");
});

test.skipIf(PEER)("-jit-stats prints the CPU's counters at exit", async () => {
  const vm = await atPrompt("-no-reboot", "-jit-stats");
  expect(vm.errors).toBe("");
  vm.send("r");
  expect(await vm.exited).toBe(0);
  expect(vm.errors).toMatch(/^firmament: CPU statistics\n +instructions +[1-9][\d,]*\n/);
});

test.skipIf(PEER)("a reader that stalls holds the guest back and loses nothing", async () => {
  const vm = await atPrompt("-no-reboot");
  vm.process.stdout.pause();
  vm.send("f");
  await sleep(1500);
  expect(await (await vm.qmp()).execute("query-status")).toMatchObject({ status: "running" });
  vm.process.stdout.resume();
  expect(await vm.exited).toBe(0);
  expect(vm.output === `>${FLOOD}`).toBe(true);
});

test.skipIf(PEER)("a reader that goes away ends the run", async () => {
  const vm = await atPrompt();
  vm.process.stdout.destroy();
  vm.send("f");
  expect(await vm.exited).toBe(0);
  expect(vm.errors).toBe("firmament: standard output: broken pipe\n");
});

test("Ctrl-A x quits, and other input reaches the guest", async () => {
  const vm = await atPrompt("-serial", "mon:stdio");
  vm.send("a\x01\x01\x03b");
  await vm.waitFor(/a\x01\x03b/);
  vm.send("\x01x");
  expect(await vm.exited).toBe(0);
});

test("a serial port on a socket waits for its client", async () => {
  const path = join(scratchFolder(), "serial");
  const vm = new Emulator([...consoleRom(), "-no-reboot", "-serial", `unix:${path},server=on`]);
  await once(vm.process.stderr, "data");
  const client = connect(path);
  client.once("data", () => client.write("abr"));
  expect(await text(client)).toBe(">ab");
  expect(await vm.exited).toBe(0);
});

describe.skipIf(PEER)("messages", () => {
  test("a triple fault is reported", async () => {
    const vm = await atPrompt("-no-reboot");
    vm.send("t");
    expect(await vm.exited).toBe(0);
    expect(vm.errors).toContain("triple fault");
  });

  test.each([
    ["-frobnicate", "-frobnicate"],
    ["-device tulip", "tulip"],
    ["-cpu pentium9", "pentium9"],
    ["-cpu max,+warp", "warp"],
    ["-bios absent\n.fd", "absent\\n.fd: no such file or directory"],
    ["-bios empty", "empty"],
    ["-pflash page.html", "page.html"],
    ["-kernel page.html", "page.html"],
    ["-kernel .", ".: is a folder"],
    ["-drive if=virtio,file=absent.img", "absent.img: no such file or directory"],
    ["-drive if=virtio,file=page.html", "page.html is a web page"],
    ["-serial file:absent/log", "absent/log: no such file or directory"],
    ["-qmp unix:absent", "unix:absent: no such file or directory"],
    ["-qmp unix:page.html,server=on", "unix:page.html: address already in use"],
  ])("%j gets one line", (flags, named) => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "empty"), "");
    writeFileSync(join(cwd, "page.html"), "<!doctype html>");
    const words = [...COMMAND.slice(1), ...flags.split(" ")];
    const { status, stdout, stderr } = spawnSync(COMMAND[0], words, {
      cwd,
      encoding: "utf8",
      timeout: PATIENCE.timeout,
    });
    expect(stderr).toMatch(/^firmament: .*\n$/);
    expect(stderr).toContain(named);
    expect([status, stdout]).toEqual([1, ""]);
  });
});
