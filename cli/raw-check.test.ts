import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkRawDisks } from "./raw-check.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

function check(madeAs: string, format?: "raw") {
  const file = join(scratchFolder(), "disk");
  execFileSync("qemu-img", ["create", "-f", madeAs, file, "1M"]);
  return checkRawDisks([{ type: "virtio-blk", image: { file, format, readOnly: false, snapshot: false } }]);
}

test.each([
  ["qcow2", "qcow2"],
  ["vmdk", "VMDK"],
  ["vpc", "VHD"],
  ["vhdx", "VHDX"],
  ["vdi", "VDI"],
])("a %s image is not taken for a raw disk", async (format, name) => {
  await expect(check(format)).rejects.toThrow(`disk: is a ${name} image`);
});

test("a raw disk passes, and so does anything with format=raw", async () => {
  await expect(check("raw")).resolves.toBeUndefined();
  await expect(check("qcow2", "raw")).resolves.toBeUndefined();
});
