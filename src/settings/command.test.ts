import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseVmConfig, vmConfigSchema } from "../../worker/config/vm-config.ts";
import { descriptor, SECURE } from "../../worker/firmware/testing/descriptors.ts";
import { readCommand } from "./read-command.ts";
import { quoteWord, splitWords } from "./shell-words.ts";
import { writeCommand } from "./write-command.ts";

const FIRMWARE = { defaultFirmware: { type: "rom", file: "default.rom" } } as const;
const read = (text: string) => readCommand(text, FIRMWARE).config;
const PLAIN = "-m 2G -kernel vmlinuz -append 'a=1 b'";

test.each([
  [
    "a POSIX script",
    '#!/bin/sh\n# Boots it.\nexec qemu-system-x86_64 \\\n  -m 2G \\\n  -kernel vmlinuz -append "a=1 b" "$@"\n',
  ],
  [
    "CRLF, and blanks after the marks",
    "qemu-system-x86_64 \\ \r\n\t-m 2G\\\r\n -kernel vmlinuz \\\r\n -append a=1\\ b\r\n",
  ],
  [
    "cmd.exe",
    'C:\\Users\\Zoë>"C:\\Program Files\\qemu\\qemu-system-x86_64w.exe" ^\r\nMore? -m 2G ^\r\n -kernel vmlinuz -append "a=1 b"',
  ],
  ["PowerShell", "PS C:\\vm> & .\\qemu-system-x86_64.exe -m 2G `\n>> -kernel vmlinuz -append 'a=1 b'"],
  ["a user's prompt", `me@pc:~/vm$ sudo -E /usr/bin/qemu-system-x86_64 \\\n> ${PLAIN} 2>&1 | tee log`],
  ["root's prompt", `# qemu-system-x86_64 ${PLAIN} &`],
  ["a variable", `$QEMU ${PLAIN}`],
  ["Markdown", `\`\`\`sh\n$ npx firmament ${PLAIN}\n\`\`\`\n`],
  ["a blog", "\ufeffqemu-system-x86_64\u00a0–m 2G –kernel vmlinuz –append “a=1 b”"],
])("a command is read as it comes from %s", (_, text) => {
  expect(read(text)).toEqual(read(PLAIN));
  expect(read(text)).toMatchObject({ memoryMiB: 2048, kernel: { file: "vmlinuz", commandLine: "a=1 b" } });
});

test("a Windows path keeps its backslashes", () => {
  const { kernel } = read(String.raw`-kernel C:\new\vmlinuz -initrd "D:\my files\initrd"`);
  expect(kernel).toMatchObject({ file: "C:\\new\\vmlinuz", initrd: "D:\\my files\\initrd" });
});

test("flags for QEMU's host are passed over, and named", () => {
  const text = `kvm -enable-kvm -M q35,accel=kvm -cpu host -smp 64 -display gtk -s -gdb tcp::9 ${PLAIN}`;
  expect(readCommand(text, FIRMWARE)).toEqual({
    config: read(PLAIN),
    startPaused: false,
    ignored: ["-enable-kvm", "-cpu host", "-smp 64", "-display gtk", "-s", "-gdb tcp::9"],
  });
});

test.each([
  ['-append "root=/dev/vda', 'The quotation that begins "root=/dev/vda is never closed'],
  ["qemu-system-aarch64 -M virt", "a machine of type aarch64"],
  ["-m 64G", "-m 64G: RAM must be from"],
  ["-frobnicate", "-frobnicate: unknown flag"],
  ["-help", "describes no machine"],
])("%s is refused", (text, message) => {
  expect(() => read(text)).toThrow(message);
});

const text = fc
  .string({ unit: fc.constantFrom(...Array.from("ab ,='\"\\$`^#é“")), minLength: 1 })
  .map((rest) => `x${rest}`);
const maybe = <Value>(value: fc.Arbitrary<Value>) => fc.option(value, { nil: undefined });

test("quoted words mean the same to a real shell", () => {
  const words = fc.sample(text, { seed: 1, numRuns: 200 });
  const line = words.map(quoteWord).join(" ");
  expect(splitWords(line)).toEqual(words);
  expect(execFileSync("sh", ["-c", `printf '%s\\n' ${line}`], { encoding: "utf8" })).toBe(
    `${words.join("\n")}\n`,
  );
});

