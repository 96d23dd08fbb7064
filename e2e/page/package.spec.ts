import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, type Page } from "@playwright/test";
import { build, type PreviewServer, preview } from "vite";
import type { FirmamentVmElement } from "../../api/element-types.ts";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { PROJECT_ROOT } from "../../scripts/support/paths.ts";
import { demoConfig, guestFile } from "../machine/testing/guests.ts";
import { echoRom } from "./testing/files.ts";
import { Installs } from "./testing/installs.ts";
import { test } from "./testing/machine-page.ts";
import { serveFolder } from "./testing/servers.ts";

const HELLO = messageApplication(["Hello, world"], 0x0f);
const COMMAND = "node_modules/.bin/firmament";
/** The install from git builds the whole project, while other tests run. */
const INSTALL_MS = 360_000;
const TOUR = {
  statuses: ["off", "starting", "running", "paused", "running", "off", "running", "closed"],
  output: "readyk1e k9e k30 kb0 ready",
  afterRestoring: "z",
  picture: ["image/png", "PNG"],
  closedEarly: "The machine was closed.",
  afterClosing: "The machine was closed.",
  badConfig: expect.stringContaining("memoryMiB"),
  badKey: expect.stringContaining('no key "a"'),
  badSnapshot: expect.stringMatching(/not a .*snapshot/),
  missingFile: expect.stringContaining("echo.rom"),
};

let installs: Installs;
let fromArchive: string;
let fromGit: string;

test.describe.configure({ mode: "serial" });

test.beforeAll(async () => {
  test.setTimeout(INSTALL_MS);
  installs = new Installs();
  [fromArchive, fromGit] = await Promise.all([installs.fromArchive(), installs.fromGit()]);
  cpSync(join(PROJECT_ROOT, "e2e/page/testing/api-tour.js"), join(fromArchive, "api-tour.js"));
});

test.afterAll(() => installs.remove());

