import { execFileSync, execSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  cpSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { sha256 } from "../../scripts/guests/cache.ts";
import { MIB } from "../../worker/bus/layout.ts";
import { Emulator, PEER } from "./testing/emulator.ts";
import { demoConfig, demoFirmware, flashFlags, guestFile } from "./testing/guests.ts";
import { archiveHostPrograms } from "./testing/host-programs.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

const PROGRAMS = fileURLToPath(new URL("programs", import.meta.url));
const KERNEL_COMPLAINTS = /Oops|BUG:|WARNING:|Call Trace|ACPI (BIOS )?(Error|Warning)|segfault/;
const COMPILE = "/usr/bin/gcc -O2 -nostdinc -fno-use-linker-plugin -B/usr/bin";
/** Each must print the same in the guest as on the host. */
const COMMANDS = [
  "/usr/bin/perl text.pl",
  `${COMPILE} -S numbers.c && cat numbers.s`,
  `${COMPILE} numbers.s -lm -o numbers && ./numbers`,
];

const { file, initrd = "", commandLine = "" } = demoConfig("linux")?.kernel ?? {};
const hostRunsGuestPrograms = process.platform === "linux" && process.arch === "x64";

const RTC_ALARM_REGISTERS = [1, 3, 5];
const SECURE_FLASH = "driver=cfi.pflash01,property=secure,value=on";

/** With secure flash, the firmware is the SMM build, with no keys. */
function startLinux(ramDisk: string, flags: string[]) {
  const { code: plainCode, variables } = demoFirmware("linux");
  const code = flags.includes(SECURE_FLASH) ? guestFile("ovmf-secure-code.fd") : plainCode;
  const kernel = ["-kernel", guestFile(file ?? ""), "-initrd", ramDisk, "-append", commandLine];
  return new Emulator([...flashFlags(code, `${variables},snapshot=on`), ...kernel, ...flags]);
}

async function bootLinux(ramDisk: string, flags: string[] = []) {
  const vm = startLinux(ramDisk, flags);
  await vm.waitFor(/firmament:\S*# /);
  return vm;
}

/** Saves a machine, ends its process and resumes it in another. QEMU 7.2 has no `file:` to do that with. */
async function throughSnapshot(vm: Emulator, flags: string[]) {
  if (PEER) return vm;
  const uri = `file:${join(scratchFolder(), "saved")}`;
  const qmp = await vm.qmp();
  await qmp.execute("migrate", { uri });
  await expect.poll(() => qmp.execute("query-migrate"), PATIENCE).toMatchObject({ status: "completed" });
  expect(await qmp.execute("query-status")).toMatchObject({ status: "postmigrate", running: false });
  const { rgb } = await vm.screen();
  await qmp.execute("quit");
  expect(await vm.exited).toBe(0);

  const resumed = startLinux(guestFile(initrd), [...flags, "-incoming", uri, "-S"]);
  expect((await resumed.screen()).rgb.equals(rgb)).toBe(true);
  await (await resumed.qmp()).execute("cont");
  return resumed;
}

/** QMP is connected first, since it would not repeat an event that came before. */
async function fallAsleep(vm: Emulator) {
  const qmp = await vm.qmp();
  vm.send("echo mem > /sys/power/state; echo up-$?\n");
  await qmp.nextEvent("SUSPEND");
}

/**
 * Has the RTC's alarm match any time of day. One that the guest set for soon could ring before a slow host had got it
 * to sleep. The machine is stopped meanwhile, so that the guest does not wake between two writes.
 */
async function bringAlarmForward(vm: Emulator) {
  const qmp = await vm.qmp();
  const writes = RTC_ALARM_REGISTERS.flatMap((index) => [`o/b 0x70 ${index}`, "o/b 0x71 0xff"]);
  for (const line of ["stop", ...writes, "cont"]) {
    expect(await qmp.execute("human-monitor-command", { "command-line": line })).toBe("");
  }
}

function fatDisk(folder: string, contents: Uint8Array) {
  const disk = join(folder, "disk.img");
  writeFileSync(disk, "");
  truncateSync(disk, 32 * MIB);
  execFileSync("mformat", ["-i", disk, "::"]);
  execFileSync("mcopy", ["-i", disk, "-", "::in.bin"], { input: contents });
  return disk;
}

test.runIf(file)(
  "Linux has a shell on both consoles, uses a virtio disk, survives a snapshot and obeys the power button",
  async () => {
    const contents = randomBytes(MIB);
    const disk = fatDisk(scratchFolder(), contents);
    const drive = ["-drive", `if=virtio,format=raw,file=${disk}`];
    let vm = await bootLinux(guestFile(initrd), drive);

    expect(await vm.sh("mount /dev/vda /mnt && sha256sum /mnt/in.bin")).toContain(sha256(contents));
    await vm.sh("cp /mnt/in.bin /mnt/out.bin");
    vm = await throughSnapshot(vm, drive);

    const before = await vm.screen();
    await vm.type("touch /tmp/k\n");
    await vm.sh("until [ -e /tmp/k ]; do sleep 0.1; done");
    expect((await vm.screen()).rgb.equals(before.rgb)).toBe(false);

    expect(Math.abs(Number(await vm.sh("date +%s")) - Date.now() / 1000)).toBeLessThan(60);
    expect(await vm.sh("dmesg")).not.toMatch(KERNEL_COMPLAINTS);

    await (await vm.qmp()).execute("system_powerdown");
    expect(await vm.exited).toBe(0);
    const written = execFileSync("mcopy", ["-i", disk, "::out.bin", "-"], { maxBuffer: 2 * MIB });
    expect(sha256(written)).toBe(sha256(contents));
  },
);

test.runIf(file && !PEER)("Linux reads a FAT folder, and writes a shared one across a snapshot", async () => {
  const [share, disk] = [scratchFolder(), scratchFolder()];
  const contents = randomBytes(3 * MIB + 1);
  writeFileSync(join(disk, "A long name.bin"), contents);
  const flags = ["-virtiofs", `tag=share,path=${share}`, "-drive", `if=virtio,file=fat:${disk}`];
  let vm = await bootLinux(guestFile(initrd), flags);

  await vm.sh("mkdir /fat && mount /dev/vda1 /fat && mount -t virtiofs share /mnt && cd /mnt");
  await vm.sh("mkdir many && for n in $(seq 300); do echo $n > many/file-$n; done");
  await vm.sh("exec 7> log && echo one >&7 && touch /fat/new && sync");
  vm = await throughSnapshot(vm, flags);

  await vm.sh("echo two >&7 && cp /fat/A* draft && mv draft copy && chmod 600 copy && ln -s /etc door");
  expect(await vm.sh("cat many/* | wc -l; ls /fat/new; cat door/group")).toBe("300\n/fat/new\nroot::0:\n");
  await vm.sh("rm -r many && touch -d @1000000000 log && df .");
  expect([readdirSync(share), readdirSync(disk)]).toEqual([["copy", "door", "log"], ["A long name.bin"]]);
  expect(sha256(readFileSync(join(share, "copy")))).toBe(sha256(contents));
  expect(readFileSync(join(share, "log"), "utf8")).toBe("one\ntwo\n");
  expect(readlinkSync(join(share, "door"))).toBe("/etc");
  expect(statSync(join(share, "copy")).mode & 0o777).toBe(0o600);
  expect(statSync(join(share, "log")).mtimeMs).toBe(1e12);
});

test.runIf(file)("Linux works on four CPUs, across a snapshot, and restarts one of them", async () => {
  const flags = ["-smp", "4"];
  let vm = await bootLinux(guestFile(initrd), flags);
  expect(await vm.sh("nproc")).toBe("4\n");

  await vm.sh("for mask in 1 2 4 8; do (taskset $mask seq 30000 | sha256sum > /tmp/sum$mask) & done");
  vm = await throughSnapshot(vm, flags);
  const numbers = Array.from({ length: 30_000 }, (_, index) => `${index + 1}\n`).join("");
  await vm.sh("wait");
  expect(await vm.sh("cat /tmp/sum*")).toBe(`${sha256(Buffer.from(numbers))}  -\n`.repeat(4));

  await vm.sh("cd /sys/devices/system/cpu; echo 0 > cpu2/online && echo 1 > cpu2/online");
  expect(await vm.sh("taskset 4 cut -d' ' -f39 /proc/self/stat")).toBe("2\n");
  expect(await vm.sh("dmesg")).not.toMatch(KERNEL_COMPLAINTS);
});

test.runIf(file && !PEER)("Linux sleeps and wakes, and hears of each new generation id", async () => {
  const flags = ["-device", "vmgenid", "-smp", "2"];
  // The demo's kernel has no driver for the device, but it handles and counts the device's event.
  const changes = async () => Number.parseInt(await vm.sh("cat /sys/firmware/acpi/interrupts/gpe05"), 10);
  const execute = async (command: string) => (await vm.qmp()).execute(command);
  let vm = await bootLinux(guestFile(initrd), flags);

  await vm.sh("echo +3600 > /sys/class/rtc/rtc0/wakealarm");
  await fallAsleep(vm);
  await bringAlarmForward(vm);
  await (await vm.qmp()).nextEvent("WAKEUP");
  await vm.waitFor(/up-0/);
  await vm.sh("echo 0 > /sys/class/rtc/rtc0/wakealarm");
  expect(await changes()).toBe(0);

  // Waking made fw_cfg forget the id's address, so this works only if the firmware has written it again.
  const firstId = await execute("query-vm-generation-id");
  vm = await throughSnapshot(vm, flags);
  expect(await execute("query-vm-generation-id")).not.toEqual(firstId);
  await expect.poll(changes, PATIENCE).toBe(1);

  await fallAsleep(vm);
  vm = await throughSnapshot(vm, flags);
  expect(await execute("query-status")).toMatchObject({ status: "suspended", running: false });
  await execute("system_wakeup");
  await vm.waitFor(/up-0/);
  await expect.poll(changes, PATIENCE).toBe(2);
  await expect(execute("system_wakeup")).rejects.toThrow("not in suspended state");
  expect(await vm.sh("nproc")).toBe("2\n");
  expect(await vm.sh("dmesg")).not.toMatch(KERNEL_COMPLAINTS);
});

test.runIf(file)("SMM keeps its variables and its locks across sleep and a snapshot", async () => {
  const flags = ["-machine", "smm=on", "-global", SECURE_FLASH, "-smp", "2"];
  const variable = (name: string) => `/sys/firmware/efi/efivars/${name}-5f0e9a1c-7d42-4b6e-9c31-0a1b2c3d4e5f`;
  const store = (name: string, cpu: number) =>
    vm.sh(`printf '\\7\\0\\0\\0${name}' > /tmp/v && taskset ${1 << cpu} cp /tmp/v ${variable(name)}`);
  const load = (name: string) => vm.sh(`tail -c +5 ${variable(name)}`);
  // The default SMBASE's lock, SMRAM and ESMRAMC, after an attempt to open them all.
  const locks = () =>
    vm.sh(
      "cd /sys/bus/pci/devices/0000:00:00.0 && printf '\\0\\112\\0' | dd of=config bs=1 seek=156 2> /dev/null" +
        " && xxd -p -s 156 -l 3 config",
    );
  let vm = await bootLinux(guestFile(initrd), flags);
  await store("Before", 0);
  expect(await locks()).toBe("021a3f\n");

  await fallAsleep(vm);
  await (await vm.qmp()).execute("system_wakeup");
  await vm.waitFor(/up-0/);
  expect(await locks()).toBe("021a3f\n");
  await store("Awake", 1);

  vm = await throughSnapshot(vm, flags);
  expect(await locks()).toBe("021a3f\n");
  await store("Restored", 1);
  for (const name of ["Before", "Awake", "Restored"]) expect(await load(name)).toBe(name);
  expect(await vm.sh("dmesg")).not.toMatch(KERNEL_COMPLAINTS);
});

test.runIf(file && hostRunsGuestPrograms)(
  "the host's perl, compiler and glibc give the host's results",
  async () => {
    const folder = scratchFolder();
    cpSync(PROGRAMS, folder, { recursive: true });
    const archive = archiveHostPrograms(folder, join(folder, "numbers.c"));
    for (const name of readdirSync(PROGRAMS)) {
      archive.addFile(`/root/${name}`, readFileSync(join(PROGRAMS, name)));
    }
    // Linux unpacks archives that follow one another.
    const ramDisk = join(folder, "initrd");
    writeFileSync(ramDisk, Buffer.concat([readFileSync(guestFile(initrd)), archive.toBytes()]));

    const vm = await bootLinux(ramDisk);
    for (const command of COMMANDS) {
      expect(await vm.sh(command)).toBe(execSync(command, { cwd: folder, encoding: "utf8" }));
    }
    vm.send("poweroff -f\n");
    expect(await vm.exited).toBe(0);
  },
);
