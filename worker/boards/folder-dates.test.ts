import { expect, onTestFinished, test, vi } from "vitest";
import { setUp } from "./testing/test-board.ts";
import { SECOND } from "../bus/clock.ts";
import { TestHost } from "../machine/testing/test-host.ts";
import { packOf } from "../files/testing/fuse-client.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";

const BASE = "2001-02-03T04:05:06Z";
const HOST_TIME = Date.UTC(2030, 0);

test.each([
  ["vm", Date.parse(BASE) + 2000],
  ["host", HOST_TIME],
] as const)("changes to a shared folder are dated by the %s clock", async (rtcClock, expected) => {
  const folder = await openStoredFolder(packOf({ old: "text" }));
  const host = Object.assign(new TestHost(), { openFolder: async () => folder });
  const devices = [{ type: "virtio-fs" as const, folder: "pack", tag: "share" }];
  const { clock } = await setUp({ devices, rtc: { base: BASE, clock: rtcClock } }, host);
  clock.advance(2 * SECOND);
  const hostClock = vi.spyOn(Date, "now").mockReturnValue(HOST_TIME);
  onTestFinished(() => hostClock.mockRestore());
  await folder.createDirectory(["new"], 0o755);
  await (await folder.open(["old"], { writable: true })).write(0, Uint8Array.of(1));
  await folder.close();
  for (const path of [[], ["new"], ["old"]]) expect((await folder.stat(path)).modified).toBe(expected);
});
