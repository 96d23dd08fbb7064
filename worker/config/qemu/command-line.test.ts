import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { UserError } from "../../bus/user-error.ts";
import { parseCommandLine } from "./command-line.ts";

const CONSOLE = { type: "stdio", escapes: true, signals: false };

function parse(line: string) {
  return parseCommandLine(line.split(" ").filter(Boolean));
}

function run(line: string) {
  const command = parse(line);
  if (command.action !== "run") throw new Error(`${line} runs no machine`);
  return command;
}

test("no flags give the default machine with its console on stdio", () => {
  expect(run("")).toMatchObject({
    config: {
      board: { type: "q35", hpet: true },
      memoryMiB: 512,
      cpu: { model: "max", jit: "on" },
      serialPorts: 1,
    },
    firmware: undefined,
    serial: [CONSOLE],
    startPaused: false,
    printStatistics: false,
    exitOnShutdown: true,
  });
});

test.each([
  ["-m 1.5G", { memoryMiB: 1536 }],
  ["--m size=256", { memoryMiB: 256 }],
  [
    "-M pc-q35-7.2,hpet=off,accel=kvm:tcg -machine smm=off -smp 1,cores=1",
    { board: { hpet: false, smm: false } },
  ],
  [
    "-global driver=cfi.pflash01,property=secure,value=on -global mch.extended-tseg-mbytes=32 -M q35,smm=on",
    { board: { smm: true, secureFlash: true, extendedTsegMiB: 32 } },
  ],
  ["-smp sockets=2,cores=3", { cpu: { count: 6 } }],
  [
    "-jit eager -cpu Nehalem,+rdrand,-nx,cx16=off,popcnt,enforce",
    {
      cpu: {
        model: "Nehalem",
        jit: "eager",
        features: { rdrand: true, nx: false, cx16: false, popcnt: true },
      },
    },
  ],
  ["-append a,b=c -kernel k -initrd i", { kernel: { file: "k", initrd: "i", commandLine: "a,b=c" } }],
  ["-rtc base=2024-02-29", { rtc: { base: "2024-02-29T00:00:00Z" } }],
  ["-rtc base=localtime -rtc clock=host", { rtc: { base: "localtime" } }],
  ["-name guest=one -no-reboot -vga none", { name: "one", onReboot: "shutdown", display: "none" }],
  ["-vga cirrus", { display: "cirrus" }],
  [
    "-vga none -device vmware-svga,addr=5,vgamem_mb=5",
    { display: "vmware", displayAddress: { slot: 5, function: 0 }, videoMemoryMiB: 8 },
  ],
  ["-device VGA -nodefaults", { display: "std", serialPorts: 0 }],
  ["-debugcon null", { debugConsole: { port: 0xe9 } }],
  ["-debugcon null -global isa-debugcon.iobase=0x402", { debugConsole: { port: 0x402 } }],
  [
    "-global driver=isa-debugcon,property=iobase,value=1026 -debugcon null",
    { debugConsole: { port: 0x402 } },
  ],
  ["-device isa-debugcon,iobase=0x402,chardev=c -chardev null,id=c", { debugConsole: { port: 0x402 } }],
])("%s", (line, config) => {
  expect(run(line).config).toMatchObject(config);
});

describe("firmware and disks", () => {
  test.each([
    "-drive if=pflash,unit=1,file=v,snapshot=on -drive if=pflash,format=raw,readonly=on,file=c",
    "-drive if=pflash,file=c,readonly -pflash v -snapshot",
    "-M pflash0=a,pflash1=b -drive if=none,id=a,file=c,read-only=on -drive if=none,id=b,file=v,snapshot=yes",
  ])("%s", (line) => {
    expect(run(line).firmware).toMatchObject({
      type: "flash",
      code: { file: "c", readOnly: true },
      variables: { file: "v", readOnly: false, snapshot: true },
    });
  });

  test("a ROM and where to look for it", () => {
    expect(run("-L a -bios b -L c")).toMatchObject({
      firmware: { type: "rom", file: "b" },
      firmwareFolders: ["a", "c"],
    });
  });

  test("puts SATA drives on QEMU's ports, under its names", () => {
    const { config, driveNames } = run(
      "a -cdrom b -drive file=c -drive media=cdrom -device ide-cd,id=e,bus=ide.5,bootindex=1",
    );
    expect(config.devices).toMatchObject([
      { type: "cdrom", port: 5, bootIndex: 1 },
      { type: "ata-disk", port: 0, image: { file: "a", readOnly: false } },
      { type: "cdrom", port: 2, image: { file: "b", readOnly: true } },
      { type: "ata-disk", port: 1 },
      { type: "cdrom", port: 3, image: undefined },
    ]);
    expect(driveNames.map(({ drive, device }) => drive ?? device)).toEqual([
      "e",
      "ide0-hd0",
      "ide2-cd0",
      "ide1-hd0",
      "ide3-cd0",
    ]);
  });

  test("reads virtio-blk's topology, and merges uses of -boot", () => {
    const { devices, boot } = run(
      "-drive if=none,id=d,file=a -device virtio-blk,drive=d,logical_block_size=4K,opt_io_size=8192,disable-modern=on -boot dc -boot menu=on",
    ).config;
    expect(devices).toMatchObject([{ logicalBlockSize: 4096, optimalIoSize: 8192, disableModern: true }]);
    expect(boot).toEqual({ order: "dc", menu: true });
  });

  test("devices come before drives with if=virtio, and a drive can opt out of -snapshot", () => {
    const { devices } = run(
      "-drive if=virtio,file=a,,b -device virtio-blk-pci,drive=d,bootindex=2,addr=1e.1,serial=S -snapshot -drive if=none,id=d,file=c,snapshot=off",
    ).config;
    expect(devices).toMatchObject([
      {
        image: { file: "c", snapshot: false },
        bootIndex: 2,
        address: { slot: 0x1e, function: 1 },
        serial: "S",
      },
      { image: { file: "a,b", snapshot: true } },
    ]);
  });
});

