import { expect, type Page } from "@playwright/test";
import { echoRom, scratchFile } from "./testing/files.ts";
import { test } from "./testing/servers.ts";

async function chooseWith(page: Page, button: string, ...paths: string[]) {
  const opened = page.waitForEvent("filechooser");
  await page.getByRole("button", { name: button }).click();
  await (await opened).setFiles(paths);
}

test("a pasted command fills the form, asks for its files and starts", async ({ page, machine }) => {
  await page.goto("./");
  await machine.button("Set up a machine").click();
  const command = page.getByLabel("Command line");
  await command.fill("qemu-system-x86_64 -m 1T");
  await expect(machine.alert).toContainText("-m 1T: RAM must be");
  await expect(machine.button("Start")).toBeDisabled();

  await command.fill('C:\\>qemu-system-x86_64.exe -enable-kvm ^\r\n -m 128 ^\r\n -bios "C:\\My ROMs\\a.bin"');
  await expect(page.getByLabel("Memory")).toHaveValue("128");
  await expect(command).toHaveAccessibleDescription(/Left out.*-enable-kvm/);
  await machine.button("Start").click();
  await expect(machine.alert).toHaveText("C:\\My ROMs\\a.bin has not been chosen yet.");
  await chooseWith(page, "Choose C:\\My ROMs\\a.bin", echoRom());
  await expect(command).toHaveValue(/-m 128M.*-bios echo\.rom/s);
  await machine.button("Start").click();
  await expect(machine.terminalText).toContainText("ready");
});

test("a running machine's memory and boot order change, and its saved self keeps them", async ({
  page,
  machine,
}) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await machine.button("Settings").click();
  await page.getByLabel("Memory").clear();
  await page.getByLabel("Memory").pressSequentially("256");
  await chooseWith(
    page,
    "Add files",
    ...["a.img", "b.img"].map((name) => scratchFile(name, name.repeat(512))),
  );
  await machine.button("Boot b.img earlier").click();
  await machine.button("Apply and restart").click();
  await machine.waitFor("ready");

  await page.reload();
  await machine.button("More for echo.rom").click();
  await page.getByRole("menuitem", { name: "Settings" }).click();
  await expect(page.getByLabel("Command line")).toHaveValue(
    /-m 256M.*a\.img.*bootindex=2.*b\.img.*bootindex=1/s,
  );
  await page.keyboard.press("Escape");
  await expect(page.getByRole("dialog")).toBeHidden();
});

test("a machine made of addresses is kept in the page's own address", async ({ page, machine, server }) => {
  echoRom();
  await page.goto("./");
  await machine.button("Set up a machine").click();
  await machine.button("Add by address").click();
  await page.getByLabel("Use as").selectOption("rom");
  await page.getByLabel("Address").fill(server.url("echo.rom"));
  await page.getByLabel("Address").press("Enter");
  await expect(page.getByLabel("Firmware")).toHaveValue("echo.rom");
  await machine.button("Start").click();
  await machine.waitFor("ready");
  await page.reload();
  await machine.waitFor("ready");
});
