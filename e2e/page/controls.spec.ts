import { expect } from "@playwright/test";
import { echoRom } from "./testing/files.ts";
import { test } from "./testing/machine-page.ts";

test.beforeEach(async ({ machine }) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
});

test("a running machine shows its speed", async ({ page, machine }) => {
  await expect(machine.status).toHaveText("Running");
  await expect(page.getByText(/[1-9][\d.]* MIPS/)).toBeVisible();
});

test("pause holds the guest until resume", async ({ page, machine }) => {
  await machine.button("Pause").click();
  await expect(machine.status).toHaveText("Paused");
  await machine.write("held");
  const statusAtEcho = page.evaluate(async () => {
    const { serial, state } = window.firmament.vm!;
    await serial.waitFor("held");
    return state.value.status;
  });
  await machine.button("Resume").click();
  expect(await statusAtEcho).toBe("running");
});

test("reset restarts the firmware and keeps the output", async ({ machine }) => {
  await machine.button("Reset").click();
  await machine.waitFor("ready");
  await expect(machine.terminalText).toContainText("readyready");
});

test("a guest that is asleep wakes by the Wake button, a key or the power button", async ({
  page,
  machine,
}) => {
  const ways = [
    () => machine.button("Wake").click(),
    () => page.keyboard.press("Space"),
    () => machine.button("Power button").click(),
  ];
  for (const wake of ways) {
    await machine.write("~");
    await expect(machine.status).toHaveText("Asleep");
    await wake();
    await machine.waitFor("ready");
    await expect(machine.status).toHaveText("Running");
  }
});

test("power on after power off starts afresh", async ({ machine }) => {
  await machine.write("earlier");
  await expect(machine.terminalText).toContainText("earlier");
  await machine.button("Power off").click();
  await expect(machine.status).toHaveText("Off");
  await expect(machine.button("Pause")).toBeDisabled();
  await machine.button("Power on").click();
  await expect(machine.status).toHaveText("Running");
  expect(await machine.waitFor("ready")).toBe("ready");
  await expect(machine.terminalText).toHaveText("ready");
});

test("close ends the worker and what scripts wait for", async ({ page, machine }) => {
  const waiting = expect(machine.waitFor("never")).rejects.toThrow("The machine was closed.");
  await machine.button("Close").click();
  await waiting;
  await expect(page.getByRole("heading", { name: "Boot a demo" })).toBeVisible();
  // The worker that looks after saved machines stays.
  await expect.poll(() => page.workers().length).toBe(1);
  expect(await page.evaluate(() => window.firmament.vm)).toBeUndefined();
});

test("a flood of output arrives whole, and the debug log keeps only its end", async ({ page, machine }) => {
  const flood = `${".".repeat(62)}\r\n`.repeat(16_384);
  await machine.openTab("Debug log");
  await machine.write("*");
  expect((await machine.waitFor("*")) === `${flood}*`).toBe(true);
  const log = () => page.locator(".debug-log-text").textContent();
  await expect.poll(async () => (await log())?.slice(-3)).toBe(".\n*");
  expect((await log())?.length).toBeLessThan(600_000);
  await machine.openTab("Serial");
  await expect(machine.terminalText).toContainText("*");
});

test("the guest runs on while the page gets no frames or timers, as in a hidden tab", async ({
  page,
  machine,
}) => {
  await page.evaluate(() => Object.assign(window, { requestAnimationFrame: () => 0, setTimeout: () => 0 }));
  await machine.write("still here");
  expect(await machine.waitFor("here")).toBe("still here");
});
