import { readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { MANIFEST_NAME, parseGuestManifest } from "../../worker/config/guests.ts";
import { guestFile } from "../machine/testing/guests.ts";
import { test } from "./testing/machine-page.ts";

const manifest = parseGuestManifest(JSON.parse(readFileSync(guestFile(MANIFEST_NAME), "utf8")));
const MANIFEST_URL = `**/guests/${MANIFEST_NAME}`;
const CODE_URL = "**/guests/*code.fd";

test("the credits give each package's version and licence", async ({ page }) => {
  await page.goto("./");
  await page.getByText("Credits and licences").click();
  for (const origin of manifest.files.flatMap((file) => file.origins)) {
    const heading = page.getByRole("heading", { name: origin.package, exact: true });
    const credit = page.getByRole("listitem").filter({ has: heading });
    await expect(credit).toContainText(origin.version);
    await expect(credit).toContainText(origin.licence);
  }
});

test("a demo that is left out says why", async ({ page, machine }) => {
  const demos = [
    { id: "linux", title: "Linux", description: "", available: false, reason: "No kernel here." },
  ];
  await page.route(MANIFEST_URL, (route) => route.fulfill({ json: { ...manifest, demos } }));
  await page.goto("./");
  await expect(page.getByText("No kernel here.")).toBeVisible();
  await expect(page.getByRole("link", { name: /Linux/ })).toHaveCount(0);
  await page.goto("./#demo=linux");
  await expect(machine.alert).toContainText("No kernel here.");
});

test("an unknown demo is named, as text", async ({ page, machine }) => {
  await page.goto("./#demo=<i>dos</i>");
  await expect(machine.alert).toContainText('There is no demo called "<i>dos</i>"');
  await expect(page.getByRole("link", { name: /UEFI shell/ })).toBeVisible();
});

test("a site without its list of demos says so, and still takes files", async ({ page, machine }) => {
  await page.route(MANIFEST_URL, (route) => route.fulfill({ status: 404 }));
  await page.goto("./");
  await expect(machine.alert).toContainText(
    "(manifest.json) could not be downloaded: the server answered 404",
  );
  await expect(page.locator("input[type=file]")).toBeEnabled();
});

test("downloads show progress, and a script can wait meanwhile", async ({ page, context, machine }) => {
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  await context.route(CODE_URL, (route) => released.then(() => route.continue()));
  await page.goto("./#demo=uefi-shell");
  const firstOutput = machine.waitFor(/\S/);
  await expect(page.getByRole("progressbar", { name: /code/ })).toContainText(/0 bytes of [\d.]+ MiB/);
  await expect(page.getByRole("progressbar", { name: /vars/ })).toContainText(/(\d+ KiB) of \1/);
  release();
  expect(await firstOutput).toMatch(/\S$/);
  await expect(page.getByRole("progressbar")).toHaveCount(0);
});

test("a failed download is explained and can be tried again", async ({ page, context, machine }) => {
  await context.route(CODE_URL, (route) => route.fulfill({ status: 503 }), { times: 1 });
  await page.goto("./#demo=uefi-shell");
  await expect(machine.waitFor("Shell>")).rejects.toThrow("could not be downloaded");
  await expect(machine.alert).toContainText(/code\.fd could not be downloaded: the server answered 503/);
  await machine.button("Try again").click();
  await expect(machine.status).toHaveText("Running");
});

test("a worker that can't be fetched is explained", async ({ page, context, machine }) => {
  await context.route("**/assets/main-*.js", (route) => route.abort());
  await page.goto("./#demo=uefi-shell");
  await expect(machine.alert).toContainText("The emulator's script could not be downloaded");
});

test("a machine starts although the start screen could not fetch its worker", async ({
  page,
  context,
  machine,
}) => {
  const script = "**/assets/main-*.js";
  let refusals = 0;
  await context.route(script, (route) => route.abort().then(() => refusals++));
  await page.goto("./");
  // The library of saved machines has a worker too.
  await expect.poll(() => refusals).toBeGreaterThanOrEqual(2);
  await context.unroute(script);
  await page.evaluate(() => (location.hash = "demo=uefi-shell"));
  await expect(machine.status).toHaveText("Running");
});

test("a terminal that can't be fetched is explained, and the machine runs", async ({ page, machine }) => {
  await page.route("**/assets/terminal-*.js", (route) => route.abort());
  await page.goto("./#demo=uefi-shell");
  await expect(machine.alert).toContainText("The terminal could not be downloaded");
  await expect(machine.status).toHaveText("Running");
});

test("going back from a demo closes it", async ({ page, machine }) => {
  await page.goto("./");
  await page.getByRole("link", { name: /UEFI shell/ }).press("Enter");
  await expect(machine.status).toHaveText("Running");
  await expect(page).toHaveTitle("UEFI shell · Firmament");
  await page.goBack();
  await expect(page).toHaveTitle("Firmament");
  // The one that remains looks after saved machines.
  await expect.poll(() => page.workers()).toHaveLength(1);
});

test("a server that does not isolate the page is told which headers to send", async ({ page, machine }) => {
  await page.addInitScript(() => Reflect.deleteProperty(Navigator.prototype, "serviceWorker"));
  await page.route("./", async (route) => {
    await route.fulfill({ contentType: "text/html", body: await (await route.fetch()).text() });
  });
  await page.goto("./#demo=uefi-shell");
  await expect(machine.alert).toContainText(/shared memory.*Cross-Origin-Embedder-Policy/);
});

test("a browser without shared memory is told so", async ({ page, machine }) => {
  await page.addInitScript(() => Reflect.deleteProperty(window, "SharedArrayBuffer"));
  await page.goto("./#demo=uefi-shell");
  await expect(machine.alert).toContainText("needs shared memory (SharedArrayBuffer)");
  await expect(machine.waitFor("Shell>")).rejects.toThrow("shared memory");
  await expect(page.locator("input[type=file]")).toBeDisabled();
});

test("everything fits a phone's width", async ({ page, machine }) => {
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  await page.setViewportSize({ width: 360, height: 740 });
  await page.goto("./");
  await page.getByText("Credits and licences").click();
  expect(await overflow()).toBe(0);
  await page.getByRole("link", { name: /UEFI shell/ }).click();
  for (const name of ["Pause", "Reset", "Power off", "Close"]) {
    await expect(machine.button(name)).toBeInViewport({ ratio: 1 });
  }
  expect(await overflow()).toBe(0);
});
