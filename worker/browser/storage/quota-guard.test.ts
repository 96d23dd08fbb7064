import { expect, test, vi } from "vitest";
import { OpfsFile } from "./opfs-file.ts";
import { QuotaGuard } from "./quota-guard.ts";

/** A file whose storage is full until told otherwise, in either of the ways that browsers say so. */
function setUp(failure: "throws" | "counts short" = "throws") {
  const storage = { isFull: true, written: [] as number[] };
  const access = {
    getSize: () => 0,
    write(bytes: Uint8Array) {
      if (!storage.isFull) return storage.written.push(...bytes);
      if (failure === "throws") throw new DOMException("", "QuotaExceededError");
      return 0;
    },
  };
  const warnings: string[] = [];
  const guard = new QuotaGuard((message) => warnings.push(message));
  const guest = { status: "running", pause: vi.fn() };
  const file = new OpfsFile("disk.img", access, guard.whenFull);
  return { storage, warnings, guard, guest, file };
}

test.each(["throws", "counts short"] as const)(
  "a write that %s waits, with the guest paused",
  async (failure) => {
    const { storage, warnings, guard, guest, file } = setUp(failure);
    guard.protect(guest);
    const write = file.write(0, Uint8Array.of(1, 2));
    await vi.waitUntil(() => guard.isHolding);
    expect(warnings.at(-1)).toMatch(/storage is full.*disk\.img/);

    guard.resume();
    await vi.waitUntil(() => guard.isHolding);
    expect(guest.pause).toHaveBeenCalledTimes(2);

    storage.isFull = false;
    guard.resume();
    await write;
    expect([storage.written, file.size, warnings.at(-1)]).toEqual([[1, 2], 2, ""]);
  },
);

test("a power cut ends the wait, and no later write waits", async () => {
  const { guard, guest, file } = setUp();
  guard.protect(guest);
  const write = file.write(0, Uint8Array.of(1));
  guard.giveUp();
  await expect(write).rejects.toThrow("no room for disk.img");
  await expect(file.write(0, Uint8Array.of(1))).rejects.toThrow("no room");
});

test("before there is a guest, a lack of room is an error", async () => {
  await expect(setUp().file.write(0, Uint8Array.of(1))).rejects.toThrow("no room for disk.img");
});
