import fc from "fast-check";
import { expect, test } from "vitest";
import { openFileOverlay } from "../file-overlay.ts";
import { MemoryFile } from "../memory-file.ts";
import { MemoryOverlay } from "../memory-overlay.ts";
import { openImage } from "../open-image.ts";
import { CONTENT, collect, expectSame, KIB, MIB, noise, readAll, Workshop } from "../testing/images.ts";
import { RecordingFile } from "../testing/recording-file.ts";

const SNAPSHOT = "qemu-img convert -O qcow2 source image; qemu-img snapshot -c before image";
const IMAGES = [
  ...[1, 2, 4, 8, 32].map(
    (bits) => `qemu-img convert -O qcow2 -o refcount_bits=${bits},cluster_size=1k source image`,
  ),
  "qemu-img create -f qcow2 -o refcount_bits=64,cluster_size=512 image 3M",
  "qemu-img convert -O qcow2 -o compat=0.10 source image",
  "qemu-img convert -O qcow2 -c source image",
  "qemu-img create -f qcow2 -b source -F raw image; qemu-io -c 'write 0 256k' -c 'write -z 64k 1M' image",
  "qemu-img create -f qcow2 -b source -F raw -o extended_l2=on image; qemu-io -c 'write 2k 1M' image",
  SNAPSHOT,
];

/** Writes that don't overlap, though neighbours share clusters. */
function batch(size: number, seed: number) {
  const cuts = fc
    .sample(fc.noBias(fc.nat(size)), { seed, numRuns: 24 })
    .toSorted((first, second) => first - second);
  return cuts.slice(1).flatMap((end, index) => {
    const offset = cuts[index];
    return index % 3 === 0 ? [] : [{ offset, bytes: noise(end - offset, seed + index) }];
  });
}

async function written(recipe: string) {
  const shop = new Workshop();
  shop.run(recipe);
  const file = new RecordingFile("image", shop.get("image"));
  const disk = await openImage(file, { resolve: shop.resolve });
  const flushed = [{ epoch: 0, contents: shop.reference("image") }];
  for (const seed of [1, 2]) {
    const contents = Buffer.from(flushed[seed - 1].contents);
    const writes = batch(disk.size, seed);
    for (const { offset, bytes } of writes) contents.set(bytes, offset);
    await Promise.all(writes.map(({ offset, bytes }) => disk.write(offset, bytes)));
    expectSame(await readAll(disk), contents);
    await disk.flush();
    flushed.push({ epoch: file.epochs.length - 1, contents });
  }
  shop.put("image", file.bytes);
  return { shop, file, flushed };
}

test.each(IMAGES)("concurrent writes leave a clean image after %s", async (recipe) => {
  const { shop, flushed } = await written(recipe);
  expect(shop.check("image")).toBe("clean");
  expectSame(shop.reference("image"), flushed[2].contents);
});

test("an internal snapshot is left intact", async () => {
  const { shop } = await written(SNAPSHOT);
  shop.run("qemu-img snapshot -a before image");
  expectSame(shop.reference("image"), CONTENT);
});

test.each([IMAGES[5], IMAGES[7], SNAPSHOT])(
  "a cut at any moment keeps what was flushed after %s",
  async (recipe) => {
    const { shop, file, flushed } = await written(recipe);
    for (const epoch of file.epochs.keys()) {
      const old = flushed.findLastIndex((state) => state.epoch <= epoch);
      const [before, after] = [flushed[old].contents, (flushed[old + 1] ?? flushed[old]).contents];
      for (const survives of [(index: number) => index % 2 === 0, (index: number) => index % 3 > 0]) {
        shop.put("cut", await file.afterCutIn(epoch, survives));
        expect(shop.check("cut"), `epoch ${epoch}`).toMatch(/^(clean|leaks)$/);
        const found = await readAll(await shop.open("cut", true));
        expect(found.findIndex((byte, at) => byte !== before[at] && byte !== after[at])).toBe(-1);
      }
    }
  },
);

test("the refcounts of an image that was left dirty are repaired", async () => {
  const { shop, flushed } = await written(`qemu-img create -f qcow2 -o lazy_refcounts=on image 3M
    qemu-io -c "write -P 5 0 1M" -c flush -c "sigraise 9" image || true
    qemu-img info image | grep -q "cleanly shut down: no"`);
  expect(shop.check("image")).toBe("clean");
  expect(shop.run("qemu-img info image")).not.toContain("cleanly shut down: no");
  expectSame(shop.reference("image"), flushed[2].contents);
});

test("an overlay outlasts a full quota and a restart, and lists what it holds", async () => {
  const shop = new Workshop();
  const file = new RecordingFile("overlay");
  const overlay = await openFileOverlay(await shop.open("source"), file);
  await overlay.write(70 * KIB, noise(10));
  file.quota = file.size;
  await expect(overlay.write(MIB, noise(64 * KIB))).rejects.toThrow("quota");
  await overlay.flush();
  file.quota = Infinity;
  await overlay.write(MIB, noise(64 * KIB));
  await overlay.flush();
  shop.put("overlay", file.bytes);
  expect(shop.check("overlay")).toBe("clean");

  const again = await openFileOverlay(await shop.open("source"), new MemoryFile("overlay", file.bytes));
  const expected = Buffer.from(CONTENT);
  expected.set(noise(10), 70 * KIB);
  expected.set(noise(64 * KIB), MIB);
  expectSame(await readAll(again), expected);
  expect(await collect(again.changes())).toEqual(
    [64 * KIB, MIB].map((offset) => ({ offset, length: 64 * KIB })),
  );
  await expect(openFileOverlay(await openImage(new MemoryFile("other", noise(512))), file)).rejects.toThrow(
    "another disk",
  );
});

test("an overlay in memory lists what it holds", async () => {
  const overlay = new MemoryOverlay(await new Workshop().open("source"));
  await overlay.write(MIB, noise(1));
  await overlay.write(4 * KIB - 1, noise(2));
  expect(await collect(overlay.changes())).toEqual([
    { offset: 0, length: 8 * KIB },
    { offset: MIB, length: 4 * KIB },
  ]);
});
