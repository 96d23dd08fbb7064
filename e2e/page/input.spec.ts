import { expect } from "@playwright/test";
import { echoRom } from "./testing/files.ts";
import { test } from "./testing/machine-page.ts";

test.beforeEach(async ({ machine }) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await expect(machine.canvas).toBeFocused();
});

test("keys reach the guest as scancodes, Tab and F5 among them", async ({ page, machine }) => {
  for (const key of ["a", "Tab", "F5", "ArrowUp"]) {
    await page.keyboard.press(key);
  }
  expect(await machine.waitFor("kc8 ")).toBe("k1e k9e k0f k8f k3f kbf ke0 k48 ke0 kc8 ");
  await expect(machine.canvas).toBeFocused();
});

test("no key stays down when the focus leaves", async ({ page, machine }) => {
  await page.keyboard.down("Shift");
  await page.keyboard.down("KeyA");
  await machine.openTab("Hardware");
  expect(await machine.waitFor("kaa ")).toBe("k2a k1e k9e kaa ");
});

test("the keyboard alone leads out of the screen, into the terminal and out again", async ({
  page,
  machine,
}) => {
  await page.keyboard.press("Control+Alt+g");
  await expect(machine.button("Pause")).toBeFocused();
  expect(await machine.waitFor("k9d ")).toBe("k1d k38 kb8 k9d ");

  const terminal = page.getByRole("textbox", { name: "Serial console" });
  // One Tab too many would be typed into the terminal.
  while (!(await terminal.evaluate((field) => field === document.activeElement))) {
    await page.keyboard.press("Tab");
  }
  await machine.type("é\t!");
  expect(await machine.waitFor("!")).toBe("é\t!");

  await page.keyboard.press("Control+Alt+g");
  await page.keyboard.press("Enter");
  await expect(machine.status).toHaveText("Paused");
});

test("the mouse moves and clicks, and lets go when it leaves", async ({ page, machine }) => {
  const { x, y } = (await machine.canvas.boundingBox())!;
  await page.mouse.move(x + 50, y + 50);
  await page.mouse.move(x + 80, y + 50);
  await machine.waitFor(/m08 m[1-7]. m00 /);
  await page.mouse.down();
  await machine.waitFor("m09 m00 m00 ");
  await page.mouse.move(0, 0);
  await machine.waitFor("m08 m00 m00 ");
});

test("the mouse can be captured, and the shortcut frees it", async ({ page, machine }) => {
  const captor = () => page.evaluate(() => document.pointerLockElement?.tagName);
  await machine.button("Capture mouse").click();
  await expect.poll(captor).toBe("CANVAS");
  await page.keyboard.press("Control+Alt+g");
  await expect.poll(captor).toBeUndefined();
});

test("the terminal tells where its cursor is only when a person is at it", async ({ page, machine }) => {
  await machine.write("\x1b[6nscript");
  await expect(machine.terminalText).toContainText("script");
  await page.evaluate(() => {
    const write = (bytes: Uint8Array) => (document.title += new TextDecoder().decode(bytes));
    window.firmament.vm!.serial.listen({ write, clear() {} });
  });
  await page.locator(".xterm").click();
  await machine.write("\x1b[6n");
  await expect.poll(async () => (await page.title()).match(/\d+;\d+R/g)).toEqual(["1;12R"]);
});

test("pasted text is typed, with Shift where it needs it", async ({ page, machine, context }) => {
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.evaluate(() => navigator.clipboard.writeText("a!\r\n"));
  await page.keyboard.press("Control+Shift+V");
  expect(await machine.waitFor("k9c ")).toBe("k1d k2a kaa k9d k1e k9e k2a k02 k82 kaa k1c k9c ");

  await machine.button("Send keys").click();
  await page.getByRole("menuitem", { name: "Paste as typing" }).click();
  await page.getByLabel("Text").fill("aß");
  await machine.button("Type it").click();
  await expect(machine.alert).toContainText("no key for ß");
  await page.getByLabel("Text").fill("b");
  await machine.button("Type it").click();
  expect(await machine.waitFor("kb0 ")).toBe("k30 kb0 ");
});

test("the menu sends Ctrl+Alt+Del", async ({ page, machine }) => {
  await machine.button("Send keys").click();
  await page.getByRole("menuitem", { name: "Ctrl+Alt+Del" }).click();
  expect(await machine.waitFor("k9d ")).toBe("k1d k38 ke0 k53 ke0 kd3 kb8 k9d ");
});

test("AltGr arrives as the right Alt, without the Ctrl that Windows adds", async ({ machine }) => {
  await machine.canvas.dispatchEvent("keydown", { code: "ControlLeft", key: "Control" });
  await machine.canvas.dispatchEvent("keydown", { code: "AltRight", key: "AltGraph" });
  await machine.canvas.dispatchEvent("keydown", { code: "KeyQ", key: "@", modifierAltGraph: true });
  expect(await machine.waitFor("k10 ")).toBe("k1d k9d ke0 k38 k10 ");
});

test("the screen fits, shows at its own size, and fills the display", async ({ page, machine }) => {
  const width = async () => (await machine.canvas.boundingBox())!.width;
  await expect.poll(width).toBeGreaterThan(640);
  const fitted = await width();
  await machine.button("Actual size (1:1)").click();
  await expect.poll(width).toBe(640);
  await machine.button("Actual size (1:1)").click();
  await machine.button("Full screen").click();
  await expect.poll(width).toBe(1440);
  await expect.poll(() => page.evaluate(() => document.fullscreenElement !== null)).toBe(true);
  await expect(machine.canvas).toBeFocused();
  await page.keyboard.press("Control+Alt+g");
  await machine.button("Full screen").click();
  await expect.poll(width).toBe(fitted);
});

test.describe("on a phone", () => {
  test.use({ viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true });

  test("the on-screen keyboard holds a modifier for one key, and a tap clicks", async ({ machine }) => {
    for (const name of ["On-screen keyboard", "Ctrl", "c", "c", "More", "F2"]) {
      await machine.button(name).tap();
    }
    expect(await machine.waitFor("kbc ")).toBe("k1d k2e kae k9d k2e kae k3c kbc ");
    await machine.canvas.tap();
    expect(await machine.waitFor("m08 m00 m00 ")).toBe("m09 m00 m00 m08 m00 m00 ");
  });
});
