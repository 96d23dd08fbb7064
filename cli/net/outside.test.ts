import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { parseCommandLine, type RunCommand } from "../../worker/config/qemu/command-line.ts";
import type { Endpoint, Stream } from "../../worker/net/outside.ts";
import { scratchFolder } from "../testing/scratch-folder.ts";
import { createCapture } from "./capture-file.ts";
import { NODE_OUTSIDE } from "./outside.ts";
import { withPrograms } from "./programs.ts";

const host = "127.0.0.1";

async function serve(handle: (socket: Socket) => void = () => {}) {
  const server = createServer({ allowHalfOpen: true }, handle);
  await once(server.listen(0, host), "listening");
  onTestFinished(() => void server.close());
  return { server, at: { host, port: (server.address() as AddressInfo).port } };
}

async function freePort(): Promise<Endpoint> {
  const { server, at } = await serve();
  await once(server.close(), "close");
  return at;
}

function recorder() {
  const log: string[] = [];
  const note = (event: string) => () => void log.push(event);
  const events = {
    connected: note("connected"),
    data: (bytes: Uint8Array) => void log.push(Buffer.from(bytes).toString()),
    drained: note("drained"),
    ended: note("ended"),
    failed: note("failed"),
  };
  return {
    events,
    until: (...wanted: string[]) =>
      vi.waitFor(() => expect(log).toEqual(wanted), { interval: 5, timeout: 50_000 }),
  };
}

test("a server answers after our half-close", async () => {
  const { at } = await serve((socket) =>
    socket.resume().on("end", () => socket.end(`${socket.bytesRead} bytes`)),
  );
  const { events, until } = recorder();
  const stream = NODE_OUTSIDE.connect(at, events);
  await until("connected");
  stream.write(Buffer.from("hello"));
  stream.end();
  await until("connected", "5 bytes", "ended");
});

test("a listener carries data, back-pressure and a reset", async () => {
  const at = await freePort();
  const [client, server] = [recorder(), recorder()];
  let accepted!: Stream;
  const listener = await NODE_OUTSIDE.listen(at, (stream) => {
    accepted = stream;
    stream.write(Buffer.from("welcome"));
    return { ...server.events, data: () => {} };
  });
  onTestFinished(() => listener.close());
  const stream = NODE_OUTSIDE.connect(at, client.events);
  await client.until("connected", "welcome");
  expect(stream.write(new Uint8Array(1 << 20))).toBe(false);
  await client.until("connected", "welcome", "drained");
  accepted.abort();
  await client.until("connected", "welcome", "drained", "failed");
  await server.until();
});

test("a forward runs its command, which the configuration does not hold", async () => {
  const flags = ["-nic", "user,restrict=on,guestfwd=tcp:10.0.2.100:7-cmd:tr a-z A-Z"];
  const { config, forwardPrograms } = parseCommandLine(flags) as RunCommand;
  expect(JSON.stringify(config)).not.toContain("A-Z");
  const [{ targetHost, targetPort }] = config.networks![0].guestForwards!;
  const outside = withPrograms({ ...NODE_OUTSIDE, connect: () => expect.unreachable() }, forwardPrograms);
  const { events, until } = recorder();
  const stream = outside.connect({ host: targetHost, port: targetPort }, events);
  stream.write(Buffer.from("quiet"));
  stream.end();
  await until("connected", "QUIET", "ended");
});

test("a port that is taken is named", async () => {
  const { at } = await serve();
  await expect(NODE_OUTSIDE.listen(at, () => undefined)).rejects.toThrow(
    `hostfwd tcp:${host}:${at.port}: address already in use`,
  );
});

test("datagrams go both ways", async () => {
  const at = await freePort();
  const echo = await NODE_OUTSIDE.listenUdp(at, (from, bytes) => echo.send(from, bytes));
  const { events, until } = recorder();
  const socket = NODE_OUTSIDE.openUdp((_from, bytes) => events.data(bytes));
  onTestFinished(() => [echo, socket].forEach((each) => each.close()));
  socket.send(at, Buffer.from("ping"));
  await until("ping");
});

test("a capture is in its file before it is closed", async () => {
  const path = join(scratchFolder(), "dump.pcap");
  const file = await createCapture(path);
  file.write(Buffer.from("frame"));
  expect(readFileSync(path, "utf8")).toBe("frame");
  await file.close();
  await expect(createCapture(join(path, "below"))).rejects.toThrow("not a directory");
});