/** Runs the installed command until it prints a line that matches. The caller ends it. */
async function commandUntil(project: string, words: string[], pattern: RegExp) {
  const child = spawn(COMMAND, words, {
    cwd: project,
    env: installs.environment,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const stop = () => child.kill() && exited;
  for await (const line of createInterface(child.stdout)) {
    const match = pattern.exec(line);
    if (match) return { match: match[0], stop };
  }
  throw new Error(`firmament ${words.join(" ")} ended without printing ${pattern}`);
}

test("the package holds no firmware and no sources", () => {
  for (const project of [fromArchive, fromGit]) {
    const files = readdirSync(join(project, "node_modules/firmament"), { recursive: true, encoding: "utf8" });
    expect(files).toContain("dist/site/index.html");
    expect(files.filter((name) => /guests\/|\.(fd|rom|bin)$|(?<!\.d)\.ts$/.test(name))).toEqual([]);
    expect(existsSync(join(project, "node_modules/tsx"))).toBe(false);
  }
});

test("both installs boot OVMF, which they fetch on first use, at the same moment", async () => {
  for (const project of [fromArchive, fromGit]) writeFileSync(join(project, "hello.efi"), HELLO);
  cpSync(join(PROJECT_ROOT, "examples/efi-test"), fromArchive, { recursive: true });
  await Promise.all([
    installs.run(fromArchive, process.execPath, "--test", "boot.test.js"),
    commandUntil(fromGit, ["-m", "128", "-kernel", "hello.efi"], /Hello, world/).then(({ stop }) => stop()),
  ]);
  expect(readFileSync(join(fromArchive, "hello.png"), "latin1")).toMatch(/^.PNG/);
  const { stdout } = await installs.run(fromGit, COMMAND, "-firmware", "list");
  expect(stdout).toContain(`    ${installs.cache}`);
});

test("the API works in Node, and lets the program end", async () => {
  const program = `
    import { readFileSync } from "node:fs";
    import "firmament/element";
    import { tour } from "./api-tour.js";
    console.log(JSON.stringify(await tour(readFileSync(process.argv[1]))));`;
  const words = ["--input-type=module", "--eval", program, echoRom()];
  const { stdout } = await installs.run(fromArchive, process.execPath, ...words);
  expect(JSON.parse(stdout)).toEqual(TOUR);
});

test("firmament serve gives the page, with its demos", async ({ page, machine }) => {
  const { match: address, stop } = await commandUntil(fromGit, ["serve", "0"], /http:\S+/);
  try {
    const response = await page.goto(`${address}#demo=uefi-shell`);
    expect(response!.headers()["cross-origin-embedder-policy"]).toBe("require-corp");
    await expect(machine.status).toContainText("Running");
  } finally {
    await stop();
  }
});

test.describe("an app that is built with Vite", () => {
  let server: PreviewServer;
  const address = (path = "") => server.resolvedUrls!.local[0] + path;

  test.beforeAll(async () => {
    const root = fromArchive;
    cpSync(join(PROJECT_ROOT, "examples/embedded"), root, { recursive: true });
    const script = `import "firmament/element"; import { tour } from "./api-tour.js"; window.tour = tour;`;
    writeFileSync(join(root, "empty.html"), `<script type="module">${script}</script>`);
    await installs.run(root, COMMAND, "fetch", "public/firmware");
    const input = ["index.html", "empty.html"].map((name) => join(root, name));
    await build({ root, logLevel: "error", build: { rolldownOptions: { input } } });
    server = await preview({ root, preview: { port: 0 } });
  });

  test.afterAll(() => server.close());

  async function addElement(page: Page, config: string) {
    await page.goto(address("empty.html"));
    await page.evaluate((json) => {
      const element = document.createElement("firmament-vm");
      element.setAttribute("config", json);
      document.body.append(element);
    }, config);
    return page.locator("firmament-vm");
  }

  test("checks against the shipped declarations", async () => {
    const tsc = (file: string) =>
      installs.run(
        fromArchive,
        join(PROJECT_ROOT, "node_modules/.bin/tsc"),
        ...`--noEmit --strict --module nodenext --target es2023 ${file}`.split(" "),
      );
    await tsc("main.ts");
    writeFileSync(
      join(fromArchive, "wrong.ts"),
      `import { createVm } from "firmament"; createVm({ cpu: { count: "two" } });`,
    );
    await expect(tsc("wrong.ts")).rejects.toMatchObject({ stdout: expect.stringContaining("TS2322") });
  });

  test("has the same API", async ({ page, machine: _machine }) => {
    await page.goto(address("empty.html"));
    const rom = [...readFileSync(echoRom())];
    expect(await page.evaluate(`tour(${JSON.stringify(rom)})`)).toEqual(TOUR);
  });

  test("runs two machines side by side", async ({ page, machine: _machine }) => {
    await page.goto(address());
    const elements = await page.locator("firmament-vm").all();
    const greetings = elements.map((element) =>
      element.evaluate(({ vm }: FirmamentVmElement) => vm!.serial.waitFor(/\nHello from machine \d/)),
    );
    expect((await Promise.all(greetings)).map((text) => text.at(-1))).toEqual(["1", "2"]);
    await page.screenshot({ path: test.info().outputPath("two-machines.png") });
  });

  test("an element takes keys, survives a move and ends when removed", async ({ page, machine }) => {
    cpSync(echoRom(), join(fromArchive, "dist/echo.rom"));
    const element = await addElement(page, '{ "firmware": { "type": "rom", "file": "echo.rom" } }');
    const vm = await element.evaluateHandle((added: FirmamentVmElement) => added.vm!);
    await vm.evaluate(({ serial }) => serial.waitFor("ready"));
    await element.evaluate((added) => document.body.prepend(added));
    await machine.canvas.focus();
    await page.keyboard.press("a");
    expect(await vm.evaluate(({ serial }) => serial.waitFor("k9e "))).toBe("k1e k9e ");
    await element.evaluate((added) => added.remove());
    expect(await vm.evaluate(({ state }) => state.value.status)).toBe("closed");
  });

  test("an element's guest gets out only once it is online", async ({ page, machine: _machine }) => {
    const { file, initrd = "" } = demoConfig("linux")!.kernel!;
    for (const name of [file, initrd]) cpSync(guestFile(name), join(fromArchive, "dist", name));
    const config = {
      firmware: "bios",
      kernel: { file, initrd, commandLine: "console=ttyS0 quiet" },
      devices: [{ type: "network-card", model: "virtio-net-pci", network: "net0", rom: false }],
      networks: [{ id: "net0" }],
    };
    const element = await addElement(page, JSON.stringify(config));
    const download = `wget -qO /dev/null ${address().replace(/localhost|127.0.0.1/, "10.0.2.2")}`;
    const statusOfDownload = () =>
      element.evaluate(async ({ vm }: FirmamentVmElement, command) => {
        await vm!.serial.waitFor("# ");
        vm!.serial.write(
          `until ip route | grep -q default; do sleep 0.1; done; ${command}; echo status $?\n`,
        );
        return (await vm!.serial.waitFor(/status \d/)).at(-1);
      }, download);
    expect(await statusOfDownload()).toBe("1");
    await element.evaluate((added) => added.setAttribute("online", ""));
    expect(await statusOfDownload()).toBe("0");
  });

  test("an element says what is wrong", async ({ page, machine }) => {
    const element = await addElement(page, "{ memoryMiB");
    await expect(machine.alert).toContainText("The config attribute is not JSON");
    await element.evaluate((added) => {
      added.setAttribute("firmware-folder", "elsewhere");
      added.removeAttribute("config");
    });
    await expect(machine.alert).toContainText("npx firmament fetch");

    const plainHost = await serveFolder(join(fromArchive, "dist"));
    await page.goto(plainHost.url());
    await expect(machine.alert.first()).toContainText("Cross-Origin-Opener-Policy: same-origin");
    plainHost.close();
  });
});
