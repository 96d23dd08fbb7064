import { expect } from "@playwright/test";
import { descriptor } from "../../worker/firmware/testing/descriptors.ts";
import { echoRom, scratchFile } from "./testing/files.ts";
import { chooseWith } from "./testing/keeping.ts";
import { test } from "./testing/servers.ts";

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
  await chooseWith(machine.button("Choose C:\\My ROMs\\a.bin"), echoRom());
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
    machine.button("Add files"),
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
  await page.getByLabel("Command line").press("Escape");
  await expect(page.getByRole("dialog")).toBeHidden();
});

test("a file that is slow to be added holds the form back, and loses no other change", async ({
  page,
  machine,
}) => {
  // Files are examined in a worker, whose script is held back.
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  await page.route("**/assets/main-*.js", (route) => released.then(() => route.continue()));
  await page.goto("./");
  await machine.button("Set up a machine").click();
  await chooseWith(machine.button("Add files"), scratchFile("a.img", "disk".repeat(512)));
  await expect(machine.button("Start")).toBeDisabled();
  await page.getByLabel("Memory").fill("256");
  release();
  await expect(page.getByLabel("Command line")).toHaveValue(/-m 256M.*a\.img/s);
  await expect(machine.button("Start")).toBeEnabled();
});

test("a setting that the machine can't have is refused with its reason", async ({ page, machine }) => {
  await page.goto("./");
  await machine.button("Set up a machine").click();
  await page.getByLabel("Board", { exact: true }).selectOption("pc");
  await page.locator("summary", { hasText: "Platform" }).click();
  await page.getByLabel("IOMMU (Intel VT-d)").click();
  await expect(machine.alert).toContainText("q35");
  await expect(page.getByLabel("IOMMU (Intel VT-d)")).not.toBeChecked();
});

test("a machine made of addresses is kept in the page's own address", async ({ page, machine, server }) => {
  echoRom();
  await page.goto("./");
  await machine.button("Set up a machine").click();
  await machine.button("Add by address").click();
  await page.getByLabel("Use as").selectOption("rom");
  await page.getByLabel("Address").fill(server.url("echo.rom"));
  await page.getByLabel("Address").press("Enter");
  await expect(page.getByLabel("Firmware", { exact: true })).toHaveValue("echo.rom");
  await machine.button("Start").click();
  await machine.waitFor("ready");
  await page.reload();
  await machine.waitFor("ready");
});

test("a descriptor's firmware runs with the platform's settings, and a pasted command loses none", async ({
  page,
  machine,
}) => {
  const mapping = { device: "memory", filename: "/usr/share/roms/echo.rom" };
  await machine.choose(scratchFile("echo.json", JSON.stringify(descriptor("", { mapping }))), echoRom());
  await machine.waitFor("ready");
  await machine.button("Settings").click();
  const command = page.getByLabel("Command line");
  await command.fill(
    "-bios echo.rom -smp 2 -smbios type=2,asset=A7 -fw_cfg opt/a,string=b,,c -device vmgenid",
  );
  await expect(page.getByLabel("CPUs")).toHaveValue("2");

  await page.locator("summary", { hasText: "Platform" }).click();
  await expect(page.getByLabel("VM generation ID")).toBeChecked();
  await page.getByLabel("Suspend to RAM").uncheck();
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(["{}"], "my config.json"));
    return transfer;
  });
  await page.locator("summary", { hasText: "fw_cfg items" }).dispatchEvent("drop", { dataTransfer });
  await expect(page.getByLabel("Text of item 1")).toHaveValue("b,c");
  await page.locator("summary", { hasText: "SMBIOS" }).click();
  await page.getByLabel("UUID").fill("0F1E2D3C");
  await machine.button("Apply and restart").click();
  await expect(page.getByLabel("UUID")).toBeFocused();
  await page.getByLabel("UUID").pressSequentially("-4b5a-6978-8796-a5b4c3d2e1f0");
  await machine.button("Apply and restart").click();
  await expect(page.getByRole("dialog")).toBeHidden();
  await machine.waitFor("ready");

  await machine.button("Settings").click();
  await expect(command).toHaveValue(
    /-smp 2.*disable_s3=1.*vmgenid.*-uuid 0f1e2d3c-4b5a.*asset=A7.*string=b,,c.*opt\/my-config\.json,file=my config/s,
  );
  await page.getByLabel("Firmware", { exact: true }).selectOption({ label: "OVMF, debug build" });
  await expect(command).toHaveValue(/ovmf-debug-code\.fd.*file=my config/s);
});
