/** What is left of a disk when a run ends badly. `KILL_POINTS=200` kills that many runs. */

import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { Workshop } from "../../worker/block/testing/images.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { COMMAND, Emulator, PEER } from "./testing/emulator.ts";

/** As in write-load.s. */
const [BLOCK_SIZE, BLOCKS, STRIDE] = [4096, 16_384, 1237];
/** Small clusters make the tables grow at almost every write. */
const IMAGES = [
  { format: "qcow2", options: "" },
  { format: "raw", options: "" },
  { format: "qcow2", options: "-o cluster_size=512" },
];
const KILL_POINTS = Number(process.env.KILL_POINTS ?? IMAGES.length);
const DELAYS_MS = fc.sample(fc.noBias(fc.integer({ min: 0, max: 250 })), { numRuns: KILL_POINTS, seed: 1 });
const THROW_ON_SIGNAL = 'data:text/javascript,process.on("SIGUSR2", () => { throw new Error("broken"); })';

async function startWriting({ format, options }: (typeof IMAGES)[number], command = COMMAND) {
  const workshop = new Workshop();
  workshop.run(`qemu-img create -f ${format} ${options} secret ${BLOCKS * BLOCK_SIZE}`);
  const drive = `if=ide,format=${format},file=${join(workshop.folder, "secret")}`;
  const flags = ["-M", "pc", "-m", "64", ...consoleRom("write-load.s"), "-drive", drive];
  const emulator = new Emulator(flags, command);
  await emulator.waitFor(/f/);
  return { workshop, emulator };
}

/** Of the writes that `log` tells of, those whose block holds neither them nor a later write to it. */
function lostWrites(workshop: Workshop, format: string, log: string) {
  workshop.run(`qemu-img convert -f ${format} -O raw secret reference`);
  const disk = openSync(join(workshop.folder, "reference"), "r");
  onTestFinished(() => closeSync(disk));
  const block = new Uint32Array(BLOCK_SIZE / Uint32Array.BYTES_PER_ELEMENT);
  return Array.from(log.replaceAll("f", ""), (_, index) => index + 1).filter((write) => {
    readSync(disk, block, 0, BLOCK_SIZE, ((write * STRIDE) % BLOCKS) * BLOCK_SIZE);
    return !block.every((word) => word >= write && (word - write) % BLOCKS === 0);
  });
}

test.each(DELAYS_MS.map((delay, index) => ({ point: index + 1, delay, ...IMAGES[index % IMAGES.length] })))(
  "kill $point, $delay ms into a write load, keeps what was flushed to $format $options",
  async ({ delay, ...image }) => {
    const { workshop, emulator } = await startWriting(image);
    await sleep(delay);
    emulator.process.kill("SIGKILL");
    await emulator.exited;
    expect(emulator.process.signalCode).toBe("SIGKILL");
    expect(emulator.output).not.toContain("!");
    // A leaked cluster wastes room, and is no corruption.
    if (image.format === "qcow2") expect(["clean", "leaks"]).toContain(workshop.check("secret"));
    const flushed = emulator.output.slice(0, emulator.output.lastIndexOf("f"));
    expect(lostWrites(workshop, image.format, flushed)).toEqual([]);
  },
);

test.skipIf(PEER)("an internal error is reported, and every finished write is kept", async () => {
  const [node, script] = COMMAND;
  const { workshop, emulator } = await startWriting(IMAGES[0], [node, "--import", THROW_ON_SIGNAL, script]);
  emulator.process.kill("SIGUSR2");
  expect(await emulator.exited).toBe(70);
  expect(emulator.errors).toMatch(
    /internal error.*Firmament \d.*Node v.*Error: broken\n +at .*ata-disk.*IP=/s,
  );
  expect(emulator.errors).not.toContain("secret");
  expect(workshop.check("secret")).toBe("clean");
  expect(lostWrites(workshop, "qcow2", emulator.output)).toEqual([]);
});

test.runIf(process.platform === "linux")("50 reboots leave no more files or threads open", async () => {
  const emulator = new Emulator(consoleRom());
  const held = () =>
    ["fd", "task"].map((kind) => readdirSync(`/proc/${emulator.process.pid}/${kind}`).length);
  await emulator.waitFor(/>/);
  const before = held();
  for (let count = 0; count < 50; count++) {
    const rebooted = new Promise((resolve) => emulator.process.stdout.once("data", resolve));
    emulator.send("r");
    await rebooted;
  }
  expect(emulator.output).toBe(">".repeat(51));
  expect(held()).toEqual(before);
});
