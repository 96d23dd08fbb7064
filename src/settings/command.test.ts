import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import { readCommand } from "./read-command.ts";
import { quoteWord, splitWords } from "./shell-words.ts";
import { writeCommand } from "./write-command.ts";

const FIRMWARE = { type: "rom", file: "default.rom" } as const;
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
  const text = `kvm -enable-kvm -M q35,accel=kvm -cpu host -smp 4 -display gtk ${PLAIN}`;
  expect(readCommand(text, FIRMWARE)).toEqual({
    config: read(PLAIN),
    ignored: ["-enable-kvm", "-cpu host", "-smp 4", "-display gtk"],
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

test("a written command reads back as the same machine", () => {
  const image = fc.record({
    file: text,
    format: maybe(fc.constant("raw")),
    readOnly: fc.boolean(),
    snapshot: fc.boolean(),
  });
  const address = maybe(fc.record({ slot: fc.nat(31), function: fc.nat(7) }));
  const disk = fc.record({ type: fc.constant("virtio-blk"), image, address, serial: maybe(text) });
  const machine = fc.record({
    name: maybe(text),
    board: fc.record({ hpet: fc.boolean() }),
    memoryMiB: fc.integer({ min: 64, max: 3072 }),
    cpu: fc.record({
      features: fc.constantFrom({}, { sse3: false, nx: true }),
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
    display: fc.constantFrom("std", "none"),
    serialPorts: fc.nat(4),
    debugConsole: maybe(fc.record({ port: fc.nat(0xffff) })),
    rtc: fc.record({
      base: fc.constantFrom("utc", "localtime", "2026-01-31T12:00:00Z"),
      clock: maybe(fc.constant("vm")),
    }),
    onReboot: fc.constantFrom("reset", "shutdown"),
  });
  const property = fc.property(machine.map(parseVmConfig), (config) => {
    expect(read(writeCommand(config))).toEqual(config);
  });
  fc.assert(property, { seed: 1 });
});
