import { expect, test } from "vitest";
import { examine } from "../../worker/browser/storage/intake.ts";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import { assemble } from "./assemble.ts";
import { packFolder } from "./folders.ts";
import { itemInRole, recognise } from "./recognise.ts";
import { roleOf } from "./roles.ts";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { ThrowawaySigner } from "../../scripts/guests/authenticode.ts";
import { CATALOGUE } from "./testing/samples.ts";

const examiner = { examine, unpack: async () => [] };
const catalogue = async () => CATALOGUE;
const file = (name: string, contents: string | Uint8Array) => new File([Buffer.from(contents)], name);
const folder = (name: string, files: Record<string, string | Uint8Array>) =>
  packFolder({
    name,
    contents: Object.entries(files).map(([path, bytes]) => ({
      path: path.split("/"),
      file: file(path, bytes),
    })),
  });
const itemsOf = (...files: File[]) =>
  recognise(
    files.map((one) => ({ type: "local", file: one })),
    examiner,
  );

const PXE_IMAGE = "code\0PXENV+";
const APPLICATION = messageApplication([], 0);

test("what comes with a PXE image is served, but a disk stays a disk", async () => {
  const items = await itemsOf(
    file("application", APPLICATION),
    file("loader", PXE_IMAGE),
    file("module", "data"),
    folder("menus", { default: "text" }),
    file("disk", new Uint8Array(4096)),
  );
  const { title, config } = await assemble(items, catalogue);
  expect(config.networks).toEqual([
    {
      id: "net0",
      restrict: true,
      http: true,
      bootFile: "application",
      served: [{ file: "application" }, { file: "loader" }, { file: "module" }, { folder: "menus" }],
    },
  ]);
  expect(title).toBe("application");
  expect(config.devices.slice(1)).toMatchObject([
    { type: "virtio-blk", bootIndex: 1 },
    { type: "network-card", network: "net0", bootIndex: 2 },
    { type: "virtio-rng" },
  ]);
  expect(items.map(({ key }) => roleOf(config, key))).toEqual(items.map(({ role }) => role));
});

test("a folder is served if a loader is at its top, and boots what suits the firmware", async () => {
  const [shared] = await itemsOf(folder("source", { "tests/script": "#!ipxe\n" }));
  expect(shared.role).toBe("shared-folder");
  const [served] = await itemsOf(
    folder("tftp", { "efi/loader": APPLICATION, start: PXE_IMAGE, notes: "PXENV+" }),
  );
  expect(served.boot?.methods).toMatchObject([{ firmware: "bios" }]);
  const uefi = await assemble([served], catalogue);
  expect(uefi.config.networks).toMatchObject([{ tftp: "tftp", bootFile: "efi/loader" }]);

  const bios = await itemInRole({ ...served, key: "bios" }, "rom", examiner);
  const legacy = await assemble([served, bios], catalogue);
  expect(legacy.config.networks).toMatchObject([{ tftp: "tftp", bootFile: "start" }]);
});

test("a boot file that was chosen lasts until its file is served no longer", async () => {
  const [first, second] = await itemsOf(file("first", "#!ipxe\r\n"), file("second", PXE_IMAGE));
  const { config } = await assemble([first], catalogue);
  const chosen = parseVmConfig({ ...config, networks: [{ ...config.networks![0], bootFile: "second" }] });
  const both = await assemble([first, second], catalogue, chosen);
  expect(both.config.networks).toMatchObject([{ bootFile: "second" }]);
  const one = await assemble([first, { ...second, role: "spare" }], catalogue, both.config);
  expect(one.config.networks).toMatchObject([{ bootFile: "first", served: [{ file: "first" }] }]);
});

test("certificates are known in DER and in PEM, whatever its encoding", async () => {
  const der = Buffer.from(new ThrowawaySigner("Authority").certificate);
  const pem = `Notes\r\n-----BEGIN CERTIFICATE-----\r\n${der.toString("base64")}\r\n-----END CERTIFICATE-----\r\n`;
  const items = await itemsOf(file("a", der), file("b", pem), file("c", Buffer.from(pem, "utf16le")));
  const { config } = await assemble(items, catalogue);
  expect(config.httpsCertificates).toEqual([{ file: "a" }, { file: "b" }, { file: "c" }]);
});
