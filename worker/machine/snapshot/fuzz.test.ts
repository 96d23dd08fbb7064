import { test } from "vitest";
import { fuzzJson } from "../../testing/fuzz.ts";
import { create, edited, restore, save } from "../testing/snapshots.ts";
import { testConfig } from "../testing/test-host.ts";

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
    await save(machine);
    await machine.dispose();
  });
});
