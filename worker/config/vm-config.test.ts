import { expect, test } from "vitest";
import { filesOf, parseVmConfig } from "./vm-config.ts";

const firmware = { type: "flash", code: { file: "code" }, variables: { file: "variables" } };

test("a parsed configuration survives JSON unchanged", () => {
  const config = parseVmConfig({ firmware, debugConsole: {} });
  expect(config).toMatchObject({ version: 1, memoryMiB: 512, debugConsole: { port: 0x402 } });
  expect(parseVmConfig(JSON.parse(JSON.stringify(config)))).toEqual(config);
});

test.each([
  [{}, "firmware"],
  [{ firmware, memoryMiB: 4096 }, "memoryMiB"],
  [{ firmware, version: 2 }, "version"],
  [{ firmware, cpu: { speed: 1 } }, "speed"],
  [{ firmware, devices: [{ type: "virtio-blk", image: { file: "" } }] }, "devices.0.image.file"],
])("a wrong field is named: %#", (input, field) => {
  expect(() => parseVmConfig(input)).toThrow(field);
});

test("each file is listed once", () => {
  const disk = { type: "virtio-blk", image: { file: "disk" } };
  const config = parseVmConfig({ firmware, kernel: { file: "kernel" }, devices: [disk, disk] });
  expect(filesOf(config)).toEqual(["code", "variables", "kernel", "disk"]);
});
