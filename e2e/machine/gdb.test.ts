import { execFile } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { frame } from "../../cli/gdb/packets.ts";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { Emulator } from "./testing/emulator.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

async function start(...flags: string[]) {
  const path = join(scratchFolder(), "gdb");
  const channel = `unix:${path},server=on,wait=off`;
  const emulator = new Emulator([...consoleRom("debugged.s"), "-cpu", "max", "-gdb", channel, ...flags]);
  await expect.poll(() => existsSync(path), PATIENCE).toBe(true);
  return { emulator, qmp: await emulator.qmp(), path };
}

/** Runs each command in one GDB, and checks that what it prints includes the text beside it. */
async function expectFromGdb(target: string, script: [command: string, printed?: string][]) {
  const commands = script.flatMap(([command]) => ["-ex", "echo @@", "-ex", command]);
  const flags = ["-nx", "-batch", "-ex", `target remote ${target}`, ...commands];
  const { stdout } = await promisify(execFile)("sh", ["-c", 'exec gdb "$@" 2>&1', "gdb", ...flags], {
    timeout: PATIENCE.timeout,
  });
  const replies = stdout.split("@@").slice(1);
  for (const [index, [command, printed = ""]] of script.entries()) {
    expect(replies[index], command).toContain(printed);
  }
}

function connectBare(path: string) {
  const socket = connect(path).setEncoding("latin1");
  onTestFinished(() => void socket.destroy());
  let received = "";
  socket.on("data", (text: string) => (received += text));
  const exchange = async (sent: string, expected: string) => {
    socket.write(sent, "latin1");
    await expect.poll(() => received, PATIENCE).toContain(expected);
    received = "";
  };
  return { socket, exchange };
}

test("GDB follows two CPUs from the reset vector into long mode", async () => {
  const { emulator, path } = await start("-S", "-smp", "2");
  await expectFromGdb(path, [
    ["p/x {$cs, $eflags}", "{0xf000, 0x2}"],
    ["p/x $pc", "0xfff0"],
    ["x/bx 0xfffffff0", "0xea"],
    ["stepi", "0x0000000000000000"],
    ["hbreak *0xf0009"],
    ["continue", "0x0000000000000009"],
    ["delete"],
    ["break *0xf0103 thread 1 if $rcx == 3"],
    ["continue", "Thread 1 hit Breakpoint 2"],
    ["x/gx 0x5000", "0x0000000000000002"],
    ["p/x $efer", "0x500"],
    ["p $st0", "= 1\n"],
    ["p/x $ftag", "0x3fff"],
    ["monitor info status", "paused (debug)"],
    ["delete"],
    ["watch *(long *)0x5008"],
    ["continue", "Thread 2 hit Hardware watchpoint"],
    ["p/x $pc", "0xf010b"],
    ["info threads", "* 2    Thread 2 (CPU#1 [running])"],
    ["set $rcx = 41"],
    ["continue", "New value = 42"],
    ["delete"],
    ["set $xmm3.v4_int32[2] = 7"],
    ["set $fs = 16"],
    ["set *(int *)0x6000 = 0x2a7d2423"],
    ["maintenance flush register-cache"],
    ["p $xmm3.v4_int32", "{0, 0, 7, 0}"],
    ["p/x $fs_base", "0x123456"],
    ["monitor xp /wx 0x6000", "0x2a7d2423"],
    ["x/x 0x40000000", "Cannot access memory"],
    ["thread 1"],
    ["p $xmm3.v4_int32", "{0, 0, 0, 0}"],
    ["set $pc = 0xf0100"],
    ["stepi", "0x00000000000f0103"],
    ["kill", "killed"],
  ]);
  expect(await emulator.exited).toBe(0);
});

test("GDB is shown a CPU without long mode as an i386", async () => {
  const { path } = await start("-S", "-cpu", "coreduo");
  await expectFromGdb(path, [
    ["set $ebx = 0x12345678"],
    ["stepi"],
    ["p/x {(int)$eip, $ebx, $cr0, (int)$mxcsr}", "{0x0, 0x12345678, 0x60000010, 0x1f80}"],
    ["p sizeof $pc", "= 4"],
  ]);
});

test("the monitor moves the server to a port, and the guest runs on once GDB has detached", async () => {
  const { qmp, path } = await start();
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  await qmp.execute("human-monitor-command", { "command-line": `gdbserver tcp::${port}` });
  expect(existsSync(path)).toBe(false);
  await expectFromGdb(`127.0.0.1:${port}`, [["break *0xf0100"], ["continue", "Breakpoint 1"], ["detach"]]);
  expect(await qmp.execute("query-status")).toMatchObject({ status: "running" });
});

test("Ctrl-C stops the guest, a lost GDB leaves no breakpoint, and no packet does harm", async () => {
  const { emulator, qmp, path } = await start("-S");
  const first = connectBare(path);
  await first.exchange(frame("Z0,f0100,1") + frame("c"), "T05thread:1;swbreak:;");
  expect(await qmp.execute("query-status")).toMatchObject({ status: "debug", running: false });
  first.socket.end();

  const { exchange } = connectBare(path);
  await exchange(frame("c"), "+");
  await exchange("\x03", "T02thread:1;");
  await exchange("-", "T02thread:1;");
  await exchange("$g#00", "-");
  await exchange(frame(`M0,8000:${"00".repeat(0x8000)}`), "-");
  for (const body of ["M0,2:00", "M0,1:zz", "P0=00", "pff", "Hg9", "Z2,0,0", "vCont;x", "G00"]) {
    await exchange(frame(body), frame("E01"));
  }

  const number = fc.oneof(fc.nat(70), fc.bigInt(0n, 2n ** 64n)).map((value) => value.toString(16));
  const value = fc.stringMatching(/^([\da-f]{8}){1,2}$/);
  const names = fc.constantFrom(
    ..."m M X p P G Z0, Z2, Z3, z1, Hg T s vCont;s: qThreadExtraInfo,".split(" "),
  );
  const parts = fc.array(fc.oneof(number, fc.constantFrom(",", ":", "=", ";", "}", "-1")), { maxLength: 4 });
  const bodies = fc.oneof(
    fc.tuple(names, parts).map(([name, rest]) => name + rest.join("")),
    fc.tuple(names, number, number).map(([name, address, length]) => `${name}${address},${length}`),
    fc.tuple(fc.nat(70), value).map(([register, digits]) => `P${register.toString(16)}=${digits}`),
  );
  const packets = fc.sample(bodies, { seed: 1, numRuns: 500 }).map(frame).join("");
  await exchange(packets + frame("qsThreadInfo"), frame("l"));
  await qmp.execute("quit");
  expect(await emulator.exited, emulator.errors).toBe(0);
});
