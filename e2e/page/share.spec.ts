import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { type Browser, expect } from "@playwright/test";
import { fragmentOfLink } from "../../src/share/link.ts";
import { filesOf, parseVmConfig } from "../../worker/config/vm-config.ts";
import { expectAccessible } from "./testing/examine.ts";
import { diskWithScript, echoRom, scratchFile } from "./testing/files.ts";
import { downloadWith, savedMachines } from "./testing/keeping.ts";
import { MachinePage } from "./testing/machine-page.ts";
import { serveFolder, test } from "./testing/servers.ts";

const MIB = 2 ** 20;

function linkToRom(url: string, title = "Echo") {
  const config = parseVmConfig({ firmware: { type: "rom", file: "echo.rom" } });
  return `./${fragmentOfLink({ title, config, files: [{ name: "echo.rom", url }] })}`;
}

/** As a recipient would: with no storage, cookies or service worker. */
async function inCleanProfile(browser: Browser, url: string, use: (machine: MachinePage) => Promise<void>) {
  const page = await browser.newPage();
  const machine = new MachinePage(page);
  await page.goto(url);
  await expect(machine.status).toHaveText("Running");
  await use(machine);
  await page.close();
}

/** The light is on only for moments, so the page itself notes that it was. */
function noteDiskReads() {
  new MutationObserver(() => {
    const light = document.querySelector(".disk-light")?.ariaLabel ?? "";
    if (/^Disk: reading [1-9]/.test(light)) document.body.dataset.hasRead = "true";
  }).observe(document, { subtree: true, childList: true, attributeFilter: ["aria-label"] });
}

test("a link boots in a clean profile, which reads little of a large disk and outlasts dropped connections", async ({
  page,
  machine,
  server,
  browser,
}) => {
  await machine.choose(diskWithScript("echo From afar\r\n", 64 * MIB));
  await machine.button("Pause").click();
  await machine.button("Share").click();
  await expect(page.getByLabel("Address of disk.img")).toBeVisible();
  await expect(page.getByLabel("Link", { exact: true })).toBeHidden();
  await page.getByLabel("Address of disk.img").fill(server.url("disk.img"));
  const link = await page.getByLabel("Link", { exact: true }).inputValue();

  server.drops = 3;
  const recipient = await browser.newPage();
  await recipient.addInitScript(noteDiskReads);
  await recipient.goto(link);
  await new MachinePage(recipient).waitFor(/\nFrom afar/);
  await expect(recipient.locator("body")).toHaveAttribute("data-has-read");
  await recipient.close();
  expect(server.drops).toBeLessThan(0);
  expect(server.bytesSent).toBeLessThan(2 * MIB);
});

test("the address of a raw disk can be that of the gzip file that it came from", async ({
  page,
  machine,
  server,
  browser,
}) => {
  const disk = diskWithScript("");
  execFileSync("gzip", [disk]);
  await machine.choose(`${disk}.gz`);
  await machine.button("Pause").click();
  await machine.button("Share").click();
  await page.getByLabel("Address of disk.img").fill(server.url("disk.img.gz"));
  const link = await page.getByLabel("Link", { exact: true }).inputValue();
  await inCleanProfile(browser, link, async (recipient) => {
    expect(await recipient.waitFor("any other key to continue")).toContain("FS0:");
  });
});

test("a wrapped image behind a link is unpacked with progress, and cancelling frees its room", async ({
  page,
  machine,
  server,
}) => {
  echoRom();
  const packed = gzipSync(randomBytes(24 * MIB), { level: 0 });
  const { contentOf } = server;
  let open!: () => void;
  // The answers stall once a third of the file has been sent.
  server.contentOf = (path) => {
    if (server.bytesSent > 8 * MIB) server.gate ??= new Promise((resolve) => (open = resolve));
    return path === "/disk.img.gz" ? packed : contentOf(path);
  };
  const config = parseVmConfig({
    firmware: { type: "rom", file: "echo.rom" },
    devices: [{ type: "virtio-blk", image: { file: "disk.img.gz" } }],
  });
  const files = filesOf(config).map((name) => ({ name, url: server.url(name) }));
  const link = `./${fragmentOfLink({ title: "Wrapped", config, files })}`;
  const temporaryFiles = () =>
    page.evaluate(async () => {
      const site = await (await navigator.storage.getDirectory()).getDirectoryHandle("firmament");
      return (await Array.fromAsync((await site.getDirectoryHandle("temporary")).keys())).length;
    });

  await page.goto(link);
  await expect(page.getByRole("heading", { name: "Unpacking" })).toBeVisible();
  await expect(page.getByRole("progressbar", { name: "disk.img.gz" })).toContainText(/[1-9].* of 24/);
  await expect.poll(() => server.gate !== undefined).toBe(true);
  await page.screenshot({ path: test.info().outputPath("unpacking.png") });
  await expectAccessible(page);
  expect(await temporaryFiles()).toBe(1);
  await machine.button("Cancel").click();
  await expect(machine.button("Choose a folder")).toBeVisible();
  await expect.poll(temporaryFiles).toBe(0);

  open();
  await page.goto(link);
  await expect(machine.terminalText).toContainText("ready");
});

