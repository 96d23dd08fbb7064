import { mkdirSync, readdirSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { packOf } from "../../worker/files/testing/fuse-client.ts";
import { diskImage, FOLDER_FILES, Release } from "../released/release.ts";
import { readStorage } from "../released/storage.ts";
import { expectAccessible } from "./testing/examine.ts";
import { echoRom, scratchFile } from "./testing/files.ts";
import {
  answer,
  chooseWith,
  downloadWith,
  drop,
  openSaved,
  reachShell,
  restoreSnapshot,
  savedMachines,
  shell,
} from "./testing/keeping.ts";
import { MachinePage } from "./testing/machine-page.ts";
import { test } from "./testing/servers.ts";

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
  await expect(panel.getByText("dropped.txt", { exact: true })).toBeVisible();
  expect(await shell(machine, "type dropped.txt")).toContain("from the desktop");
  await shell(machine, "cp dropped.txt notes\\copy.txt");
  await shell(machine, "echo second >>a log.txt");
  await expectAccessible(page);
  await page.screenshot({ path: test.info().outputPath("folder.png") });

  await drop(panel, scratchFile("dropped.txt", "replaced"));
  await answer(page, "Replace").click();
  const listed = panel.getByRole("listitem").filter({ hasText: "dropped.txt" });
  await expect(listed.getByText("8 bytes", { exact: true })).toBeVisible();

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

  await machine.button("Share").click();
  await expect(page.getByRole("dialog")).toContainText("No link can reach tools, which is a folder");
});

test("a large folder that is dropped goes through a snapshot with its machine", async ({ page, machine }) => {
  const folder = test.info().outputPath("tools");
  mkdirSync(join(folder, "many"), { recursive: true });
  for (let number = 0; number < 2000; number++) scratchFile(`tools/many/${number}.txt`, `file ${number}\r\n`);
  truncateSync(scratchFile("tools/large.bin"), 70 * 2 ** 20);
  scratchFile("tools/startup.nsh", "@echo -off\r\nfs0:\r\n");

  await page.goto("./");
  await expect(machine.button("Choose a folder")).toBeVisible();
  // A script can't put a folder in a DataTransfer.
  const browser = await page.context().newCDPSession(page);
  const data = { items: [], files: [folder], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const) {
    await browser.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  }
  await expect(machine.canvas).toBeVisible();
  await reachShell(machine);

  await machine.openTab("Snapshots");
  await machine.button("Save a snapshot").click();
  await restoreSnapshot(page, machine);
  expect(await shell(machine, "type many\\1999.txt")).toContain("file 1999");
});

