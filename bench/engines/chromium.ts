/** Runs a machine in the built page, which it opens with a link and drives through `window.firmament`. */

import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { type Browser, chromium, type Page } from "@playwright/test";
import { preview } from "vite";
import playwrightConfig from "../../playwright.config.ts";
import { PROJECT_ROOT } from "../../scripts/support/paths.ts";
import { outputOf } from "../../scripts/support/programs.ts";
import type { Vm } from "../../src/client/vm.ts";
import { fragmentOfLink } from "../../src/share/link.ts";
import { parseCommandLine } from "../../worker/config/qemu/command-line.ts";
import { filesOf, parseVmConfig } from "../../worker/config/vm-config.ts";
import type { Engine, Guest, Launch } from "./engine.ts";

/** The page's own global, once a machine has been started. */
declare const firmament: { readonly vm: Vm };

const FILES_FOLDER = "bench";
const START_POLL_MILLISECONDS = 10;

function launchBrowser(): Promise<Browser> {
  return chromium.launch(playwrightConfig.use?.launchOptions);
}

class PageGuest implements Guest {
  constructor(
    private readonly browser: Browser,
    private readonly page: Page,
    readonly longestTask: () => Promise<number>,
  ) {}

  static async open(browser: Browser, page: Page, url: string): Promise<PageGuest> {
    await page.goto(url);
    await page.waitForFunction(
      '(window.firmament?.vm?.state.value.status ?? "starting") !== "starting"',
      null,
      {
        polling: START_POLL_MILLISECONDS,
      },
    );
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
    return this.page.evaluate((wanted) => firmament.vm.serial.waitFor(wanted), pattern);
  }

  async save(path: string): Promise<void> {
    const [download] = await Promise.all([
      this.page.waitForEvent("download", { timeout: 0 }),
      this.page.evaluate(async () => {
        const snapshot = await firmament.vm.saveSnapshot();
        if (!snapshot) {
          throw new Error("the page saved no snapshot");
        }
        const link = { href: URL.createObjectURL(snapshot), download: "snapshot" };
        Object.assign(document.createElement("a"), link).click();
      }),
    ]);
    await download.saveAs(path);
  }

  async processIds(): Promise<number[]> {
    const session = await this.browser.newBrowserCDPSession();
    const { processInfo } = await session.send("SystemInfo.getProcessInfo");
    await session.detach();
    return processInfo.map(({ id }) => id);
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

/** Each machine gets a browser of its own, so that it inherits neither memory nor compiled code. */
export async function chromiumEngine(scratch: string): Promise<Engine> {
  const probe = await launchBrowser();
  const version = probe.version();
  await probe.close();

  const site = join(scratch, "site");
  outputOf("npx", ["vite", "build", "--outDir", site]);
  mkdirSync(join(site, FILES_FOLDER));
  const server = await preview({
    root: PROJECT_ROOT,
    build: { outDir: site },
    preview: { host: "localhost", port: 0 },
  });

  async function launch(flags: string[], snapshot?: string): Promise<Launch> {
    const url = `${server.resolvedUrls?.local[0]}${fragmentFor(site, flags, snapshot)}`;
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage({ viewport: playwrightConfig.use?.viewport });
      const startedAt = performance.now();
      return { guest: await PageGuest.open(browser, page, url), startedAt };
    } catch (error) {
      await browser.close();
      throw error;
    }
  }

  return { name: "chromium", version, launch, close: () => server.close() };
}
