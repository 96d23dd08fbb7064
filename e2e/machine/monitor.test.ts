/** qtest, the human monitor and the listing commands. Tests that a peer doesn't skip expect QEMU's own words. */

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { COMMAND, Emulator, PEER } from "./testing/emulator.ts";
import { connectOnceListening } from "./testing/qmp-client.ts";

const UUID = "12345678-9abc-def0-1234-56789abcdef0";

async function start(flags: string[], program?: string) {
  const folder = scratchFolder();
  const [path, log] = [join(folder, "qtest"), join(folder, "log")];
  const qtestFlags = ["-qtest", `unix:${path},server=on,wait=off`, "-qtest-log", log];
  const emulator = new Emulator([...consoleRom(program), ...qtestFlags, ...flags]);
  const qmp = await emulator.qmp();
  const socket = (await connectOnceListening(path)).on("error", () => {});
  onTestFinished(() => void socket.destroy());
  const replies = createInterface(socket)[Symbol.asyncIterator]();
  const qtest = async (line: string) => {
    socket.write(`${line}\n`);
    return String((await replies.next()).value);
  };
  const human = async (line: string) => {
    const text = await qmp.execute("human-monitor-command", { "command-line": line });
    return String(text).replaceAll("\r\n", "\n");
  };
  return { emulator, qmp, qtest, human, folder, log };
}

async function expectReplies(ask: (line: string) => Promise<string>, replies: [string, unknown][]) {
  for (const [line, reply] of replies) expect([line, await ask(line)]).toEqual([line, reply]);
}

