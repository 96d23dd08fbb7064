import { expect, test } from "vitest";
import type { Examination } from "../../worker/browser/storage/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { type Examiner, recognise } from "./recognise.ts";

const disk = (format: "raw" | "qcow2" | "vmdk", ...needs: string[]): Examination => ({
  kind: "disk",
  format,
  needs,
});
const WRAPPED: Examination = { kind: "wrapped", wrapper: "zip" };

const CONTENTS: Record<string, Examination | undefined> = {
  "top.qcow2": disk("qcow2", "C:\\images\\Base.img"),
  "base.img": disk("raw"),
  "split.vmdk": disk("vmdk", "empty"),
  "notes.txt": disk("raw"),
  "install.iso": { kind: "iso", format: "raw", needs: [] },
  "ring-a": disk("qcow2", "ring-b"),
  "ring-b": disk("qcow2", "ring-a"),
  "bundle.zip": WRAPPED,
  "itself.zip": WRAPPED,
};
const PACKED: Record<string, string[]> = {
  "bundle.zip": ["install.iso", "notes.txt", "empty"],
  "itself.zip": ["itself.zip"],
};

const source = (name: string) => ({ type: "local", file: new File(["text"], name) }) as const;
const examiner: Examiner = {
  examine: async ({ name }) => CONTENTS[name] ?? Promise.reject(new UserError(`${name} is empty`)),
  unpack: async ({ name }) => PACKED[name].map(source),
};

async function rolesOf(...names: string[]) {
  const items = await recognise(names.map(source), examiner);
  return items.map(({ key, role, description }) => `${key}: ${role}, ${description}`);
}

test("a backing file is found under any path and case, and is no disk of its own", async () => {
  expect(await rolesOf("base.img", "top.qcow2")).toEqual([
    "base.img: spare, Part of top.qcow2",
    "top.qcow2: disk, qcow2 disk",
  ]);
});

test("an extent need not be of any use alone", async () => {
  expect(await rolesOf("split.vmdk", "empty")).toContain("empty: spare, Part of split.vmdk");
});

test("the notes in an archive are left aside", async () => {
  expect(await rolesOf("bundle.zip")).toEqual([
    "install.iso: cd-rom, CD image",
    "notes.txt: spare, Not an image",
    "empty: spare, Not an image",
  ]);
});

test("files that share a name get keys of their own", async () => {
  expect(await rolesOf("base.img", "base.img")).toEqual([
    "base.img: disk, Raw disk",
    "base.img (2): disk, Raw disk",
  ]);
});

test.each([
  ["top.qcow2 needs the file C:\\images\\Base.img, which is missing", ["top.qcow2"]],
  ["empty is empty", ["base.img", "empty"]],
  ["ring-a is a backing file of its own backing file", ["ring-a", "ring-b"]],
  ["itself.zip is packed too many times over", ["itself.zip"]],
])("says that %s", async (message, names) => {
  await expect(rolesOf(...names)).rejects.toThrow(message);
});
