import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect } from "@playwright/test";
import { examine } from "./testing/examine.ts";
import { downloadWith } from "./testing/keeping.ts";
import { test } from "./testing/machine-page.ts";

test("the inspector shows a boot of OVMF, and what it leaves in the machine", async ({ page, machine }) => {
  const inspector = page.getByRole("region", { name: "Inspector" });
  const row = (name: string | RegExp) => inspector.getByRole("row", { name });
  const entry = (name: string) => inspector.locator("summary", { hasText: name });
  const bytes = inspector.getByRole("group", { name: "Bytes in hexadecimal" });
  const openTab = (name: string) => inspector.getByRole("tab", { name, exact: true }).click();
  const download = async () => {
    const path = await downloadWith(machine.button("Download"));
    return { name: basename(path), content: readFileSync(path) };
  };

  await page.goto("./#demo=uefi-shell");
  await machine.button("Inspect").press("Enter");
  await machine.waitFor("UEFI Interactive Shell");
  await expect(row(/^PEI /)).toHaveText(/\d m?s.*\d m?s/);
  await expect(row(/^BDS /)).toContainText("ongoing");
  await machine.button("Pause").click();

  const address = await row(/^BdsDxe /)
    .getByRole("cell")
    .nth(1)
    .innerText();
  await inspector.getByRole("searchbox").fill((Number(address) + 0x1234).toString(16));
  await expect(inspector.getByRole("table", { name: "Drivers" }).getByRole("rowheader")).toHaveText([
    "BdsDxe",
  ]);
  await examine(page, "boot");

  await openTab("fw_cfg");
  await entry("etc/table-loader").press("Enter");
  await expect(bytes).toContainText("0000 01 00 00 00 65 74 63 2F");
  await machine.button("Next bytes").click();
  await expect(bytes).toHaveText(/^0100 /);
  expect((await download()).name).toBe("etc-table-loader.bin");

  await openTab("SMBIOS");
  await expect(inspector).toContainText("found through the EFI system table");
  await entry("Type 0").click();
  await expect(inspector).toContainText("VendorEDK II");

  await openTab("PCI");
  await entry("00:1f.2").click();
  await expect(inspector).toContainText(/BAR 50x[\dA-F]{8}, 4 KiB of 32-bit memory.*MSI capability/);

  await openTab("Memory");
  await expect(row(/0xFED00000/)).toContainText(/hpet/i);

  await openTab("CPU");
  await expect(inspector).toContainText(/CPU 0.*RIP[\dA-F]{16}/);

  // Only the firmware's own tables include its logo.
  await openTab("ACPI");
  await expect(entry("BGRT")).toBeVisible();
  await page.setViewportSize({ width: 360, height: 740 });
  await page.emulateMedia({ colorScheme: "dark", reducedMotion: "reduce" });
  await expect(page.getByRole("tab", { name: "Serial" })).toBeHidden();
  await entry("FACP").click();
  const { name, content } = await download();
  expect([name, content.toString("latin1", 0, 4)]).toEqual(["facp.dat", "FACP"]);
  expect(content.reduce((sum, byte) => sum + byte) % 256).toBe(0);
  await examine(page, "acpi");

  await openTab("Boot");
  await expect(row(/^DxeCore /)).toBeVisible();
  await machine.button("Reset").click();
  await expect(inspector).toContainText("No boot to show");

  await machine.button("Inspect").click();
  await expect(machine.terminalText).toBeVisible();
});
