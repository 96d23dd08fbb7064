import { expect, test } from "vitest";
import { filesOf } from "../../worker/config/vm-config.ts";
import { nameOf, planOf } from "./launch.ts";
import { launchOwnFiles } from "./own-files.ts";
import { CATALOGUE, codeFile, fileWith, SIZES, variablesFile } from "./testing/samples.ts";

const launch = (...files: File[]) => launchOwnFiles(files, () => Promise.resolve(CATALOGUE));

test("a disk boots on the default firmware, behind an overlay", async () => {
  const { title, config, parts } = await launch(fileWith("disk.img", 512));
  expect(title).toBe("disk.img");
  expect(parts.map(nameOf)).toEqual(["disk.img", "code.fd", "vars.fd"]);
  expect(config).toMatchObject({
    memoryMiB: 1024,
    firmware: { code: { readOnly: true }, variables: { snapshot: true } },
    devices: [{ type: "virtio-blk", image: { snapshot: true, readOnly: false } }],
  });
});

test("files that share a name stay apart", async () => {
  const plan = planOf(await launch(fileWith("code.fd", 512), fileWith("code.fd", 1024)));
  expect(plan.files.size).toBe(4);
  expect(filesOf(plan.config).toSorted()).toEqual([...plan.files.keys()].toSorted());
});

test("CODE and VARS pair up in either order, without the catalogue", async () => {
  const files = [variablesFile("v", SIZES.variables2M), codeFile("c", SIZES.code2M)];
  const { config } = await launchOwnFiles(files, () => Promise.reject(new Error("offline")));
  expect(config.firmware).toMatchObject({ code: { file: "1:c" }, variables: { file: "0:v" } });
});

test("CODE alone gets the blank store if that fits", async () => {
  const { parts } = await launch(codeFile("c", SIZES.code4M));
  expect(parts.map(nameOf)).toEqual(["c", "vars.fd"]);
});

test("a combined image is flash that the guest can write, behind an overlay", async () => {
  const { config } = await launch(codeFile("both", 2 ** 21));
  expect(config.firmware).toEqual({
    type: "flash",
    code: { file: "0:both", format: "raw", readOnly: false, snapshot: true },
  });
});

test.each([
  ["c and v don't belong together", [codeFile("c", SIZES.code2M), variablesFile("v", SIZES.variables4M)]],
  ["c is firmware code alone", [codeFile("c", SIZES.code2M)]],
  ["v is a variable store for another build", [variablesFile("v", SIZES.variables2M)]],
  ["a and b are both firmware", [codeFile("a", 2 ** 21), codeFile("b", SIZES.code4M)]],
  ["a is complete firmware", [codeFile("a", 2 ** 21), variablesFile("v", SIZES.variables2M)]],
])("says that %s", async (message, files) => {
  await expect(launch(...files)).rejects.toThrow(message);
});
