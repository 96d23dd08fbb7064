/** Stores one of each format, as this checkout's build writes it. See docs/formats.md. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, expect } from "@playwright/test";
import { zipSync } from "fflate";
import { preview } from "vite";
import playwright from "../../playwright.config.ts";
import { PROJECT_ROOT } from "../../scripts/support/paths.ts";
import { fragmentOfLink } from "../../src/share/link.ts";
import { MemoryFile } from "../../worker/block/memory-file.ts";
import { filesOf } from "../../worker/config/vm-config.ts";
import { packOf } from "../../worker/files/testing/fuse-client.ts";
import { openSnapshot } from "../../worker/machine/snapshot/snapshot.ts";
import { chooseWith, savedMachines } from "../page/testing/keeping.ts";
import { MachinePage } from "../page/testing/machine-page.ts";
import { HARDWARE_MACHINES, MAIN_MACHINE, STAND_IN_ROMS } from "./machines.ts";
import { ADDED_FILE, diskImage, FOLDER_FILES, Release, STAND_IN_ROM } from "./release.ts";
import { readStorage } from "./storage.ts";

const COMPILER_FLAGS = `-O1 -ffreestanding -nostdlib -static -fno-pic -no-pie -mcmodel=large -mgeneral-regs-only
  -mno-red-zone -ffixed-r15 -fno-stack-protector -fcf-protection=none -Wl,--build-id=none -T rom.ld start.s`;
const PATIENCE = { timeout: 20_000 };

const release = new Release(process.argv[2]);
const scratch = mkdtempSync(join(tmpdir(), "firmament-"));
const inScratch = (name: string) => join(scratch, name);

function compile(output: string, ...sources: string[]) {
  const cwd = join(PROJECT_ROOT, "e2e/released/guest");
  execFileSync("gcc", [...COMPILER_FLAGS.split(/\s+/), ...sources, "-o", inScratch(output)], { cwd });
}

function writeMachineFiles() {
  compile("code", "main.c");
  compile("hardware", "hardware.c", "second-cpu.s");
  writeFileSync(inScratch("variables"), Buffer.alloc(0x1_0000, 0xff));
  writeFileSync(inScratch("disk"), diskImage());
  for (const name of STAND_IN_ROMS) writeFileSync(inScratch(name), STAND_IN_ROM);
  mkdirSync(inScratch("folder"));
  writeFileSync(inScratch("folder/note"), FOLDER_FILES.note);
}

/** Saves a machine whose guest is ready, and then has that same machine make its report. */
async function saveAndReport(flags: string) {
  const words = [join(PROJECT_ROOT, "dist/cli/firmament.js"), ...flags.split(/\s+/)];
  const channels = ["-display", "none", "-qmp", "unix:qmp,server=on,wait=off"];
  const child = spawn(process.execPath, [...words, ...channels], {
    cwd: scratch,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text: string) => (output += text));
  try {
    await expect.poll(() => output, PATIENCE).toMatch(/ready\r\n$/);
    const qmp = connect(inScratch("qmp")).resume();
    const send = (execute: string, parameters = {}) =>
      qmp.write(`${JSON.stringify({ execute, arguments: parameters })}\n`);
    output = "";
    send("qmp_capabilities");
    // Unlike QMP's own command, the monitor's waits for the file.
    send("human-monitor-command", { "command-line": "migrate file:saved" });
    send("cont");
    await expect.poll(() => existsSync(inScratch("saved")), PATIENCE).toBe(true);
    child.stdin.write("?");
    await expect.poll(() => output, PATIENCE).toMatch(/done\r\n$/);
    send("quit");
    await closed;
    const snapshot = readFileSync(inScratch("saved"));
    rmSync(inScratch("saved"));
    return { snapshot, report: Buffer.from(output) };
  } finally {
    child.kill();
  }
}

async function storeSnapshots() {
  writeFileSync(release.path("snapshot"), (await saveAndReport(MAIN_MACHINE)).snapshot);
  const files: Record<string, Uint8Array> = {};
  for (const [name, flags] of Object.entries(HARDWARE_MACHINES)) {
    const { snapshot, report } = await saveAndReport(flags);
    files[`${name}.snapshot`] = snapshot;
    files[`${name}.txt`] = report;
  }
  writeFileSync(release.path("hardware.zip"), zipSync(files, { level: 9 }));
}

async function storeLink() {
  const { config } = await openSnapshot(new MemoryFile("snapshot", release.read("snapshot")));
  const files = filesOf(config).map((name) => ({ name, url: `./stored/${name}` }));
  const link = { title: "Für <b>dich", config, files, snapshot: "./stored/snapshot" };
  writeFileSync(release.path("link"), `${fragmentOfLink(link)}\n`);
}

/** The page makes a saved machine of the snapshot, and a file is added to its folder. */
async function storeSavedMachine() {
  const server = await preview({ root: PROJECT_ROOT, preview: { port: 0 } });
  const browser = await chromium.launch(playwright.use?.launchOptions);
  try {
    const page = await browser.newPage({ baseURL: server.resolvedUrls?.local[0] });
    const machine = new MachinePage(page);
    await machine.choose(release.path("snapshot"), inScratch("disk"), release.path("folder"));
    await machine.openTab("Files");
    writeFileSync(inScratch(ADDED_FILE.name), ADDED_FILE.text);
    await chooseWith(machine.button("Add files"), inScratch(ADDED_FILE.name));
    await machine.button(`Download ${ADDED_FILE.name}`).waitFor();
    await machine.button("Close").click();
    await savedMachines(page).waitFor();
    await page.reload();
    writeFileSync(release.path("storage.zip"), zipSync(await readStorage(page), { level: 9 }));
  } finally {
    await browser.close();
    await server.close();
  }
}

try {
  mkdirSync(release.path(""));
  writeMachineFiles();
  writeFileSync(release.path("folder"), packOf(FOLDER_FILES).bytes);
  await storeSnapshots();
  await storeLink();
  await storeSavedMachine();
} finally {
  rmSync(scratch, { recursive: true });
}
