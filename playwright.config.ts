import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig } from "@playwright/test";

const PORT = Number(process.env.TEST_PORT ?? 4179);
const SECOND = 1000;

/** Without one on PATH, Playwright uses the Chromium that `npx playwright install` fetched. */
const chromium = (process.env.PATH ?? "")
  .split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find((path) => existsSync(path));

export default defineConfig({
  testDir: "e2e/page",
  // Much of a test is waiting, so two at once suit even two cores.
  workers: 2,
  timeout: 120 * SECOND,
  expect: { timeout: 30 * SECOND },
  // These tests run whole machines on shared hardware. One that passes only when run again is listed as flaky.
  retries: process.env.CI ? 1 : 0,
  reporter: "list",
  use: {
    baseURL: `http://localhost:${PORT}/`,
    viewport: { width: 1440, height: 900 },
    screenshot: "only-on-failure",
    launchOptions: { executablePath: chromium, args: ["--disable-gpu", "--disable-quic"] },
  },
  webServer: {
    command: `npx vite build --logLevel warn && npx vite preview --port ${PORT} --strictPort`,
    port: PORT,
  },
});
