import { expect, test } from "vitest";
import type { VmConfigInput } from "../config/vm-config.ts";
import { create } from "./testing/snapshots.ts";
import { testConfig } from "./testing/test-host.ts";

const [IO, QUEUE, BUFFER] = [0xc000, 0x1_0000, 0x2_0000];

/** Four bytes from virtio-rng, through its legacy interface. */
async function entropy(instructionCount?: VmConfigInput["instructionCount"]) {
  const devices = [{ type: "virtio-rng" as const, address: { slot: 4 } }];
  const { ports, physical } = await create({ config: testConfig({ devices, instructionCount }) });
  for (const [register, value] of [
    [0x10, IO],
    [0x04, 5],
  ]) {
    ports.write(0xcf8, 4, 0x8000_2000 + register);
    ports.write(0xcfc, 4, value);
  }
  ports.write(IO + 8, 4, QUEUE >> 12);
  ports.write(IO + 18, 1, 7);
  for (const [index, word] of [BUFFER, 0, 4, 2].entries()) physical.write(QUEUE + 4 * index, 4, word);
  physical.write(QUEUE + 16 * ports.read(IO + 12, 2) + 2, 2, 1);
  ports.write(IO + 16, 2, 0);
  return physical.read(BUFFER, 4);
}

test("virtio-rng repeats itself only when the clock counts instructions", async () => {
  expect(await entropy({ shift: 0 })).toBe(await entropy({ shift: 0 }));
  expect(await entropy()).not.toBe(await entropy());
});
