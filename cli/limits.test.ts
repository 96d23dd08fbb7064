/** The limits of docs/limits.md that no other test holds. */

import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { Workshop } from "../worker/block/testing/images.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { parseCommandLine } from "../worker/config/qemu/command-line.ts";

function times(count: number, make: (index: number) => string) {
  return Array.from({ length: count }, (_, index) => make(index + 1)).join("");
}

function refusal(message: string) {
  return expect.objectContaining({ name: UserError.name, message: expect.stringContaining(message) });
}

test.each<[string, number, (count: number) => string, string]>([
  ["RAM", 3072, (count) => `-m ${count}`, "64 to 3072 MiB"],
  ["CPUs", 8, (count) => `-smp ${count}`, "8"],
  ["video RAM", 64, (count) => `-device VGA,vgamem_mb=${count}`, "64"],
  ["serial ports", 4, (count) => times(count, () => " -serial null"), "at most 4"],
  ["networks", 8, (count) => times(count, () => " -nic user,restrict=on"), "at most 8"],
  [
    "forwarded ports",
    64,
    (count) => `-nic user${times(count, (port) => `,hostfwd=tcp::${port}-:1`)}`,
    "at most 64",
  ],
  ["fw_cfg items", 256, (count) => times(count, (index) => ` -fw_cfg opt/${index},string=x`), "at most 256"],
  ["a fw_cfg name", 55, (count) => `-fw_cfg ${"x".repeat(count)},string=x`, "55 bytes"],
  ["OEM strings", 255, (count) => `-smbios type=11${times(count, () => ",value=x")}`, "at most 255"],
  ["a virtio-fs tag", 36, (count) => `-virtiofs path=folder,tag=${"x".repeat(count)}`, "36 bytes"],
])("flags: %s, up to %d", (_, limit, flags, message) => {
  const parse = (count: number) => parseCommandLine(flags(count).trim().split(" "));
  expect(parse(limit).action).toBe("run");
  expect(() => parse(limit + 1)).toThrow(refusal(message));
});

describe("images", () => {
  test("a disk, up to 16 TiB", async () => {
    const shop = new Workshop();
    shop.run("qemu-img create -f qcow2 fits 16T; qemu-img create -f qcow2 over 17T");
    expect((await shop.open("fits")).size).toBe(2 ** 44);
    await expect(shop.open("over")).rejects.toThrow(refusal("16 TiB"));
  });

  test("wrappers, up to 3", async () => {
    const shop = new Workshop();
    shop.run("head -c 512 source | gzip | gzip | gzip >fits; gzip <fits >over");
    expect((await shop.open("fits")).size).toBe(512);
    await expect(shop.open("over")).rejects.toThrow(refusal("Unpack it first"));
  });

  test("files in a zip, up to 512", async () => {
    const shop = new Workshop();
    const files = Array.from({ length: 513 }, (_, index) => [index, new Uint8Array(1)]);
    shop.put("over", zipSync(Object.fromEntries(files), { level: 0 }));
    await expect(shop.open("over")).rejects.toThrow(refusal("holds over 512 files"));
  });

  test("a zstd window, up to 128 MiB", async () => {
    const shop = new Workshop();
    shop.run("head -c 512 source | zstd --long=27 >fits; head -c 512 source | zstd --long=28 >over");
    expect((await shop.open("fits")).size).toBe(512);
    await expect(shop.open("over")).rejects.toThrow(refusal("window"));
  });

  test("a chain of backing files, up to 64", async () => {
    const shop = new Workshop();
    const nameOf = (index: number) => `link${String(index).padStart(2, "0")}`;
    shop.run(`qemu-img create -f qcow2 ${nameOf(1)} 1M`);
    shop.run("qemu-img create -f qcow2 -o cluster_size=512 -u -F qcow2 -b linkXX pattern 1M");
    const pattern = shop.get("pattern");
    const nameAt = pattern.indexOf("linkXX");
    for (let index = 2; index <= 65; index++) {
      pattern.write(nameOf(index - 1), nameAt);
      shop.put(nameOf(index), pattern);
    }
    expect((await shop.open(nameOf(64))).size).toBe(2 ** 20);
    await expect(shop.open(nameOf(65))).rejects.toThrow(refusal("over 64"));
  });
});