const fields = (...keys: string[]) =>
  maybe(fc.record(Object.fromEntries(keys.map((key) => [key, text])), { requiredKeys: [keys[0]] }));
const lines = fc.array(fc.oneof(text, fc.constantFrom("", "> a", "# b", "```")), { maxLength: 3 });
const itemSource = fc.oneof(
  fc.record({ file: text }),
  fc.record({ text: lines.map((some) => some.join("\n")) }),
  fc.constant({ generator: { type: "tls-cipher-suites" } }),
);
const platform = {
  iommu: maybe(
    fc.record({
      interruptRemapping: fc.boolean(),
      cachingMode: fc.boolean(),
      addressWidth: fc.constantFrom(39, 48),
      passThrough: fc.boolean(),
    }),
  ),
  generationId: maybe(fc.oneof(fc.constant("auto"), fc.uuid())),
  floppyController: maybe(fc.constant(true)),
  firmwareUpdate: maybe(fc.constant(true)),
  uuid: maybe(fc.uuid()),
  boot: maybe(
    fc.record({
      menu: fc.boolean(),
      menuMilliseconds: maybe(fc.nat(0xffff)),
      rebootMilliseconds: maybe(fc.nat(0xffff)),
      order: maybe(fc.constant("dc")),
      once: maybe(fc.constant("a")),
      strict: maybe(fc.boolean()),
    }),
  ),
  httpsCertificates: maybe(fc.array(fc.record({ file: text }), { minLength: 1, maxLength: 2 })),
  firmwareItems: maybe(
    fc
      .array(itemSource, { minLength: 1, maxLength: 3 })
      .map((sources) => sources.map((source, index) => ({ name: `opt/a,${index}`, ...source }))),
  ),
  smbios: maybe(
    fc.record({
      bios: fields("vendor", "version", "date"),
      system: fields("serial", "product", "sku", "family"),
      baseboard: fields("asset", "location"),
      chassis: fields("manufacturer", "version"),
      oemStrings: fc.array(fc.oneof(fc.record({ text }), fc.record({ file: text })), { minLength: 1 }),
    }),
  ),
};

test("-firmware picks among the site's descriptors", () => {
  const site = {
    ...FIRMWARE,
    firmware: [descriptor("secure.fd", { features: SECURE }), descriptor("plain.fd")],
  };
  expect(readCommand("-m 1G", site).config.firmware).toMatchObject({ code: { file: "plain.fd" } });
  expect(readCommand("-firmware secure-boot", site).config).toMatchObject({
    board: { smm: true, secureFlash: true },
    firmware: { code: { file: "secure.fd" } },
  });
  expect(() => readCommand("-firmware bios", site)).toThrow("none of this site's firmware matches");
});