test("a link with a snapshot goes on from where it was taken", async ({ page, machine, server, browser }) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await machine.button("Share").click();
  await page.getByLabel("Address of echo.rom").fill(server.url("echo.rom"));
  await page.getByText("Start from a snapshot").click();
  scratchFile("state", readFileSync(await downloadWith(machine.button("Download one"))));
  await page.getByLabel("Address of a snapshot").fill(server.url("state"));
  await inCleanProfile(
    browser,
    await page.getByLabel("Link", { exact: true }).inputValue(),
    async (recipient) => {
      await recipient.write("onward");
      expect(await recipient.waitFor("onward")).toBe("onward");
    },
  );
});

test("a server without ranges is downloaded from, with progress", async ({ page, machine, server }) => {
  echoRom();
  let open!: () => void;
  Object.assign(server, { ranges: false, gate: new Promise<void>((resolve) => (open = resolve)) });
  await page.goto(linkToRom(server.url("echo.rom")));
  await expect(page.getByRole("progressbar", { name: "echo.rom" })).toContainText("32 KiB of 64 KiB");
  open();
  await machine.waitFor("ready");
});

test("a CORS refusal is explained, and trying again works once it is mended", async ({
  page,
  machine,
  server,
}) => {
  echoRom();
  const { headers } = server;
  server.headers = {};
  await page.goto(linkToRom(server.url("echo.rom")));
  await expect(machine.alert).toContainText(
    /echo\.rom could not be downloaded.*CORS.*Access-Control-Allow-Origin/,
  );
  server.headers = headers;
  await machine.button("Try again").click();
  await expect(machine.terminalText).toContainText("ready");
});

test("a link sends no cookies, leaves saved machines alone, and its text stays text", async ({
  page,
  machine,
  server,
  context,
}) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await machine.button("Close").click();
  const saved = savedMachines(page);
  await expect(saved).toHaveCount(1);

  const cookie = { name: "session", value: "private", url: server.url() };
  await context.addCookies([cookie]);
  const title = "<img src=x><b>echo.rom</b>";
  await page.goto(linkToRom(server.url("echo.rom"), title));
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(title);
  await machine.waitFor("ready");
  expect(server.requests.flatMap(({ headers }) => headers.cookie ?? headers.referer ?? [])).toEqual([]);
  await machine.button("Close").click();
  await expect(saved).toHaveText([/^echo\.rom/]);
});

test("a link that was cut short says so", async ({ page, machine, server }) => {
  await page.goto(linkToRom(server.url("echo.rom")).slice(0, -20));
  await expect(machine.alert).toContainText("This link is damaged or cut short");
});

for (const withSnapshot of [false, true]) {
  test(`an exported site runs at a sub-path of a plain static server, ${withSnapshot ? "from its snapshot" : "from power-on"}`, async ({
    page,
    machine,
    browser,
  }) => {
    await machine.choose(echoRom());
    await machine.waitFor("ready");
    await machine.button("Share").click();
    await page.getByLabel("Include a snapshot").setChecked(withSnapshot);
    const folder = test.info().outputPath("site");
    execFileSync("unzip", ["-q", await downloadWith(machine.button("Export zip")), "-d", folder]);
    expect(existsSync(`${folder}/licences.txt`)).toBe(true);

    const host = await serveFolder(folder, "/some/one's pc/");
    host.ranges = withSnapshot;
    await inCleanProfile(browser, host.url("some/one's pc/"), async (visitor) => {
      if (!withSnapshot) await visitor.waitFor("ready");
      await visitor.write("hello");
      expect(await visitor.waitFor("hello")).toBe("hello");
    }).finally(() => host.close());
  });
}
