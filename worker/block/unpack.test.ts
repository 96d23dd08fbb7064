import { expect, test } from "vitest";
import { MemoryFile } from "./memory-file.ts";
import { probe } from "./probe.ts";
import { CONTENT, expectSame, MIB, readAll, Workshop } from "./testing/images.ts";
import { RecordingFile } from "./testing/recording-file.ts";
import { listPacked } from "./unpack.ts";

const PLAIN = [
  "gzip <source >packed",
  "xz -1 <source >packed",
  "zstd source -o packed",
  "zip p.zip source; mv p.zip packed",
];
const inTwoParts = (tool: string) =>
  `head -c 1000000 source | ${tool} >packed; tail -c +1000001 source | ${tool} >>packed`;

async function unpacked(source: MemoryFile, options = {}) {
  const target = new RecordingFile("target");
  await (await listPacked(source))[0].unpack(target, options);
  return target;
}

test.each([
  ...PLAIN,
  ...["gzip", "xz -1", "zstd"].map(inTwoParts),
  "gzip <source >packed; head -c 50000 /dev/zero >>packed",
  "xz -1 --block-size=500k <source >packed; head -c 512 /dev/zero >>packed",
  "zip -fz -0 p.zip source; mv p.zip packed",
])("%s is unpacked with holes and progress", async (recipe) => {
  const shop = new Workshop();
  shop.run(recipe);
  expect((await probe(shop.file("packed"))).kind).toBe("wrapped");
  let fraction = 0;
  const target = await unpacked(shop.file("packed"), {
    onProgress: (done: number, total: number) => (fraction = done / total),
  });
  expectSame(target.bytes, CONTENT);
  expect(target.epochs.flat().reduce((total, { bytes }) => total + bytes.length, 0)).toBeLessThan(1.5 * MIB);
  expect(fraction).toBe(1);
});

test.each(PLAIN)("%s can be cancelled, and is refused when truncated or damaged", async (recipe) => {
  const shop = new Workshop();
  shop.run(recipe);
  const signal = AbortSignal.abort(new Error("Cancelled"));
  await expect(unpacked(shop.file("packed"), { signal })).rejects.toThrow(/^Cancelled$/);
  const bytes = shop.get("packed");
  for (const length of [bytes.length >> 1, bytes.length - 3]) {
    await expect(unpacked(new MemoryFile("cut", bytes.subarray(0, length)))).rejects.toThrow(
      "cut is truncated",
    );
  }
  bytes[100_000] ^= 1;
  await expect(unpacked(new MemoryFile("flipped", bytes))).rejects.toThrow("flipped is damaged");
});

test.each([
  ["xz --x86 --lzma2=preset=1 <source >packed", "BCJ"],
  ["zstd --long=30 <source >packed", "window of over 128 MiB"],
  ["zip -P secret p.zip source; mv p.zip packed", "packed is encrypted"],
])("%s is refused", async (recipe, message) => {
  const shop = new Workshop();
  shop.run(recipe);
  await expect(unpacked(shop.file("packed"))).rejects.toThrow(message);
});

test.each([
  "qemu-img convert -O vmdk -o subformat=monolithicFlat source a.vmdk; echo hello >README; zip -m p.zip a* README",
  "qemu-img convert -O qcow2 source base; qemu-img create -f qcow2 -b base -F qcow2 top; zip -m p.zip base top",
  "qemu-img convert -O vhdx source a; xz -1 a; zip -m p.zip a.xz",
])("the image in a zip is found after %s", async (recipe) => {
  const shop = new Workshop();
  shop.run(recipe);
  expectSame(await readAll(await shop.open("p.zip")), CONTENT);
  await expect(shop.open("p.zip", true)).rejects.toThrow("add snapshot=on or readonly=on");
});
