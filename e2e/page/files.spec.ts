import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { demoFirmware } from "../machine/testing/guests.ts";
import { Release } from "../released/release.ts";
import { expectAccessible } from "./testing/examine.ts";
import { diskWithScript, echoRom, hashOf, scratchFile } from "./testing/files.ts";
import { chooseWith, downloadDisk, drop, savedMachines } from "./testing/keeping.ts";
import { test } from "./testing/machine-page.ts";

const { code, variables } = demoFirmware("uefi-shell");

/** Runs `qemu-img` with a new file as its last argument but for `after`. */
function image(name: string, command: string[], ...after: string[]) {
  const path = scratchFile(name);
  execFileSync("qemu-img", [...command, path, ...after]);
  return path;
}

test("firmware and a disk boot whatever their names and wrappings, and are never changed", async ({
  page,
  machine,
}) => {
  const base = diskWithScript("@echo -off\r\nfs0:\r\necho kept > note.txt\r\ntype note.txt\r\n");
  const top = image("top", ["create", "-f", "qcow2", "-F", "raw", "-b", base]);
  const files = [
    image("a.img", ["convert", "-O", "qcow2", variables]),
    base,
    scratchFile("packed.txt", gzipSync(readFileSync(top))),
    scratchFile("b.iso", readFileSync(code)),
  ];
  const hashes = files.map(hashOf);
  await machine.choose(...files);
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await machine.waitFor(/kept.*FS0:\\> /s);

  await machine.openTab("Files");
  await expect(page.getByRole("tabpanel", { name: "Files" }).locator("li > span")).toHaveText([
    /packed.*qcow2 disk/,
    /a\.img\s*UEFI variable store, as qcow2/,
    /b\.iso\s*UEFI firmware code/,
    /disk\.img\s*Part of packed/,
  ]);
  await expectAccessible(page);
  await machine.button("Close").click();
  expect(files.map(hashOf)).toEqual(hashes);
});

test("a kernel and its packed initrd boot Linux", async ({ machine }) => {
  const guest = (name: string) => readFileSync(join(dirname(code), name));
  test.skip(!existsSync(join(dirname(code), "vmlinuz")), "No kernel could be fetched.");
  await machine.choose(
    scratchFile("one", gzipSync(guest("initrd.cpio"))),
    scratchFile("two", guest("vmlinuz")),
  );
  expect(await machine.waitFor("Run /init as init process")).toContain("console=ttyS0");
});

test("a folder boots as a FAT disk", async ({ page, machine }) => {
  const folder = test.info().outputPath("tools");
  mkdirSync(join(folder, "deep", "er"), { recursive: true });
  scratchFile("tools/deep/er/A long name.txt", "from the folder\r\n");
  scratchFile("tools/startup.nsh", '@echo -off\r\ntype "fs0:\\deep\\er\\A long name.txt"\r\n');
  await page.goto("./");
  await chooseWith(machine.button("Choose a folder"), folder);
  await expect(page.getByText("tools: Folder.")).toBeVisible();
  await machine.openTab("Files");
  await page.getByLabel("Use tools as").selectOption("Folder as a FAT disk");
  await machine.button("Restart with it").click();
  await expect(page.getByRole("tab", { name: "Serial" })).toHaveAttribute("aria-selected", "true");
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await expect(machine.terminalText).toContainText("from the folder");

  await machine.button("Close").click();
  const copy = await downloadDisk(page, "tools", "qcow2");
  const raw = image("raw", ["convert", "-O", "raw", copy]);
  const text = execFileSync("mtype", ["-i", `${raw}@@63s`, "::deep/er/A long name.txt"], {
    encoding: "utf8",
  });
  expect(text).toContain("from the folder");
});

test("a 40 GiB disk boots on the default firmware, since it is read on demand", async ({ machine }) => {
  const disk = diskWithScript("@echo -off\r\necho from the large disk\r\n", 40 * 2 ** 30);
  await machine.choose(disk);
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await expect(machine.terminalText).toContainText("from the large disk");
  rmSync(disk);
});

test("a drop boots anywhere, also over a machine, which runs on if the file is bad", async ({
  page,
  machine,
}) => {
  const title = page.getByRole("heading", { level: 1 });
  await page.goto("./");
  await drop(title, echoRom());
  await machine.waitFor("ready");

  await drop(machine.canvas, scratchFile("saved.iso", "<!DOCTYPE html><title>Sign in</title>"));
  await expect(machine.alert).toContainText("saved.iso is a web page");
  await expect(machine.status).toHaveText("Running");

  await drop(machine.canvas, scratchFile("second.img", "disk"), echoRom());
  await expect(title).toHaveText("second.img");
  expect(await machine.waitFor("ready")).toBe("ready");
});