test("a written command reads back as the same machine", () => {
  const image = fc.record({
    file: text,
    format: maybe(fc.constant("raw")),
    readOnly: fc.boolean(),
    snapshot: fc.boolean(),
  });
  const address = maybe(fc.record({ slot: fc.nat(31), function: fc.nat(7) }));
  const rom = maybe(fc.oneof(fc.constant(false), fc.record({ file: text, bar: maybe(fc.constant(false)) })));
  const disk = fc.record({
    type: fc.constant("virtio-blk"),
    image,
    address,
    rom,
    serial: maybe(text),
    iommuPlatform: maybe(fc.boolean()),
  });
  const machine = fc.record({
    name: maybe(text),
    ...platform,
    board: fc.record({
      hpet: fc.boolean(),
      acpi: maybe(fc.boolean()),
      graphics: maybe(fc.boolean()),
      smm: maybe(fc.boolean()),
      secureFlash: maybe(fc.constant(true)),
      extendedTsegMiB: maybe(fc.nat(64)),
      s3: maybe(fc.boolean()),
      s4: maybe(fc.boolean()),
      s4Type: maybe(fc.integer({ min: 2, max: 7 })),
    }),
    memoryMiB: fc.integer({ min: 64, max: 3072 }),
    cpu: fc.record({
      features: fc.constantFrom({}, { sse3: false, nx: true }),
      count: fc.integer({ min: 1, max: 8 }),
      jit: fc.constantFrom("on", "off"),
    }),
    firmware: fc.oneof(
      fc.record({ type: fc.constant("rom"), file: text }),
      fc.record({ type: fc.constant("flash"), code: image, variables: maybe(image) }),
    ),
    kernel: maybe(fc.record({ file: text, initrd: maybe(text), commandLine: maybe(text) })),
    devices: fc
      .array(disk, { maxLength: 3 })
      .map((disks) => disks.map((one, index) => ({ ...one, bootIndex: 5 - index }))),
    networks: maybe(
      fc.tuple(
        fc.record({
          id: text,
          restrict: maybe(fc.constant(true)),
          tftp: maybe(text),
          bootFile: maybe(text),
          http: maybe(fc.constant(true)),
          served: maybe(fc.tuple(fc.record({ file: text }), fc.record({ folder: text }))),
        }),
      ),
    ),
    relay: maybe(fc.constant("ws://127.0.0.1:5001/a,b")),
    display: fc.constantFrom("std", "cirrus", "vmware", "qxl", "bochs-display"),
    ahciCard: maybe(fc.record({ address })),
    displayAddress: address,
    videoMemoryMiB: maybe(fc.constantFrom(4, 64)),
    displayRom: rom,
    optionRoms: maybe(
      fc.array(fc.record({ file: text, bootIndex: maybe(fc.constant(9)) }), { minLength: 1 }),
    ),
    debugExit: maybe(fc.record({ port: fc.nat(0xff00), size: fc.constantFrom(1, 4) })),
    serialPorts: fc.nat(4),
    debugConsole: maybe(fc.record({ port: fc.nat(0xffff) })),
    rtc: fc.record({
      base: fc.constantFrom("utc", "localtime", "2026-01-31T12:00:00Z"),
      clock: maybe(fc.constant("vm")),
    }),
    instructionCount: maybe(fc.record({ shift: fc.nat(10), sleep: fc.boolean() })),
    onReboot: fc.constantFrom("reset", "shutdown"),
  });
  // A setting that is missing here may be missing in the writer too.
  const [sample] = fc.sample(machine, { seed: 1, numRuns: 1 });
  const { shape } = vmConfigSchema;
  expect(Object.keys(shape).filter((key) => !(key in sample))).toEqual(["version"]);
  expect(Object.keys(shape.board.unwrap().shape).filter((key) => !(key in sample.board))).toEqual(["type"]);
  const property = fc.property(machine.map(parseVmConfig), (config) => {
    expect(read(writeCommand(config))).toEqual(config);
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  "-vga none",
  "-device ramfb",
  "-M pc -hdb b -cdrom c -global PIIX4_PM.disable_s3=1",
  "-M pc -drive if=none,id=a,file=a -device ide-hd,drive=a,cyls=9,heads=2,secs=7,bios-chs-trans=lba,lcyls=3,lheads=6,lsecs=7",
  "-M pc -device ahci,id=sata -device ide-cd,bus=sata.3 -cdrom c -boot once=d",
  "-M pc -fdb b",
  "-fda a -drive if=floppy,index=1",
])("%s is written so that it reads back", (flags) => {
  expect(read(writeCommand(read(flags)))).toEqual(read(flags));
});

test("networks and their cards read back as they were written", () => {
  const flags = [
    "-netdev user,id=n,restrict=on,net=10.1.0.0/16,host=10.1.0.1,dns=10.1.0.2,dhcpstart=10.1.0.9,hostname=pc" +
      ",domainname=test,tftp=a,,b,bootfile=x.efi,hostfwd=udp:127.0.0.2:53-10.1.0.9:54,hostfwd=::22-:22" +
      ",guestfwd=tcp:10.1.0.100:80-tcp:server.test:81",
    "-object filter-dump,id=d,netdev=n,file=n.pcap,maxlen=96 -nic user,model=pcnet",
    "-device virtio-net-pci,netdev=n,mac=02:00:00:00:00:01,addr=9,bootindex=1,romfile=,iommu_platform=on",
    "-device virtio-rng-pci,disable-legacy=on -device ne2k_pci,romfile=my.rom",
  ];
  const config = read(flags.join(" "));
  expect([config.networks?.length, config.devices.length]).toEqual([2, 4]);
  expect(read(writeCommand(config))).toEqual(config);
});
