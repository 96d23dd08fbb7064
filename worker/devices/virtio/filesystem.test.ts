import { expect, test, vi } from "vitest";
import { OPCODE } from "../../files/fuse/wire.ts";
import { openStoredFolder } from "../../files/stored/stored-folder.ts";
import { FuseClient, fuseRequest, packOf, ROOT } from "../../files/testing/fuse-client.ts";
import { VirtioFilesystem } from "./filesystem.ts";
import { createDriver, NEXT, settle, WRITE } from "./testing/driver.ts";

const [REQUEST, REPLY] = [0x10_0000, 0x20_0000];

async function start() {
  const folder = await openStoredFolder(packOf({ a: "alpha" }));
  const model = new VirtioFilesystem(folder, { tag: "share", readOnly: false, track: vi.fn() });
  const driver = createDriver({ model });
  driver.startModern(0);
  function send(message: Uint8Array, room: number) {
    driver.ram.set(message, REQUEST);
    driver.submit([
      [REQUEST, message.length, NEXT],
      [REPLY, room, WRITE],
    ]);
  }
  const guest = new FuseClient({
    async answer(message, room) {
      send(message, room);
      await settle();
      return [driver.ram.subarray(REPLY, REPLY + driver.used().at(-1)!.length)];
    },
  });
  return { ...driver, model, send, guest };
}

test("a handle outlasts a snapshot but not a reset", async () => {
  const { guest, model, startModern } = await start();
  const handle = await guest.open(await guest.lookup(ROOT, "a"));
  const saved = model.declaration.schema.parse(model.savedState());
  startModern(0);
  await expect(guest.read(handle)).rejects.toThrow("EBADF");
  Object.assign(model.state, saved);
  model.restored();
  expect(await guest.read(handle)).toBe("alpha");
});

test("a request that a reset overtakes leaves the guest's memory alone", async () => {
  const { send, startModern, ram, used } = await start();
  send(fuseRequest(OPCODE.lookup, ROOT, "a"), 4096);
  startModern(0);
  await settle();
  expect([used(), ram.readUInt32LE(REPLY)]).toEqual([[], 0]);
});

test("a request without a header stops the device", async () => {
  const { send, warn } = await start();
  send(new Uint8Array(8), 4096);
  await settle();
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("lacks its header"));
});
