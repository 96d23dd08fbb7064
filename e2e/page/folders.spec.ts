import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { scratchFile } from "./testing/files.ts";
import {
  answer,
  chooseWith,
  downloadWith,
  drop,
  expectAccessible,
  openSaved,
  reachShell,
  shell,
} from "./testing/keeping.ts";
import { test } from "./testing/machine-page.ts";

test("a shared folder is listed, takes drops, gives downloads and keeps its changes", async ({
  page,
  machine,
}) => {
  const folder = test.info().outputPath("tools");
  mkdirSync(join(folder, "notes"), { recursive: true });
  scratchFile("tools/startup.nsh", "@echo -off\r\nfs0:\r\n");
  const original = scratchFile("tools/notes/für <b>dich.txt", "as brought");
  const changed = scratchFile("tools/log.txt", "first\r\n");
  const panel = page.getByRole("region", { name: "Shared folder tools" });
  const download = async (name: string) =>
    readFileSync(await downloadWith(machine.button(`Download ${name}`)), "utf8");

  await page.goto("./");
  await chooseWith(machine.button("Choose a folder"), folder);
  await reachShell(machine);
  await machine.openTab("Files");
  await drop(panel, scratchFile("dropped.txt", "from the desktop\r\n"));
  await expect(panel.getByText("dropped.txt")).toBeVisible();
  expect(await shell(machine, "type dropped.txt")).toContain("from the desktop");
  await shell(machine, "cp dropped.txt notes\\copy.txt");
  await shell(machine, "echo second >>a log.txt");
  await expectAccessible(page);
  await page.screenshot({ path: test.info().outputPath("folder.png") });

  await drop(panel, scratchFile("dropped.txt", "replaced"));
  await answer(page, "Replace").click();
  await expect(panel.getByRole("listitem").filter({ hasText: "dropped.txt" })).toContainText("8 ");

  await page.reload();
  await openSaved(page, "tools");
  await machine.openTab("Files");
  expect(await download("log.txt")).toBe("first\r\nsecond\r\n");
  expect(await download("dropped.txt")).toBe("replaced");
  await machine.button("Open notes").click();
  expect(await download("copy.txt")).toBe("from the desktop\r\n");
  expect(await download("für <b>dich.txt")).toBe(readFileSync(original, "utf8"));
  expect(readFileSync(changed, "utf8")).toBe("first\r\n");
  expect(readdirSync(folder).toSorted()).toEqual(["log.txt", "notes", "startup.nsh"]);
});