test("qtest and the monitor read and write ports and memory, and list the machine", async () => {
  const { qmp, qtest, human, log } = await start(["-S", "-smp", "2", "-name", "pc", "-uuid", UUID]);
  await expectReplies(qtest, [
    ["endianness", "OK little"],
    ["writeq 0x1000 0x8877665544332211", "OK"],
    ["readq 4096", "OK 0x8877665544332211"],
    ["readl 0x1001", "OK 0x0000000055443322"],
    ["writew 0x1000 -2", "OK"],
    ["writeb 0x1002 0x141", "OK"],
    ["read 010000 4", "OK 0xfeff4144"],
    ["memset 0x2000 8 0x2e", "OK"],
    ["write 0x2001 3 0x4142", "OK"],
    ["b64write 0x2005 2 Q0Q=", "OK"],
    ["b64read 0x2000 8", `OK ${btoa(".AB\0.CD.")}`],
    ["readl 0xfed00004", expect.stringMatching(/^OK 0x0+[1-9a-f]/)],
    ["outw 0x510 0", "OK"],
    ["inb 0x511", "OK 0x0051"],
    ["outl 0xcf8 0x80000810", "OK"],
    ["outl 0xcfc 0xfd000000", "OK"],
    ["outl 0xcf8 0x80000804", "OK"],
    ["outw 0xcfc 2", "OK"],
    ["inl 0xcf8", "OK 0x80000804"],
    ["frobnicate", "FAIL Unknown command 'frobnicate'"],
  ]);
  await expectReplies(human, [
    ["xp /2gx 0x1000", "0000000000001000: 0x887766554441fffe 0x0000000000000000\n"],
    ["xp/9bx 0x1000", "0000000000001000: 0xfe 0xff 0x41 0x44 0x55 0x66 0x77 0x88\n0000000000001008: 0x00\n"],
    ["x/3hu 2 * (0x800 + 1) - 2", "0000000000001000: 65534 17473 26197\n"],
    ["xp/4bc 0x2000", "0000000000002000: '.' 'A' 'B' '\\x00'\n"],
    ["p/x $pc", "0xfffffff0\n"],
    ["o/h 0x510 0", ""],
    ["i/b 0x511", "portb[0x0511] = 0x51\n"],
    ["info status", "VM status: paused (prelaunch)\n"],
    ["info name", "pc\n"],
    ["info uuid", `${UUID}\n`],
    ["info version", expect.stringMatching(/^\d+\.\d+\.\d+/)],
    ["info cpus", expect.stringMatching(/^\* CPU #0: thread_id=\d+\n {2}CPU #1: thread_id=\d+\n$/)],
    ["info registers -a", expect.stringMatching(/^\nCPU#0\nEAX=.*EIP=0000fff0.*\nCPU#1\nEAX=/s)],
    [
      "info pci",
      expect.stringContaining(
        "  Bus  0, device   1, function 0:\n    VGA controller: PCI device 1234:1111\n",
      ),
    ],
    ["info pci", expect.stringContaining("BAR0: 32 bit prefetchable memory at 0xfd000000 [0xfdffffff].\n")],
    ["info mtree -f", expect.stringMatching(/00000000fd000000-00000000fdffffff \(prio \d, ram\): /)],
    ["info mtree -f", expect.stringContaining("00000000000003f8-00000000000003ff (prio 0, i/o): ")],
    ["info roms", expect.stringContaining("addr=00000000ffff0000 size=0x010000 mem=rom")],
    [
      "info pic",
      expect.stringContaining(
        "pin 9  0x0000000000010000 dest=0 vec=0   active-hi edge  masked fixed  physical\n",
      ),
    ],
    ["info pic", expect.stringMatching(/pic0: irr=\w\w imr=00 isr=00 hprio=0 irq_base=00 rr_sel=0 elcr=00/)],
    ["info lapic", expect.stringContaining("SPIV\t 0x000000ff APIC disabled")],
    ["info mem", "PG disabled\n"],
    ["info vm-generation-id", "Error: VM Generation ID device not found\n"],
    ["info nothing", "unknown command: 'info nothing'\n"],
    ["cont 1", 'cont|c: extraneous characters at the end of line\nTry "help cont" for more information\n'],
    ["xp 1/0", 'division by zero\nTry "help xp" for more information\n'],
    ["cpu 2", "invalid CPU index\n"],
    ["eject none", "Error: Device 'none' not found\n"],
    ["help info", expect.stringMatching(/^info pci +-- /m)],
  ]);
  expect(await qmp.execute("query-uuid")).toEqual({ UUID });
  expect(await qmp.execute("query-cpus-fast")).toMatchObject([{ "cpu-index": 0 }, { "cpu-index": 1 }]);
  const [{ devices }] = (await qmp.execute("query-pci")) as [{ devices: { regions: object[] }[] }];
  expect(devices[1]).toMatchObject({
    slot: 1,
    class_info: { class: 0x300 },
    id: { vendor: 0x1234 },
    irq_pin: 0,
  });
  expect(devices[1].regions.slice(0, 1)).toEqual([
    { bar: 0, type: "memory", prefetch: true, mem_type_64: false, address: 0xfd00_0000, size: 0x100_0000 },
  ]);
  if (!PEER)
    expect(readFileSync(log, "utf8")).toMatch(
      /^\[I [\d.]+] OPENED\n\[R \+[\d.]+] endianness\n\[S \+[\d.]+] OK little\n/,
    );
});

test("after an NMI, the monitor follows the guest's page tables", async () => {
  const { emulator, qtest, human, folder } = await start([], "paging.s");
  await emulator.waitFor(/>/);
  const words = {
    0x10000: 0xe3,
    0x10004: 0x11007,
    0x11000: 0x5005,
    0x11004: 0x3005,
    0x5ffc: 0x6162_0000,
    0x3000: 0x6364,
  };
  for (const [address, value] of Object.entries(words)) await qtest(`writel ${address} ${value}`);
  await human("nmi");
  await emulator.waitFor(/P/);
  const dump = join(folder, "dump");
  await expectReplies(human, [
    ["gva2gpa 0x401234", "gpa: 0x3234\n"],
    ["gva2gpa 0x402000", "Unmapped\n"],
    ["x/2wx $ebx + 0xffc", "0000000000400ffc: 0x61620000 0x00006364\n"],
    ["x 0x402000", expect.stringContaining("Cannot access memory")],
    [
      "info mem",
      "0000000000000000-0000000000400000 0000000000400000 -rw\n0000000000400000-0000000000402000 0000000000002000 ur-\n",
    ],
    [
      "info tlb",
      expect.stringMatching(/^0{16}: 0{16} --PDA---W\n0000000000400000: 0000000000005000 -------U-\n/),
    ],
    [`memsave 0x400ffe 4 "${dump}"`, ""],
  ]);
  expect(readFileSync(dump, "latin1")).toBe("badc");
});

test.skipIf(PEER)(
  "fw_cfg is listed, qtest refuses bad input, and the monitor changes discs and saves files",
  async () => {
    const items = ["-fw_cfg", "opt/a,string=hello", "-fw_cfg", `opt/b,string=${"x".repeat(513)}`];
    const { qmp, qtest, human, folder } = await start([
      "-S",
      ...items,
      "-device",
      "vmfwupdate",
      "-drive",
      "media=cdrom,id=cd",
    ]);
    const listed = (await qmp.execute("query-firmware-config-items")) as { path?: string; key: number }[];
    const file = (path: string) => listed.find((item) => item.path === path);
    const plain = { "architecture-specific": false, writable: false };
    expect(listed[0]).toEqual({ key: 0, keyname: "signature", ...plain, size: 4, data: btoa("QEMU") });
    const key = file("opt/a")?.key ?? 0;
    expect(file("opt/a")).toEqual({
      key,
      keyname: "file",
      ...plain,
      size: 5,
      path: "opt/a",
      order: key - 0x20,
      data: btoa("hello"),
    });
    expect(file("opt/b")).toEqual({
      key: key + 1,
      keyname: "file",
      ...plain,
      size: 513,
      path: "opt/b",
      order: key - 0x1f,
    });
    expect(file("etc/vmfwupdate")).toMatchObject({ writable: true, size: 56 });
    await expectReplies(qtest, [
      [`outw 0x510 ${key}`, "OK"],
      ["inb 0x511", "OK 0x0068"],
      ["outb 0x80", "FAIL usage: outb PORT VALUE"],
      ["inb 0x10000", "FAIL inb: the port must be a number from 0 to 0xffff, not '0x10000'"],
      ["writeb 0 09", "FAIL writeb: '09' is not a number"],
      ["read 0 0x4000001", "FAIL read: the size must be a number from 0 to 0x4000000, not '0x4000001'"],
      ["write 0 1 0xzz", expect.stringContaining("FAIL write: the data must be")],
      ["b64write 0 1 *", "FAIL b64write: the data must be base64"],
    ]);
    const [disc, snapshot, memory, screen] = ["a disc", "snapshot", "memory", "screen"].map((name) =>
      join(folder, name),
    );
    writeFileSync(disc, new Uint8Array(0x1_0000));
    await expectReplies(human, [
      ["info fw_cfg", expect.stringMatching(/^0x00\w\w +file +no +no +5 +\d+ +opt\/a +68656c6c6f$/m)],
      [`change cd "${disc}" raw`, ""],
      ["info block", `cd: ${disc} (raw, read-only)\n    Removable device: not locked, tray closed\n`],
      ["eject -f cd", ""],
      ["info block", expect.stringContaining("cd: [not inserted]\n")],
      ["sendkey ctrl-alt-0x53 1", ""],
      ["sendkey ctrl-nothing", "Error: The keyboard has no key 'nothing'\n"],
      [`pmemsave 0 512 ${memory}`, ""],
      [`screendump ${screen} -f png`, ""],
      [`migrate file:${folder}/missing/snapshot`, expect.stringMatching(/^Error: .*no such file/)],
      [`migrate file:${snapshot}`, ""],
      ["info migrate", "Migration status: completed\n"],
    ]);
    expect(readFileSync(memory)).toHaveLength(512);
    expect(readFileSync(screen, "latin1").slice(1, 4)).toBe("PNG");
    expect(existsSync(snapshot)).toBe(true);
    // Listing fw_cfg did not move the guest's place in it.
    expect(await qtest("inb 0x511")).toBe("OK 0x0065");
  },
);

test("Ctrl-A c switches between the guest and the monitor", async () => {
  const emulator = new Emulator([...consoleRom(), "-serial", "mon:stdio"]);
  await emulator.waitFor(/>/);
  emulator.send("\x01cinfo status\r");
  await emulator.waitFor(/VM status: running\n\(qemu\) /);
  emulator.send("\x01cxyz");
  await emulator.waitFor(/xyz/);
  emulator.send("\x01cq\n");
  expect(await emulator.exited).toBe(0);
});

test.skipIf(PEER)("-monitor stdio runs a script in order, and remembers the CPU and the format", () => {
  const flags = [...COMMAND.slice(1), ...consoleRom(), "-S", "-smp", "2", "-monitor", "stdio"];
  const input = "cpu 1\r\ninfo cpus\nxp/hu 0\n\nxp 2\nquit\n";
  const output = execFileSync(COMMAND[0], flags, { input, encoding: "utf8" });
  expect(output.split("(qemu) ").slice(1, 6)).toEqual([
    "cpu 1\r\n",
    expect.stringContaining("* CPU #1"),
    "xp/hu 0\r\n0000000000000000:     0\r\n",
    "\r\n",
    "xp 2\r\n0000000000000002:     0\r\n",
  ]);
});

test("-cpu help lists models and flags", () => {
  const output = execFileSync(COMMAND[0], [...COMMAND.slice(1), "-cpu", "help"], { encoding: "utf8" });
  expect(output).toMatch(/^Available CPUs:\n.*^x86 Nehalem .*^Recognized CPUID flags:\n.* sse4\.2\s/ms);
});

test.skipIf(PEER)("the monitor opens, lists and closes forwarded ports", async () => {
  const { human } = await start(["-S", "-nic", "user,id=n,restrict=on,model=virtio-net-pci"]);
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const add = `hostfwd_add n tcp::${port}-:22`;
  expect(await human(add)).toContain("address already in use");
  await once(server.close(), "close");
  await expectReplies(human, [
    [add, ""],
    ["info usernet", expect.stringMatching(`TCP.HOST_FORWARD.* 127.0.0.1 +${port} +10.0.2.15 +22`)],
    ["info network", expect.stringContaining("model=virtio-net-pci,macaddr=52:54:00:12:34:56")],
    [`hostfwd_remove udp::${port}`, `host forwarding rule for udp::${port} not found\n`],
    [`hostfwd_remove tcp::${port}`, `host forwarding rule for tcp::${port} removed\n`],
    [add, ""],
    ["hostfwd_add other tcp::1-:1", "Error: no network has the id 'other'\n"],
  ]);
});
