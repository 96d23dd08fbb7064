import { test as base, expect, type Page } from "@playwright/test";
import type { ScriptApi } from "../../../src/script-api.ts";

declare const firmament: ScriptApi;

/** Firmware polls the keyboard, whose buffer holds only a few keys. */
const KEY_INTERVAL_MS = 60;

export type Colour = readonly [red: number, green: number, blue: number];

/** The page, as a user and a script see it. */
export class MachinePage {
  constructor(private readonly page: Page) {}

  get canvas() {
    return this.page.getByRole("application", { name: "Screen" });
  }

  get status() {
    return this.page.getByRole("status");
  }

  get alert() {
    return this.page.getByRole("alert");
  }

  get terminalText() {
    return this.page.locator(".xterm-rows");
  }

  button(name: string) {
    return this.page.getByRole("button", { name, exact: true });
  }

  async openTab(name: string) {
    await this.page.getByRole("tab", { name }).click();
  }

  async choose(...paths: string[]) {
    await this.page.goto("./");
    await this.page.locator("input[type=file]").setInputFiles(paths);
  }

  write(text: string) {
    return this.page.evaluate((typed) => firmament.vm!.serial.write(typed), text);
  }

  /** A click on a demo's link changes the address a moment before there is a machine. */
  waitFor(pattern: string | RegExp) {
    return this.page.evaluate(async (wanted) => {
      while (!firmament.vm) await new Promise(requestAnimationFrame);
      return firmament.vm.serial.waitFor(wanted);
    }, pattern);
  }

  /** Types on the real keyboard, wherever the focus is. */
  async type(text: string) {
    await this.page.keyboard.type(text, { delay: KEY_INTERVAL_MS });
  }

  /** The share of the canvas's pixels that are close to a colour. */
  shareOf(colour: Colour) {
    return this.canvas.evaluate((canvas: HTMLCanvasElement, wanted) => {
      const { data } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
      let count = 0;
      for (let at = 0; at < data.length; at += 4) {
        if (wanted.every((level, channel) => Math.abs(data[at + channel] - level) < 32)) count++;
      }
      return count / (canvas.width * canvas.height);
    }, colour);
  }
}

/** Every test fails if the page throws, or goes against its content security policy. */
export const test = base.extend<{ machine: MachinePage }>({
  async machine({ page }, use) {
    const errors: Error[] = [];
    page.on("pageerror", (error) => errors.push(error));
    await page.addInitScript(() =>
      addEventListener("securitypolicyviolation", ({ effectiveDirective, blockedURI }) =>
        reportError(new Error(`${effectiveDirective} refused ${blockedURI}`)),
      ),
    );
    await use(new MachinePage(page));
    expect(errors).toEqual([]);
  },
});
