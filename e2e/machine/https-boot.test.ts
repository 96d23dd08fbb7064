import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { Emulator, PEER } from "./testing/emulator.ts";
import { demoFirmware, flashFlags } from "./testing/guests.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

const SERVER = "10.0.2.100";
const WHITE = 0x0f;

/** A server with a certificate of its own making. */
async function bootServer(name: string) {
  const folder = scratchFolder();
  const [key, certificate] = [join(folder, "key"), join(folder, "certificate")];
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -addext subjectAltName=IP:${SERVER}`;
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], { stdio: "ignore" });
  const seen = { requests: [] as string[], failures: [] as string[] };
  const application = messageApplication([`from the ${name} server`], WHITE);
  const options = { key: readFileSync(key), cert: readFileSync(certificate), ciphers: "DEFAULT" };
  const server = createServer(options, ({ method, url }, response) => {
    seen.requests.push(`${method} ${url}`);
    response.writeHead(200, { "Content-Length": application.length }).end(application);
  });
  server.on("tlsClientError", ({ message }) => seen.failures.push(message));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const forward = `tcp:${SERVER}:443-tcp:127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { certificate, seen, forward };
}

function bootFrom(forward: string, certificate: string) {
  const { code, variables } = demoFirmware("linux");
  return new Emulator([
    ...flashFlags(code, `${variables},snapshot=on`),
    ...[4, 6].flatMap((version) => ["-fw_cfg", `opt/org.tianocore/IPv${version}PXESupport,string=n`]),
    ..."-device virtio-rng-pci -device virtio-net-pci,netdev=n,romfile=,bootindex=1".split(" "),
    "-netdev",
    `user,id=n,restrict=on,guestfwd=${forward},bootfile=https://${SERVER}/app.efi`,
    "-https-cert",
    certificate,
  ]);
}

test.skipIf(PEER)("OVMF boots by HTTPS only from a server that it trusts", async () => {
  const [trusted, stranger] = [await bootServer("trusted"), await bootServer("stranger")];
  const [accepting, refusing] = [trusted, stranger].map(({ forward }) =>
    bootFrom(forward, trusted.certificate),
  );
  await accepting.waitFor(/from the trusted server/);
  expect(trusted.seen.requests).toContain("GET /app.efi");
  await refusing.waitFor(/failed to load .*HTTPv4/);
  expect(stranger.seen.requests).toEqual([]);
  // It got as far as the handshake, and broke that off.
  await expect.poll(() => stranger.seen.failures, PATIENCE).not.toEqual([]);
});