test("the settings add a folder to the Linux demo, whose mount outlasts a snapshot", async ({
  page,
  machine,
}) => {
  mkdirSync(test.info().outputPath("tools"));
  scratchFile("tools/note", "from the page\n");
  await page.goto("./#demo=linux");
  await machine.button("Settings").click();
  await chooseWith(machine.button("Add a folder"), test.info().outputPath("tools"));
  await expect(machine.button("Remove tools")).toBeVisible();
  await page.screenshot({ path: test.info().outputPath("settings.png") });
  await machine.button("Apply and restart").click();
  await expect(page.getByRole("dialog")).toBeHidden();
  await machine.waitFor(/firmament:\S*# /);
  await machine.write("mount -t virtiofs share /mnt && tr a-z A-Z < /mnt/note > /mnt/loud\n");
  await machine.openTab("Files");
  await expect(page.getByRole("listitem").filter({ hasText: /^loud/ })).toHaveText("loud14 bytes");
  expect(readFileSync(await downloadWith(machine.button("Download loud")), "utf8")).toBe("FROM THE PAGE\n");

  await machine.write("mkdir /mnt/sub && ln -s ../loud /mnt/sub/link && echo linked-$((6 * 7))\n");
  await machine.waitFor("linked-42");
  await machine.openTab("Snapshots");
  await machine.button("Save a snapshot").click();
  await restoreSnapshot(page, machine);
  await machine.write("cat /mnt/sub/link\n");
  await expect(machine.terminalText).toContainText("FROM THE PAGE");
});

test("a link's folder keeps its changes when the machine becomes a saved one", async ({
  page,
  machine,
  server,
}) => {
  echoRom();
  scratchFile("tools", packOf({ "sub/note": "from afar" }).bytes);
  await page.goto("./");
  await machine.button("Set up a machine").click();
  for (const [name, role] of Object.entries({ "echo.rom": "rom", tools: "shared-folder" })) {
    await machine.button("Add by address").click();
    await page.getByLabel("Use as").selectOption(role);
    await page.getByLabel("Address").fill(server.url(name));
    await page.getByLabel("Address").press("Enter");
    await expect(page.getByLabel("Address")).toBeHidden();
  }
  await machine.button("Start").click();
  await machine.waitFor("ready");
  await machine.openTab("Files");
  await chooseWith(machine.button("Add files"), scratchFile("added", "from here"));
  await expect(machine.button("Download added")).toBeVisible();

  await machine.openTab("Snapshots");
  await machine.button("Save a snapshot").click();
  await expect(page.getByRole("tab", { name: "Serial" })).toHaveAttribute("aria-selected", "true");
  await machine.openTab("Files");
  expect(readFileSync(await downloadWith(machine.button("Download added")), "utf8")).toBe("from here");
  await machine.button("Open sub").click();
  expect(readFileSync(await downloadWith(machine.button("Download note")), "utf8")).toBe("from afar");
});

async function textOf(machine: MachinePage, name: string) {
  await machine.openTab("Files");
  return readFileSync(await downloadWith(machine.button(`Download ${name}`)), "utf8");
}

async function addFile(machine: MachinePage, name: string) {
  await machine.openTab("Files");
  await chooseWith(machine.button("Add files"), scratchFile(name, `added ${name}`));
  await expect(machine.button(`Download ${name}`)).toBeVisible();
}

test("a snapshot takes its shared folder back, and brings it to another profile", async ({
  page,
  machine,
  browser,
}) => {
  const expectAsInSnapshot = async (shown: MachinePage) => {
    expect([await textOf(shown, "note"), await textOf(shown, "before")]).toEqual([
      "as brought",
      "added before",
    ]);
    await expect(shown.button("Download after")).toBeHidden();
  };
  await machine.choose(echoRom(), scratchFile("tools", packOf({ note: "as brought" }).bytes));
  await machine.waitFor("ready");
  await addFile(machine, "before");
  await machine.openTab("Snapshots");
  await machine.button("Save a snapshot").click();
  const snapshot = await downloadWith(machine.button("Download"));

  for (let round = 0; round < 2; round++) {
    await addFile(machine, "after");
    await restoreSnapshot(page, machine);
    await expectAsInSnapshot(machine);
  }
  await addFile(machine, "last");
  await page.goto("./icon.svg");
  expect(Object.keys(await readStorage(page)).filter((path) => path.endsWith("/pack"))).toHaveLength(1);
  await page.goto("./");
  await savedMachines(page).getByRole("button").first().click();
  await expectAsInSnapshot(machine);
  expect(await textOf(machine, "last")).toBe("added last");

  const elsewhere = await browser.newPage({ baseURL: page.url() });
  const recipient = new MachinePage(elsewhere);
  await recipient.choose(snapshot);
  await expectAsInSnapshot(recipient);
  await elsewhere.close();
});

test("a snapshot from the command line asks for its shared folder", async ({ page, machine }) => {
  mkdirSync(test.info().outputPath("renamed"));
  scratchFile("renamed/note", FOLDER_FILES.note);
  await machine.choose(new Release("0.1.0").path("snapshot"), scratchFile("disk", diskImage()));
  await expect(page.getByRole("dialog").getByRole("listitem")).toHaveText(["folderFolder"]);
  await chooseWith(answer(page, "Choose the folder"), test.info().outputPath("renamed"));
  await machine.write("?");
  expect(await machine.waitFor("done")).toContain(`open file: ${FOLDER_FILES.note}`);
});
