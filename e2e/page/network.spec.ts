import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, type Page } from "@playwright/test";
import { fragmentOfLink } from "../../src/share/link.ts";
import { FileServer } from "../../worker/browser/http/testing/file-server.ts";
import { SEABIOS_NAME } from "../../worker/config/guests.ts";
import { filesOf, parseVmConfig } from "../../worker/config/vm-config.ts";
import { demoConfig } from "../machine/testing/guests.ts";
import { examine } from "./testing/examine.ts";
import { downloadWith } from "./testing/keeping.ts";
import { test } from "./testing/machine-page.ts";
import { startRelay } from "./testing/relay.ts";
import { ALLOW_ALL } from "./testing/servers.ts";

/** Browsers take any name under `localhost` for loopback, without asking DNS. The guest must ask the page. */
const NAME = "files.localhost";
const CONTENT = randomBytes(2 ** 20);
const DIGEST = createHash("md5").update(CONTENT).digest("hex");
const GO_ONLINE = "until ip route | grep -q default; do sleep 0.1; done\n";
const PCAP_MAGIC = 0xa1b2c3d4;

function linkThrough(relay: string) {
  const config = parseVmConfig({
    firmware: { type: "rom", file: SEABIOS_NAME },
    kernel: { ...demoConfig("linux")!.kernel, commandLine: "console=ttyS0 quiet" },
    devices: [{ type: "network-card", model: "virtio-net-pci", network: "net0", rom: false }],
    networks: [{ id: "net0" }],
    relay,
  });
  const files = filesOf(config).map((name) => ({ name, url: `guests/${name}` }));
  return `./${fragmentOfLink({ title: "Online", config, files })}`;
}

async function examineOnPhoneToo(page: Page, view: string) {
  const desktop = page.viewportSize()!;
  await examine(page, view);
  await page.emulateMedia({ colorScheme: "dark", reducedMotion: "reduce" });
  await page.setViewportSize({ width: 375, height: 740 });
  await examine(page, `${view}-phone`);
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(desktop);
}

test("a link's guest gets out only by the route that the user agrees to: a relay, then fetch", async ({
  page,
  machine,
}) => {
  test.skip(!demoConfig("linux"), "no kernel could be fetched on this system");
  const server = await new FileServer(() => CONTENT).listen();
  const port = Number(new URL(server.url()).port);
  const relay = await startRelay(NAME, port);
  const download = () => machine.write(`wget -qO- http://${NAME}:${port}/file | md5sum\n`);
  const goOnline = async () => {
    await machine.waitFor(/firmament:\S+# /);
    await machine.write(GO_ONLINE);
  };
  try {
    await test.step("consent", async () => {
      await page.goto(linkThrough(relay.url));
      await expect(page.getByRole("dialog")).toContainText(relay.url);
      await examine(page, "consent");
      await machine.button("Stay offline").click();
      await goOnline();
      await download();
      await machine.waitFor("Connection refused");
      await expect(machine.alert).toContainText(`kept from reaching ${NAME}:${port}`);
      expect([relay.sockets, server.requests]).toEqual([[], []]);
    });

    await test.step("a download through the relay", async () => {
      await machine.openTab("Network");
      await machine.button("Allow this relay").click();
      await download();
      await machine.waitFor(DIGEST);
    });

    await test.step("a lost relay", async () => {
      server.gate = new Promise(() => {});
      await download();
      await expect.poll(() => server.requests.length).toBe(2);
      relay.drop();
      await machine.waitFor(/wget: .*(reset by peer|closed prematurely)/);
      await expect(machine.alert).toContainText("was lost");
      server.gate = undefined;
      await download();
      await machine.waitFor(DIGEST);
      expect(relay.sockets).toHaveLength(2);
    });

    await test.step("activity and the capture", async () => {
      await expect(page.getByRole("tabpanel", { name: "Network" })).toContainText(/Received\s*2\.\d MiB/);
      const capture = readFileSync(await downloadWith(machine.button("Download the capture")));
      expect(capture.readUInt32LE()).toBe(PCAP_MAGIC);
      expect(capture.includes("GET /file HTTP/1.1")).toBe(true);
      await examineOnPhoneToo(page, "activity");
    });

    await test.step("a download through fetch", async () => {
      await machine.button("Settings").click();
      await page.locator("summary", { hasText: "Network" }).click();
      await expect(page.getByLabel("Relay address")).toHaveValue(relay.url);
      await examine(page, "settings");
      await page.getByLabel("The guest reaches").selectOption("fetch");
      await expect(page.getByLabel("Command line")).not.toHaveValue(/-relay/);
      await page.context().addCookies([{ name: "who", value: "me", url: `http://${NAME}:${port}/` }]);
      await machine.button("Apply and restart").click();
      await machine.button("Allow fetch").click();
      await goOnline();
      await download();
      await machine.waitFor("502 Bad Gateway");
      await expect(machine.alert).toContainText("CORS");
      server.headers = ALLOW_ALL;
      await download();
      await machine.waitFor(DIGEST);
      const { cookie, referer, host } = server.requests.at(-1)!.headers;
      expect([cookie, referer, host]).toEqual([undefined, undefined, `${NAME}:${port}`]);
    });
  } finally {
    relay.close();
    server.close();
  }
});
