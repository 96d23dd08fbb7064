/** Stores one of each format, as this checkout's build writes it. See docs/formats.md. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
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
import { ADDED_FILE, diskImage, FOLDER_FILES, Release } from "./release.ts";
import { readStorage } from "./storage.ts";

const COMPILER_FLAGS = `-O1 -ffreestanding -nostdlib -static -fno-pic -no-pie -mcmodel=large -mgeneral-regs-only
  -mno-red-zone -ffixed-r15 -fno-stack-protector -fcf-protection=none -Wl,--build-id=none -T rom.ld start.s main.c`;

/** Every type of device that the command line can add. */
const MACHINE_FLAGS = `-m 64 -display none -serial file:serial -serial null -debugcon null -qmp stdio
  -drive if=pflash,format=raw,file=code,readonly=on -drive if=pflash,format=raw,file=variables,snapshot=on
  -drive if=none,id=virtio,file=disk,snapshot=on -device virtio-blk-pci,drive=virtio,bootindex=1,serial=first
  -drive if=ide,file=disk,snapshot=on -cdrom disk -device virtio-tablet-pci -virtiofs tag=share,path=folder`;

const release = new Release(process.argv[2]);
const scratch = mkdtempSync(join(tmpdir(), "firmament-"));
const inScratch = (name: string) => join(scratch, name);

function writeMachineFiles() {
  const cwd = join(PROJECT_ROOT, "e2e/released/guest");
  execFileSync("gcc", [...COMPILER_FLAGS.split(/\s+/), "-o", inScratch("code")], { cwd });
  writeFileSync(inScratch("variables"), Buffer.alloc(0x1_0000, 0xff));
  writeFileSync(inScratch("disk"), diskImage());
  writeFileSync(inScratch("serial"), "");
  mkdirSync(inScratch("folder"));
  writeFileSync(inScratch("folder/note"), FOLDER_FILES.note);
}

async function storeSnapshot() {
  const command = [join(PROJECT_ROOT, "dist/cli/firmament.js"), ...MACHINE_FLAGS.split(/\s+/)];
  const child = spawn(process.execPath, command, { cwd: scratch, stdio: ["pipe", "pipe", "inherit"] });
  const send = (execute: string, parameters = {}) =>
    child.stdin.write(`${JSON.stringify({ execute, arguments: parameters })}\n`);
  try {
    await expect
      .poll(() => readFileSync(inScratch("serial"), "utf8"), { timeout: 20_000 })
      .toContain("ready");
    send("qmp_capabilities");
    send("migrate", { uri: `file:${release.path("snapshot")}` });
    await expect.poll(() => existsSync(release.path("snapshot"))).toBe(true);
  } finally {
    child.kill();
    await once(child, "close");
  }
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
  await storeSnapshot();
  await storeLink();
  await storeSavedMachine();
} finally {
  rmSync(scratch, { recursive: true });
}
