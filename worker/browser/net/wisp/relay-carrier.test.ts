import { afterEach, expect, test, vi } from "vitest";
import { fuzzBytes } from "../../../testing/fuzz.ts";
import { PageOutside } from "../page-outside.ts";
import { connect, settle } from "../testing/guest.ts";
import { RelayCarrier } from "./relay-carrier.ts";
import type { SocketListener } from "./socket.ts";
import { LINGER_MILLISECONDS } from "./stream.ts";

const RELAY = "wss://relay.test/";
const MIB = 2 ** 20;

afterEach(() => void vi.useRealTimers());

/** The test plays the relay, byte by byte. One connection is open, with credit for two packets. */
async function start({ canWait = false } = {}) {
  const sockets: SocketListener[] = [];
  const sent: number[][] = [];
  const problems: string[] = [];
  const explain = (message: string) => void problems.push(message);
  const open = (_url: string, listener: SocketListener) => {
    sockets.push(listener);
    return { canWait, send: async (packet: Uint8Array) => void sent.push([...packet]), close: () => {} };
  };
  const outside = new PageOutside(RELAY, new RelayCarrier(RELAY, open, explain), explain);
  const say = async (...bytes: number[]) => {
    await settle();
    void sockets.at(-1)!.received(Uint8Array.from(bytes));
    await settle();
  };
  const [address] = await outside.lookUp("ab");
  const guest = connect(outside, address, 0x1234);
  await settle();
  expect(sockets).toEqual([]);
  outside.answer(RELAY);
  await say(3, 0, 0, 0, 0, 2, 0, 0, 0);
  return { outside, sockets, sent, problems, guest, say };
}

function largeData() {
  const packet = new Uint8Array(MIB);
  packet.set([2, 1]);
  return packet;
}

test("a connection goes to the name, and sends no more packets than it has credit for", async () => {
  const { guest, sent, say } = await start();
  expect(sent.splice(0)).toEqual([[1, 1, 0, 0, 0, 1, 0x34, 0x12, 0x61, 0x62]]);
  for (const text of ["1", "2", "3"]) {
    guest.send(text);
    await settle();
  }
  expect(sent.map((packet) => packet.at(-1))).toEqual([0x31, 0x32]);
  expect(guest.send("4".repeat(70_000))).toBe(false);
  await say(3, 1, 0, 0, 0, 9, 0, 0, 0);
  expect([sent.length, guest.drains]).toEqual([4, 1]);
});

test("what the relay sent before closing reaches a slow guest, and malformed packets are dropped", async () => {
  const { guest, say, sockets } = await start();
  guest.stream.pause();
  for (const packet of [
    [],
    [2, 1],
    [3, 1, 0, 0, 0, 1],
    [4, 1, 0, 0, 0],
    [9, 1, 0, 0, 0],
    [2, 7, 0, 0, 0, 1],
  ]) {
    await say(...packet);
  }
  await say(2, 1, 0, 0, 0, 0x68, 0x69);
  await say(4, 1, 0, 0, 0, 2);
  sockets[0].closed();
  guest.stream.resume();
  await settle();
  expect([guest.text, guest.events]).toEqual(["hi", ["connected", "ended"]]);
});

test("a relay's refusal is a reset, with its reason", async () => {
  const { guest, say, problems } = await start();
  await say(4, 1, 0, 0, 0, 0x48);
  expect(guest.events).toEqual(["connected", "failed"]);
  expect(problems).toEqual(["The connection to ab:4660 failed: the relay blocks that destination."]);
});

test("a lost relay resets its connections, and the next one calls again", async () => {
  const { outside, guest, sockets, problems, say } = await start();
  sockets[0].closed();
  const next = connect(outside, "192.0.2.1", 22);
  await say(3, 0, 0, 0, 0, 2, 0, 0, 0);
  expect([guest.events, next.events, sockets.length]).toEqual([["connected", "failed"], ["connected"], 2]);
  expect(problems).toEqual([expect.stringContaining("was lost")]);
});

test("after the guest's FIN the answer still arrives, and silence then closes the stream", async () => {
  const { guest, say, sent } = await start();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  guest.stream.end();
  await say(2, 1, 0, 0, 0, 0x21);
  expect(sent).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(LINGER_MILLISECONDS);
  expect([guest.text, guest.events, sent[1]]).toEqual(["!", ["connected", "ended"], [4, 1, 0, 0, 0, 2]]);
});

test("a socket that can wait is held up by a guest that does not read", async () => {
  const { guest, sockets } = await start({ canWait: true });
  guest.stream.pause();
  const waits = Array.from({ length: 4 }, () => sockets[0].received(largeData()));
  expect(waits.map(Boolean)).toEqual([false, false, false, true]);
  guest.stream.resume();
  await waits[3];
  expect(guest.events).toEqual(["connected"]);
});

test("with any other socket, the backlog is bounded by a reset", async () => {
  const { guest, sockets, problems } = await start();
  guest.stream.pause();
  const packet = largeData();
  for (let size = 0; size <= 128 * MIB; size += MIB) void sockets[0].received(packet);
  await settle();
  expect(guest.events).toEqual(["connected", "failed"]);
  expect(problems).toEqual([expect.stringContaining("too far behind")]);
});

test.each([
  ["data", [2, 1, 0, 0, 0, 65, 66]],
  ["credit", [3, 1, 0, 0, 0, 9, 0, 0, 0]],
  ["a close", [4, 1, 0, 0, 0, 2]],
])("a damaged packet with %s throws nothing", (_, packet) =>
  fuzzBytes(Uint8Array.from(packet), 10, async (bytes) => {
    const { sockets, guest } = await start();
    await sockets[0].received(bytes);
    guest.send("more");
    await settle();
  }),
);
