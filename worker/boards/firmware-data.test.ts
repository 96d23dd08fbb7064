import { expect, test } from "vitest";
import { ThrowawaySigner } from "../../scripts/guests/authenticode.ts";
import type { VmConfigInput } from "../config/vm-config.ts";
import type { Machine } from "../machine/machine.ts";
import { create, restore, save } from "../machine/testing/snapshots.ts";
import { testConfig, TestHost } from "../machine/testing/test-host.ts";

const PAGE = "<!DOCTYPE html><html></html>";

function build(overrides: Partial<VmConfigInput>) {
  const host = new TestHost();
  Object.assign(host.files, {
    page: Buffer.from(PAGE),
    empty: new Uint8Array(),
    long: Buffer.alloc(70_000, "x"),
  });
  return create({ config: testConfig(overrides), host });
}

function item(machine: Machine, name: string) {
  return Buffer.from(machine.inspect.firmwareItems().find(({ path }) => path === name)!.data);
}

test("items and SMBIOS strings reach the guest, and a snapshot brings them along", async () => {
  const original = await build({
    firmwareItems: [
      { name: "opt/page", file: "page" },
      { name: "opt/empty", file: "empty" },
      { name: "opt/text", text: "grüß" },
    ],
    smbios: { oemStrings: [{ text: "first" }, { file: "page" }] },
    uuid: "01234567-89ab-cdef-0123-456789abcdef",
  });
  const restored = await restore(await save(original.machine), { config: testConfig() });
  for (const { machine } of [original, restored]) {
    expect(["page", "empty", "text"].map((name) => item(machine, `opt/${name}`).toString())).toEqual([
      PAGE,
      "",
      "grüß",
    ]);
    const tables = item(machine, "etc/smbios/smbios-tables");
    expect(tables.toString("latin1")).toContain(`\x0b\x05\x00\x0b\x02first\0${PAGE}\0\0`);
    expect(tables.toString("hex")).toContain("67452301ab89efcd0123456789abcdef");
  }
});

test("a snapshot brings along the certificates of an HTTPS boot", async () => {
  const host = new TestHost();
  const certificate = Buffer.from(new ThrowawaySigner("Authority").certificate);
  Object.assign(host.files, { certificate });
  const original = await create({
    config: testConfig({ httpsCertificates: [{ file: "certificate" }] }),
    host,
  });
  const snapshot = await save(original.machine);
  for (const httpsCertificates of [undefined, [{ file: "moved" }]]) {
    const { machine } = await restore(snapshot, { config: testConfig({ httpsCertificates }) });
    expect(item(machine, "etc/edk2/https/cacerts").includes(certificate)).toBe(true);
  }
});

test("the boot menu's settings reach the guest", async () => {
  const { machine } = await build({ boot: { menu: true, menuMilliseconds: 2500, rebootMilliseconds: 70 } });
  expect(item(machine, "etc/boot-menu-wait").readUInt16LE()).toBe(2500);
  expect(item(machine, "etc/boot-fail-wait").readUInt32LE()).toBe(70);
  expect([...machine.inspect.firmwareItems().find(({ keyName }) => keyName === "boot_menu")!.data]).toEqual([
    1, 0,
  ]);
});

test.each<[Partial<VmConfigInput>, string]>([
  [{ firmwareItems: [{ name: "etc/e820", text: "" }] }, "already has a fw_cfg item named etc/e820"],
  [{ smbios: { oemStrings: [{ file: "empty" }] } }, "empty is empty"],
  [{ smbios: { oemStrings: [{ file: "disk" }] } }, "disk holds a zero byte"],
  [{ smbios: { oemStrings: [{ file: "long" }] } }, "SMBIOS strings are too long"],
])("%j is refused", async (overrides, message) => {
  await expect(build(overrides)).rejects.toThrow(message);
});
