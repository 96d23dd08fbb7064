import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { fuzzJson } from "../../testing/fuzz.ts";
import { create, edited, restore, save } from "../testing/snapshots.ts";
import { testConfig } from "../testing/test-host.ts";

const RTC = { index: 0x70, data: 0x71, year: 9 };
const config = testConfig({
  devices: [{ type: "virtio-blk", image: { file: "disk", readOnly: true } }],
});

test.each([
  ["description", 0],
  ["state", 1],
] as const)("a snapshot with good checksums and a damaged %s", async (_, section) => {
  const saved = await save((await create({ config })).machine);
  let sample = {};
  await edited(saved, section, (json) => (sample = structuredClone(json)));
  await fuzzJson(sample, 8, async (damaged) => {
    const { machine } = await restore(await edited(saved, section, (json) => Object.assign(json, damaged)));
    machine.start();
    await sleep(2);
    expect(machine.status).not.toBe("crashed");
    await save(machine);
    await machine.dispose();
  });
});

test("a snapshot from a time beyond any date still runs", async () => {
  const saved = await save((await create()).machine);
  const { ports } = await restore(await edited(saved, 1, (state) => (state.time = 1e308)));
  ports.write(RTC.index, 1, RTC.year);
  expect(ports.read(RTC.data, 1)).toBe(0);
});
