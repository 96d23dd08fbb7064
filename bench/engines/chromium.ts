/** Runs a machine in the built page, which it opens with a link or files, and drives through `window.firmament`. */

import { mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "@playwright/test";
import { type Browser, launch as launchPuppeteer, type Page } from "puppeteer-core";
import playwrightConfig from "../../playwright.config.ts";
import { outputOf } from "../../scripts/support/programs.ts";
import type { Vm } from "../../src/client/vm.ts";
import { fragmentOfLink } from "../../src/share/link.ts";
import { parseCommandLine } from "../../worker/config/qemu/command-line.ts";
import { filesOf, parseVmConfig } from "../../worker/config/vm-config.ts";
import { cpuSeconds } from "../host.ts";
import type { Engine, Guest, Launch } from "./engine.ts";
import { serveSite } from "./site-server.ts";

/** The page's own global, once a machine has been started. */
declare const firmament: { readonly vm: Vm };

const FILES_FOLDER = "bench";
const POLL_MILLISECONDS = 10;
/** Other threads give the freed pages back to the system after a collection. */
const RELEASE_MILLISECONDS = 1000;
/** A browser has finished starting when it uses less than `cpuSeconds` in `milliseconds`. */
const QUIET = { milliseconds: 500, cpuSeconds: 0.025, attempts: 20 } as const;

/** Playwright always has the browser record its network traffic, which slows every read of a disk. */
function launchBrowser(): Promise<Browser> {
  const { executablePath = chromium.executablePath(), args = [] } = playwrightConfig.use?.launchOptions ?? {};
  return launchPuppeteer({
    executablePath,
    args: [...args, "--no-sandbox"],
    defaultViewport: playwrightConfig.use?.viewport,
    networkEnabled: false,
    protocolTimeout: 0,
  });
}

async function processIdsOf(browser: Browser): Promise<number[]> {
  const session = await browser.target().createCDPSession();
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  await session.detach();
  return processInfo.map(({ id }) => id);
}

/** A new browser goes on loading its own interface for a while, which is no part of opening a link. */
async function untilQuiet(browser: Browser): Promise<void> {
  for (let attempt = 0; attempt < QUIET.attempts; attempt++) {
    const processIds = await processIdsOf(browser);
    const before = cpuSeconds(processIds);
    await sleep(QUIET.milliseconds);
    if (cpuSeconds(processIds) - before < QUIET.cpuSeconds) return;
  }
}

class PageGuest implements Guest {
  constructor(
    private readonly browser: Browser,
    private readonly page: Page,
    readonly longestTask: () => Promise<number>,
  ) {}

  static async onceStarted(browser: Browser, page: Page): Promise<PageGuest> {
    await page.waitForFunction('(window.firmament?.vm?.state.value.status ?? "starting") !== "starting"', {
      polling: POLL_MILLISECONDS,
    });
    const tasks = await page.evaluateHandle(() => {
      const durations = [0];
      new PerformanceObserver((list) => {
        durations.push(...list.getEntries().map((entry) => entry.duration));
      }).observe({ type: "longtask" });
      return durations;
    });
    return new PageGuest(browser, page, async () => Math.max(...(await tasks.jsonValue())));
  }

  send(text: string): Promise<void> {
    return this.page.evaluate((typed) => firmament.vm.serial.write(typed), text);
  }

  waitFor(pattern: string | RegExp): Promise<string> {
    if (typeof pattern === "string") {
      return this.page.evaluate((text) => firmament.vm.serial.waitFor(text), pattern);
    }
    return this.page.evaluate(
      (source, flags) => firmament.vm.serial.waitFor(new RegExp(source, flags)),
      pattern.source,
      pattern.flags,
    );
  }

  async save(path: string): Promise<void> {
    const session = await this.browser.target().createCDPSession();
    const downloadPath = dirname(path);
    await session.send("Browser.setDownloadBehavior", {
      behavior: "allowAndName",
      downloadPath,
      eventsEnabled: true,
    });
    const downloaded = new Promise<string>((resolve, reject) => {
      session.on("Browser.downloadProgress", ({ state, guid }) => {
        if (state === "completed") resolve(join(downloadPath, guid));
        if (state === "canceled") reject(new Error("the snapshot's download failed"));
      });
    });
    const saved = this.page.evaluate(async () => {
      const snapshot = await firmament.vm.saveSnapshot();
      if (!snapshot) {
        throw new Error("the page saved no snapshot");
      }
      const link = { href: URL.createObjectURL(snapshot), download: "snapshot" };
      Object.assign(document.createElement("a"), link).click();
    });
    const [download] = await Promise.all([downloaded, saved]);
    renameSync(download, path);
  }

  async collectGarbage(): Promise<void> {
    const session = await this.page.createCDPSession();
    for (const thread of [session, ...this.page.workers().map((worker) => worker.client)]) {
      await thread.send("HeapProfiler.collectGarbage");
    }
    await session.detach();
    await sleep(RELEASE_MILLISECONDS);
  }

  async replace(): Promise<void> {
    const link = await this.page.evaluate(() => location.hash);
    for (const fragment of ["", link]) {
      await this.page.evaluate(async (wanted) => {
        location.hash = wanted;
        await new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
      }, fragment);
    }
  }

  processIds(): Promise<number[]> {
    return processIdsOf(this.browser);
  }

  close(): Promise<void> {
    return this.browser.close();
  }
}

/** Puts a file on the site and returns its address. */
function publish(site: string, path: string): string {
  const url = `./${FILES_FOLDER}/${basename(path)}`;
  rmSync(join(site, url), { force: true });
  symlinkSync(path, join(site, url));
  return url;
}

function fragmentFor(site: string, flags: string[], snapshot?: string): string {
  const command = parseCommandLine(flags);
  if (command.action !== "run") {
    throw new Error("the flags describe no machine");
  }
  const config = parseVmConfig({ ...command.config, firmware: command.firmware });
  const files = filesOf(config).map((name) => ({ name, url: publish(site, name) }));
  return fragmentOfLink({ title: "Benchmark", config, files, snapshot: snapshot && publish(site, snapshot) });
}

/**
 * Each machine gets a browser of its own, so that it inherits neither memory nor compiled code. `prepare` gives
 * what the user does to start the machine, from which on the time counts.
 */
async function launchInBrowser(prepare: (page: Page) => Promise<() => Promise<unknown>>): Promise<Launch> {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    const start = await prepare(page);
    await untilQuiet(browser);
    const startedAt = performance.now();
    await start();
    return { guest: await PageGuest.onceStarted(browser, page), startedAt };
  } catch (error) {
    await browser.close();
    throw error;
  }
}

export async function chromiumEngine(scratch: string): Promise<Engine> {
  const probe = await launchBrowser();
  const version = (await probe.version()).replace(/^.*\//, "");
  await probe.close();

  const site = join(scratch, "site");
  outputOf("npx", ["vite", "build", "--outDir", site]);
  mkdirSync(join(site, FILES_FOLDER));
  const server = await serveSite(site);
  const { address } = server;

  function launch(flags: string[], snapshot?: string): Promise<Launch> {
    const url = address + fragmentFor(site, flags, snapshot);
    return launchInBrowser(async (page) => () => page.goto(url));
  }

  /** The snapshot brings the settings. */
  function launchLocally(_flags: string[], snapshot: string, disk: string): Promise<Launch> {
    return launchInBrowser(async (page) => {
      await page.goto(address);
      const chooser = await page.waitForSelector("input[type=file]");
      return () => chooser!.uploadFile(snapshot, disk);
    });
  }

  return { name: "chromium", version, launch, launchLocally, close: () => server.close() };
}