test("the user changes what a file is used as, and the saved machine remembers", async ({
  page,
  machine,
}) => {
  const files = [echoRom(), scratchFile("data", "disk")];
  const role = page.getByLabel("Use data as");
  await machine.choose(...files);
  await machine.openTab("Files");
  await role.selectOption("CD-ROM");
  await machine.button("Restart with it").click();
  await expect(role).toBeHidden();
  await machine.waitFor("ready");

  await machine.choose(...files);
  await machine.openTab("Files");
  await expect(role).toHaveValue("cd-rom");
});

test("a disc is changed and ejected while the guest runs", async ({ page, machine }) => {
  const disc = (name: string) => {
    const bytes = Buffer.alloc(2 ** 16);
    bytes.write(`\x01CD001\x01 ${name}`, 0x8000, "latin1");
    return scratchFile(name, bytes);
  };
  const drive = page.getByRole("list", { name: "CD-ROM drives" });
  await machine.choose(echoRom(), disc("one"));
  await machine.openTab("Files");
  await expect(drive).toContainText("one");
  await chooseWith(machine.button("Change"), scratchFile("login.iso", "<html></html>"));
  await expect(machine.alert).toContainText("login.iso is a web page");
  await chooseWith(machine.button("Change"), disc("two"));
  await expect(drive).toContainText("two");
  await expect(page.getByLabel("Use one as")).toHaveValue("spare");
  await machine.button("Eject").click();
  await expect(drive).toContainText("No disc");
  await expect(machine.status).toHaveText("Running");
});

test("unpacking shows its progress, and leaves nothing behind when cancelled", async ({ page, machine }) => {
  const member = gzipSync(Buffer.alloc(16 * 2 ** 20, "data"));
  await machine.choose(scratchFile("large.img.gz", Buffer.concat(Array(256).fill(member))));
  await expect(page.getByRole("progressbar", { name: "Unpacking large.img.gz" })).toContainText(/ of \d/);
  await machine.button("Cancel").click();
  await expect(page.getByRole("progressbar")).toBeHidden();
  await expect
    .poll(() => page.evaluate(async () => (await navigator.storage.estimate()).usage))
    .toBeLessThan(2 ** 16);
  await expect(machine.alert).toBeHidden();
});

const qcow2 = (name: string, ...options: string[]) =>
  image(name, ["create", "-f", "qcow2", ...options], "1M");
const SECRET = ["--object", "secret,id=key,data=word", "-o", "encrypt.format=aes,encrypt.key-secret=key"];
const cut = (name: string, path: string, length: number) =>
  scratchFile(name, readFileSync(path).subarray(0, length));

function smallVariables() {
  const bytes = readFileSync(variables).subarray(0, 2 ** 17);
  bytes.writeUint32LE(bytes.length, 32);
  return scratchFile("small-vars.fd", bytes);
}

const BAD_FILES: [message: RegExp, files: () => string[]][] = [
  [/<b>\.img is empty/, () => [scratchFile("<b>.img")]],
  [/saved\.iso is a web page/, () => [scratchFile("saved.iso", "<!DOCTYPE html><title>Sign in</title>")]],
  [/half\.fd starts like UEFI firmware, but is truncated/, () => [cut("half.fd", code, 2 ** 20)]],
  [
    /cut\.qcow2 is truncated/,
    () => [cut("cut.qcow2", image("whole", ["convert", "-O", "qcow2", code]), 2 ** 20)],
  ],
  [/cut\.gz is truncated/, () => [scratchFile("cut.gz", gzipSync(readFileSync(code)).subarray(0, 2 ** 18))]],
  [
    /state is a snapshot, not a disk/,
    () => [scratchFile("state.gz", gzipSync(new Release("0.1.0").read("snapshot")))],
  ],
  [/secret\.qcow2 is encrypted/, () => [qcow2("secret.qcow2", ...SECRET)]],
  [/top\.qcow2 needs the file base\.img/, () => [qcow2("top.qcow2", "-u", "-F", "raw", "-b", "base.img")]],
  [/code\.fd and small-vars\.fd don't belong together/, () => [code, smallVariables()]],
];

for (const [message, files] of BAD_FILES) {
  test(`the page says ${message.source.replaceAll("\\", "")}`, async ({ page, machine }) => {
    await machine.choose(...files());
    await expect(machine.alert).toContainText(message);
    await expect(machine.waitFor("anything")).rejects.toThrow(message);
    await expect(page.locator("input[type=file]")).toBeEnabled();
    await expect(savedMachines(page)).toHaveCount(0);
  });
}

test("the page says that the browser has no room for the machine's RAM", async ({ page, machine }) => {
  await page.route(/\/main-.*\.js$/, async (route) => {
    const response = await route.fetch();
    const refusal =
      "WebAssembly.Memory = function () { throw new RangeError('could not allocate memory'); };";
    await route.fulfill({ response, body: refusal + (await response.text()) });
  });
  await machine.choose(echoRom());
  await expect(machine.alert).toContainText("no room for a machine with 1024 MiB of RAM");
});
