import { expect, test } from "vitest";
import { filesOf } from "../../worker/config/vm-config.ts";
import { assemble } from "./assemble.ts";
import { nameOf, planOf } from "./launch.ts";
import type { Item } from "./recognise.ts";
import { ROLE_NAMES, type Role, roleOf } from "./roles.ts";
import { CATALOGUE, SIZES } from "./testing/samples.ts";

function item(key: string, role: Role, more: Partial<Item> = {}): Item {
  return { key, role, description: "", source: { type: "local", file: new File([], key) }, ...more };
}

const catalogue = () => Promise.resolve(CATALOGUE);
const launch = (...items: Item[]) => assemble(items, catalogue);
const code = (key: string, diskSize: number) => item(key, "firmware-code", { diskSize });
const variables = (key: string, diskSize: number) => item(key, "firmware-variables", { diskSize });

test("a disk boots on the default firmware, behind an overlay", async () => {
  const { title, config, parts } = await launch(item("disk.img", "disk", { format: "qcow2" }));
  expect(title).toBe("disk.img");
  expect(parts.map(nameOf)).toEqual(["disk.img", "code.fd", "vars.fd"]);
  expect(config).toMatchObject({
    memoryMiB: 1024,
    firmware: { code: { readOnly: true }, variables: { snapshot: true } },
    devices: [
      { type: "virtio-tablet" },
      { type: "virtio-blk", image: { format: "qcow2", snapshot: true, readOnly: false } },
    ],
  });
});

test("a file with the name of the site's firmware stays apart from it", async () => {
  const plan = planOf(await launch(item("code.fd", "disk")));
  expect(filesOf(plan.config).toSorted()).toEqual(["code.fd", "code.fd (2)", "vars.fd"]);
  expect(plan.files.get("code.fd (2)")).toMatchObject({ url: expect.stringMatching(/guests\/code\.fd$/) });
});

test("CODE and VARS pair up in either order, without the catalogue", async () => {
  const items = [variables("v", SIZES.variables2M), code("c", SIZES.code2M)];
  const { config } = await assemble(items, () => Promise.reject(new Error("offline")));
  expect(config.firmware).toMatchObject({ code: { file: "c" }, variables: { file: "v" } });
});

test.each(Object.keys(ROLE_NAMES) as Role[])(
  "the role %s can be read back from the configuration",
  async (role) => {
    const companions = role === "initrd" || role === "module" ? [item("vmlinuz", "kernel")] : [];
    const { config } = await launch(item("file", role), ...companions);
    expect(roleOf(config, "file")).toBe(role);
  },
);

test("Linux gets a console, and an EFI application no arguments", async () => {
  const linux = await launch(item("i", "initrd"), item("k", "kernel", { kind: "kernel" }));
  expect(linux.title).toBe("k");
  expect(linux.config.kernel).toEqual({ file: "k", initrd: "i", commandLine: "console=tty0 console=ttyS0" });
  const application = await launch(item("a", "kernel", { kind: "efi-application" }));
  expect(application.config.kernel?.commandLine).toBe("");
});

test("a VGA BIOS brings its adapter", async () => {
  const { config } = await launch(item("vga", "display-rom", { pciVendor: 0x1013 }));
  expect(config).toMatchObject({ display: "cirrus", displayRom: { file: "vga" } });
});

test("a change of one role leaves the other settings alone", async () => {
  const { config } = await launch(item("a", "disk"), item("b", "disk"));
  const devices = [config.devices[1], { ...config.devices[2], serial: "B" }];
  const changed = await assemble([item("a", "spare"), item("b", "disk")], catalogue, {
    ...config,
    memoryMiB: 256,
    devices,
  });
  expect(changed.config).toMatchObject({ memoryMiB: 256, devices: [{ serial: "B" }] });
});

test.each([
  ["c and v don't belong together", [code("c", SIZES.code2M), variables("v", SIZES.variables4M)]],
  ["c is firmware code alone. Choose", [code("c", SIZES.code2M)]],
  ["c is firmware code alone, which can't start", [item("c", "rom", { kind: "firmware-code" })]],
  ["v is a variable store for another build", [variables("v", SIZES.variables2M)]],
  ["a and b are both firmware", [item("a", "firmware"), code("b", SIZES.code4M)]],
  ["a is complete firmware", [item("a", "firmware"), variables("v", SIZES.variables2M)]],
  ["i is an initrd", [item("i", "initrd")]],
])("says that %s", async (message, items) => {
  await expect(launch(...items)).rejects.toThrow(message);
});
