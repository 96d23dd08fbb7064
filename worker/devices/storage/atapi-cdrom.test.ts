import { expect, test } from "vitest";
import { RawDisk } from "../../block/raw-disk.ts";
import { createDriver, DATA, numberedFile, OK } from "./testing/driver.ts";

const [READY, LOCK, UNLOCK] = [[0], [0x1e, 0, 0, 0, 1], [0x1e]];
const [EJECT, LOAD] = [
  [0x1b, 0, 0, 0, 2],
  [0x1b, 0, 0, 0, 3],
];

function start() {
  const { run, ram, transferred, cdrom } = createDriver(1);
  const received = () => [...ram.subarray(DATA, DATA + transferred())];
  /** Gives the reply, or the sense key and code. */
  async function ask(packet: number[]) {
    if ((await run({ packet })) === OK) return received();
    await run({ packet: [3, 0, 0, 0, 18] });
    return { key: received()[2], code: received()[12] };
  }
  async function poll() {
    await ask([0x4a, 1, 0, 0, 0x10, 0, 0, 0, 8]);
    return received().slice(4, 6);
  }
  return { run, ask, poll, tray: cdrom.tray };
}

test("describes itself and its disc, within the allocation length", async () => {
  const { run, ask } = start();
  expect([await run({ code: 0xec }), await run({ code: 0xa1 })]).toEqual([0x0441, OK]);
  expect(await ask([0x12, 0, 0, 0, 5])).toEqual([5, 0x80, 0, 0x21, 31]);
  expect(await ask([0x25])).toEqual([0, 0, 7, 0xff, 0, 0, 8, 0]);
  expect(await ask([0x43, 0, 0, 0, 0, 0, 0xaa, 0, 99])).toEqual([0, 10, 1, 1, 0, 0x14, 0xaa, 0, 0, 0, 8, 0]);
  expect(await ask([0x46, 0, 0, 0, 0, 0, 0, 0, 8])).toEqual([0, 0, 0, 44, 0, 0, 0, 8]);
});

test("reads blocks, and refuses what makes no sense", async () => {
  const { ask } = start();
  expect(await ask([0x28, 0, 0, 0, 0, 3, 0, 0, 1])).toEqual([...numberedFile().bytes.subarray(6144, 8192)]);
  expect(await ask([0xa8, 0, 0, 0, 0, 3, 0xff, 0xff, 0xff, 0xff])).toEqual({ key: 5, code: 0x21 });
  expect(await ask([0x2a])).toEqual({ key: 5, code: 0x20 });
  expect(await ask([0x5a, 0, 0x33])).toEqual({ key: 5, code: 0x24 });
});

test("the guest locks, opens and closes the tray", async () => {
  const { ask } = start();
  await ask(LOCK);
  expect(await ask(EJECT)).toEqual({ key: 5, code: 0x53 });
  await ask(UNLOCK);
  await ask(EJECT);
  expect(await ask(READY)).toEqual({ key: 2, code: 0x3a });
  await ask(LOAD);
  expect([await ask(READY), await ask(READY)]).toEqual([{ key: 6, code: 0x28 }, []]);
});

test("the user's changes reach the guest as events", async () => {
  const { ask, poll, tray } = start();
  await ask(LOCK);
  expect(() => tray.replace(undefined, false)).toThrow("locked");
  expect([await poll(), await poll()]).toEqual([
    [1, 2],
    [0, 2],
  ]);
  tray.replace(undefined, true);
  expect(await poll()).toEqual([3, 1]);
  tray.replace(new RawDisk(numberedFile()), false);
  expect(await poll()).toEqual([2, 2]);
  expect(await ask(READY)).toEqual({ key: 6, code: 0x28 });
});
