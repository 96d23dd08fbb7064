import { expect } from "@playwright/test";
import { examine } from "./testing/examine.ts";
import { test } from "./testing/machine-page.ts";

test("the debugger follows OVMF from its first instruction into a driver", async ({ page, machine }) => {
  const inspector = page.getByRole("region", { name: "Inspector" });
  const lines = inspector.getByRole("grid", { name: "Disassembly" }).getByRole("row");
  const next = inspector.getByRole("row", { name: "next to run" });
  const press = (name: string) => inspector.getByRole("button", { name, exact: true }).press("Enter");
  const submit = async (name: string, text: string) => {
    await inspector.getByRole("textbox", { name }).fill(text);
    await page.keyboard.press("Enter");
  };

  await page.goto("./#demo=uefi-shell");
  await machine.button("Settings").click();
  await page.getByRole("textbox", { name: "Command line" }).press("ControlOrMeta+End");
  await page.keyboard.insertText(" -S -smp 2");
  await expect(page.getByRole("checkbox", { name: "Start paused" })).toBeChecked();
  await page.getByRole("dialog").locator("[type=submit]").click();
  await expect(page.getByRole("status").filter({ hasText: "Paused" })).toBeVisible();
  await machine.button("Inspect").click();
  await inspector.getByRole("tab", { name: "Debugger" }).click();
  await expect(inspector).toContainText("Paused at 0xFFFFFFF0, in 16-bit code.");
  await expect(next).toContainText("mov eax, cr0");
  await press("Step");
  await expect(next).toContainText("test al, 1");

  await submit("Code address", "pc+2");
  await expect(lines.first()).toContainText("FFFFFFF5");
  await lines.first().press("Enter");
  await expect(lines.first()).toHaveAccessibleName(/breakpoint$/);
  await press("Back to the next instruction");
  await press("Continue");
  await expect(inspector).toContainText("Breakpoint hit at 0xFFFFFFF5");
  await press("Remove 0xFFFFFFF5");

  await submit("New breakpoint", "Pcd+");
  await expect(inspector.getByRole("alert")).toContainText("Type a hexadecimal address");
  await submit("New breakpoint", "PlatformPei");
  await expect(inspector).toContainText("Waits for a driver");
  await press("Continue");
  await expect(inspector).toContainText(/Breakpoint hit at PlatformPei\+0x\w+, in 64-bit code/);

  const call = lines.filter({ hasText: "call" }).first();
  while ((await call.count()) === 0) {
    const before = await next.innerText();
    await press("Step");
    await expect(next).not.toHaveText(before, { useInnerText: true });
  }
  await call.click();
  await expect(call).toHaveAccessibleName(/breakpoint$/);
  await press("Continue");
  await expect(next).toContainText(/call PlatformPei\+0x/);
  const following = await inspector.locator("[data-next=true] + * .code-address").innerText();
  await press("Step over");
  await expect(next).toContainText(following);

  await submit("Memory address", "PlatformPei+0");
  await expect(inspector.getByRole("group", { name: "Bytes in hexadecimal" })).toContainText("4D 5A");
  await examine(page, "debugger");
  await inspector.getByRole("combobox", { name: "Kind of address" }).selectOption("Physical");
  await submit("Memory address", "fec00000");
  await expect(inspector.getByRole("alert")).toHaveText("There is no RAM or ROM at 0xFEC00000.");

  await inspector.getByRole("combobox", { name: "CPU to debug" }).selectOption("CPU 1");
  await expect(inspector).toContainText("This CPU is halted.");
  await press("Restart paused");
  await expect(inspector).toContainText("Waits for a driver");
  await press("Continue");
  await expect(inspector).toContainText("Breakpoint hit at PlatformPei");
  await page.setViewportSize({ width: 360, height: 740 });
  await page.emulateMedia({ colorScheme: "dark", reducedMotion: "reduce" });
  await expect(page.getByRole("tab", { name: "Serial" })).toBeHidden();
  await expect(next).toBeVisible();
  await examine(page, "debugger-phone");
});
