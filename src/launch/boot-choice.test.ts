import { expect, test } from "vitest";
import type { BootRecords, FirmwareKind } from "../../worker/block/boot/boot-records.ts";
import { descriptor, SECURE } from "../../worker/firmware/testing/descriptors.ts";
import { assembleToBoot } from "./boot-choice.ts";
import type { Item } from "./recognise.ts";
import { type Role, roleOf } from "./roles.ts";
import { CATALOGUE } from "./testing/samples.ts";

const SEABIOS = {
  ...descriptor("bios.bin"),
  "interface-types": ["bios"],
  mapping: { device: "memory", filename: "bios.bin" },
  targets: [{ architecture: "x86_64", machines: ["pc-*"] }],
};
const IA32 = {
  ...descriptor("ia32.fd", { features: SECURE }),
  mapping: { device: "flash", executable: { filename: "ia32.fd", format: "raw" }, mode: "stateless" },
  targets: [{ architecture: "i386", machines: ["pc-q35-*"] }],
};
const files = ["bios.bin", "ia32.fd"].map((name) => ({ ...CATALOGUE.files[0], name }));

function item(key: string, role: Role, drive?: BootRecords["drive"], ...kinds: FirmwareKind[]): Item {
  const boot = { drive, methods: kinds.map((firmware) => ({ firmware, evidence: "a mark" })) };
  return { key, role, boot, description: "", source: { type: "local", file: new File([], key) } };
}

function launch(items: Item[], firmware: object[] = [SEABIOS, IA32]) {
  const catalogue = { ...CATALOGUE, files: [...CATALOGUE.files, ...files], firmware };
  return assembleToBoot(items, () => Promise.resolve(catalogue as typeof CATALOGUE));
}

test("a disk for a BIOS boots first, and the others go in drives that old systems know", async () => {
  const disks = ["a", "b", "c"].map((key) => item(key, "disk", "disk"));
  const floppies = ["d", "e", "f"].map((key) => item(key, "disk", "floppy"));
  const items = [...disks, ...floppies, item("g", "cd-rom", "cd"), item("dos", "disk", "disk", "bios")];
  const { config, reason, title } = await launch(items);
  expect(config).toMatchObject({ board: { type: "pc" }, firmware: { file: "bios.bin" } });
  expect(items.map(({ key }) => roleOf(config, key)).join(" ")).toBe(
    "sata-disk sata-disk disk floppy floppy spare cd-rom sata-disk",
  );
  expect(config.devices[1]).toMatchObject({ image: { file: "dos" }, bootIndex: 1 });
  expect([title, reason]).toEqual(["dos", "dos has a mark, so it gets SeaBIOS on the pc board."]);
});

test("a 32-bit loader gets the 32-bit build, or else the next firmware that boots the disk", async () => {
  const items = [item("a", "disk", "disk", "uefi-ia32", "bios")];
  expect((await launch(items)).config).toMatchObject({
    board: { smm: true },
    firmware: { code: { file: "ia32.fd" } },
  });
  expect((await launch(items, [SEABIOS])).config.firmware).toMatchObject({ file: "bios.bin" });
  await expect(launch(items, [])).rejects.toThrow("a has a mark, and this site lacks the 32-bit OVMF");
});

test("a kernel and the user's own firmware overrule a disk", async () => {
  const disk = item("a", "disk", "floppy", "bios");
  for (const other of [item("b", "kernel"), item("b", "firmware")]) {
    const { config } = await launch([disk, other]);
    expect([config.board.type, config.firmware.type, roleOf(config, "a")]).toEqual(["q35", "flash", "disk"]);
  }
  const { config } = await launch([disk, { ...item("b", "rom"), kind: "rom" }]);
  expect([config.board.type, roleOf(config, "b"), roleOf(config, "a")]).toEqual(["pc", "rom", "floppy"]);
});
