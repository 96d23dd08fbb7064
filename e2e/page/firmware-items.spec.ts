import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, type Page } from "@playwright/test";
import { echoRom, scratchFile } from "./testing/files.ts";
import { chooseWith, downloadWith, openSaved } from "./testing/keeping.ts";
import { serveFolder, test } from "./testing/servers.ts";

/** The page would unpack or refuse each of these as an image. */
const FILES = {
  "packed.gz": gzipSync("inside"),
  "page.html": Buffer.from("<!DOCTYPE html><html></html>"),
  "empty.txt": Buffer.alloc(0),
};

async function expectItems(page: Page) {
  const inspector = page.getByRole("region", { name: "Inspector" });
  await page.getByRole("button", { name: "Inspect" }).click();
  await inspector.getByRole("tab", { name: "fw_cfg" }).click();
  await expect(inspector.locator("summary", { hasText: "opt/empty.txt" })).toContainText(
    "opt/empty.txt 0 bytes",
  );
  for (const name of ["packed.gz", "page.html"] as const) {
    const entry = inspector.locator("summary", { hasText: `opt/${name}` });
    await entry.click();
    const download = inspector.getByRole("button", { name: "Download", exact: true });
    expect(readFileSync(await downloadWith(download))).toEqual(FILES[name]);
    await entry.click();
  }
}

test("fw_cfg files stay as they are in a saved machine, a link and an exported site", async ({
  page,
  machine,
  server,
  browser,
}) => {
  await machine.choose(echoRom());
  await machine.button("Settings").click();
  const command = page.getByLabel("Command line");
  const flags = Object.keys(FILES).map((name) => `-fw_cfg opt/${name},file=${name}`);
  await command.fill([await command.inputValue(), ...flags].join(" "));
  for (const [name, content] of Object.entries(FILES)) {
    await chooseWith(machine.button(`Choose ${name}`), scratchFile(name, content));
    await expect(machine.button(`Choose ${name}`)).toBeHidden();
  }
  await machine.button("Apply and restart").click();
  await expect(page.getByRole("dialog")).toBeHidden();
  await machine.waitFor("ready");

  await page.reload();
  await openSaved(page, "echo.rom");
  await expectItems(page);

  await machine.button("Share").click();
  for (const name of ["echo.rom", ...Object.keys(FILES)]) {
    await page.getByLabel(`Address of ${name}`).fill(server.url(name));
  }
  const link = await page.getByLabel("Link", { exact: true }).inputValue();
  const folder = test.info().outputPath("site");
  await page.getByLabel("Include a snapshot").check();
  execFileSync("unzip", ["-q", await downloadWith(machine.button("Export zip")), "-d", folder]);
  const site = await serveFolder(folder, "/");
  try {
    for (const address of [link, site.url()]) {
      const visitor = await browser.newPage();
      await visitor.goto(address);
      await expectItems(visitor);
      await visitor.close();
    }
  } finally {
    site.close();
  }
});