test.each([
  ["-display none", [{ type: "null" }]],
  ["-nographic -display none", [CONSOLE]],
  ["-nographic -qmp stdio", [{ type: "null" }]],
  ["-serial none -nographic", []],
  ["-serial mon:stdio", [CONSOLE]],
  [
    "-serial stdio -serial file:a,b",
    [
      { type: "stdio", escapes: false, signals: true },
      { type: "file", path: "a,b", append: false },
    ],
  ],
  ["-serial unix:s,server,nowait", [{ type: "socket", address: { path: "s" }, server: true, wait: false }]],
  [
    "-serial tcp::4444,server=on",
    [{ type: "socket", address: { host: "127.0.0.1", port: 4444 }, server: true, wait: true }],
  ],
  [
    "-serial tcp:[::1]:4444",
    [{ type: "socket", address: { host: "::1", port: 4444 }, server: false, wait: false }],
  ],
  ["-serial chardev:c -chardev file,id=c,path=p,append=on", [{ type: "file", path: "p", append: true }]],
])("%s sets the serial ports", (line, serial) => {
  expect(run(line).serial).toEqual(serial);
  expect(run(line).config.serialPorts).toBe(serial.length);
});

test("help and listings run no machine", () => {
  expect(parse("-m bad --help")).toEqual({ action: "print", text: expect.stringContaining("-kernel FILE") });
  expect(parse("-device help")).toEqual({ action: "print", text: expect.stringContaining("virtio-blk-pci") });
  expect(parse("-M help")).toEqual({ action: "print", text: expect.stringContaining("q35") });
  expect(parse("-cpu help")).toEqual({ action: "list-cpus" });
  expect(parse("-version")).toEqual({ action: "version" });
});

test.each([
  ["-frobnicate", "-frobnicate: unknown flag"],
  ["a.img b.img", "b.img: SATA port 0 is given two drives"],
  ["-m", "-m: needs an argument"],
  ["-m 4G", "-m 4G: RAM must be from 64 to 3072 MiB"],
  ["-m 32", "-m 32: RAM must be"],
  ["-M isapc", "machine 'isapc' is not supported"],
  ["-boot once=z", "once must be up to three of the letters"],
  ["-M q35,smm=maybe", "smm"],
  ["-M q35,colour=red", "unknown property 'colour'"],
  ["-accel kvm", "accelerator 'kvm'"],
  ["-smp 9", "-smp 9: the machine can have 1 to 8 CPUs"],
  ["-smp 2,maxcpus=4", "maxcpus must equal their number"],
  ["-smp cores=0", "cores must be a whole number from 1 up"],
  ["-cpu max,nx=maybe", "nx must be on or off, not 'maybe'"],
  ["-rtc base=2023-02-29", "not '2023-02-29'"],
  ["-device tulip", "unknown device 'tulip'"],
  ["-device virtio-blk-pci", "drive= is missing"],
  ["-device virtio-blk-pci,drive=d", "no unused -drive has if=none,id=d"],
  ["-drive if=none,id=d,file=a -device virtio-blk-pci,drive=d,addr=20", "not '20'"],
  ["-drive if=none,id=d,file=a", "id=d: no device uses it"],
  ["-drive if=none,id=d,file=a -drive if=none,id=d,file=b", "id 'd' is given twice"],
  ["-drive file=a,index=6", "SATA ports 0 to 5"],
  ["-device ide-cd,bus=ide.6", "bus 'ide.6' is not supported"],
  ["-boot x", "not 'x'"],
  ["-drive if=virtio", "file= is missing"],
  ["-drive if=virtio,file=a,format=vvfat", "format 'vvfat' is not supported"],
  ["-pflash a -pflash b -pflash c", "-pflash c: the board has two flash chips"],
  ["-drive if=pflash,unit=1,file=v", "v: flash unit 1 needs firmware code"],
  ["-bios b -pflash a", "-bios b: the firmware is already in flash"],
  ["-append quiet", "-append: needs -kernel"],
  ["-global a.b=c", "unknown property 'a.b'"],
  ["-serial stdio -qmp stdio", "-qmp stdio: stdio is already in use"],
  ["-serial vc", "'vc' is not stdio"],
  ["-qmp tcp:localhost", "not HOST:PORT"],
  ["-qmp tcp::99999", "not '99999'"],
  ["-nic tap", "network 'tap' is not supported"],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(UserError);
  expect(() => parse(line)).toThrow(message);
});

test("no mixture of flags and values fails with anything but a UserError", () => {
  const help = parse("-help");
  const flags = (help.action === "print" && help.text.match(/(?<=^ {2})-\S*\w/gm)) || [];
  const pieces = [
    "",
    ",",
    "=",
    ":",
    ".",
    "on",
    "1",
    "-1",
    "help",
    "__proto__",
    "if=none",
    "id=d",
    "drive=d",
    "file=f",
    "stdio",
    "tcp",
    "virtio-blk",
    "base=T",
  ];
  const value = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => parts.join(""));
  const failsCleanly = fc.property(
    fc.array(fc.tuple(fc.constantFrom(...flags), value), { maxLength: 2 }),
    (pairs) => {
      try {
        return parseCommandLine(pairs.flat()).action !== undefined;
      } catch (error) {
        return error instanceof UserError;
      }
    },
  );
  expect(fc.check(failsCleanly, { seed: 1, numRuns: 3000 }).counterexample).toBeNull();
});
