import { readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { unzipSync } from "fflate";
import { ADDED_FILE, diskImage, FOLDER_FILES, Release, STORAGE_REPORT } from "../released/release.ts";
import { writeStorage } from "../released/storage.ts";
import { downloadWith, openSaved, restoreSnapshot } from "./testing/keeping.ts";
import { type MachinePage, test } from "./testing/machine-page.ts";

async function expectSnapshotsGuest(machine: MachinePage) {
  await machine.write("?");
  const report = await machine.waitFor("done");
  expect(report).toMatch(/^r15: general/);
  expect(report).toContain(`open file: ${FOLDER_FILES.note}\r\n${STORAGE_REPORT}`);
}

for (const release of Release.all()) {
  test(`a machine that release ${release.version} saved has its writes, its folder and its snapshot`, async ({
    page,
    machine,
  }) => {
    const download = async (name: string) => {
      await machine.openTab("Files");
      return readFileSync(await downloadWith(machine.button(`Download ${name}`)), "utf8");
    };
    await page.goto("./icon.svg");
    await writeStorage(page, unzipSync(release.read("storage.zip")));
    await page.goto("./");
    await openSaved(page, "snapshot");
    expect(await machine.waitFor("ready")).toContain(STORAGE_REPORT);
    expect(await download(ADDED_FILE.name)).toBe(ADDED_FILE.text);
    await restoreSnapshot(page, machine);
    await expectSnapshotsGuest(machine);
    // A snapshot that does not hold the folder leaves it as it is.
    expect(await download(ADDED_FILE.name)).toBe(ADDED_FILE.text);
  });

  test(`a link of release ${release.version} goes on from its snapshot`, async ({ page, machine }) => {
    const served: Record<string, Uint8Array> = {
      snapshot: release.read("snapshot"),
      folder: release.read("folder"),
    };
    // The snapshot has its own copy of the firmware, so any bytes will do for that.
    await page.context().route("**/stored/*", (route) => {
      const name = route.request().url().split("/").at(-1)!;
      return route.fulfill({ body: Buffer.from(served[name] ?? diskImage()) });
    });
    await page.goto(`./${readFileSync(release.path("link"), "utf8").trim()}`);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Für <b>dich");
    await expectSnapshotsGuest(machine);
  });
}
