import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { openDrive, openTemporaryOverlay } from "../worker/block/open-drive.ts";
import type { ImageFormat } from "../worker/block/signatures.ts";
import { CONTENT, expectSame, MIB, noise, readAll, Workshop } from "../worker/block/testing/images.ts";
import { imageHost } from "./images.ts";

function open(shop: Workshop, name: string, format?: ImageFormat, writable = false) {
  return openDrive(imageHost(), join(shop.folder, name), { format, writable });
}

async function expectContent(...drive: Parameters<typeof open>) {
  const disk = await open(...drive);
  expectSame(await readAll(disk), CONTENT);
  await disk.close();
}

test("without format=, only a file named as an image may name others, and only in its folder", async () => {
  const shop = new Workshop();
  shop.run(`qemu-img create -f qcow2 -b source -F raw top.qcow2; cp top.qcow2 disk.img
    mkdir inner; qemu-img create -f qcow2 -b ../source -F raw inner/top.qcow2`);
  await expectContent(shop, "top.qcow2");
  for (const name of ["disk.img", "inner/top.qcow2"]) {
    await expect(open(shop, name)).rejects.toThrow("add format=qcow2");
    await expectContent(shop, name, "qcow2");
  }
});

test("a backing file named on another machine is found beside a wrapped image", async () => {
  const shop = new Workshop();
  shop.run(
    `qemu-img create -f qcow2 -u -b 'C:\\VMs\\SOURCE' -F raw top.qcow2 ${CONTENT.length}; gzip top.qcow2`,
  );
  await expectContent(shop, "top.qcow2.gz");
});

test.runIf(process.platform === "linux")("an image has one writer at a time", async () => {
  const shop = new Workshop();
  const first = await open(shop, "source", "raw", true);
  await expect(open(shop, "source", "raw", true)).rejects.toThrow("is being written by another process");
  await first.close();
  await expectContent(shop, "source", "raw", true);
});

test("a disk is closed if its overlay's file can't be created", async () => {
  const shop = new Workshop();
  shop.run("qemu-img create -f vdi disk 1G");
  const base = await open(shop, "disk");
  const close = vi.spyOn(base, "close");
  const host = { ...imageHost(), createTemporaryFile: () => Promise.reject(new Error("no room")) };
  await expect(openTemporaryOverlay(host, base)).rejects.toThrow("no room");
  expect(close).toHaveBeenCalledOnce();
});

test("a format that is not written in place takes writes through an overlay", async () => {
  const shop = new Workshop();
  shop.run("qemu-img create -f vdi disk 1G");
  await expect(open(shop, "disk", undefined, true)).rejects.toThrow("add snapshot=on or readonly=on");
  const overlay = await openTemporaryOverlay(imageHost(), await open(shop, "disk"));
  await overlay.write(900 * MIB, noise(MIB));
  expectSame(await readAll(overlay, 900 * MIB, MIB), noise(MIB));
  await overlay.close();
});
